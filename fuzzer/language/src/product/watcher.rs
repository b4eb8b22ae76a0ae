//! Each kind of constraint, as a deterministic automaton that watches a derivation go by.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::follow::{Bytes, END, Neighbours};
use crate::automata::{ByteClasses, DEAD, Dfa, State};
use crate::grammar::{Lexeme, LexemeId, Rule, RuleId};

/// Sees each byte, and each rule as it opens and closes. `None` rejects the derivation.
pub(super) trait Watcher {
    fn classes(&self) -> &ByteClasses;
    fn start(&mut self) -> State;
    fn step(&mut self, at: State, byte: u8) -> Option<State>;
    fn accepts(&self, at: State) -> bool;

    /// Whether no text changes this state. Saying no only costs time.
    fn is_idle(&self, at: State) -> bool;

    /// A state that serves as well as `at` after this lexeme. Fewer states mean fewer triples.
    fn settle(&mut self, _lexeme: LexemeId, at: State) -> Option<State> {
        Some(at)
    }

    /// Whether an alternative can begin in this state. Saying yes only costs time.
    fn may_begin(&mut self, _rule: RuleId, _alternative: u32, _at: State) -> bool {
        true
    }

    /// For a watcher that reads whole tokens: each text of the lexeme that may come next, after
    /// the state that it leads to. `None` has the lexeme read a byte at a time.
    fn tokens(&self, _lexeme: &Lexeme, _at: State) -> Option<Vec<(State, &[u8])>> {
        None
    }

    /// As much of the state outside a rule as its derivations depend on.
    fn call(&mut self, outside: State) -> State {
        outside
    }

    fn open(&mut self, _rule: &Rule, entry: State) -> State {
        entry
    }

    fn close(&mut self, _rule: &Rule, _entry: State, at: State) -> Option<State> {
        Some(at)
    }

    /// The state outside a rule after it closed with `end`.
    fn resume(&mut self, _outside: State, end: State) -> State {
        end
    }
}

/// The whole text is accepted by a DFA.
pub(super) struct Text<'a> {
    dfa: &'a Dfa,
    neighbours: &'a Neighbours,
    /// For what may come next, the least state that behaves like each state.
    alike: FxHashMap<&'a Bytes, Vec<State>>,
}

impl<'a> Text<'a> {
    pub fn new(neighbours: &'a Neighbours, dfa: &'a Dfa) -> Self {
        Text { dfa, neighbours, alike: FxHashMap::default() }
    }
}

impl Watcher for Text<'_> {
    fn classes(&self) -> &ByteClasses {
        self.dfa.classes()
    }

    fn start(&mut self) -> State {
        self.dfa.start()
    }

    fn step(&mut self, at: State, byte: u8) -> Option<State> {
        Some(self.dfa.step(at, byte)).filter(|&to| to != DEAD)
    }

    fn accepts(&self, at: State) -> bool {
        self.dfa.is_accepting(at)
    }

    fn is_idle(&self, at: State) -> bool {
        self.dfa.row(at).iter().all(|&to| to == at)
    }

    /// Under `--avoid DELETE` a name may end in `D`, `DE` or `DEL`, but a space follows in any case.
    fn settle(&mut self, lexeme: LexemeId, at: State) -> Option<State> {
        let dfa = self.dfa;
        let alike = self.alike.entry(self.neighbours.follow(lexeme)).or_insert_with_key(|follow| {
            let bytes = (0..=255).filter(|&byte| follow.contains(byte as usize));
            let mut next: Vec<usize> = bytes.map(|byte| dfa.classes().of(byte)).collect();
            next.sort_unstable();
            next.dedup();
            let mut least = FxHashMap::default();
            let states = (0..dfa.states() as State).map(|state| {
                let targets: Vec<State> = next.iter().map(|&class| dfa.row(state)[class]).collect();
                *least
                    .entry((follow.contains(END) && dfa.is_accepting(state), targets))
                    .or_insert(state)
            });
            states.collect()
        });
        Some(alike[at as usize]).filter(|&to| to != DEAD)
    }
}

/// Some rule of the user's grammar is used. The state is 1 once it has been.
pub(super) struct Uses {
    rule: RuleId,
    one_class: ByteClasses,
}

impl Uses {
    pub fn new(rule: RuleId) -> Self {
        Uses { rule, one_class: ByteClasses::by_key(|_| ()) }
    }
}

impl Watcher for Uses {
    fn classes(&self) -> &ByteClasses {
        &self.one_class
    }

    fn start(&mut self) -> State {
        0
    }

    fn step(&mut self, at: State, _byte: u8) -> Option<State> {
        Some(at)
    }

    fn accepts(&self, at: State) -> bool {
        at == 1
    }

    fn is_idle(&self, _at: State) -> bool {
        true
    }

    fn open(&mut self, rule: &Rule, entry: State) -> State {
        entry | State::from(rule.origin == Some(self.rule))
    }
}

/// Whatever a rule of the user's grammar derives is accepted by a DFA.
///
/// The rule may nest, so a state is a list: one DFA state for each use of it that is still open.
/// Inside a call only the set of those matters, which keeps the lists finite.
pub(super) struct Within<'a> {
    rule: RuleId,
    dfa: &'a Dfa,
    lists: IndexSet<Vec<State>, FxBuildHasher>,
}

impl<'a> Within<'a> {
    pub fn new(rule: RuleId, dfa: &'a Dfa) -> Self {
        Within { rule, dfa, lists: IndexSet::default() }
    }

    fn number(&mut self, list: Vec<State>) -> State {
        self.lists.insert_full(list).0 as State
    }

    fn set(&self, at: State) -> Vec<State> {
        let mut set = self.lists[at as usize].clone();
        set.sort_unstable();
        set.dedup();
        set
    }
}

impl Watcher for Within<'_> {
    fn classes(&self) -> &ByteClasses {
        self.dfa.classes()
    }

    fn start(&mut self) -> State {
        self.number(Vec::new())
    }

    fn step(&mut self, at: State, byte: u8) -> Option<State> {
        let list: Vec<State> =
            self.lists[at as usize].iter().map(|&state| self.dfa.step(state, byte)).collect();
        (!list.contains(&DEAD)).then(|| self.number(list))
    }

    fn accepts(&self, _at: State) -> bool {
        true
    }

    fn is_idle(&self, at: State) -> bool {
        self.lists[at as usize].is_empty()
    }

    fn call(&mut self, outside: State) -> State {
        self.number(self.set(outside))
    }

    fn open(&mut self, rule: &Rule, entry: State) -> State {
        if rule.origin != Some(self.rule) {
            return entry;
        }
        self.number([&self.lists[entry as usize][..], &[self.dfa.start()]].concat())
    }

    fn close(&mut self, rule: &Rule, _entry: State, at: State) -> Option<State> {
        if rule.origin != Some(self.rule) {
            return Some(at);
        }
        let (&own, outer) = self.lists[at as usize].split_last()?;
        let outer = outer.to_vec();
        self.dfa.is_accepting(own).then(|| self.number(outer))
    }

    fn resume(&mut self, outside: State, end: State) -> State {
        let (before, after) = (self.set(outside), &self.lists[end as usize]);
        let moved = |state: &State| after[before.partition_point(|other| other < state)];
        self.number(self.lists[outside as usize].iter().map(moved).collect())
    }
}
