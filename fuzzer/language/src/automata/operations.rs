//! Boolean and regular operations on automata.

use std::ops::RangeInclusive;

use super::DFA_STATES;
use super::dfa::minimize;
use super::dfa::{ByteClasses, DEAD, Dfa, State};
use crate::error::Result;
use crate::limits::Limits;

impl Dfa {
    pub fn not(&self) -> Dfa {
        // The old dead state now accepts, so a new one goes in front.
        let mut next = vec![DEAD; self.classes.count()];
        next.extend(self.next.iter().map(|to| to + 1));
        let mut accepting = vec![false];
        accepting.extend(self.accepting.iter().map(|accepting| !accepting));
        minimize(&self.classes, &next, &accepting, self.start() + 1)
    }

    pub fn and(&self, other: &Dfa, limits: &Limits) -> Result<Dfa> {
        self.combine(other, |a, b| a && b, |a, b| a && b, limits)
    }

    pub fn or(&self, other: &Dfa, limits: &Limits) -> Result<Dfa> {
        self.combine(other, |a, b| a || b, |a, b| a || b, limits)
    }

    pub fn minus(&self, other: &Dfa, limits: &Limits) -> Result<Dfa> {
        self.combine(other, |a, b| a && !b, |a, _| a, limits)
    }

    /// Runs both side by side. `live` is told which of the two are not yet dead.
    fn combine(
        &self,
        other: &Dfa,
        accepts: fn(bool, bool) -> bool,
        live: fn(bool, bool) -> bool,
        limits: &Limits,
    ) -> Result<Dfa> {
        Dfa::explore(
            &self.classes.refine(&other.classes),
            (self.start(), other.start()),
            |&(a, b), byte| {
                Some((self.step(a, byte), other.step(b, byte)))
                    .filter(|&(a, b)| live(a != DEAD, b != DEAD))
            },
            |&(a, b)| accepts(self.is_accepting(a), other.is_accepting(b)),
            limits,
        )
    }

    /// A string of `self` followed by a string of `other`.
    pub fn then(&self, other: &Dfa, limits: &Limits) -> Result<Dfa> {
        let mut nfa = Nfa::default();
        let [start, middle, end] = [(); 3].map(|()| nfa.add_state());
        nfa.add_dfa(start, self, middle);
        nfa.add_dfa(middle, other, end);
        nfa.determinize(start, end, limits)
    }

    /// Any number of strings of `self`, one after another.
    pub fn star(&self, limits: &Limits) -> Result<Dfa> {
        let mut nfa = Nfa::default();
        let hub = nfa.add_state();
        nfa.add_dfa(hub, self, hub);
        nfa.determinize(hub, hub, limits)
    }
}

/// A nondeterministic automaton with empty moves, to be determinised.
#[derive(Debug, Clone, Default)]
pub struct Nfa {
    arcs: Vec<Vec<(RangeInclusive<u8>, State)>>,
    empty_moves: Vec<Vec<State>>,
}

impl Nfa {
    pub fn add_state(&mut self) -> State {
        self.arcs.push(Vec::new());
        self.empty_moves.push(Vec::new());
        self.arcs.len() as State - 1
    }

    pub fn states(&self) -> usize {
        self.arcs.len()
    }

    pub fn add_arc(&mut self, from: State, bytes: RangeInclusive<u8>, to: State) {
        self.arcs[from as usize].push((bytes, to));
    }

    pub fn add_empty_move(&mut self, from: State, to: State) {
        self.empty_moves[from as usize].push(to);
    }

    /// Lets every string of `dfa` lead from `from` to `to`.
    pub fn add_dfa(&mut self, from: State, dfa: &Dfa, to: State) {
        let base = self.states() as State;
        let all: Vec<u8> = (0..=255).collect();
        for state in dfa.live_states() {
            let copy = self.add_state();
            if state == dfa.start() {
                self.add_empty_move(from, copy);
            }
            if dfa.is_accepting(state) {
                self.add_empty_move(copy, to);
            }
            for run in all.chunk_by(|&a, &b| dfa.step(state, a) == dfa.step(state, b)) {
                let target = dfa.step(state, run[0]);
                if target != DEAD {
                    self.add_arc(copy, run[0]..=run[run.len() - 1], base + target - 1);
                }
            }
        }
    }

    /// The strings that lead from `start` to `end`, by the subset construction.
    pub fn determinize(&self, start: State, end: State, limits: &Limits) -> Result<Dfa> {
        let mut opens_class = [false; 257];
        for (bytes, _) in self.arcs.iter().flatten() {
            opens_class[*bytes.start() as usize] = true;
            opens_class[*bytes.end() as usize + 1] = true;
        }
        let mut class = 0;
        let classes = ByteClasses::by_key(|byte| {
            class += u32::from(opens_class[byte as usize]);
            class
        });
        let mut seen = vec![false; self.states()];
        // Few subsets can still be huge ones, so their members are rationed too.
        let mut members_left = limits.get(DFA_STATES).saturating_mul(500);
        let dfa = Dfa::explore(
            &classes,
            self.closure(vec![start], &mut seen),
            |set, byte| {
                let arcs = set.iter().flat_map(|&from| &self.arcs[from as usize]);
                let targets = arcs.filter(|(bytes, _)| bytes.contains(&byte)).map(|&(_, to)| to);
                let set = self.closure(targets.collect(), &mut seen);
                members_left = members_left.saturating_sub(set.len() as u64);
                (!set.is_empty() && members_left > 0).then_some(set)
            },
            |set| set.binary_search(&end).is_ok(),
            limits,
        )?;
        if members_left == 0 { Err(limits.refusal(DFA_STATES)) } else { Ok(dfa) }
    }

    fn closure(&self, mut pending: Vec<State>, seen: &mut [bool]) -> Vec<State> {
        let mut set = Vec::new();
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut seen[state as usize], true) {
                set.push(state);
                pending.extend(&self.empty_moves[state as usize]);
            }
        }
        set.iter().for_each(|&state| seen[state as usize] = false);
        set.sort_unstable();
        set
    }
}
