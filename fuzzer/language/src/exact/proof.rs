//! Proves that a grammar is unambiguous over bytes.
//!
//! Two derivations of one string are two runs of the LR(0) parser, which agree up to a *fork*: two
//! different actions, or one lexeme that ends in one run and goes on in the other. From there each
//! run is followed without its stack, which makes it a finite automaton that can do all the run
//! can. If no two runs that part at a fork can read the same bytes and meet, there is no ambiguity.
//!
//! This is LALR with unbounded lookahead, so it also sees past a gap to the token behind it.

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::AMBIGUITY_STEPS;
use super::budget::Budget;
use super::lr::Lr;
use super::plan::{ByteSet, runs};
use crate::automata::{DEAD, State};
use crate::error::Result;
use crate::grammar::{Grammar, LexemeId, Symbol};
use crate::limits::Limits;

/// Whether a plain, trimmed grammar is provably unambiguous. `false` proves nothing.
pub fn is_unambiguous(grammar: &Grammar, limits: &Limits) -> bool {
    let mut budget = Budget::new(AMBIGUITY_STEPS, limits);
    let Ok(lr) = Lr::new(grammar, &mut budget) else { return false };
    let mut proof = Proof {
        grammar,
        lr: &lr,
        budget,
        next_bytes: vec![Vec::new(); grammar.lexemes.len()],
        options: FxHashMap::default(),
        seen: FxHashSet::default(),
        pending: VecDeque::new(),
    };
    (0..lr.states.len() as u32).all(|state| proof.forks_never_meet(state) == Ok(true))
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Place {
    /// In a state of the parser, between lexemes.
    Between(u32),
    /// About to read a byte of a lexeme, after which the parser will be in state `then`.
    Inside {
        lexeme: LexemeId,
        state: State,
        then: u32,
    },
    End,
}

struct Proof<'a> {
    grammar: &'a Grammar,
    lr: &'a Lr,
    budget: Budget,
    /// For each state of each lexeme met so far, the bytes that it can read.
    next_bytes: Vec<Vec<ByteSet>>,
    /// For a parser state, the places other than `Between` that it reaches without reading.
    options: FxHashMap<u32, Rc<[Place]>>,
    seen: FxHashSet<(Place, Place)>,
    pending: VecDeque<(Place, Place)>,
}

impl Proof<'_> {
    fn forks_never_meet(&mut self, state: u32) -> Result<bool> {
        let actions = self.actions(state)?;
        for (at, action) in actions.iter().enumerate() {
            actions[..at].iter().try_for_each(|other| self.follow(action, other))?;
        }
        for &(symbol, then) in &self.lr.states[state as usize].gotos {
            let Symbol::Lexeme(lexeme) = symbol else { continue };
            let dfa = &self.grammar[lexeme].dfa;
            self.budget.spend(dfa.states() / 16)?;
            for state in dfa.live_states().filter(|&state| dfa.is_accepting(state)) {
                if let [goes_on, ends] = self.arrive(lexeme, state, then)[..] {
                    self.follow(&[goes_on], &[ends])?;
                }
            }
        }
        while let Some((a, b)) = self.pending.pop_front() {
            if a == b {
                return Ok(false);
            }
            self.step(a, b)?;
        }
        Ok(true)
    }

    /// For each action of a parser state, the places that it can lead to.
    fn actions(&mut self, at: u32) -> Result<Vec<Vec<Place>>> {
        let state = &self.lr.states[at as usize];
        let mut actions = Vec::from_iter(state.accepts.then(|| vec![Place::End]));
        for &reduction in &state.reductions {
            let targets = self.lr.after(at, reduction, &mut self.budget)?;
            actions.push(targets.into_iter().map(Place::Between).collect());
        }
        for &(symbol, then) in &state.gotos {
            if let Symbol::Lexeme(lexeme) = symbol {
                actions.push(self.arrive(lexeme, self.grammar[lexeme].dfa.start(), then));
            }
        }
        Ok(actions)
    }

    /// What can come of being in a state of a lexeme: reading on, and ending it.
    fn arrive(&mut self, lexeme: LexemeId, state: State, then: u32) -> Vec<Place> {
        let dfa = &self.grammar[lexeme].dfa;
        let known = &mut self.next_bytes[lexeme.index()];
        if known.is_empty() {
            known.extend((0..dfa.states()).map(|state| ByteSet::of(&runs(dfa, state as State))));
        }
        let goes_on = known[state as usize] != ByteSet::default();
        let inside = goes_on.then_some(Place::Inside { lexeme, state, then });
        inside.into_iter().chain(dfa.is_accepting(state).then_some(Place::Between(then))).collect()
    }

    fn options(&mut self, state: u32) -> Result<Rc<[Place]>> {
        if let Some(known) = self.options.get(&state) {
            return Ok(known.clone());
        }
        let (mut seen, mut pending, mut found) = (FxHashSet::default(), vec![state], Vec::new());
        while let Some(state) = pending.pop() {
            for place in self.actions(state)?.concat() {
                self.budget.spend(1)?;
                match place {
                    _ if !seen.insert(place) => {}
                    Place::Between(next) => pending.push(next),
                    _ => found.push(place),
                }
            }
        }
        Ok(self.options.entry(state).or_insert(found.into()).clone())
    }

    /// Queues each pair of places that could go on alike.
    fn follow(&mut self, ones: &[Place], others: &[Place]) -> Result<()> {
        self.budget.spend(1 + ones.len() * others.len() / 8)?;
        for (&a, &b) in ones.iter().flat_map(|a| others.iter().map(move |b| (a, b))) {
            let pair = (a.min(b), a.max(b));
            let alike = match (self.bytes(pair.0), self.bytes(pair.1)) {
                (Some(a), Some(b)) => a.meets(b),
                (Some(_), None) => false,
                (None, _) => true,
            };
            if alike && self.seen.insert(pair) {
                self.budget.spend(1)?;
                self.pending.push_back(pair);
            }
        }
        Ok(())
    }

    fn bytes(&self, place: Place) -> Option<&ByteSet> {
        let Place::Inside { lexeme, state, .. } = place else { return None };
        Some(&self.next_bytes[lexeme.index()][state as usize])
    }

    fn step(&mut self, a: Place, b: Place) -> Result<()> {
        match (a, b) {
            (Place::Between(state), other) => {
                let options = self.options(state)?;
                self.follow(&options, &[other])
            }
            (
                Place::Inside { lexeme: one, state: p, then: after_one },
                Place::Inside { lexeme: other, state: q, then: after_other },
            ) => {
                let dfas = (&self.grammar[one].dfa, &self.grammar[other].dfa);
                let steps = (0..=255).map(|byte| (dfas.0.step(p, byte), dfas.1.step(q, byte)));
                let mut live: Vec<_> = steps.filter(|&(p, q)| p != DEAD && q != DEAD).collect();
                live.dedup();
                self.budget.spend(4)?;
                live.into_iter().try_for_each(|(p, q)| {
                    let places =
                        (self.arrive(one, p, after_one), self.arrive(other, q, after_other));
                    self.follow(&places.0, &places.1)
                })
            }
            _ => Ok(()),
        }
    }
}
