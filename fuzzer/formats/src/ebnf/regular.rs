//! The automaton of an expression that uses no recursive rule.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use vennfuzz_language::automata::{ByteClasses, DEAD, DFA_STATES, Dfa, Nfa, State, regex};
use vennfuzz_language::{Limits, Result};

use super::tree::{Expr, Kind};
use crate::context::NESTING;

pub(super) struct Regular<'a> {
    bodies: &'a FxHashMap<&'a str, Vec<&'a Expr>>,
    /// Only expressions of bits are taken, and each bit is the byte 0 or 1.
    bits: bool,
    known: FxHashMap<&'a str, Option<Rc<Dfa>>>,
    limits: &'a Limits,
}

impl<'a> Regular<'a> {
    pub fn new(
        bodies: &'a FxHashMap<&'a str, Vec<&'a Expr>>,
        bits: bool,
        limits: &'a Limits,
    ) -> Self {
        Regular { bodies, bits, known: FxHashMap::default(), limits }
    }

    /// The items one after another. `None` if they are not plainly regular.
    pub fn sequence(&mut self, items: &'a [Expr]) -> Result<Option<Dfa>> {
        self.automaton(|this, nfa, from| this.chain(items.iter(), nfa, from, 0))
    }

    fn automaton(
        &mut self,
        build: impl FnOnce(&mut Self, &mut Nfa, State) -> Result<Option<State>>,
    ) -> Result<Option<Dfa>> {
        let mut nfa = Nfa::default();
        let start = nfa.add_state();
        let end = build(self, &mut nfa, start)?;
        end.map(|end| nfa.determinize(start, end, self.limits)).transpose()
    }

    fn chain(
        &mut self,
        items: impl Iterator<Item = &'a Expr>,
        nfa: &mut Nfa,
        mut at: State,
        depth: usize,
    ) -> Result<Option<State>> {
        for item in items {
            let Some(next) = self.either([item].into_iter(), nfa, at, depth)? else {
                return Ok(None);
            };
            at = next;
        }
        Ok(Some(at))
    }

    /// A new state, to which the strings of each option lead from `from`.
    fn either(
        &mut self,
        options: impl Iterator<Item = &'a Expr>,
        nfa: &mut Nfa,
        from: State,
        depth: usize,
    ) -> Result<Option<State>> {
        self.limits.check(DFA_STATES, nfa.states())?;
        let to = nfa.add_state();
        for option in options {
            let Some(end) = self.follow(option, nfa, from, depth + 1)? else { return Ok(None) };
            nfa.add_empty_move(end, to);
        }
        Ok(Some(to))
    }

    fn follow(
        &mut self,
        expr: &'a Expr,
        nfa: &mut Nfa,
        from: State,
        depth: usize,
    ) -> Result<Option<State>> {
        if self.limits.check(NESTING, depth).is_err() {
            return Ok(None);
        }
        let dfa = match &expr.kind {
            Kind::Sequence(items) => return self.chain(items.iter(), nfa, from, depth),
            Kind::Choice(options) => return self.either(options.iter(), nfa, from, depth),
            Kind::Repeat(item, (min, max)) => {
                self.limits.check(DFA_STATES, max.unwrap_or(*min) as usize)?;
                let copies = std::iter::repeat_n(&**item, *min as usize);
                let Some(mut at) = self.chain(copies, nfa, from, depth)? else { return Ok(None) };
                let end = nfa.add_state();
                nfa.add_empty_move(at, end);
                at = if max.is_none() { end } else { at };
                for _ in 0..max.map_or(1, |max| max - min) {
                    let Some(next) = self.chain([&**item].into_iter(), nfa, at, depth)? else {
                        return Ok(None);
                    };
                    nfa.add_empty_move(next, end);
                    at = next;
                }
                return Ok(Some(end));
            }
            Kind::Name(name) => self.rule(name, depth)?,
            Kind::Bit(bit) if self.bits => Some(Dfa::literal(&[u8::from(*bit)]).into()),
            Kind::Text(text) if !self.bits => Some(Dfa::literal(text).into()),
            Kind::Pattern(hir) if !self.bits => Some(regex::from_hir(hir, self.limits)?.into()),
            Kind::Except(kept, lost) => {
                let mut side =
                    |expr| self.automaton(|s, nfa, at| s.follow(expr, nfa, at, depth + 1));
                let sides = side(kept)?.zip(side(lost)?);
                sides.map(|(kept, lost)| kept.minus(&lost, self.limits)).transpose()?.map(Rc::new)
            }
            _ => None,
        };
        let Some(dfa) = dfa else { return Ok(None) };
        self.limits.check(DFA_STATES, nfa.states() + dfa.states())?;
        let to = nfa.add_state();
        nfa.add_dfa(from, &dfa, to);
        Ok(Some(to))
    }

    fn rule(&mut self, name: &'a str, depth: usize) -> Result<Option<Rc<Dfa>>> {
        if let Some(known) = self.known.get(name) {
            return Ok(known.clone());
        }
        // A rule that meets itself finds this.
        self.known.insert(name, None);
        let Some(bodies) = self.bodies.get(name) else { return Ok(None) };
        let dfa = self.automaton(|s, nfa, at| s.either(bodies.iter().copied(), nfa, at, depth))?;
        let dfa = dfa.map(Rc::new);
        self.known.insert(name, dfa.clone());
        Ok(dfa)
    }
}

/// The strings of bits that fill whole bytes, as those bytes, highest bit first.
pub(super) fn packed(bits: &Dfa, limits: &Limits) -> Result<Dfa> {
    let step = |&from: &State, byte: u8| {
        let to = (0..8).rev().fold(from, |state, place| bits.step(state, byte >> place & 1));
        (to != DEAD).then_some(to)
    };
    let every_byte = ByteClasses::by_key(|byte| byte);
    Dfa::explore(&every_byte, bits.start(), step, |&state| bits.is_accepting(state), limits)
}
