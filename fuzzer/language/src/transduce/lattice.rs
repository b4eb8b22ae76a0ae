//! Every run of a machine over one input, as a graph of (position, state) with, for each node, the
//! least output still to come. Time and memory are linear in the input.
//!
//! The sets of states, and the moves between them, are worked out once and kept for later inputs.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::machine::TRANSDUCER_SIZE;
use super::machine::{Arc, END, Letter, Machine, START, STRAY, Write, shifted};
use crate::error::{Error, Result};
use crate::limits::Limits;

/// The output still to come from a node that leads nowhere.
pub const NEVER: u32 = u32::MAX;

/// An arc between the members of two sets, by their indices there.
#[derive(Debug, Clone, Copy)]
struct Edge {
    from: u32,
    to: u32,
    /// The bytes, of which any one is written.
    writes: Option<(u8, u8)>,
}

#[derive(Debug)]
struct Subset {
    states: Vec<u32>,
    /// The edges that read nothing, sorted by `from`.
    within: Vec<Edge>,
    /// Whether some edge within leads to an earlier member.
    tangled: bool,
}

#[derive(Debug)]
struct Step {
    from: u32,
    to: u32,
    /// Sorted by `from`.
    edges: Vec<Edge>,
}

#[derive(Debug, Clone, Copy)]
pub struct Node {
    at: u32,
    member: u32,
    /// An index that is this node's alone.
    pub index: u32,
}

impl Node {
    pub const FIRST: Node = Node { at: 0, member: 0, index: 0 };
}

#[derive(Debug, Default)]
pub struct Lattice {
    subsets: Vec<Subset>,
    subset_numbers: FxHashMap<Vec<u32>, u32>,
    steps: Vec<Step>,
    step_numbers: FxHashMap<(u32, Letter), u32>,
    cached: usize,
    /// The step taken at each position of the input.
    path: Vec<u32>,
    last: u32,
    /// By node index. Empty if the input is rejected.
    pub remaining: Vec<u32>,
}

impl Lattice {
    pub fn is_small(&self) -> bool {
        self.cached + self.remaining.capacity() < 4 << 20
    }

    pub fn fill(&mut self, machine: &Machine, input: &[u8], limits: &Limits) -> Result<()> {
        let most = limits.get(TRANSDUCER_SIZE).min(1 << 31) as usize;
        let too_large = || -> Error { limits.refusal(TRANSDUCER_SIZE) };
        self.path.clear();
        self.remaining.clear();
        if self.subsets.is_empty() {
            self.subset(machine, vec![START]);
        }
        self.last = 0;
        let mut nodes = self.subsets[0].states.len();
        for chunk in input.utf8_chunks() {
            let strays = chunk.invalid().iter().map(|&byte| STRAY + Letter::from(byte));
            for letter in chunk.valid().bytes().map(Letter::from).chain(strays) {
                let known = self.step_numbers.get(&(self.last, letter)).copied();
                let step = known.unwrap_or_else(|| self.add_step(machine, letter));
                self.path.push(step);
                self.last = self.steps[step as usize].to;
                match self.subsets[self.last as usize].states.len() {
                    0 => return Ok(()),
                    members => nodes += members,
                }
                if nodes + self.cached > most {
                    return Err(too_large());
                }
            }
        }
        self.remaining.resize(nodes, NEVER);
        self.measure();
        if self.remaining[0] == NEVER {
            self.remaining.clear();
        }
        Ok(())
    }

    /// The set that begins with `states` and goes on with what they reach without reading.
    fn subset(&mut self, machine: &Machine, key: Vec<u32>) -> u32 {
        if let Some(&number) = self.subset_numbers.get(&key) {
            return number;
        }
        let mut members: FxHashMap<u32, u32> = key.iter().copied().zip(0..).collect();
        let (mut states, mut within, mut from) = (key.clone(), Vec::new(), 0);
        while let Some(&state) = states.get(from as usize) {
            for arc in machine.arcs[state as usize].iter().filter(|arc| arc.read.is_none()) {
                let to = *members.entry(arc.to).or_insert_with(|| {
                    states.push(arc.to);
                    states.len() as u32 - 1
                });
                within.push(Edge { from, to, writes: written(arc, 0) });
            }
            from += 1;
        }
        self.cached += 32 + 2 * states.len() + 3 * within.len();
        let tangled = within.iter().any(|edge| edge.to < edge.from);
        self.subsets.push(Subset { states, within, tangled });
        self.subset_numbers.insert(key, self.subsets.len() as u32 - 1);
        self.subsets.len() as u32 - 1
    }

    #[cold]
    fn add_step(&mut self, machine: &Machine, letter: Letter) -> u32 {
        let mut edges = Vec::new();
        for (from, &state) in (0..).zip(&self.subsets[self.last as usize].states) {
            let reads = |arc: &&Arc| arc.read.is_some_and(|(a, b)| (a..=b).contains(&letter));
            let arcs = machine.arcs[state as usize].iter().filter(reads);
            edges.extend(arcs.map(|arc| Edge { from, to: arc.to, writes: written(arc, letter) }));
        }
        let mut reached: Vec<u32> = edges.iter().map(|edge| edge.to).collect();
        reached.sort_unstable();
        reached.dedup();
        for edge in &mut edges {
            edge.to = reached.partition_point(|&state| state < edge.to) as u32;
        }
        self.cached += 16 + 3 * edges.len();
        let to = self.subset(machine, reached);
        self.steps.push(Step { from: self.last, to, edges });
        self.step_numbers.insert((self.last, letter), self.steps.len() as u32 - 1);
        self.steps.len() as u32 - 1
    }

    /// Fills `remaining`, from the last position to the first.
    fn measure(&mut self) {
        let last = &self.subsets[self.last as usize];
        let mut base = self.remaining.len() - last.states.len();
        if let Some(end) = last.states.iter().position(|&state| state == END) {
            self.remaining[base + end] = 0;
        }
        settle(last, &mut self.remaining[base..]);
        for step in self.path.iter().rev().map(|&step| &self.steps[step as usize]) {
            let subset = &self.subsets[step.from as usize];
            let (before, after) = self.remaining.split_at_mut(base);
            base -= subset.states.len();
            let here = &mut before[base..];
            for edge in &step.edges {
                let through = after[edge.to as usize].saturating_add(edge.writes.is_some().into());
                here[edge.from as usize] = here[edge.from as usize].min(through);
            }
            settle(subset, here);
        }
    }

    /// Calls `visit` with each node that `node` leads to, and the bytes that the edge may write.
    #[inline]
    pub fn edges(&self, node: Node, mut visit: impl FnMut(Node, Option<RangeInclusive<u8>>)) {
        let step = self.path.get(node.at as usize).map(|&step| &self.steps[step as usize]);
        let subset = &self.subsets[step.map_or(self.last, |step| step.from) as usize];
        let mut follow = |edges: &[Edge], at: u32, base: u32| {
            let own = &edges[edges.partition_point(|edge| edge.from < node.member)..];
            for edge in own.iter().take_while(|edge| edge.from == node.member) {
                let writes = edge.writes.map(|(low, high)| low..=high);
                visit(Node { at, member: edge.to, index: base + edge.to }, writes);
            }
        };
        let base = node.index - node.member;
        follow(&subset.within, node.at, base);
        if let Some(step) = step {
            follow(&step.edges, node.at + 1, base + subset.states.len() as u32);
        }
    }
}

/// Passes the least remaining output back along the edges within one set.
#[inline]
fn settle(subset: &Subset, remaining: &mut [u32]) {
    loop {
        let mut changed = false;
        for edge in subset.within.iter().rev() {
            let through = remaining[edge.to as usize].saturating_add(edge.writes.is_some().into());
            changed |= through < remaining[edge.from as usize];
            remaining[edge.from as usize] = remaining[edge.from as usize].min(through);
        }
        if !(changed && subset.tangled) {
            return;
        }
    }
}

fn written(arc: &Arc, read: Letter) -> Option<(u8, u8)> {
    let (low, high) = match arc.write {
        Write::Nothing => return None,
        Write::AnyOf(letters) => letters,
        Write::Shifted(shift) => shifted((read, read), shift),
    };
    Some((low as u8, high as u8))
}
