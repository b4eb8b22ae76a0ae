//! A grammar as one graph of choices, pairs and automaton states, with the same derivations.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rustc_hash::FxHashMap;

use super::COUNT_BYTES;
use crate::automata::{DEAD, Dfa, State};
use crate::error::Result;
use crate::grammar::{Grammar, Symbol, components};
use crate::limits::Limits;

pub type Id = u32;

/// The length of what has no longest string, or no string.
pub const UNBOUNDED: usize = usize::MAX;

#[derive(Debug, Clone)]
pub enum Node {
    Choice(Box<[Id]>),
    Pair(Id, Id),
    /// Its runs are in the order of their bytes. With none, it stands for the empty string.
    State {
        runs: Box<[Run]>,
        accepting: bool,
    },
}

/// Each byte from `first` to `last` leads `to` the same place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Run {
    pub first: u8,
    pub last: u8,
    pub to: Id,
}

impl Run {
    #[inline]
    pub fn width(&self) -> u32 {
        u32::from(self.last - self.first) + 1
    }

    #[inline]
    pub fn holds(&self, byte: u8) -> bool {
        self.first <= byte && byte <= self.last
    }
}

/// The live arcs out of a state, leading to states of the same automaton.
pub fn runs(dfa: &Dfa, state: State) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for byte in 0..=255 {
        match (dfa.step(state, byte), runs.last_mut()) {
            (DEAD, _) => {}
            (to, Some(run)) if run.to == to && run.last + 1 == byte => run.last = byte,
            (to, _) => runs.push(Run { first: byte, last: byte, to }),
        }
    }
    runs
}

/// A `FixedBitSet` allocates, which makes a union and a test three times as slow.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct ByteSet([u64; 4]);

impl ByteSet {
    pub fn of(runs: &[Run]) -> ByteSet {
        let mut set = ByteSet::default();
        for byte in runs.iter().flat_map(|run| run.first..=run.last) {
            set.0[byte as usize / 64] |= 1 << (byte % 64);
        }
        set
    }

    #[inline]
    pub fn has(&self, byte: u8) -> bool {
        self.0[byte as usize / 64] >> (byte % 64) & 1 == 1
    }

    pub fn or(self, other: ByteSet) -> ByteSet {
        ByteSet(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    #[inline]
    pub fn meets(&self, other: &ByteSet) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }
}

/// Node `n` is the choice among the alternatives of rule `n`, in their order.
#[derive(Debug, Clone, Default)]
pub struct Plan {
    pub nodes: Vec<Node>,
    pub shortest: Vec<usize>,
    /// No string of the node is longer. For a state inside a lexeme, the bound may be loose.
    pub longest: Vec<usize>,
    pub root: Id,
}

impl std::ops::Index<Id> for Plan {
    type Output = Node;

    #[inline]
    fn index(&self, id: Id) -> &Node {
        &self.nodes[id as usize]
    }
}

impl Plan {
    /// The plan of a plain, trimmed grammar.
    pub fn new(grammar: &Grammar, limits: &Limits) -> Result<Plan> {
        const BYTES_PER_NODE: usize = 200;
        let symbols = grammar.rules.iter().flat_map(|r| &r.alternatives).map(|a| a.symbols.len());
        let states = grammar.lexemes.iter().map(|lexeme| lexeme.dfa.states());
        limits.check(COUNT_BYTES, symbols.chain(states).sum::<usize>() * BYTES_PER_NODE)?;

        let mut plan = Plan { root: grammar.start.0, ..Plan::default() };
        for (shortest, longest) in grammar.shortest().into_iter().zip(grammar.longest()) {
            let shortest = shortest.map_or(UNBOUNDED, |shortest| shortest.cost as usize);
            plan.add(Node::Choice([].into()), shortest, longest.map_or(UNBOUNDED, |n| n as usize));
        }
        let empty = plan.add(Node::State { runs: [].into(), accepting: true }, 0, 0);
        let lexemes: Vec<Id> = grammar.lexemes.iter().map(|l| plan.add_dfa(&l.dfa)).collect();
        let mut pairs = FxHashMap::default();
        for rule in grammar.rule_ids() {
            let options = grammar[rule].alternatives.iter().map(|alternative| {
                let parts = alternative.symbols.iter().rev().map(|symbol| match symbol {
                    Symbol::Rule(rule) => rule.0,
                    Symbol::Lexeme(lexeme) => lexemes[lexeme.index()],
                });
                let join = |right, left| {
                    *pairs.entry((left, right)).or_insert_with(|| plan.add_pair(left, right))
                };
                parts.reduce(join).unwrap_or(empty)
            });
            plan.nodes[rule.index()] = Node::Choice(options.collect());
        }
        Ok(plan)
    }

    pub fn add(&mut self, node: Node, shortest: usize, longest: usize) -> Id {
        self.nodes.push(node);
        self.shortest.push(shortest);
        self.longest.push(longest);
        self.nodes.len() as Id - 1
    }

    pub fn truncate(&mut self, nodes: usize) {
        self.nodes.truncate(nodes);
        self.shortest.truncate(nodes);
        self.longest.truncate(nodes);
    }

    fn add_pair(&mut self, left: Id, right: Id) -> Id {
        let sum = |of: &[usize]| of[left as usize].saturating_add(of[right as usize]);
        self.add(Node::Pair(left, right), sum(&self.shortest), sum(&self.longest))
    }

    fn add_dfa(&mut self, dfa: &Dfa) -> Id {
        let all: Vec<Vec<Run>> = (0..dfa.states()).map(|state| runs(dfa, state as State)).collect();
        let mut sources = vec![Vec::new(); all.len()];
        let mut depth = vec![UNBOUNDED; all.len()];
        depth[dfa.start() as usize] = 0;
        // States are numbered breadth first, so one pass finds their depths.
        for (from, runs) in all.iter().enumerate() {
            for to in runs.iter().map(|run| run.to as usize) {
                sources[to].push(from);
                depth[to] = depth[to].min(depth[from] + 1);
            }
        }
        let mut shortest = vec![UNBOUNDED; all.len()];
        let accepting = dfa.live_states().filter(|&state| dfa.is_accepting(state));
        let mut pending: VecDeque<_> = accepting.map(|state| (state as usize, 0)).collect();
        while let Some((state, length)) = pending.pop_front() {
            if shortest[state] == UNBOUNDED {
                shortest[state] = length;
                pending.extend(sources[state].iter().map(|&source| (source, length + 1)));
            }
        }
        let (start, longest) = (self.nodes.len() as Id, dfa.longest());
        for (state, runs) in all.into_iter().enumerate().skip(1) {
            let runs = runs.into_iter().map(|run| Run { to: start + run.to - 1, ..run }).collect();
            let node = Node::State { runs, accepting: dfa.is_accepting(state as State) };
            self.add(node, shortest[state], longest.map_or(UNBOUNDED, |most| most - depth[state]));
        }
        start
    }

    pub fn ids(&self) -> std::ops::Range<Id> {
        0..self.nodes.len() as Id
    }

    #[inline]
    pub fn least(&self, node: Id) -> usize {
        self.shortest[node as usize]
    }

    #[inline]
    pub fn most(&self, node: Id) -> usize {
        self.longest[node as usize]
    }

    /// Each child of a node, with the fewest bytes that the node has besides.
    pub fn children(&self, node: Id) -> impl Iterator<Item = (Id, usize)> + '_ {
        let (options, pair, runs): (&[Id], _, &[Run]) = match &self[node] {
            Node::Choice(options) => (options, None, &[]),
            &Node::Pair(a, b) => (&[], Some([(a, self.least(b)), (b, self.least(a))]), &[]),
            Node::State { runs, .. } => (&[], None, runs),
        };
        let options = options.iter().map(|&option| (option, 0));
        options.chain(pair.into_iter().flatten()).chain(runs.iter().map(|run| (run.to, 1)))
    }

    /// The nodes that mention each node, once each.
    pub fn parents(&self) -> Vec<Vec<Id>> {
        let mut parents = vec![Vec::new(); self.nodes.len()];
        for node in self.ids() {
            for (child, _) in self.children(node) {
                if parents[child as usize].last() != Some(&node) {
                    parents[child as usize].push(node);
                }
            }
        }
        parents
    }

    /// For each node, the fewest bytes around it in a string of the root, and its parent there.
    pub fn contexts(&self) -> Vec<(usize, Id)> {
        let mut best = vec![(UNBOUNDED, self.root); self.nodes.len()];
        best[self.root as usize].0 = 0;
        let mut pending = BinaryHeap::from([Reverse((0usize, self.root))]);
        while let Some(Reverse((around, node))) = pending.pop() {
            if around > best[node as usize].0 {
                continue;
            }
            for (child, besides) in self.children(node) {
                let around = around.saturating_add(besides);
                if around < best[child as usize].0 {
                    best[child as usize] = (around, node);
                    pending.push(Reverse((around, child)));
                }
            }
        }
        best
    }

    /// Groups of nodes that can derive the same text as one another, each after those it needs.
    pub fn same_length_groups(&self) -> Vec<Vec<usize>> {
        components(self.nodes.len(), |node| self.same_length_children(node as Id))
    }

    pub fn same_length_children(&self, node: Id) -> impl Iterator<Item = usize> + '_ {
        self.children(node).filter(|&(_, besides)| besides == 0).map(|(child, _)| child as usize)
    }

    /// The bytes that each node's strings can start with.
    pub fn firsts(&self) -> Vec<ByteSet> {
        let corners = |node: usize| {
            let taken = match self.nodes[node] {
                Node::Choice(_) => usize::MAX,
                Node::Pair(left, _) => 1 + usize::from(self.least(left) == 0),
                Node::State { .. } => 0,
            };
            self.children(node as Id).take(taken).map(|(child, _)| child as usize)
        };
        let mut firsts = vec![ByteSet::default(); self.nodes.len()];
        for group in components(self.nodes.len(), corners) {
            let own = |&node: &usize| match &self.nodes[node] {
                Node::State { runs, .. } => ByteSet::of(runs),
                _ => {
                    corners(node).map(|corner| firsts[corner]).fold(ByteSet::default(), ByteSet::or)
                }
            };
            let all = group.iter().map(own).fold(ByteSet::default(), ByteSet::or);
            group.into_iter().for_each(|node| firsts[node] = all);
        }
        firsts
    }
}
