//! A best-first search for two leftmost derivations of one string.
//!
//! It starts wherever two derivations can part, and keeps a stack for each of what is still to be
//! read. Both read the same bytes until their stacks are equal. What surrounds the fork is chosen
//! only when one stack runs out, so nothing is spent on the text that they share.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::exact::budget::Budget;
use crate::exact::plan::{ByteSet, Id, Node, Plan, Run};

pub struct Facts<'a> {
    pub plan: &'a Plan,
    pub contexts: Vec<(usize, Id)>,
    firsts: Vec<ByteSet>,
    parents: Vec<Vec<Id>>,
}

impl Facts<'_> {
    pub fn new(plan: &Plan) -> Facts<'_> {
        Facts { plan, contexts: plan.contexts(), firsts: plan.firsts(), parents: plan.parents() }
    }
}

/// One move of the search, from which the derivations can be told.
#[derive(Debug, Clone, Copy)]
pub enum Step {
    /// The two sides take these alternatives of a choice.
    Fork {
        node: Id,
        options: [u32; 2],
    },
    /// In this state, side 0 ends a lexeme and side 1 reads on.
    Split {
        node: Id,
    },
    /// One side replaces its top: a choice by this option, a pair by its parts, a state by nothing.
    Expand {
        side: u8,
        option: u32,
    },
    Read(u8),
    /// All so far becomes this child of `parent`, in the order of `Plan::children`.
    Climb {
        parent: Id,
        child: u32,
    },
}

pub struct Found {
    pub steps: Vec<Step>,
    pub length: usize,
}

type Stack = u32;
const EMPTY: Stack = 0;

#[derive(Clone, Copy, Default)]
struct Link {
    top: Id,
    rest: Stack,
    least: usize,
    firsts: ByteSet,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct State {
    /// The node that both sides derive.
    root: Id,
    stacks: [Stack; 2],
    /// Side 1 must read a byte before its lexeme ends.
    owes: bool,
}

struct Visit {
    state: State,
    /// The bytes of `root` that are settled.
    read: usize,
    step: Step,
    from: Option<u32>,
}

pub struct Search<'a> {
    facts: &'a Facts<'a>,
    /// Whether the text around the root counts towards the order of the search.
    whole: bool,
    budget: Budget,
    links: Vec<Link>,
    stacks: FxHashMap<(Id, Stack), Stack>,
    visits: Vec<Visit>,
    best: FxHashMap<State, usize>,
    pending: BinaryHeap<Reverse<(usize, u32)>>,
    /// All that could be shorter than this has been tried.
    pub level: usize,
}

impl<'a> Search<'a> {
    pub fn new(facts: &'a Facts, whole: bool, budget: Budget) -> Search<'a> {
        let (stacks, visits, best, pending) = Default::default();
        Search {
            facts,
            whole,
            budget,
            links: vec![Link::default()],
            stacks,
            visits,
            best,
            pending,
            level: 0,
        }
    }

    /// `None` if no two derivations can meet at all.
    pub fn run(&mut self) -> Result<Option<Found>> {
        self.facts.plan.ids().try_for_each(|node| self.fork(node))?;
        while let Some(Reverse((level, at))) = self.pending.pop() {
            self.level = self.level.max(level);
            let Visit { state, read, .. } = self.visits[at as usize];
            let [a, b] = state.stacks.map(|stack| self.links[stack as usize]);
            if !state.owes && (state.stacks[0] == state.stacks[1] || a.least.max(b.least) == 0) {
                let back = std::iter::successors(Some(at), |&at| self.visits[at as usize].from);
                let mut steps: Vec<Step> = back.map(|at| self.visits[at as usize].step).collect();
                steps.reverse();
                let around = self.facts.contexts[state.root as usize].0;
                return Ok(Some(Found {
                    steps,
                    length: around.saturating_add(read).saturating_add(a.least),
                }));
            }
            if self.best[&state] == read {
                self.expand(at)?;
            }
        }
        Ok(None)
    }

    fn fork(&mut self, node: Id) -> Result<()> {
        match &self.facts.plan[node] {
            Node::Choice(options) => {
                let stacks: Vec<Stack> = options.iter().map(|&o| self.push(o, EMPTY)).collect();
                for (a, b) in (0..stacks.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
                    let state = State { root: node, stacks: [stacks[a], stacks[b]], owes: false };
                    self.offer(state, 0, Step::Fork { node, options: [a as u32, b as u32] }, None)?;
                }
                Ok(())
            }
            Node::State { runs, accepting: true } if !runs.is_empty() => {
                let state =
                    State { root: node, stacks: [EMPTY, self.push(node, EMPTY)], owes: true };
                self.offer(state, 0, Step::Split { node }, None)
            }
            _ => Ok(()),
        }
    }

    fn expand(&mut self, at: u32) -> Result<()> {
        let Visit { state, read, .. } = self.visits[at as usize];
        if state.stacks.contains(&EMPTY) {
            return self.climb(at);
        }
        let plan = self.facts.plan;
        let links = state.stacks.map(|stack| self.links[stack as usize]);
        let replace = |search: &mut Self, side: usize, option: usize, tops: &[Id]| {
            let mut stacks = state.stacks;
            stacks[side] = tops.iter().rfold(links[side].rest, |rest, &top| search.push(top, rest));
            let step = Step::Expand { side: side as u8, option: option as u32 };
            search.offer(State { stacks, ..state }, read, step, Some(at))
        };
        let mut all_runs = Vec::new();
        for side in 0..2 {
            match &plan[links[side].top] {
                Node::Choice(options) => {
                    return (0..options.len())
                        .try_for_each(|n| replace(self, side, n, &[options[n]]));
                }
                &Node::Pair(left, right) => return replace(self, side, 0, &[left, right]),
                Node::State { runs, .. } if runs.is_empty() => return replace(self, side, 0, &[]),
                Node::State { runs, accepting } => all_runs.push((runs, *accepting)),
            }
        }
        for side in (0..2).filter(|&side| all_runs[side].1 && !(state.owes && side == 1)) {
            replace(self, side, 0, &[])?;
        }
        self.budget.spend((all_runs[0].0.len() + all_runs[1].0.len()) / 4)?;
        for (a, b, byte) in shared_bytes(all_runs[0].0, all_runs[1].0) {
            let stacks = [self.push(a, links[0].rest), self.push(b, links[1].rest)];
            self.offer(
                State { stacks, owes: false, ..state },
                read + 1,
                Step::Read(byte),
                Some(at),
            )?;
        }
        Ok(())
    }

    /// Tries each place where the root can stand.
    fn climb(&mut self, at: u32) -> Result<()> {
        let Visit { state, read, .. } = self.visits[at as usize];
        let Facts { plan, parents, .. } = self.facts;
        for &parent in &parents[state.root as usize] {
            self.budget.spend(plan.children(parent).count() / 8)?;
            let places = (0..).zip(plan.children(parent)).filter(|(_, (id, _))| *id == state.root);
            for (child, (_, besides)) in places {
                let (stacks, read) = match plan[parent] {
                    Node::Pair(_, right) if child == 0 => (
                        [
                            self.append(state.stacks[0], right)?,
                            self.append(state.stacks[1], right)?,
                        ],
                        read,
                    ),
                    _ => (state.stacks, read.saturating_add(besides)),
                };
                let state = State { root: parent, stacks, ..state };
                self.offer(state, read, Step::Climb { parent, child }, Some(at))?;
            }
        }
        Ok(())
    }

    fn offer(&mut self, state: State, read: usize, step: Step, from: Option<u32>) -> Result<()> {
        self.budget.spend(1)?;
        let [a, b] = state.stacks.map(|stack| &self.links[stack as usize]);
        let could_agree = a.least == 0 || b.least == 0 || a.firsts.meets(&b.firsts);
        if could_agree && self.best.get(&state).is_none_or(|&best| read < best) {
            let around = if self.whole { self.facts.contexts[state.root as usize].0 } else { 0 };
            let least = around.saturating_add(read).saturating_add(a.least.max(b.least));
            self.budget.spend(2)?;
            self.best.insert(state, read);
            self.pending.push(Reverse((least, self.visits.len() as u32)));
            self.visits.push(Visit { state, read, step, from });
        }
        Ok(())
    }

    fn push(&mut self, top: Id, rest: Stack) -> Stack {
        *self.stacks.entry((top, rest)).or_insert_with(|| {
            let (under, least) = (self.links[rest as usize], self.facts.plan.least(top));
            let own = self.facts.firsts[top as usize];
            let firsts = if least == 0 { own.or(under.firsts) } else { own };
            self.links.push(Link { top, rest, least: least.saturating_add(under.least), firsts });
            self.links.len() as Stack - 1
        })
    }

    /// The stack with one more node at its bottom.
    fn append(&mut self, mut stack: Stack, bottom: Id) -> Result<Stack> {
        let mut nodes = Vec::new();
        while stack != EMPTY {
            nodes.push(self.links[stack as usize].top);
            stack = self.links[stack as usize].rest;
        }
        self.budget.spend(nodes.len() / 2)?;
        Ok(nodes.into_iter().chain([bottom]).rfold(EMPTY, |rest, top| self.push(top, rest)))
    }
}

/// Each pair of states that one byte leads to from two states, with the plainest such byte.
fn shared_bytes(ones: &[Run], others: &[Run]) -> Vec<(Id, Id, u8)> {
    let mut shared = Vec::new();
    for a in ones {
        let later = &others[others.partition_point(|b| b.last < a.first)..];
        for b in later.iter().take_while(|b| b.first <= a.last) {
            shared.push((a.to, b.to, plainest(a.first.max(b.first), a.last.min(b.last))));
        }
    }
    shared.sort_by_key(|&(a, b, byte)| (a, b, oddness(byte)));
    shared.dedup_by_key(|&mut (a, b, _)| (a, b));
    shared.sort_by_key(|&(.., byte)| oddness(byte));
    shared
}

/// Letters read best in an example, then digits, then what can be seen.
pub fn oddness(byte: u8) -> u8 {
    let tests = [u8::is_ascii_lowercase, u8::is_ascii_alphanumeric, u8::is_ascii_graphic];
    tests.iter().filter(|test| !test(&byte)).count() as u8 + u8::from(byte.is_ascii_control())
}

pub fn plainest(first: u8, last: u8) -> u8 {
    // Each kind of byte is a few ranges, so the plainest starts one of those or this one.
    let starts = [first, b'a', b'0', b'A', b'!', b' ', 0x80].into_iter();
    let within = starts.filter(|byte| (first..=last).contains(byte));
    within.min_by_key(|&byte| oddness(byte)).unwrap_or(first)
}
