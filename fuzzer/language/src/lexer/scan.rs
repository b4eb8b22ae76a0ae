//! Cuts text into tokens.

use super::groups::{Group, Kind, keep_highest};
use super::intern::Interner;
use super::table::START;
use super::{Action, Lexer, Switch};
use crate::automata::DEAD;
use crate::grammar::{Grammar, LexemeId};

/// A place in the input just after a token, with the lexer's state there. The default is the start.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cursor {
    pub at: usize,
    pub state: u32,
}

/// A token whose text runs from `start` to `next.at`. It is never empty.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Token {
    pub lexeme: LexemeId,
    pub start: usize,
    pub next: Cursor,
}

/// A stack of modes: the current one, and the number of the stack below it.
type Stack = (u32, Option<u32>);

/// Cuts one input into tokens, on demand, since some lexers depend on what the parser can take.
pub struct Scanner<'a> {
    lexer: &'a Lexer,
    input: &'a [u8],
    stacks: Interner<Stack>,
    /// The rules that match at one place, each with where its match ends.
    matches: Vec<(usize, usize)>,
}

impl<'a> Scanner<'a> {
    /// `None` for a plain grammar.
    pub fn new(grammar: &'a Grammar, input: &'a [u8]) -> Option<Self> {
        let lexer = grammar.lexer.as_deref()?;
        let stacks = Interner::starting_with((0, None));
        Some(Scanner { lexer, input, stacks, matches: Vec::new() })
    }

    /// Where the skipped text after `from` ends. The input may stop at `from` if that is its end.
    pub fn skip(&mut self, from: Cursor) -> usize {
        self.scan(from, &|_| false, &mut Vec::new())
    }

    /// Appends each token that may come next after `from`, of those that are `wanted`.
    /// Several may: regexes of equal rank, or tokens of different lengths in a contextual lexer.
    pub fn tokens(
        &mut self,
        from: Cursor,
        wanted: &dyn Fn(LexemeId) -> bool,
        found: &mut Vec<Token>,
    ) {
        self.scan(from, wanted, found);
    }

    /// Finds the tokens at each place that skipping reaches, and returns the last such place.
    fn scan(
        &mut self,
        from: Cursor,
        wanted: &dyn Fn(LexemeId) -> bool,
        found: &mut Vec<Token>,
    ) -> usize {
        let lexer = self.lexer;
        let mut matches = std::mem::take(&mut self.matches);
        // `start` stays behind `here` while rules ask for more.
        let (mut start, mut here) = (from.at, from);
        while let Some(&byte) = self.input.get(here.at) {
            let groups = &lexer.modes[self.stacks[here.state].0 as usize];
            let groups = groups.iter().map(|&group| &lexer.groups[group]);
            matches.clear();
            for group in groups.clone() {
                if group.table.step(START, byte) != DEAD && self.is_worth_running(group, wanted) {
                    self.run(group, here.at, &mut matches);
                }
            }
            let mut onward = None;
            for &(rule, at) in &matches {
                let rule = &lexer.spec.rules[rule];
                let Some(state) = self.switch(here.state, &rule.switches) else { continue };
                let next = Cursor { at, state };
                match rule.action {
                    Action::Emit(_) if rule.immediate && start != from.at => {}
                    Action::Emit(_) if rule.guest && start != here.at => {}
                    Action::Emit(lexeme) if wanted(lexeme) => {
                        found.push(Token { lexeme, start, next })
                    }
                    Action::Emit(_) => {}
                    action => onward = onward.or(Some((action, next))),
                }
            }
            let Some((action, next)) = onward else { break };
            if action == Action::Skip {
                for group in groups.filter(|group| group.kind == Kind::Blank) {
                    self.within_blanks(group, here, next.at, wanted, found);
                }
                start = next.at;
            }
            here = next;
        }
        self.matches = matches;
        start
    }

    /// A regex alone in its group may match far ahead, so it runs only where it is wanted.
    fn is_worth_running(&self, group: &Group, wanted: &dyn Fn(LexemeId) -> bool) -> bool {
        match group.rules[..] {
            [only] => match self.lexer.spec.rules[only].action {
                Action::Emit(lexeme) => wanted(lexeme),
                _ => true,
            },
            _ => true,
        }
    }

    /// Finds the first token of `group` inside skipped white space, unless it starts with one.
    fn within_blanks(
        &self,
        group: &Group,
        from: Cursor,
        end: usize,
        wanted: &dyn Fn(LexemeId) -> bool,
        found: &mut Vec<Token>,
    ) {
        let Action::Emit(lexeme) = self.lexer.spec.rules[group.rules[0]].action else { return };
        if !wanted(lexeme) {
            return;
        }
        let mut matches = Vec::new();
        for start in (from.at..end).take_while(|&at| self.input[at].is_ascii_whitespace()) {
            self.run(group, start, &mut matches);
            if let Some(&(_, at)) = matches.first() {
                let token = Token { lexeme, start, next: Cursor { at, ..from } };
                found.extend((start > from.at).then_some(token));
                return;
            }
        }
    }

    fn run(&self, group: &Group, start: usize, matches: &mut Vec<(usize, usize)>) {
        let (mut state, mut at) = (START, start);
        let (mut best, mut end) = (&group.outcomes[0], start);
        while let Some(&byte) = self.input.get(at) {
            state = group.table.step(state, byte);
            if state == DEAD {
                break;
            }
            at += 1;
            let outcome = group.outcome(state);
            if outcome.too_deep {
                return self.run_each(group, start, matches);
            } else if group.kind == Kind::Every {
                matches.extend(outcome.winners.iter().map(|&rule| (rule, at)));
            } else if outcome.matched {
                (best, end) = (outcome, at);
            }
        }
        match &group.outcome(state).at_end[..] {
            [] => matches.extend(best.winners.iter().map(|&rule| (rule, end))),
            at_end => matches.extend(at_end.iter().map(|&rule| (rule, at))),
        }
    }

    /// The slow way, for deep nesting: each rule by itself.
    fn run_each(&self, group: &Group, start: usize, matches: &mut Vec<(usize, usize)>) {
        let text = &self.input[start..];
        let reach = |number: usize| {
            let rule = &self.lexer.spec.rules[number];
            let length = match &rule.nested {
                Some(nested) => (nested.longest_match)(text),
                None => rule.dfa.prefixes(text).last(),
            };
            let counts = |&length: &usize| length > 0 && (!rule.at_end || length == text.len());
            length.filter(counts).map(|length| (length, rule.at_end))
        };
        let reaches: Vec<_> = group.rules.iter().map(|&rule| (reach(rule), rule)).collect();
        let Some(&(Some(best), _)) = reaches.iter().max() else { return };
        let longest = reaches.iter().filter(|(reach, _)| *reach == Some(best));
        let mut winners = longest.map(|&(_, rule)| rule).collect();
        keep_highest(&self.lexer.spec, &mut winners, i64::MIN);
        matches.extend(winners.iter().map(|&rule| (rule, start + best.0)));
    }

    /// `None` if there is no mode to return to.
    fn switch(&mut self, state: u32, switches: &[Switch]) -> Option<u32> {
        switches.iter().try_fold(state, |state, switch| {
            let below = self.stacks[state].1;
            match *switch {
                Switch::Set(mode) => Some(self.stacks.number((mode, below))),
                Switch::Push(mode) => Some(self.stacks.number((mode, Some(state)))),
                Switch::Pop => below,
            }
        })
    }
}
