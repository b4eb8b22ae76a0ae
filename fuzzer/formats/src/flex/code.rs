//! The statements of a flex file's C, with its own macros expanded.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::c_code::{self, Tok, arguments, bracketed, outside};
use crate::ebnf::cursor::{is_word_char, leading};

/// Code that is nested more deeply than this, or that grows longer, is taken to be unknown.
pub(super) const DEEPEST: usize = 40;
const LONGEST: usize = 50_000;

pub(super) enum Statement {
    Block(Vec<Statement>),
    /// Each condition with its branch, and then the `else`.
    If(Vec<(Vec<Tok>, Statement)>, Option<Box<Statement>>),
    Switch(Vec<Tok>, Vec<Statement>),
    /// `None` is `default`.
    Case(Option<Vec<Tok>>),
    /// A loop's body, and whether it runs at least once.
    Loop(Box<Statement>, bool),
    Return(Vec<Tok>),
    Break,
    Expression(Vec<Tok>),
    /// A `goto`, or what was too large to read.
    Unknown,
}

pub(super) struct Function {
    pub parameters: Vec<Rc<str>>,
    pub body: Statement,
}

struct Macro {
    parameters: Option<Vec<Tok>>,
    body: Vec<Tok>,
}

#[derive(Default)]
pub(super) struct Program {
    macros: FxHashMap<Rc<str>, Macro>,
    pub functions: FxHashMap<Rc<str>, Function>,
    /// All the code outside the actions, as it is written.
    pub tokens: Vec<Tok>,
}

impl Program {
    /// A macro for which `is_token` holds stays a name.
    pub fn new(code: &str, is_token: impl Fn(&str) -> bool) -> Program {
        let mut program = Program::default();
        let code = code.replace("\\\n", " ");
        for definition in code.lines().filter_map(|line| directive(line)?.strip_prefix("define")) {
            let name = leading(definition.trim_start(), is_word_char);
            let rest = &definition.trim_start()[name.len()..];
            let tokens = c_code::tokens(rest);
            let (parameters, body) = match rest.starts_with('(') {
                true => (Some(arguments(bracketed(&tokens).0).concat()), bracketed(&tokens).1),
                false => (None, &tokens[..]),
            };
            if !is_token(name) {
                program.macros.insert(name.into(), Macro { parameters, body: body.to_vec() });
            }
        }
        let tokens = without_directives(&code);
        let top: Vec<_> = outside(&tokens).collect();
        for window in top.windows(3) {
            if let [(_, Tok::Word(name)), (open, Tok::Mark("(")), (body, Tok::Mark("{"))] = *window
            {
                let name_in = |declared: &[Tok]| match declared.last() {
                    Some(Tok::Word(name)) => name.clone(),
                    _ => "".into(),
                };
                let parameters = arguments(bracketed(&tokens[open..]).0).into_iter().map(name_in);
                let body = program.block(bracketed(&tokens[body..]).0);
                let function = Function { parameters: parameters.collect(), body };
                program.functions.insert(name.clone(), function);
            }
        }
        Program { tokens, ..program }
    }

    pub fn action(&self, code: &str) -> Statement {
        self.block(&without_directives(code))
    }

    fn block(&self, tokens: &[Tok]) -> Statement {
        let (mut expanded, mut work) = (Vec::new(), LONGEST);
        match self.expand(tokens, &mut Vec::new(), &mut expanded, &mut work) {
            Some(()) => Statement::Block(statements(&expanded, 0)),
            None => Statement::Unknown,
        }
    }

    fn expand(
        &self,
        mut tokens: &[Tok],
        open: &mut Vec<Rc<str>>,
        out: &mut Vec<Tok>,
        work: &mut usize,
    ) -> Option<()> {
        while let [token, rest @ ..] = tokens {
            (tokens, *work) = (rest, work.checked_sub(1)?);
            let found = match token {
                Tok::Word(name) if !open.contains(name) => self.macros.get_key_value(name),
                _ => None,
            };
            let called = rest.first() == Some(&Tok::Mark("("));
            let Some((name, found)) = found.filter(|(_, m)| called || m.parameters.is_none())
            else {
                out.push(token.clone());
                continue;
            };
            let (mut given, mut body) = (Vec::new(), Vec::new());
            if found.parameters.is_some() {
                (given, tokens) = (arguments(bracketed(rest).0), bracketed(rest).1);
            }
            for token in &found.body {
                let place = found.parameters.iter().flatten().position(|one| one == token);
                let part = place.and_then(|at| given.get(at).copied());
                let part = part.unwrap_or(std::slice::from_ref(token));
                *work = work.checked_sub(part.len())?;
                body.extend_from_slice(part);
                if let [.., Tok::Word(left), Tok::Mark("##"), Tok::Word(right)] = &body[..] {
                    let joined = Tok::Word(format!("{left}{right}").into());
                    *work = work.checked_sub(left.len() + right.len())?;
                    body.splice(body.len() - 3.., [joined]);
                }
            }
            open.push(name.clone());
            (open.len() < DEEPEST).then(|| self.expand(&body, open, out, work))??;
            open.pop();
        }
        Some(())
    }
}

fn directive(line: &str) -> Option<&str> {
    Some(line.trim_start().strip_prefix('#')?.trim_start())
}

/// Of an `#if` with an `#else`, only the first branch is kept: both may open the same brace.
fn without_directives(code: &str) -> Vec<Tok> {
    let (mut kept, mut open, mut dropped_from) = (String::new(), 0, None);
    for line in code.lines() {
        match directive(line).map(|rest| leading(rest, is_word_char)) {
            Some("if" | "ifdef" | "ifndef") => open += 1,
            Some("else" | "elif") => dropped_from = dropped_from.or(Some(open)),
            Some("endif") => {
                dropped_from = dropped_from.filter(|&from| from != open);
                open -= 1;
            }
            None if dropped_from.is_none() => kept.extend([line, "\n"]),
            _ => {}
        }
    }
    c_code::tokens(&kept)
}

fn statements(mut tokens: &[Tok], depth: usize) -> Vec<Statement> {
    std::iter::from_fn(|| (!tokens.is_empty()).then(|| statement(&mut tokens, depth))).collect()
}

fn eat(tokens: &mut &[Tok], word: &str) -> bool {
    let found = matches!(tokens.first(), Some(Tok::Word(first)) if **first == *word);
    *tokens = &tokens[usize::from(found)..];
    found
}

fn inside<'a>(tokens: &mut &'a [Tok]) -> &'a [Tok] {
    let (inside, rest) = bracketed(tokens);
    *tokens = rest;
    inside
}

fn until(tokens: &mut &[Tok], end: &'static str) -> Vec<Tok> {
    let length = outside(tokens).find(|(_, token)| **token == Tok::Mark(end)).map(|(at, _)| at);
    let (taken, rest) = tokens.split_at(length.unwrap_or(tokens.len()));
    *tokens = rest.get(1..).unwrap_or_default();
    taken.to_vec()
}

fn statement(tokens: &mut &[Tok], depth: usize) -> Statement {
    let below = depth + 1;
    if depth > DEEPEST {
        *tokens = &[];
        Statement::Unknown
    } else if tokens.first() == Some(&Tok::Mark("{")) {
        Statement::Block(statements(inside(tokens), below))
    } else if eat(tokens, "if") {
        let mut branches = Vec::new();
        loop {
            branches.push((inside(tokens).to_vec(), statement(tokens, below)));
            let more = eat(tokens, "else");
            if !more || !eat(tokens, "if") {
                return Statement::If(branches, more.then(|| statement(tokens, below).into()));
            }
        }
    } else if eat(tokens, "switch") {
        Statement::Switch(inside(tokens).to_vec(), statements(inside(tokens), below))
    } else if eat(tokens, "case") {
        Statement::Case(Some(until(tokens, ":")))
    } else if eat(tokens, "default") {
        until(tokens, ":");
        Statement::Case(None)
    } else if eat(tokens, "while") || eat(tokens, "for") {
        let head = Statement::Expression(inside(tokens).to_vec());
        Statement::Block(vec![head, Statement::Loop(statement(tokens, below).into(), false)])
    } else if eat(tokens, "do") {
        let body = statement(tokens, below);
        until(tokens, ";");
        Statement::Loop(body.into(), true)
    } else if eat(tokens, "return") {
        Statement::Return(until(tokens, ";"))
    } else if eat(tokens, "break") || eat(tokens, "continue") {
        until(tokens, ";");
        Statement::Break
    } else if eat(tokens, "goto") {
        until(tokens, ";");
        Statement::Unknown
    } else if let [Tok::Word(_), Tok::Mark(":"), rest @ ..] = tokens {
        *tokens = rest;
        Statement::Block(Vec::new())
    } else if eat(tokens, "try") {
        statement(tokens, below)
    } else if eat(tokens, "catch") {
        inside(tokens);
        inside(tokens);
        Statement::Block(Vec::new())
    } else {
        Statement::Expression(until(tokens, ";"))
    }
}
