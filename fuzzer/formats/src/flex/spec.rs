//! Turns flex's rules, and what their actions may do, into a lexer.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

use regex_syntax::hir::{Class, ClassBytes, ClassBytesRange, Hir};
use vennfuzz_language::automata::{DEAD, Dfa, regex};
use vennfuzz_language::grammar::LexemeId;
use vennfuzz_language::lexer::{Action, Guard, Matching, Spec, Switch, TokenRule};
use vennfuzz_language::{Error, Limits};

use super::code::Program;
use super::paths::{Effect, Follower, Jump, Value};
use super::pattern::{Flags, Pattern, literal};
use super::syntax::{File, Rule};
use super::vocabulary::{Spelling, Vocabulary};
use crate::context::{Context, Failed};
use crate::listed;
use crate::patterns::dead_ends;
use crate::source::Source;

pub(crate) struct Scanner {
    pub spec: Spec,
    /// The tokens that `<<EOF>>` returns.
    pub at_end: BTreeSet<LexemeId>,
}

/// One thing that a rule may do in one start condition, to some of its texts.
struct Case<'a> {
    rule: &'a Rule<'a>,
    rank: i64,
    mode: u32,
    texts: Arc<Dfa>,
    effect: Effect,
}

pub(super) fn scanner(
    file: &File,
    tokens: &Vocabulary,
    source: &Source,
    cx: &mut Context,
) -> Result<Scanner, Failed> {
    let program = Program::new(&file.code, |name| tokens.find(name).is_some());
    let mut builder =
        Builder { file, tokens, program: &program, limits: cx.limits, cases: Vec::new() };
    let mut at_end = BTreeSet::new();
    for (number, rule) in (0..).zip(&file.rules) {
        let before = builder.cases.len();
        // A rank is left free above each, for the texts that its action singles out.
        let added = builder.add(rule, -2 * number, &mut at_end);
        let steps = added.map_err(|error| cx.refuse(source, rule.span.clone(), error))?;
        cx.expand(source, rule.span.start, steps + 500 * (builder.cases.len() - before))?;
    }
    let orphans = builder.orphans();
    let mut rules = Vec::new();
    for case in &builder.cases {
        if let Some(message) = doubt(case, &orphans) {
            cx.warn_at(source, case.rule.span.start, message);
        }
        let made = builder.rules(case, &orphans);
        let made = made.map_err(|error| cx.refuse(source, case.rule.span.clone(), error))?;
        cx.expand(source, case.rule.span.start, 500 * made.len())?;
        rules.extend(made);
    }
    builder.fall_through(&mut rules, |size| cx.expand(source, 0, size))?;
    gather(&mut rules, tokens.invalid, file.modes.len());
    let any_byte = regex::matching("(?s-u).", cx.limits).map_err(|error| cx.fail(source, error))?;
    for mode in (0..file.modes.len() as u32).filter(|_| !file.no_default) {
        let inside = rules.iter().any(|rule| {
            rule.mode == mode && rule.action == Action::More && rule.switches.is_empty()
        });
        let action = if inside && mode > 0 { Action::More } else { Action::Skip };
        rules.push(TokenRule {
            mode,
            rank: i64::MIN + 1,
            ..TokenRule::new(any_byte.clone(), action)
        });
    }
    Ok(Scanner { spec: Spec { matching: Matching::Longest, rules }, at_end })
}

/// What is only approximated in a case.
fn doubt(Case { rule, effect, texts, .. }: &Case, orphans: &[(&str, LexemeId)]) -> Option<String> {
    let unknown =
        |jump: &Jump| matches!(jump, Jump::Begin(Value::Unknown) | Jump::Push(Value::Unknown));
    Some(if effect.returns == Some(Value::Unknown) {
        let names = listed(orphans.iter().map(|(name, _)| name));
        format!("code decides this token, so it may be any of {names}; `extends` can define them")
    } else if effect.reads_on && comment(texts).is_none() {
        "this action reads on with input(); the text that it takes is not known".into()
    } else if effect.keeps == Some(Value::Unknown) {
        "this action puts text back, so any start of its match is taken".into()
    } else if effect.jumps.iter().any(unknown) {
        "code decides this start condition, so it may be any that leads here".into()
    } else if effect.passes {
        "with REJECT, both this rule and the next best are taken".into()
    } else if rule.pattern.as_ref()?.at_line_start {
        "`^` is not checked: this rule may match anywhere, and hides no other".into()
    } else {
        return None;
    })
}

/// The whole comment, for a rule that matches its opening and reads the rest with `input`.
fn comment(opening: &Dfa) -> Option<&'static str> {
    Some(match &opening.only_string()?[..] {
        b"/*" => r"(?-u)/\*[^*]*\*+([^*/][^*]*\*+)*/",
        b"(*" => r"(?-u)\(\*[^*]*\*+([^*)][^*]*\*+)*\)",
        b"{" => r"(?-u)\{[^}]*\}",
        b"//" => r"(?-u)//[^\n]*",
        b"--" => r"(?-u)--[^\n]*",
        b"#" => r"(?-u)#[^\n]*",
        _ => return None,
    })
}

struct Builder<'a> {
    file: &'a File<'a>,
    tokens: &'a Vocabulary<'a>,
    program: &'a Program,
    limits: &'a Limits,
    cases: Vec<Case<'a>>,
}

impl<'a> Builder<'a> {
    /// Adds a rule's cases, and gives the work that it took.
    fn add(
        &mut self,
        rule: &'a Rule,
        rank: i64,
        at_end: &mut BTreeSet<LexemeId>,
    ) -> Result<usize, Error> {
        let (tokens, action) = (self.tokens, self.program.action(rule.action));
        let mut follower = Follower {
            program: self.program,
            token: &|name| tokens.find(name).map(Rc::from),
            modes: &self.file.modes,
            mode: ("INITIAL".into(), false),
            first: (None, false),
            steps: 0,
        };
        let Some(Pattern { text, .. }) = &rule.pattern else {
            let returned =
                follower.effects(&action).into_iter().filter_map(|effect| effect.returns);
            at_end.extend(returned.filter_map(|value| self.lexeme(&value)));
            return Ok(follower.steps);
        };
        let whole = Arc::new(regex::from_hir(text, self.limits)?);
        let (mut parts, mut work) = (Vec::new(), 4 * whole.states() * whole.classes().count());
        for (place, &mode) in rule.modes.iter().enumerate() {
            // Most actions look neither at the start condition nor at the text.
            if place == 0 || follower.mode.1 {
                follower.mode.0 = self.file.modes[mode as usize].0.into();
                let (mut by_effects, mut effects) = (BTreeMap::<_, Vec<_>>::new(), None);
                for byte in (0..=255).filter(|&byte| whole.step(whole.start(), byte) != DEAD) {
                    if effects.is_none() || follower.first.1 {
                        follower.first.0 = Some(byte);
                        effects = Some(self.plausible(follower.effects(&action)));
                        work += follower.steps;
                    }
                    by_effects.entry(effects.clone()).or_default().push(byte);
                }
                let alone = by_effects.len() == 1;
                parts.clear();
                for (effects, bytes) in by_effects {
                    let texts = if alone { whole.clone() } else { self.starting(&whole, &bytes)? };
                    parts.extend(effects.into_iter().flatten().map(|one| (texts.clone(), one)));
                }
            }
            let cases = parts.iter().cloned().map(|(texts, effect)| Case {
                rule,
                rank,
                mode,
                texts,
                effect,
            });
            self.cases.extend(cases);
        }
        Ok(work)
    }

    fn starting(&self, texts: &Dfa, bytes: &[u8]) -> Result<Arc<Dfa>, Error> {
        let class = ClassBytes::new(bytes.iter().map(|&byte| ClassBytesRange::new(byte, byte)));
        let first = regex::from_hir(&Hir::class(Class::Bytes(class)), self.limits)?;
        Ok(texts.and(&first.then(&Dfa::anything(), self.limits)?, self.limits)?.into())
    }

    /// Leaves out the paths that end in an error, unless all do. Then the text is an invalid token.
    fn plausible(&self, mut effects: BTreeSet<Effect>) -> BTreeSet<Effect> {
        let invalid = |effect: &Effect| match &effect.returns {
            None | Some(Value::Unknown) => effect.complains,
            Some(value) => self.lexeme(value).is_none(),
        };
        effects.retain(|effect| !invalid(effect));
        if effects.iter().any(|effect| !effect.complains) {
            effects.retain(|effect| !effect.complains);
        }
        if effects.is_empty() {
            effects.insert(Effect { returns: Some(Value::Number(0)), ..Effect::default() });
        }
        effects
    }

    fn lexeme(&self, value: &Value) -> Option<LexemeId> {
        match value {
            Value::Number(code) => self.tokens.characters.get(&u8::try_from(*code).ok()?).copied(),
            Value::Token(name) => {
                Some(self.tokens.named(name)).filter(|&l| l != self.tokens.invalid)
            }
            _ => None,
        }
    }

    fn returned(&self) -> BTreeSet<LexemeId> {
        self.cases.iter().filter_map(|case| self.lexeme(case.effect.returns.as_ref()?)).collect()
    }

    /// What unknown code may return: the tokens that no other code does, or failing that any.
    fn orphans(&self) -> Vec<(&'a str, LexemeId)> {
        let returned = self.returned();
        let orphans: Vec<_> = self.tokens.used().filter(|(_, l)| !returned.contains(l)).collect();
        if orphans.is_empty() { self.tokens.used().collect() } else { orphans }
    }

    fn mode(&self, value: &Value) -> Option<u32> {
        match value {
            Value::Number(0) => Some(0),
            Value::Name(name) => {
                (0..).zip(&self.file.modes).find(|(_, m)| m.0 == &**name).map(|f| f.0)
            }
            _ => None,
        }
    }

    /// Each way to read a case's jumps. One whose target is unknown goes back to where it came from.
    fn switches(&self, case: &Case) -> Vec<Vec<Switch>> {
        let target = |jump: &Jump| match jump {
            Jump::Begin(value) | Jump::Push(value) => self.mode(value),
            Jump::Pop => Some(0),
        };
        let mut callers = BTreeSet::from([0]);
        if case.effect.jumps.iter().any(|jump| target(jump).is_none()) {
            let enters =
                |other: &&Case| other.effect.jumps.iter().any(|j| target(j) == Some(case.mode));
            callers.extend(self.cases.iter().filter(enters).map(|other| other.mode));
        }
        let read = |caller| {
            let switches = case.effect.jumps.iter().map(|jump| match jump {
                Jump::Begin(_) => Switch::Set(target(jump).unwrap_or(caller)),
                Jump::Push(_) => Switch::Push(target(jump).unwrap_or(caller)),
                Jump::Pop => Switch::Pop,
            });
            let switches: Vec<_> = switches.collect();
            if switches == [Switch::Set(case.mode)] { Vec::new() } else { switches }
        };
        callers.into_iter().map(read).collect()
    }

    fn word(&self, text: &[u8], any_case: bool) -> Result<Dfa, Error> {
        regex::from_hir(&literal(text, Flags::with_any_case(any_case)), self.limits)
    }

    fn texts(&self, Case { texts, effect, .. }: &Case) -> Result<Arc<Dfa>, Error> {
        let limits = self.limits;
        if let Some(comment) = comment(texts).filter(|_| effect.reads_on) {
            return regex::matching(comment, limits).map(Arc::new);
        }
        let texts = match &effect.text {
            Some((text, any_case)) => texts.and(&self.word(text, *any_case)?, limits)?.into(),
            None => texts.clone(),
        };
        let length = match effect.keeps {
            None => return Ok(texts),
            Some(Value::Number(length)) => Some(length),
            Some(_) => None,
        };
        let step = |&(state, taken): &(u32, i64), byte| {
            let to = (texts.step(state, byte), taken + i64::from(length.is_some()));
            (to.0 != DEAD && length.is_none_or(|length| to.1 <= length)).then_some(to)
        };
        let whole = |&(_, taken): &(u32, i64)| length.is_none_or(|length| taken == length);
        Dfa::explore(texts.classes(), (texts.start(), 0), step, whole, limits).map(Arc::new)
    }

    fn rules(&self, case: &Case, orphans: &[(&str, LexemeId)]) -> Result<Vec<TokenRule>, Error> {
        let (Case { effect, mode, .. }, Some(pattern)) = (case, &case.rule.pattern) else {
            return Ok(Vec::new());
        };
        let action = match &effect.returns {
            Some(value) => Action::Emit(self.lexeme(value).unwrap_or(self.tokens.invalid)),
            None if effect.more => Action::More,
            None => Action::Skip,
        };
        let shortened = effect.keeps.is_some() || pattern.context.is_some();
        let mut rule = TokenRule {
            // flex counts the text that is given back, so such a match beats others of its length.
            rank: if shortened {
                i64::MAX - 1
            } else {
                case.rank + i64::from(effect.text.is_some())
            },
            mode: *mode,
            guard: (shortened || effect.passes || pattern.at_line_start).then_some(Guard::Whole),
            ..TokenRule::new(self.texts(case)?, action)
        };
        if let (Some(context), Action::Emit(_), 1) =
            (&pattern.context, action, self.file.modes.len())
        {
            let rest =
                regex::from_hir(context, self.limits)?.then(&Dfa::anything(), self.limits)?;
            let veto = dead_ends(&rule.dfa.then(&rest, self.limits)?, self.limits)?;
            rule = TokenRule { guest: true, guard: None, veto: Some(veto.into()), ..rule };
        }
        let rules = match effect.returns {
            Some(Value::Unknown) => self.guesses(&rule, orphans)?,
            _ => vec![rule],
        };
        let switched = |switches: Vec<Switch>| {
            rules.iter().map(move |rule| TokenRule { switches: switches.clone(), ..rule.clone() })
        };
        Ok(self.switches(case).into_iter().flat_map(switched).collect())
    }

    /// A rule for each token that unknown code may return. Mostly that code looks up keywords, so
    /// each is accepted for any text but generated only as it is most likely spelled.
    fn guesses(
        &self,
        rule: &TokenRule,
        orphans: &[(&str, LexemeId)],
    ) -> Result<Vec<TokenRule>, Error> {
        let (mut rules, limits, returned) = (Vec::new(), self.limits, self.returned());
        for &(name, lexeme) in orphans {
            let open = TokenRule { action: Action::Emit(lexeme), ..rule.clone() };
            match self.tokens.spelling(name, &self.program.tokens) {
                // It has texts of its own, which are the better guess.
                _ if returned.contains(&lexeme) => {
                    rules.push(TokenRule { shunned: Some(rule.dfa.clone()), ..open })
                }
                Spelling::Listed(text) if rule.dfa.accepts(&text) => {
                    let dfa = Dfa::literal(&text);
                    let other_cases =
                        self.word(&text, true)?.and(&rule.dfa, limits)?.minus(&dfa, limits)?;
                    let other_cases = Arc::new(other_cases);
                    rules.push(TokenRule {
                        dfa: other_cases.clone(),
                        shunned: Some(other_cases),
                        ..open.clone()
                    });
                    rules.push(TokenRule { dfa: dfa.into(), rank: rule.rank + 1, ..open });
                }
                Spelling::Listed(_) => {}
                Spelling::Guessed(text) if rule.dfa.accepts(&text) => {
                    rules.push(TokenRule {
                        shunned: Some(Dfa::literal(&text).not().into()),
                        ..open
                    });
                }
                _ => rules.push(open),
            }
        }
        // The code may as well return one character's own code.
        let marks = self
            .tokens
            .characters
            .iter()
            .filter(|&(&byte, _)| rule.dfa.accepts(&[byte]) && !byte.is_ascii_alphanumeric());
        rules.extend(marks.map(|(&byte, &lexeme)| TokenRule {
            dfa: Dfa::literal(&[byte]).into(),
            action: Action::Emit(lexeme),
            ..rule.clone()
        }));
        rules.push(TokenRule { action: Action::Emit(self.tokens.invalid), ..rule.clone() });
        Ok(rules)
    }

    /// `yyless(0)` with a switch reads the same text again elsewhere, so those rules apply here too.
    fn fall_through(
        &self,
        rules: &mut Vec<TokenRule>,
        mut spend: impl FnMut(usize) -> Result<(), Failed>,
    ) -> Result<(), Failed> {
        let (empty, kept): (Vec<_>, Vec<_>) = std::mem::take(rules)
            .into_iter()
            .partition(|rule| rule.dfa.longest() == Some(0) && !rule.dfa.is_empty());
        rules.clone_from(&kept);
        let mut seen = Vec::new();
        for door in empty.iter().filter(|rule| rule.action == Action::Skip) {
            if seen.contains(&(door.mode, &door.switches)) {
                continue;
            }
            seen.push((door.mode, &door.switches));
            let beyond = match door.switches.last() {
                Some(Switch::Set(mode) | Switch::Push(mode) | Switch::PopTo(mode)) => *mode,
                Some(Switch::Pop) => 0,
                None => continue,
            };
            spend(500 * kept.len())?;
            rules.extend(kept.iter().filter(|rule| rule.mode == beyond).map(|rule| TokenRule {
                mode: door.mode,
                switches: [&door.switches[..], &rule.switches].concat(),
                rank: rule.rank.saturating_sub(i64::MAX / 2),
                guard: Some(Guard::Whole),
                ..rule.clone()
            }));
        }
        Ok(())
    }
}

/// A string is often read in a start condition of its own, by rules that return nothing until the
/// last. Their text is then part of that token, and is not skipped.
fn gather(rules: &mut [TokenRule], invalid: LexemeId, modes: usize) {
    let target = |rule: &TokenRule| match rule.switches.last() {
        Some(Switch::Set(mode) | Switch::Push(mode) | Switch::PopTo(mode)) => *mode as usize,
        Some(Switch::Pop) => 0,
        None => rule.mode as usize,
    };
    let emits = |rule: &TokenRule| matches!(rule.action, Action::Emit(token) if token != invalid);
    // First all that never return a token and stay, and then only those that lead to one.
    let mut inside = vec![true; modes];
    inside[0] = false;
    let mut ends = vec![false; modes];
    for rule in rules.iter().filter(|rule| emits(rule)) {
        inside[rule.mode as usize] &= target(rule) != rule.mode as usize;
        ends[rule.mode as usize] = true;
    }
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for rule in rules.iter().filter(|rule| !matches!(rule.action, Action::Emit(_))) {
            let (from, to) = (rule.mode as usize, target(rule));
            changed |= inside[from] && !inside[to] || inside[to] && ends[to] && !ends[from];
            inside[from] &= inside[to];
            ends[from] |= inside[to] && ends[to];
        }
    }
    for rule in rules.iter_mut().filter(|rule| rule.action == Action::Skip) {
        if inside[target(rule)] && ends[target(rule)] {
            rule.action = Action::More;
        }
    }
}
