//! What an action may do, found by following each path through its code. Nothing is executed.
//!
//! Only constants are tracked: tokens, start conditions and characters. A condition on anything else
//! goes both ways, and a loop's body is passed once. So the paths cover all that the code can do.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::code::{DEEPEST, Program, Statement};
use crate::c_code::{Tok, arguments, bracket, bracketed, outside};

/// Steps spent on one action, after which what it returns is unknown.
const EFFORT: usize = 200_000;
/// With more paths than this, their variables are forgotten so that they merge.
const MOST_PATHS: usize = 64;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Value {
    Number(i64),
    Token(Rc<str>),
    /// Another constant: a start condition, or what the file does not define.
    Name(Rc<str>),
    Unknown,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Jump {
    Begin(Value),
    Push(Value),
    Pop,
}

/// What one path does.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Effect {
    pub returns: Option<Value>,
    pub jumps: Vec<Jump>,
    /// The text that `strcmp` found `yytext` to be, and whether in any case.
    pub text: Option<(Rc<[u8]>, bool)>,
    /// How much of the text `yyless` or `unput` leaves it.
    pub keeps: Option<Value>,
    /// It calls `yymore`.
    pub more: bool,
    /// It calls `REJECT`.
    pub passes: bool,
    /// It calls `input`, and so takes text that its pattern does not show.
    pub reads_on: bool,
    /// It reports an error.
    pub complains: bool,
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Path {
    effect: Effect,
    variables: BTreeMap<Rc<str>, Value>,
    /// Why its statements are being passed over, if they are.
    left: Option<Exit>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Exit {
    Break,
    Return(Value),
    /// `yyterminate`, `exit` or `throw`.
    Stop,
}

type Paths = BTreeSet<Path>;
type Values = Vec<(Path, Value)>;

pub(super) struct Follower<'a> {
    pub program: &'a Program,
    /// The token that a name in the code stands for.
    pub token: &'a dyn Fn(&str) -> Option<Rc<str>>,
    pub modes: &'a [(&'a str, bool)],
    /// The current start condition and the text's first byte, and whether the code asked for each.
    pub mode: (Rc<str>, bool),
    pub first: (Option<u8>, bool),
    pub steps: usize,
}

impl Follower<'_> {
    pub fn effects(&mut self, action: &Statement) -> BTreeSet<Effect> {
        self.steps = 0;
        let ended = self.run(action, Paths::from([Path::default()]), 0).into_iter();
        let effect = |Path { effect, left, .. }| match left {
            Some(Exit::Return(value)) => Effect { returns: Some(value), ..effect },
            Some(Exit::Stop) => Effect { returns: Some(Value::Number(0)), ..effect },
            _ => effect,
        };
        ended.map(effect).collect()
    }

    fn is_spent(&mut self, steps: usize, depth: usize) -> bool {
        self.steps += steps;
        self.steps > EFFORT || depth > 4 * DEEPEST
    }

    fn run(&mut self, statement: &Statement, paths: Paths, depth: usize) -> Paths {
        let (mut done, mut live): (Paths, Paths) =
            paths.into_iter().partition(|p| p.left.is_some());
        if live.len() > MOST_PATHS {
            live =
                live.into_iter().map(|path| Path { variables: BTreeMap::new(), ..path }).collect();
        }
        let (spent, depth) = (self.is_spent(live.len() + done.len(), depth), depth + 1);
        let leave = |path, exit| Path { left: Some(exit), ..path };
        let resume =
            |path: Path| Path { left: path.left.filter(|exit| *exit != Exit::Break), ..path };
        match statement {
            _ if live.is_empty() => {}
            Statement::Block(all) if !spent => {
                done.extend(all.iter().fold(live, |paths, one| self.run(one, paths, depth)));
            }
            Statement::If(branches, otherwise) if !spent => {
                for (condition, branch) in branches {
                    let (yes, no) = split(self.values(condition, live, depth));
                    done.extend(self.run(branch, yes, depth));
                    live = no;
                }
                done.extend(match otherwise {
                    Some(branch) => self.run(branch, live, depth),
                    None => live,
                });
            }
            Statement::Switch(subject, body) if !spent => {
                for (path, value) in self.values(subject, live, depth) {
                    done.extend(self.switch(path, &value, body, depth).into_iter().map(resume));
                }
            }
            Statement::Loop(body, once) if !spent => {
                done.extend(live.iter().filter(|_| !once).cloned());
                let before = live.first().map(|path| path.variables.clone()).unwrap_or_default();
                for mut path in self.run(body, live, depth) {
                    // Further rounds may change them again.
                    path.variables.retain(|name, value| *once || before.get(name) == Some(value));
                    done.insert(resume(path));
                }
            }
            Statement::Return(value) => {
                let values = self.values(value, live, depth).into_iter();
                done.extend(values.map(|(path, value)| match path.left {
                    None => leave(path, Exit::Return(value)),
                    Some(_) => path,
                }));
            }
            Statement::Break => done.extend(live.into_iter().map(|path| leave(path, Exit::Break))),
            Statement::Case(_) => done.extend(live),
            Statement::Expression(code) if !spent => {
                done.extend(self.values(code, live, depth).into_iter().map(|(path, _)| path));
            }
            _ => done.extend(live.into_iter().map(|p| leave(p, Exit::Return(Value::Unknown)))),
        }
        done
    }

    fn switch(&mut self, path: Path, value: &Value, body: &[Statement], depth: usize) -> Paths {
        let mut matches = |statement: &Statement| match statement {
            Statement::Case(Some(label)) => {
                let label = self.value(label, path.clone(), depth).pop();
                label.and_then(|(_, label)| self.equal(&label, value))
            }
            _ => Some(false),
        };
        let matches: Vec<_> = body.iter().map(&mut matches).collect();
        let mut by_default = !matches.contains(&Some(true));
        let mut paths = Paths::new();
        for (statement, matches) in body.iter().zip(matches) {
            let default = matches!(statement, Statement::Case(None));
            if default && std::mem::take(&mut by_default) || matches != Some(false) {
                paths.insert(path.clone());
            }
            paths = self.run(statement, paths, depth);
        }
        paths.extend(by_default.then_some(path));
        paths
    }

    fn equal(&self, one: &Value, other: &Value) -> Option<bool> {
        let is_mode = |name: &str| self.modes.iter().any(|(mode, _)| *mode == name);
        match (one, other) {
            (Value::Name(a), Value::Name(b)) if a == b || is_mode(a) && is_mode(b) => Some(a == b),
            (Value::Unknown | Value::Name(_), _) | (_, Value::Unknown | Value::Name(_)) => None,
            _ => Some(one == other),
        }
    }

    fn values(&mut self, code: &[Tok], paths: Paths, depth: usize) -> Values {
        paths.into_iter().flat_map(|path| self.value(code, path, depth)).collect()
    }

    fn value(&mut self, code: &[Tok], mut path: Path, depth: usize) -> Values {
        if self.is_spent(code.len(), depth) {
            return vec![(path, Value::Unknown)];
        }
        let depth = depth + 1;
        let levels: [&[&str]; 5] =
            [&[";", ","], &["=", "?"], &["||"], &["&&"], &["==", "!=", "<", ">", "<=", ">="]];
        let operator = levels.into_iter().find_map(|marks| {
            outside(code).find_map(|(at, token)| match token {
                Tok::Mark(mark) if marks.contains(mark) => Some((at, *mark)),
                _ => None,
            })
        });
        if let Some((at, mark)) = operator {
            return self.binary(&code[..at], mark, &code[at + 1..], path, depth);
        }
        let is_text = |name: &str| name.to_ascii_lowercase().ends_with("yytext");
        let value = match code {
            [Tok::Number(number)] => Value::Number(*number),
            [Tok::Mark("-"), Tok::Number(number)] => Value::Number(-number),
            [Tok::Mark("*"), Tok::Word(text)]
            | [Tok::Word(text), Tok::Mark("["), Tok::Number(0), Tok::Mark("]")]
            | [Tok::Word(text), _, _, Tok::Mark("["), Tok::Number(0), Tok::Mark("]")]
                if is_text(text) =>
            {
                self.first.1 = true;
                self.first.0.map_or(Value::Unknown, |byte| Value::Number(byte.into()))
            }
            [Tok::Word(word), ..] if &**word == "throw" => {
                return self.call("exit", &[], path, depth);
            }
            [Tok::Word(word), mode @ ..] if &**word == "BEGIN" => {
                return self.call(word, &[mode], path, depth);
            }
            [Tok::Word(name)] => self.named(name, &mut path),
            [Tok::Word(_), Tok::Mark("::"), rest @ ..] | [Tok::Mark("::"), rest @ ..] => {
                return self.value(rest, path, depth);
            }
            [Tok::Mark("!"), rest @ ..] => {
                let (yes, no) = split(self.value(rest, path, depth));
                return with(yes, Value::Number(0)).chain(with(no, Value::Number(1))).collect();
            }
            // A bracket with more after it is a cast.
            [Tok::Mark("("), ..] => match bracketed(code) {
                (inside, []) => return self.value(inside, path, depth),
                (_, rest) => return self.value(rest, path, depth),
            },
            _ => return self.other(code, path, depth),
        };
        vec![(path, value)]
    }

    /// A call, or else whatever leaves the variables that it names unknown.
    fn other(&mut self, code: &[Tok], mut path: Path, depth: usize) -> Values {
        let last = outside(code).last().map_or(0, |(at, _)| at);
        if let (Some(Tok::Word(name)), Some(Tok::Mark("("))) =
            (code.get(last.wrapping_sub(1)), code.get(last))
            && last + bracket(&code[last..]) == code.len()
        {
            return self.call(name, &arguments(bracketed(&code[last..]).0), path, depth);
        }
        for token in code {
            if let Tok::Word(name) = token {
                path.variables.remove(name);
            }
        }
        vec![(path, Value::Unknown)]
    }

    fn named(&mut self, name: &Rc<str>, path: &mut Path) -> Value {
        path.effect.passes |= &**name == "REJECT";
        if matches!(&**name, "YY_START" | "YYSTATE") {
            self.mode.1 = true;
            return match path.effect.jumps.last() {
                None => Value::Name(self.mode.0.clone()),
                Some(Jump::Begin(mode) | Jump::Push(mode)) => mode.clone(),
                Some(Jump::Pop) => Value::Unknown,
            };
        }
        let constant = !name.contains(char::is_lowercase)
            || &**name == "YYerror"
            || self.modes.iter().any(|(mode, _)| *mode == &**name);
        let known = path.variables.get(name).cloned().or((self.token)(name).map(Value::Token));
        known.unwrap_or(if constant { Value::Name(name.clone()) } else { Value::Unknown })
    }

    fn binary(
        &mut self,
        left: &[Tok],
        mark: &str,
        right: &[Tok],
        path: Path,
        depth: usize,
    ) -> Values {
        if mark == "=" {
            let mut values = self.value(right, path, depth);
            let plain = left.iter().all(|token| matches!(token, Tok::Word(_)));
            if let Some(Tok::Word(name)) = left.last().filter(|_| plain) {
                for (path, value) in &mut values {
                    match value {
                        Value::Unknown => path.variables.remove(name),
                        _ => path.variables.insert(name.clone(), value.clone()),
                    };
                }
            }
            return values;
        }
        let lefts = self.value(left, path, depth);
        match mark {
            ";" | "," => {
                self.values(right, lefts.into_iter().map(|(path, _)| path).collect(), depth)
            }
            "?" => {
                let mut open = 1;
                let colon = outside(right).find(|(_, token)| {
                    open +=
                        i32::from(**token == Tok::Mark("?")) - i32::from(**token == Tok::Mark(":"));
                    open == 0
                });
                let (first, second) = right.split_at(colon.map_or(right.len(), |(at, _)| at));
                let ((yes, no), second) = (split(lefts), second.get(1..).unwrap_or_default());
                [self.values(first, yes, depth), self.values(second, no, depth)].concat()
            }
            "||" | "&&" => {
                let (yes, no) = split(lefts);
                let (decided, open) = if mark == "||" { (yes, no) } else { (no, yes) };
                let decided = with(decided, Value::Number((mark == "||").into()));
                decided.chain(self.values(right, open, depth)).collect()
            }
            _ => {
                let mut values = Vec::new();
                for (path, one) in lefts {
                    for (path, other) in self.value(right, path, depth) {
                        let holds = match (mark, &one, &other) {
                            ("==" | "!=", ..) => {
                                self.equal(&one, &other).map(|e| e == (mark == "=="))
                            }
                            ("<", Value::Number(a), Value::Number(b)) => Some(a < b),
                            (">", Value::Number(a), Value::Number(b)) => Some(a > b),
                            ("<=", Value::Number(a), Value::Number(b)) => Some(a <= b),
                            (">=", Value::Number(a), Value::Number(b)) => Some(a >= b),
                            _ => None,
                        };
                        values.push((
                            path,
                            holds.map_or(Value::Unknown, |h| Value::Number(h.into())),
                        ));
                    }
                }
                values
            }
        }
    }

    fn call(&mut self, name: &str, given: &[&[Tok]], path: Path, depth: usize) -> Values {
        if let ("strcmp" | "strcasecmp" | "stricmp", [[Tok::Word(subject)], [Tok::Text(text)]])
        | ("strcmp" | "strcasecmp" | "stricmp", [[Tok::Text(text)], [Tok::Word(subject)]]) =
            (name, given)
            && &**subject == "yytext"
        {
            let mut same = path.clone();
            same.effect.text = Some((text.clone(), name != "strcmp"));
            return vec![(same, Value::Number(0)), (path, Value::Number(1))];
        }
        let mut calls = vec![(path, Vec::new())];
        for code in given {
            let longer = calls.into_iter().flat_map(|(path, values): (Path, Vec<Value>)| {
                let next = self.value(code, path, depth).into_iter();
                next.map(move |(path, value)| (path, [&values[..], &[value]].concat()))
            });
            calls = longer.collect();
        }
        calls.into_iter().flat_map(|(path, values)| self.apply(name, values, path, depth)).collect()
    }

    fn apply(&mut self, name: &str, values: Vec<Value>, mut path: Path, depth: usize) -> Values {
        let (first, effect) = (values.first().cloned().unwrap_or(Value::Unknown), &mut path.effect);
        match name {
            "BEGIN" => effect.jumps.push(Jump::Begin(first)),
            "yy_push_state" => effect.jumps.push(Jump::Push(first)),
            "yy_pop_state" => effect.jumps.push(Jump::Pop),
            "yymore" => effect.more = true,
            "yyless" => effect.keeps = Some(first),
            "unput" | "yyunput" => effect.keeps = Some(Value::Unknown),
            "input" | "yyinput" => effect.reads_on = true,
            "yyterminate" | "exit" | "abort" | "longjmp" => path.left = Some(Exit::Stop),
            _ if is_complaint(name) => effect.complains = true,
            _ => return self.function(name, values, path, depth),
        }
        vec![(path, Value::Unknown)]
    }

    fn function(&mut self, name: &str, values: Vec<Value>, mut path: Path, depth: usize) -> Values {
        let Some(function) = self.program.functions.get(name) else {
            // Bison's `make_NAME(…)`, or a wrapper or a push parser that is handed a token.
            let made = name.strip_prefix("make_").and_then(self.token).map(Value::Token);
            let token = made.or(values.iter().find(|one| matches!(one, Value::Token(_))).cloned());
            path.effect.returns = token.clone().or(path.effect.returns);
            let character = values.first().filter(|one| matches!(one, Value::Number(_)));
            let wraps = ["symbol_type", "token", "int"].iter().any(|word| name.contains(word));
            return vec![(
                path,
                token.or(character.filter(|_| wraps).cloned()).unwrap_or(Value::Unknown),
            )];
        };
        let given = function.parameters.iter().cloned().zip(values).collect();
        let outer = std::mem::replace(&mut path.variables, given);
        let back = |path: Path| {
            let path = Path { variables: outer.clone(), ..path };
            match path.left {
                Some(Exit::Return(value)) => (Path { left: None, ..path }, value),
                _ => (
                    Path { left: path.left.filter(|exit| *exit == Exit::Stop), ..path },
                    Value::Unknown,
                ),
            }
        };
        self.run(&function.body, Paths::from([path]), depth + 10).into_iter().map(back).collect()
    }
}

fn is_complaint(function: &str) -> bool {
    let name = function.to_ascii_lowercase();
    ["error", "fatal", "_err", "fail"].iter().any(|end| name.ends_with(end))
        && !["clear", "reset", "check", "str", "is_", "has_", "get"]
            .iter()
            .any(|w| name.contains(w))
}

/// The paths on which a condition may hold, and those on which it may not.
fn split(values: Values) -> (Paths, Paths) {
    let (mut yes, mut no) = (Paths::new(), Paths::new());
    for (path, value) in values {
        if value != Value::Number(0) {
            yes.insert(path.clone());
        }
        if matches!(value, Value::Number(0) | Value::Name(_) | Value::Unknown) {
            no.insert(path);
        }
    }
    (yes, no)
}

fn with(paths: Paths, value: Value) -> impl Iterator<Item = (Path, Value)> {
    paths.into_iter().map(move |path| (path, value.clone()))
}
