//! Cuts text into tokens.

use rustc_hash::FxHashSet;

use super::indent::{Lines, Skipped, line_break};
use super::token::{Cursor, Token};
use super::{Action, Guard, Lexer, Switch};
use crate::automata::DEAD;
use crate::grammar::{Grammar, LexemeId};
use crate::intern::Interner;
use crate::lexicon::groups::{Group, Kind, keep_highest};
use crate::lexicon::table::START;

/// A stack of modes: the current one, and the number of the stack below it.
type Stack = (u32, Option<u32>);

/// Cuts one input into tokens, on demand, since some lexers depend on what the parser can take.
pub struct Scanner<'a> {
    lexer: &'a Lexer,
    input: &'a [u8],
    stacks: Interner<Stack>,
    lines: Option<Lines<'a>>,
    /// The rules that match at one place, each with where its match ends.
    matches: Vec<(usize, usize)>,
}

/// One way through skipped text.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Walk {
    /// It stays behind `here` while rules ask for more.
    start: usize,
    here: Cursor,
    /// The last piece skipped is one that an immediate token cannot follow.
    spaced: bool,
}

impl<'a> Scanner<'a> {
    /// `None` for a plain grammar.
    pub fn new(grammar: &'a Grammar, input: &'a [u8]) -> Option<Self> {
        let lexer = grammar.lexer.as_deref()?;
        let stacks = Interner::starting_with((0, None));
        let lines = lexer.indentation.map(|tokens| Lines::new(tokens, &lexer.opens, input));
        Some(Scanner { lexer, input, stacks, lines, matches: Vec::new() })
    }

    /// A fresh start in the middle of the input: in the first mode, and outside any bracket.
    pub fn resume(&mut self, at: usize) -> Cursor {
        let next = self.skip(Cursor { at, state: 0 });
        let state = self.lines.as_mut().map_or(0, |lines| lines.resume(next).state);
        Cursor { at, state }
    }

    /// Where the skipped text after `from` ends. The input may stop at `from` if that is its end.
    pub fn skip(&mut self, from: Cursor) -> usize {
        let bare = self.lines.as_ref().map_or(from, |lines| lines.bare(from));
        self.scan(bare, &|_| false, &mut Vec::new()).end
    }

    /// Appends each token that may come next after `from`, of those that are `wanted`.
    /// Several may: regexes of equal rank, guarded ones, or those of a contextual lexer.
    /// Returns what [`Self::skip`] would.
    pub fn tokens(
        &mut self,
        from: Cursor,
        wanted: &dyn Fn(LexemeId) -> bool,
        found: &mut Vec<Token>,
    ) -> usize {
        let (bare, first) =
            (self.lines.as_ref().map_or(from, |lines| lines.bare(from)), found.len());
        let skipped = self.scan(bare, wanted, found);
        let end = skipped.end;
        if let Some(lines) = &mut self.lines {
            lines.lay_out(from, skipped, found, first);
            let offered = found.split_off(first);
            found.extend(offered.into_iter().filter(|token| wanted(token.lexeme)));
        }
        end
    }

    /// Finds the tokens at each place that skipping reaches.
    fn scan(
        &mut self,
        from: Cursor,
        wanted: &dyn Fn(LexemeId) -> bool,
        found: &mut Vec<Token>,
    ) -> Skipped {
        let mut skipped = Skipped { end: from.at, line: None };
        let (mut others, mut seen) = (Vec::new(), FxHashSet::default());
        let mut walk = Walk { start: from.at, here: from, spaced: false };
        let mut unmoved = 0;
        loop {
            let onward = self.step(walk, wanted, found, &mut others);
            // Fallbacks read nothing, and may lead in a circle.
            unmoved =
                if onward.is_some_and(|to| to.here.at == walk.here.at) { unmoved + 1 } else { 0 };
            let onward = onward.filter(|_| unmoved <= self.lexer.modes.len());
            match onward {
                Some(to) if self.lines.is_some() && skipped.line.is_none() => {
                    let at = line_break(&self.input[walk.start..to.start]);
                    skipped.line = at.map(|at| Cursor { at: walk.start + at + 1, ..to.here });
                }
                Some(_) => {}
                None => skipped.end = skipped.end.max(walk.start),
            }
            // Ways that have parted may meet again.
            let parted = !others.is_empty() || !seen.is_empty();
            let mut choices = onward.into_iter().chain(std::iter::from_fn(|| others.pop()));
            match choices.find(|&to| !parted || seen.insert(to)) {
                Some(to) => walk = to,
                None => return skipped,
            }
        }
    }

    /// Finds the tokens at one place, and gives the way on. Further ways on go to `others`.
    #[inline]
    fn step(
        &mut self,
        walk: Walk,
        wanted: &dyn Fn(LexemeId) -> bool,
        found: &mut Vec<Token>,
        others: &mut Vec<Walk>,
    ) -> Option<Walk> {
        let (lexer, Walk { start, here, spaced }) = (self.lexer, walk);
        let byte = *self.input.get(here.at)?;
        let mode = self.stacks[here.state].0 as usize;
        let groups = lexer.modes[mode].iter().map(|&group| &lexer.groups[group]);
        let mut matches = std::mem::take(&mut self.matches);
        matches.clear();
        for group in groups.clone() {
            if group.table.step(START, byte) != DEAD && self.is_worth_running(group, wanted) {
                self.run(group, here.at, &mut matches);
            }
        }
        if let Some(fallback) = lexer.fallbacks[mode] {
            let mut rules = matches.iter().map(|&(rule, _)| &lexer.spec.rules[rule]);
            if rules.all(|rule| rule.guest || rule.guard.is_some()) {
                matches.push((fallback, here.at));
            }
        }
        let mut onward = None;
        // Guarded matches come first, and the way on should be one that is sure.
        for &(rule, at) in matches.iter().rev() {
            let rule = &lexer.spec.rules[rule];
            let Some(state) = self.switch(here.state, &rule.switches) else { continue };
            let next = Cursor { at, state };
            let to = match rule.action {
                Action::Skip => Walk { start: at, here: next, spaced: !rule.immediate },
                Action::More => Walk { here: next, ..walk },
                Action::Emit(_) => continue,
            };
            others.extend((*onward.get_or_insert(to) != to).then_some(to));
        }
        for &(rule, at) in &matches {
            let rule = &lexer.spec.rules[rule];
            let barred = (rule.immediate && spaced) || (rule.guest && start != here.at);
            if let Action::Emit(lexeme) = rule.action
                && !barred
                && wanted(lexeme)
                && let Some(state) = self.switch(here.state, &rule.switches)
            {
                found.push(Token { lexeme, start, next: Cursor { at, state } });
            }
        }
        self.matches = matches;
        if let Some(to) = onward.filter(|to| to.start != start) {
            for group in groups.filter(|group| group.kind == Kind::Blank) {
                self.within_blanks(group, here, to.start, wanted, found);
            }
        }
        onward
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
        let first = matches.len();
        while let Some(&byte) = self.input.get(at) {
            state = group.table.step(state, byte);
            if state == DEAD {
                break;
            }
            at += 1;
            let outcome = group.outcome(state);
            if outcome.too_deep {
                matches.truncate(first);
                return self.run_each(group, start, matches);
            } else if group.kind == Kind::Every {
                matches.extend(outcome.winners.iter().map(|&rule| (rule, at)));
            } else if outcome.matched {
                (best, end) = (outcome, at);
                matches.truncate(first);
            }
            for &rule in &outcome.guarded {
                match self.lexer.spec.rules[rule].guard {
                    Some(Guard::Start) if start > 0 => {}
                    Some(Guard::Each) => matches.push((rule, at)),
                    _ => match matches[first..].iter_mut().find(|shorter| shorter.0 == rule) {
                        Some(shorter) => shorter.1 = at,
                        None => matches.push((rule, at)),
                    },
                }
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
        let guard = |rule: usize| self.lexer.spec.rules[rule].guard;
        let reaches = group.rules.iter().map(|&rule| (reach(rule), rule));
        let (guarded, reaches): (Vec<_>, Vec<_>) =
            reaches.partition(|&(_, rule)| guard(rule).is_some());
        let best = reaches.iter().max().and_then(|&(reach, _)| reach);
        for (reach, rule) in guarded {
            let counts = reach >= best && (start == 0 || guard(rule) != Some(Guard::Start));
            matches.extend(reach.filter(|_| counts).map(|(length, _)| (rule, start + length)));
        }
        let Some(best) = best else { return };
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
                Switch::PopTo(mode) => below.filter(|&below| self.stacks[below].0 == mode),
            }
        })
    }
}
