//! Sorts a lexer's rules into groups that compete, and builds one automaton for each group.

use std::sync::Arc;

use super::spec::{Action, Matching, Spec, TokenRule};
use super::table::{Alive, Table, union};
use crate::automata::{DEAD, Dfa, State, regex};
use crate::error::Result;
use crate::intern::Interner;
use crate::limits::Limits;

/// What it means to stop in a state of a group's automaton.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Outcome {
    /// Some rule matches, so no shorter match counts. It may be a rule of another group.
    pub matched: bool,
    pub winners: Vec<usize>,
    /// The guarded rules that would win here. They do not count as `matched`.
    pub guarded: Vec<usize>,
    /// The rules that win in their place, if the input ends here.
    pub at_end: Vec<usize>,
    /// A recursive rule is nested more deeply than its automaton follows.
    pub too_deep: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Kind {
    /// The longest match wins.
    Longest,
    /// Every match is a candidate.
    Every,
    /// Tokens that could also be skipped, such as a newline. They are sought within skipped text.
    Blank,
}

#[derive(Debug, Clone)]
pub(crate) struct Group {
    pub kind: Kind,
    pub rules: Vec<usize>,
    pub table: Table,
    /// For each state, an index into `outcomes`. 0 is no match.
    pub outcome_of: Vec<u32>,
    pub outcomes: Vec<Outcome>,
    /// For each of `rules`, the states in which it wins.
    pub wins: Vec<Vec<State>>,
    /// For each of `rules`, whether it matches some text without winning.
    pub(super) lost: Vec<bool>,
}

/// Text that a group's rules cannot have: they lose to a longer match, or to a higher rank.
type Shadow = (Arc<Dfa>, i64);

enum Member {
    Rule(usize),
    TooDeep,
    Shadow(i64),
}

impl Group {
    fn new(
        spec: &Spec,
        kind: Kind,
        rules: Vec<usize>,
        shadows: &[Shadow],
        limits: &Limits,
    ) -> Result<Group> {
        let mut members: Vec<(&Dfa, Member)> = Vec::new();
        for &number in &rules {
            let rule = &spec.rules[number];
            members.push((&rule.dfa, Member::Rule(number)));
            members.extend(rule.nested.iter().map(|nested| (&*nested.too_deep, Member::TooDeep)));
        }
        members.extend(shadows.iter().map(|(dfa, rank)| (&**dfa, Member::Shadow(*rank))));
        let dfas: Vec<&Dfa> = members.iter().map(|&(dfa, _)| dfa).collect();
        let (table, alive) = Table::of_all(&dfas, limits)?;

        let mut outcomes = Interner::starting_with(Outcome::default());
        let outcome_of: Vec<u32> =
            alive.iter().map(|alive| outcomes.number(outcome(spec, &members, alive))).collect();
        let place = |rule: usize| rules.partition_point(|&other| other < rule);
        let mut matches = vec![0; rules.len()];
        for &(member, state) in alive.iter().flatten() {
            if let (dfa, Member::Rule(rule)) = &members[member as usize] {
                matches[place(*rule)] += usize::from(dfa.is_accepting(state));
            }
        }
        let mut wins = vec![Vec::new(); rules.len()];
        for (state, &outcome) in (0..).zip(&outcome_of) {
            let Outcome { winners, guarded, at_end, .. } = &outcomes[outcome];
            for winner in winners.iter().chain(guarded).chain(at_end) {
                wins[place(*winner)].push(state);
            }
        }
        let lost = wins.iter().zip(matches).map(|(wins, matches)| wins.len() < matches).collect();
        Ok(Group { lost, kind, rules, table, outcome_of, outcomes: outcomes.into_values(), wins })
    }

    #[inline]
    pub fn outcome(&self, state: State) -> &Outcome {
        &self.outcomes[self.outcome_of[state as usize] as usize]
    }

    pub fn wins_of(&self, rule: usize) -> &[State] {
        &self.wins[self.rules.partition_point(|&other| other < rule)]
    }
}

fn outcome(spec: &Spec, members: &[(&Dfa, Member)], alive: &Alive) -> Outcome {
    let mut outcome = Outcome::default();
    let mut least = i64::MIN;
    for &(number, state) in alive {
        match &members[number as usize] {
            (dfa, _) if !dfa.is_accepting(state) => {}
            (_, Member::TooDeep) => {
                return Outcome { matched: true, too_deep: true, ..Outcome::default() };
            }
            &(_, Member::Rule(rule)) if spec.rules[rule].at_end => outcome.at_end.push(rule),
            &(_, Member::Rule(rule)) if spec.rules[rule].guard.is_some() => {
                outcome.guarded.push(rule)
            }
            &(_, Member::Rule(rule)) => outcome.winners.push(rule),
            &(_, Member::Shadow(rank)) => (outcome.matched, least) = (true, least.max(rank)),
        }
    }
    outcome.matched |= !outcome.winners.is_empty();
    if spec.matching == Matching::Longest || least > i64::MIN {
        keep_highest(spec, &mut outcome.winners, least);
        keep_highest(spec, &mut outcome.at_end, least);
        let best = outcome.winners.first().map_or(least, |&rule| spec.rules[rule].rank);
        outcome.guarded.retain(|&rule| spec.rules[rule].rank >= best);
    }
    outcome
}

pub(crate) fn keep_highest(spec: &Spec, rules: &mut Vec<usize>, least: i64) {
    let highest = rules.iter().map(|&rule| spec.rules[rule].rank).fold(least, i64::max);
    rules.retain(|&rule| spec.rules[rule].rank == highest);
}

/// Whether a token is a literal, or a regex that only lists keywords, such as `(?i)select|from`.
pub(crate) fn is_fixed(dfa: &Dfa) -> bool {
    const MOST_KEYWORDS: usize = 200;
    if dfa.longest().is_none() {
        return false;
    }
    if dfa.only_string().is_some() {
        return true;
    }
    let mut pending = vec![(dfa.start(), 0)];
    let mut keywords = 0;
    while let Some((state, length)) = pending.pop() {
        keywords += usize::from(dfa.is_accepting(state));
        if keywords > MOST_KEYWORDS || (dfa.is_accepting(state) && length < 2) {
            return false;
        }
        for byte in 0..=255u8 {
            let to = dfa.step(state, byte);
            // Unicode folds `K` and `ſ` into `k` and `s`, which makes no new keyword.
            let folded = match byte {
                b'A'..=b'Z' => dfa.step(state, byte.to_ascii_lowercase()) == to,
                0xE2 => dfa.run(state, "\u{212A}".as_bytes()) != DEAD && is_only_fold(dfa, to, 2),
                0xC5 => dfa.run(state, "ſ".as_bytes()) != DEAD && is_only_fold(dfa, to, 1),
                _ => false,
            };
            if to == DEAD || folded {
                continue;
            }
            if length == 0 && !byte.is_ascii_alphabetic() {
                return false;
            }
            pending.push((to, length + 1));
        }
    }
    keywords > 0
}

/// Whether there is just one way to take `steps` more bytes.
fn is_only_fold(dfa: &Dfa, from: State, steps: usize) -> bool {
    let only = |state: State, _| {
        let mut live = (0..=255).map(|byte| dfa.step(state, byte)).filter(|&to| to != DEAD);
        live.next().filter(|_| live.next().is_none())
    };
    (0..steps).try_fold(from, only).is_some()
}

/// Where a rule goes. Rules with equal seats share a group.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Seat {
    Mode(u32),
    Keywords,
    Literals,
    Blank(usize),
    Alone(usize),
    Skipped,
}

pub(super) struct Planner<'a> {
    spec: &'a Spec,
    limits: &'a Limits,
    fixed: Vec<bool>,
    /// Every literal and keyword.
    reserved: Dfa,
    skip: Arc<Dfa>,
    /// The words that keywords may not split.
    words: Arc<Dfa>,
}

impl<'a> Planner<'a> {
    pub fn new(spec: &'a Spec, limits: &'a Limits) -> Result<Self> {
        let classic = spec.matching == Matching::Longest && !spec.rules.iter().any(|r| r.guest);
        let emits = |rule: &TokenRule| matches!(rule.action, Action::Emit(_));
        let fixed: Vec<bool> =
            spec.rules.iter().map(|rule| !classic && emits(rule) && is_fixed(&rule.dfa)).collect();
        let any = |keep: &dyn Fn(&TokenRule, bool) -> bool| {
            let kept = spec.rules.iter().zip(&fixed).filter(|&(r, &f)| !classic && keep(r, f));
            union(&kept.map(|(rule, _)| &*rule.dfa).collect::<Vec<_>>(), limits)
        };
        let words = if spec.matching == Matching::Reserved {
            let letters = regex::matching(r"(?-u)[\w\x80-\xFF]+", limits)?;
            let open = spec.rules.iter().zip(&fixed).filter(|&(rule, fixed)| emits(rule) && !fixed);
            let words = open.map(|(rule, _)| rule.dfa.and(&letters, limits));
            union(&words.collect::<Result<Vec<_>>>()?.iter().collect::<Vec<_>>(), limits)?
        } else {
            any(&|rule, _| rule.word)?
        };
        let reserved = any(&|rule, fixed| fixed && !rule.immediate)?;
        let skip = any(&|rule, _| rule.action == Action::Skip && rule.mode == 0)?.into();
        Ok(Planner { spec, limits, fixed, reserved, skip, words: words.into() })
    }

    pub fn seat(&self, number: usize) -> Seat {
        let rule = &self.spec.rules[number];
        if self.spec.matching == Matching::Longest && !rule.guest {
            return Seat::Mode(rule.mode);
        }
        let shortest = rule.dfa.shortest().unwrap_or_default();
        let blank = shortest.iter().all(u8::is_ascii_whitespace)
            && self.skip.accepts(&shortest)
            && !rule.dfa.prefixes(b"a").any(|length| length > 0);
        let keyword = self.spec.matching == Matching::Reserved || self.words.accepts(&shortest);
        match rule.action {
            Action::Skip => Seat::Skipped,
            _ if rule.veto.is_some() => Seat::Alone(number),
            _ if blank && !rule.immediate => Seat::Blank(number),
            _ if !self.fixed[number] => Seat::Alone(number),
            _ if keyword && !rule.immediate => Seat::Keywords,
            _ => Seat::Literals,
        }
    }

    pub fn group(&self, seat: Seat, rules: Vec<usize>) -> Result<Group> {
        let native = self.spec.matching == Matching::Reserved;
        let mut shadows = Vec::new();
        if native && matches!(seat, Seat::Keywords | Seat::Alone(_)) {
            shadows.push((self.skip.clone(), i64::MIN));
        }
        match seat {
            Seat::Keywords => shadows.push((self.words.clone(), i64::MIN)),
            Seat::Alone(rule) if native => {
                let taken = self.spec.rules[rule].dfa.and(&self.reserved, self.limits)?;
                shadows.push((taken.into(), i64::MAX));
            }
            _ => {}
        }
        if let Seat::Alone(rule) = seat {
            shadows.extend(self.spec.rules[rule].veto.clone().map(|veto| (veto, i64::MAX)));
        }
        let kind = match seat {
            Seat::Literals => Kind::Every,
            Seat::Blank(_) => Kind::Blank,
            _ => Kind::Longest,
        };
        Group::new(self.spec, kind, rules, &shadows, self.limits)
    }

    /// A regex is not generated as a keyword, nor starting with text that could be skipped,
    /// unless that would leave it nothing.
    pub fn avoided(&self, rule: &TokenRule, texts: &Dfa) -> Result<Option<Arc<Dfa>>> {
        if rule.immediate {
            return Ok(None);
        }
        let padded = self.skip.then(&Dfa::anything(), self.limits)?;
        let mut kept = texts.clone();
        for unwanted in [&self.reserved, &padded] {
            let rest = kept.minus(unwanted, self.limits)?;
            if !rest.is_empty() {
                kept = rest;
            }
        }
        Ok(if kept == *texts { None } else { Some(texts.minus(&kept, self.limits)?.into()) })
    }
}
