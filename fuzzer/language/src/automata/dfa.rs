//! The automaton type, and the one way to build it.

use std::collections::VecDeque;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::DFA_STATES;
use super::minimize::equivalent_states;
use crate::error::Result;
use crate::limits::Limits;

pub type State = u32;

/// The state from which nothing is accepted. Every [`Dfa`] has it, reachable or not.
pub const DEAD: State = 0;

/// A partition of the bytes into classes that behave alike, numbered by their least byte.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct ByteClasses {
    class_of: [u8; 256],
    least: Vec<u8>,
}

impl ByteClasses {
    /// Bytes share a class when their keys are equal.
    pub fn by_key<K: Hash + Eq>(mut key: impl FnMut(u8) -> K) -> Self {
        let mut known = FxHashMap::default();
        let mut classes = ByteClasses { class_of: [0; 256], least: Vec::new() };
        for byte in 0..=255 {
            classes.class_of[byte as usize] = *known.entry(key(byte)).or_insert_with(|| {
                classes.least.push(byte);
                (classes.least.len() - 1) as u8
            });
        }
        classes
    }

    /// The coarsest partition that refines both.
    pub fn refine(&self, other: &ByteClasses) -> Self {
        Self::by_key(|byte| (self.of(byte), other.of(byte)))
    }

    #[inline]
    pub fn of(&self, byte: u8) -> usize {
        self.class_of[byte as usize] as usize
    }

    /// The least byte of each class, in class order.
    #[inline]
    pub fn representatives(&self) -> &[u8] {
        &self.least
    }

    #[inline]
    pub fn count(&self) -> usize {
        self.least.len()
    }

    pub fn bytes(&self, class: usize) -> impl Iterator<Item = u8> + '_ {
        (self.least[class]..=255).filter(move |&byte| self.of(byte) == class)
    }
}

/// A complete, minimal automaton in a canonical numbering, so `==` compares languages.
///
/// State 0 is [`DEAD`]; every other state is reachable and can reach acceptance.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Dfa {
    pub(super) classes: ByteClasses,
    /// One row of `classes.count()` targets for each state.
    pub(super) next: Vec<State>,
    pub(super) accepting: Vec<bool>,
}

impl Dfa {
    /// Tabulates the states that `step` reaches from `start`, and minimises the result.
    ///
    /// `step` is asked about one byte of each class, and answers `None` for a dead end.
    pub fn explore<S: Clone + Eq + Hash>(
        classes: &ByteClasses,
        start: S,
        mut step: impl FnMut(&S, u8) -> Option<S>,
        mut accepts: impl FnMut(&S) -> bool,
        limits: &Limits,
    ) -> Result<Dfa> {
        let mut numbers = FxHashMap::from_iter([(start.clone(), 1)]);
        let mut pending = VecDeque::from([start]);
        let mut next = vec![DEAD; classes.count()];
        let mut accepting = vec![false];
        while let Some(from) = pending.pop_front() {
            limits.check(DFA_STATES, numbers.len())?;
            accepting.push(accepts(&from));
            for &byte in classes.representatives() {
                let fresh = numbers.len() as State + 1;
                next.push(step(&from, byte).map_or(DEAD, |to| {
                    *numbers.entry(to).or_insert_with_key(|to| {
                        pending.push_back(to.clone());
                        fresh
                    })
                }));
            }
        }
        Ok(minimize(classes, &next, &accepting, 1))
    }

    /// The language with no strings.
    pub fn nothing() -> Dfa {
        minimize(&ByteClasses::by_key(|_| ()), &[DEAD], &[false], DEAD)
    }

    /// The language of all byte strings.
    pub fn anything() -> Dfa {
        Dfa::nothing().not()
    }

    /// The language of one string.
    pub fn literal(text: &[u8]) -> Dfa {
        let mut used = [false; 256];
        text.iter().for_each(|&byte| used[byte as usize] = true);
        let classes = ByteClasses::by_key(|byte| used[byte as usize].then_some(byte));
        let mut next = vec![DEAD; (text.len() + 2) * classes.count()];
        for (at, &byte) in text.iter().enumerate() {
            next[(at + 1) * classes.count() + classes.of(byte)] = at as State + 2;
        }
        let accepting = (0..text.len() + 2).map(|state| state == text.len() + 1).collect();
        Dfa { classes, next, accepting }
    }

    #[inline]
    pub fn start(&self) -> State {
        State::from(!self.is_empty())
    }

    #[inline]
    pub fn step(&self, from: State, byte: u8) -> State {
        self.next[from as usize * self.classes.count() + self.classes.of(byte)]
    }

    /// The targets of a state, by byte class.
    #[inline]
    pub fn row(&self, from: State) -> &[State] {
        &self.next[from as usize * self.classes.count()..][..self.classes.count()]
    }

    #[inline]
    pub fn is_accepting(&self, state: State) -> bool {
        self.accepting[state as usize]
    }

    #[inline]
    pub fn run(&self, from: State, text: &[u8]) -> State {
        let live = |state, &byte| Some(self.step(state, byte)).filter(|&to| to != DEAD);
        text.iter().try_fold(from, live).unwrap_or(DEAD)
    }

    pub fn accepts(&self, text: &[u8]) -> bool {
        self.is_accepting(self.run(self.start(), text))
    }

    /// The length of each accepted prefix of `text`, shortest first.
    pub fn prefixes<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
        let mut bytes = text.iter();
        std::iter::successors(Some(self.start()), move |&state| {
            Some(self.step(state, *bytes.next()?)).filter(|&to| to != DEAD)
        })
        .enumerate()
        .filter_map(|(length, state)| self.is_accepting(state).then_some(length))
    }

    pub fn classes(&self) -> &ByteClasses {
        &self.classes
    }

    /// The number of states, the dead one included.
    #[inline]
    pub fn states(&self) -> usize {
        self.accepting.len()
    }

    pub fn live_states(&self) -> std::ops::Range<State> {
        1..self.states() as State
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.states() == 1
    }

    pub fn is_anything(&self) -> bool {
        self.accepting == [false, true] && self.row(1) == [1]
    }

    pub fn accepts_empty(&self) -> bool {
        self.is_accepting(self.start())
    }

    /// The least of the shortest strings.
    pub fn shortest(&self) -> Option<Vec<u8>> {
        // States are numbered breadth first, so the first arc into a state lies on its least path.
        let goal = self.accepting.iter().position(|&accepting| accepting)?;
        let mut arrival = vec![None; self.states()];
        for from in 1..goal as State {
            for (&to, &byte) in self.row(from).iter().zip(self.classes.representatives()) {
                arrival[to as usize].get_or_insert((from as usize, byte));
            }
        }
        let (mut text, mut at) = (Vec::new(), goal);
        while at != 1 {
            let (from, byte) = arrival[at]?;
            text.push(byte);
            at = from;
        }
        text.reverse();
        Some(text)
    }

    /// The length of the longest string, or `None` if there is no end to them.
    pub fn longest(&self) -> Option<usize> {
        let mut incoming = vec![0usize; self.states()];
        self.next.iter().for_each(|&to| incoming[to as usize] += 1);
        let mut depth = vec![0; self.states()];
        let mut ready: Vec<State> =
            self.live_states().filter(|&s| incoming[s as usize] == 0).collect();
        let mut done = 1;
        while let Some(from) = ready.pop() {
            done += 1;
            for &to in self.row(from).iter().filter(|&&to| to != DEAD) {
                depth[to as usize] = depth[to as usize].max(depth[from as usize] + 1);
                incoming[to as usize] -= 1;
                if incoming[to as usize] == 0 {
                    ready.push(to);
                }
            }
        }
        depth.into_iter().max().filter(|_| done == self.states())
    }

    /// The one string of the language, if it has exactly one.
    pub fn only_string(&self) -> Option<Vec<u8>> {
        let arcs = self.next.iter().filter(|&&to| to != DEAD).count();
        if arcs + 2 != self.states() {
            return None;
        }
        self.shortest().filter(|text| *self == Dfa::literal(text))
    }
}

/// The minimal, canonical form of a complete table whose state 0 is dead.
pub(super) fn minimize(
    classes: &ByteClasses,
    next: &[State],
    accepting: &[bool],
    start: State,
) -> Dfa {
    let width = classes.count();
    let block_of = equivalent_states(width, next, accepting);

    // Number the blocks breadth first, keeping one old state for each.
    let mut number = vec![None; accepting.len()];
    let mut kept = Vec::new();
    let mut visit = |state: State, kept: &mut Vec<State>| {
        *number[block_of[state as usize] as usize].get_or_insert_with(|| {
            kept.push(state);
            kept.len() as State - 1
        })
    };
    visit(DEAD, &mut kept);
    visit(start, &mut kept);
    let mut columns = vec![Vec::new(); width];
    while let Some(&from) = kept.get(columns[0].len()) {
        for (class, column) in columns.iter_mut().enumerate() {
            column.push(visit(next[from as usize * width + class], &mut kept));
        }
    }

    let twin: Vec<usize> = (0..width)
        .map(|class| columns.iter().take_while(|c| **c != columns[class]).count())
        .collect();
    let merged = ByteClasses::by_key(|byte| twin[classes.of(byte)]);
    let columns: Vec<&Vec<State>> =
        merged.representatives().iter().map(|&byte| &columns[classes.of(byte)]).collect();
    let next =
        (0..kept.len()).flat_map(|state| columns.iter().map(move |column| column[state])).collect();
    let accepting = kept.iter().map(|&state| accepting[state as usize]).collect();
    Dfa { classes: merged, next, accepting }
}
