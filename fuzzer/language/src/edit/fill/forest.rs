//! The part of a chart that takes part in an answer, with every way to derive each item.

use rustc_hash::{FxHashMap, FxHashSet};

use super::earley::Item;
use super::lattice::{Label, Lattice};
use super::letters::Letter;
use super::network::{Cost, Network};
use super::{Budget, Chart, NONE};
use crate::automata::Dfa;
use crate::error::Result;
use crate::grammar::{Builder, Grammar, Lexeme, Symbol};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Nothing,
    Node(u32),
    Leaf(u32),
}

/// The text of `left`, unless that is `NONE`, and then that of `right`.
#[derive(Debug, Clone, Copy)]
pub struct Edge {
    pub left: u32,
    pub right: Part,
    pub cost: Cost,
}

/// No node derives the empty text, so a cycle is made of edges with one node and no leaf.
#[derive(Debug, Default)]
pub struct Forest {
    edges: Vec<Edge>,
    edges_end: Vec<u32>,
    /// For each node, its item and the lattice's node where that ends.
    pub items: Vec<(Item, u32)>,
    /// A choice of one letter: those that a label and a class share.
    pub leaves: Vec<(Label, u32)>,
    /// The arcs of the lattice that are used, each with a class that reads it.
    pub arcs: FxHashSet<(u32, u32)>,
    /// The answers, each with a distance that it is within.
    pub roots: Vec<(u32, Edge)>,
}

/// The arcs that enter one state of the network.
#[derive(Clone, Default)]
struct Sources {
    skips: Vec<(u32, Cost)>,
    reads: Vec<(u32, u32, Cost)>,
    /// The caller, the last state of the rule called, and whether text can come before the call.
    calls: Vec<(u32, u32, bool)>,
}

struct Walk<'a> {
    network: &'a Network,
    chart: &'a Chart,
    /// For each item of the chart, its node.
    numbers: Vec<Vec<u32>>,
    leaf_numbers: FxHashMap<(Label, u32), u32>,
    forest: Forest,
}

impl Forest {
    pub(super) fn new(
        network: &Network,
        lattice: &Lattice,
        chart: &Chart,
        budget: &mut Budget,
    ) -> Result<Forest> {
        let numbers = vec![Vec::new(); chart.len()];
        let (leaf_numbers, forest) = Default::default();
        let mut walk = Walk { network, chart, numbers, leaf_numbers, forest };
        for (end, stop) in (0..).zip(&lattice.stops) {
            if let Some(distance) = *stop
                && let Some((left, cost)) = walk.prefix(network.rules[0].1, 0, end)
            {
                walk.forest.roots.push((distance, Edge { left, right: Part::Nothing, cost }));
            }
        }
        let (sources, entering) = (sources(network), lattice.entering());
        while let Some(&(item, end)) = walk.forest.items.get(walk.forest.edges_end.len()) {
            let (sources, before) = (&sources[item.state as usize], walk.forest.edges.len());
            let tried = walk.returns(sources, item.origin, end);
            walk.letters(sources, item.origin, lattice, &entering[end as usize]);
            walk.forest.edges_end.push(walk.forest.edges.len() as u32);
            budget.spend(8 * tried)?;
            budget.hold(4 + 2 * (walk.forest.edges.len() - before))?;
        }
        Ok(walk.forest)
    }

    pub fn edges(&self, node: u32) -> &[Edge] {
        let start = node.checked_sub(1).map_or(0, |before| self.edges_end[before as usize]);
        &self.edges[start as usize..self.edges_end[node as usize] as usize]
    }

    /// The forest as a plain grammar, given the texts of a choice of letters.
    pub fn grammar(
        &self,
        network: &Network,
        lattice: &Lattice,
        mut texts: impl FnMut(&[Letter]) -> Result<Dfa>,
    ) -> Result<Grammar> {
        let (mut builder, mut known) = (Builder::default(), FxHashMap::default());
        let mut leaves = Vec::new();
        for &(label, class) in &self.leaves {
            let letters = lattice.shared(label, network.letters(class));
            if !known.contains_key(&letters) {
                let lexeme = builder.lexeme(Lexeme::new(texts(&letters)?));
                known.insert(letters.clone(), Symbol::Lexeme(lexeme));
            }
            leaves.push(known[&letters]);
        }
        let rules: Vec<_> = self.items.iter().map(|_| builder.helper("part")).collect();
        let start = builder.rule("answer");
        let inner = (0..)
            .zip(&rules)
            .flat_map(|(node, &rule)| self.edges(node).iter().map(move |e| (rule, e)));
        for (rule, edge) in inner.chain(self.roots.iter().map(|(_, edge)| (start, edge))) {
            let left = (edge.left != NONE).then(|| Symbol::Rule(rules[edge.left as usize]));
            let right = match edge.right {
                Part::Nothing => None,
                Part::Node(node) => Some(Symbol::Rule(rules[node as usize])),
                Part::Leaf(leaf) => Some(leaves[leaf as usize]),
            };
            builder.add(rule, left.into_iter().chain(right).collect(), 1.0);
        }
        Ok(builder.finish(start))
    }
}

fn sources(network: &Network) -> Vec<Sources> {
    let mut sources = vec![Sources::default(); network.states.len()];
    for ((from, state), late) in (0..).zip(&network.states).zip(network.after_text()) {
        state.skips.iter().for_each(|&(to, cost)| sources[to as usize].skips.push((from, cost)));
        for read in &state.reads {
            sources[read.to as usize].reads.push((from, read.class, read.cost));
        }
        if let Some((rule, to)) = state.call {
            sources[to as usize].calls.push((from, network.rules[rule as usize].1, late));
        }
    }
    sources
}

impl Walk<'_> {
    fn node(&mut self, end: u32, index: usize) -> u32 {
        let (items, numbers) = (&self.chart[end as usize], &mut self.numbers[end as usize]);
        numbers.resize(items.len(), NONE);
        if numbers[index] == NONE {
            numbers[index] = self.forest.items.len() as u32;
            self.forest.items.push((items[index], end));
        }
        numbers[index]
    }

    /// The node of an item if the chart has it, or `NONE` and a cost for one that spans nothing.
    fn prefix(&mut self, state: u32, origin: u32, end: u32) -> Option<(u32, Cost)> {
        if end <= origin {
            return self
                .network
                .state(state)
                .blank
                .filter(|_| end == origin)
                .map(|cost| (NONE, cost));
        }
        let index = self.chart[end as usize].binary_search(&Item { state, origin }).ok()?;
        Some((self.node(end, index), 0))
    }

    /// Adds the edges that end with a skip or a rule, and says how many were tried.
    fn returns(&mut self, sources: &Sources, origin: u32, end: u32) -> usize {
        for &(from, cost) in &sources.skips {
            if let Some((left, _)) = self.prefix(from, origin, end) {
                self.forest.edges.push(Edge { left, right: Part::Nothing, cost });
            }
        }
        let (items, mut tried) = (&self.chart[end as usize], sources.skips.len());
        for &(caller, last, late) in &sources.calls {
            let first = items.partition_point(|&item| item < Item { state: last, origin });
            let fits = |item: Item| item.state == last && (late || item.origin == origin);
            for index in (first..items.len()).take_while(|&index| fits(items[index])) {
                tried += 1;
                if let Some((left, cost)) = self.prefix(caller, origin, items[index].origin) {
                    let right = Part::Node(self.node(end, index));
                    self.forest.edges.push(Edge { left, right, cost });
                }
            }
        }
        tried + sources.calls.len() + sources.reads.len()
    }

    /// Adds the edges that end with a letter.
    fn letters(&mut self, sources: &Sources, origin: u32, lattice: &Lattice, entering: &[u32]) {
        for &(from, class, cost) in &sources.reads {
            for &index in entering {
                let arc = lattice.arcs[index as usize];
                if lattice.meets(arc.label, self.network.letters(class))
                    && let Some((left, blank)) = self.prefix(from, origin, arc.from)
                {
                    let leaf = *self.leaf_numbers.entry((arc.label, class)).or_insert_with(|| {
                        self.forest.leaves.push((arc.label, class));
                        self.forest.leaves.len() as u32 - 1
                    });
                    let cost = cost.saturating_add(blank);
                    self.forest.arcs.insert((index, class));
                    self.forest.edges.push(Edge { left, right: Part::Leaf(leaf), cost });
                }
            }
        }
    }
}
