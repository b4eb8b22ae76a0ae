//! Sets of parser stacks, which stand for the derivatives of a language.
//!
//! A set is a minimal acyclic automaton over plan nodes, read from the top of the stack down, and
//! equal sets are one object. Stacks too long for the bytes that remain are left out, which keeps
//! sets finite under left recursion, and lets prefixes that differ only in them share a state.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::budget::Budget;
use super::plan::{Id, Node, Plan};
use super::reach::{Reach, has, or_sums};
use crate::error::Result;

pub type SetId = u32;

/// The set of no stacks, and the set of just the empty one.
const NO_STACK: SetId = 0;
const EMPTY_STACK: SetId = 1;

/// The top nodes in order, each with the set of what can lie under it.
pub type Tops = Arc<[(Id, SetId)]>;

struct Set {
    tops: Tops,
    has_empty: bool,
    /// The most bytes that one of its stacks needs.
    heaviest: usize,
}

/// A set of stacks, described but not yet built.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Term {
    Set(SetId),
    /// What remains once this left corner has been read.
    After(Id),
    /// The rest of a lexeme from `state`, and what remains after the left corner that it began as.
    Within {
        state: Id,
        corner: Id,
    },
}

/// A union of terms, and the bytes that remain.
type Key = (Vec<Term>, usize);

/// What the top nodes of one set can start with.
#[derive(Default)]
pub struct Corners {
    tops: Tops,
    /// Each left corner with a node that it starts, sorted.
    edges: Vec<(Id, Id)>,
    built: FxHashMap<Key, SetId>,
}

impl Corners {
    pub fn new(tops: Tops, mut edges: Vec<(Id, Id)>) -> Corners {
        edges.sort_unstable();
        Corners { tops, edges, built: FxHashMap::default() }
    }

    fn parents(&self, corner: Id) -> impl Iterator<Item = Id> + '_ {
        let first = self.edges.partition_point(|&(child, _)| child < corner);
        self.edges[first..].iter().take_while(move |edge| edge.0 == corner).map(|edge| edge.1)
    }

    fn under(&self, top: Id) -> Option<SetId> {
        self.tops.binary_search_by_key(&top, |&(node, _)| node).ok().map(|at| self.tops[at].1)
    }
}

/// A set under construction: its tops with the terms still `open` under them, and those `done`.
struct Frame {
    key: Key,
    has_empty: bool,
    open: Vec<(Id, Term)>,
    top: Id,
    done: Vec<(Id, SetId)>,
}

pub struct Stacks {
    pub plan: Arc<Plan>,
    pub budget: Budget,
    reach: Arc<Reach>,
    sets: Vec<Set>,
    /// For each set, the lengths of its strings, in `reach.words()` words.
    lengths: Vec<u64>,
    numbers: FxHashMap<(Tops, bool), SetId>,
    /// Unions of sets, which hold whatever the corners are.
    built: FxHashMap<Key, SetId>,
}

impl Stacks {
    /// The plan must be of a proper grammar.
    pub fn new(plan: Arc<Plan>, reach: Arc<Reach>, budget: Budget) -> Stacks {
        let sets = [false, true].map(|has_empty| Set { tops: [].into(), has_empty, heaviest: 0 });
        let mut lengths = vec![0; 2 * reach.words()];
        lengths[EMPTY_STACK as usize * reach.words()] = 1;
        let (numbers, built) = Default::default();
        Stacks { plan, budget, reach, sets: sets.into(), lengths, numbers, built }
    }

    /// Forgets every set, and has its whole budget again.
    pub fn clear(&mut self) {
        let mut budget = self.budget.clone();
        budget.refund(budget.spent());
        *self = Stacks::new(self.plan.clone(), self.reach.clone(), budget);
    }

    /// The set that stands for the whole language.
    pub fn root(&mut self) -> Result<SetId> {
        self.intern(vec![(self.plan.root, EMPTY_STACK)], false)
    }

    pub fn tops(&self, set: SetId) -> &Tops {
        &self.sets[set as usize].tops
    }

    /// Whether a set has a string of this length.
    pub fn has_length(&self, set: SetId, length: usize) -> bool {
        has(&self.lengths[set as usize * self.reach.words()..][..self.reach.words()], length)
    }

    /// The stacks of some terms that fit in `room` bytes.
    pub fn build(&mut self, corners: &mut Corners, terms: Vec<Term>, room: usize) -> Result<SetId> {
        let mut frames: Vec<Frame> = Vec::new();
        let mut wanted = (terms, room);
        loop {
            let key = (self.closure(corners, wanted.0)?, wanted.1);
            let mut built = self.known(corners, &key);
            if built.is_none() {
                frames.push(self.open(corners, key)?);
            }
            wanted = loop {
                let Some(frame) = frames.last_mut() else { return Ok(built.unwrap_or(NO_STACK)) };
                frame.done.extend(built.filter(|&set| set != NO_STACK).map(|set| (frame.top, set)));
                if let Some(&(top, _)) = frame.open.last() {
                    let first = frame.open.partition_point(|&(other, _)| other < top);
                    let terms = frame.open.drain(first..).map(|(_, term)| term).collect();
                    frame.top = top;
                    break (terms, frame.key.1 - self.plan.least(top));
                }
                let Frame { key, has_empty, mut done, .. } = frames.pop().expect("it was the last");
                done.reverse();
                let set = self.intern(done, has_empty)?;
                let memo = if only_sets(&key) { &mut self.built } else { &mut corners.built };
                memo.insert(key, set);
                built = Some(set);
            };
        }
    }

    /// The same union, sorted, in terms that each put a node on top or are a set.
    fn closure(&mut self, corners: &Corners, mut pending: Vec<Term>) -> Result<Vec<Term>> {
        let (mut terms, mut seen) = (Vec::new(), Vec::new());
        while let Some(term) = pending.pop() {
            self.budget.spend(1)?;
            match term {
                Term::Set(_) => terms.push(term),
                Term::Within { state, corner } => {
                    let Node::State { runs, accepting } = &self.plan[state] else { continue };
                    terms.extend((!runs.is_empty()).then_some(term));
                    pending.extend(accepting.then_some(Term::After(corner)));
                }
                Term::After(corner) => {
                    let Err(at) = seen.binary_search(&corner) else { continue };
                    seen.insert(at, corner);
                    terms.extend(corners.under(corner).map(Term::Set));
                    for parent in corners.parents(corner) {
                        match self.plan[parent] {
                            Node::Pair(..) => terms.push(term),
                            _ => pending.push(Term::After(parent)),
                        }
                    }
                }
            }
        }
        terms.sort_unstable();
        terms.dedup();
        Ok(terms)
    }

    fn known(&self, corners: &Corners, key: &Key) -> Option<SetId> {
        match key.0[..] {
            [Term::Set(set)] if self.sets[set as usize].heaviest <= key.1 => Some(set),
            _ if only_sets(key) => self.built.get(key).copied(),
            _ => corners.built.get(key).copied(),
        }
    }

    fn open(&mut self, corners: &Corners, key: Key) -> Result<Frame> {
        let (mut open, mut has_empty) = (Vec::new(), false);
        for &term in &key.0 {
            match term {
                Term::Set(set) => {
                    has_empty |= self.sets[set as usize].has_empty;
                    open.extend(self.tops(set).iter().map(|&(top, under)| (top, Term::Set(under))));
                }
                Term::Within { state, corner } => open.push((state, Term::After(corner))),
                Term::After(corner) => open.extend(corners.parents(corner).filter_map(|parent| {
                    let Node::Pair(_, right) = self.plan[parent] else { return None };
                    Some((right, Term::After(parent)))
                })),
            }
        }
        self.budget.spend(2 + open.len() / 2)?;
        open.retain(|&(top, _)| self.plan.least(top) <= key.1);
        open.sort_unstable();
        Ok(Frame { key, has_empty, open, top: 0, done: Vec::new() })
    }

    fn intern(&mut self, tops: Vec<(Id, SetId)>, has_empty: bool) -> Result<SetId> {
        if tops.is_empty() {
            return Ok(if has_empty { EMPTY_STACK } else { NO_STACK });
        }
        let key = (Tops::from(tops), has_empty);
        if let Some(&known) = self.numbers.get(&key) {
            return Ok(known);
        }
        let (words, id) = (self.reach.words(), self.sets.len());
        self.budget.spend(3 + words / 4)?;
        self.lengths.resize((id + 1) * words, 0);
        let (older, lengths) = self.lengths.split_at_mut(id * words);
        lengths[0] = u64::from(has_empty);
        let mut heaviest = 0;
        for &(top, under) in key.0.iter() {
            let work =
                or_sums(lengths, self.reach.of(top), &older[under as usize * words..][..words]);
            self.budget.spend(work / 64)?;
            heaviest = heaviest.max(self.plan.least(top) + self.sets[under as usize].heaviest);
        }
        self.sets.push(Set { tops: key.0.clone(), has_empty, heaviest });
        self.numbers.insert(key, id as SetId);
        Ok(id as SetId)
    }
}

fn only_sets(key: &Key) -> bool {
    matches!(key.0.last(), None | Some(Term::Set(_)))
}
