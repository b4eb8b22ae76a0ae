//! Filling the chart as the fixpoint of M ← M + M², over a triangular matrix of bitsets of states.
//!
//! The product is not associative, so cells are filled by diagonals, those of one in parallel.
//! It is cubic in the lattice whatever the grammar, but one step joins 64 states.

use rayon::prelude::*;

use super::earley::{Item, sorted};
use super::lattice::Lattice;
use super::letters::ones;
use super::network::Network;
use super::{Budget, Chart};
use crate::error::Result;

type Bits = Box<[u64]>;

struct Cell {
    states: Bits,
    /// The states that call a rule which this cell completes. Empty if there is none.
    resumed: Bits,
}

struct Matrix<'a> {
    network: &'a Network,
    lattice: &'a Lattice,
    entering: Vec<Vec<u32>>,
    /// Sets of states: those on the main diagonal, and those that read, call or end a rule.
    blank: Bits,
    reading: Bits,
    calling: Bits,
    ending: Bits,
    callers: Vec<Vec<u32>>,
    /// For each state, those that it puts in its own cell.
    implied: Vec<Vec<u32>>,
    /// The cell from `origin` to `end` is `rows[origin][end - origin - 1]`.
    rows: Vec<Vec<Option<Cell>>>,
    /// For each origin, the ends of its cells that hold a call.
    middles: Vec<Vec<u32>>,
}

/// Whether the matrix would have been quicker than Earley's `joins`, up to this node of the lattice.
/// The first nodes are not a fair sample, and the matrix of a long input would not fit.
pub fn is_quicker(network: &Network, lattice: &Lattice, node: usize, joins: u64) -> bool {
    let (nodes, words) = (node as u64, network.states.len().div_ceil(64) as u64);
    let fair = lattice.nodes() <= 4000 && node >= 16.max(lattice.nodes() / 4);
    fair && joins > nodes.pow(3) / 6 * (8 + words) / 16 + nodes.pow(2) * (8 + words)
}

pub fn fill(network: &Network, lattice: &Lattice, budget: &mut Budget) -> Result<Chart> {
    let (nodes, words) = (lattice.nodes(), network.states.len().div_ceil(64));
    budget.hold(nodes.saturating_mul(nodes).saturating_mul(2))?;
    let mut matrix = Matrix::new(network, lattice);
    for length in 1..nodes {
        let origins = 0..nodes - length;
        let products: usize = matrix.middles[origins.clone()].iter().map(Vec::len).sum();
        budget.spend(products * (1 + words / 8))?;
        let cells = origins.into_par_iter().with_min_len(16);
        let cells: Vec<_> = cells.map(|origin| matrix.cell(origin, origin + length)).collect();
        for (origin, cell) in cells.into_iter().enumerate() {
            if let Some(Cell { states, resumed }) = &cell {
                let items = states.iter().map(|word| word.count_ones() as usize).sum::<usize>();
                budget.hold(states.len() + resumed.len() + 2 * items)?;
                if common(states, &matrix.calling).next().is_some() {
                    matrix.middles[origin].push((origin + length) as u32);
                }
            }
            matrix.rows[origin].push(cell);
        }
    }
    Ok((0..nodes).into_par_iter().map(|end| matrix.column(end)).collect())
}

fn common<'a>(a: &'a [u64], b: &'a [u64]) -> impl Iterator<Item = u32> + 'a {
    ones(a.iter().zip(b).map(|(a, b)| a & b))
}

/// Sets a bit, and says whether it was clear.
#[inline]
fn set(bits: &mut [u64], bit: u32) -> bool {
    let (word, mask) = (&mut bits[bit as usize / 64], 1 << (bit % 64));
    std::mem::replace(word, *word | mask) & mask == 0
}

impl<'a> Matrix<'a> {
    fn new(network: &'a Network, lattice: &'a Lattice) -> Matrix<'a> {
        let those = |test: fn(&super::network::State) -> bool| {
            let word = |states: &[_]| {
                states.iter().rev().fold(0, |word, s| word << 1 | u64::from(test(s)))
            };
            network.states.chunks(64).map(word).collect()
        };
        let callers = network.callers();
        let implied = network.states.iter().map(|state| {
            let callers = state.ends.iter().flat_map(|&rule| &callers[rule as usize]);
            let first = callers.map(|&caller| network.state(caller)).filter(|s| s.blank.is_some());
            let resumed = first.filter_map(|caller| Some(caller.call?.1));
            state.skips.iter().map(|&(to, _)| to).chain(resumed).collect()
        });
        Matrix {
            network,
            lattice,
            entering: lattice.entering(),
            blank: those(|state| state.blank.is_some()),
            reading: those(|state| !state.reads.is_empty()),
            calling: those(|state| state.call.is_some()),
            ending: those(|state| state.ends.is_some()),
            implied: implied.collect(),
            callers,
            rows: (0..lattice.nodes()).map(|_| Vec::new()).collect(),
            middles: vec![Vec::new(); lattice.nodes()],
        }
    }

    #[inline]
    fn at(&self, origin: usize, end: usize) -> Option<&Cell> {
        self.rows[origin][end - origin - 1].as_ref()
    }

    fn cell(&self, origin: usize, end: usize) -> Option<Cell> {
        let mut bits: Bits = vec![0; self.blank.len()].into();
        for middle in self.middles[origin].iter().map(|&middle| middle as usize) {
            if let Some((right, left)) = self.at(middle, end).zip(self.at(origin, middle)) {
                let both = left.states.iter().zip(&right.resumed).map(|(a, b)| a & b);
                bits.iter_mut().zip(both).for_each(|(word, both)| *word |= both);
            }
        }
        let returned =
            ones(bits.iter().copied()).filter_map(|s| Some(self.network.state(s).call?.1));
        let mut pending: Vec<u32> = returned.collect();
        self.read(origin, end, &mut pending);
        if pending.is_empty() {
            return None;
        }
        bits.fill(0);
        while let Some(state) = pending.pop() {
            if set(&mut bits, state) {
                pending.extend(&self.implied[state as usize]);
            }
        }
        let mut resumed = Vec::new();
        for rule in common(&bits, &self.ending).filter_map(|state| self.network.state(state).ends) {
            resumed.resize(bits.len(), 0);
            self.callers[rule as usize].iter().for_each(|&caller| _ = set(&mut resumed, caller));
        }
        Some(Cell { states: bits, resumed: resumed.into() })
    }

    /// The states that are reached by reading the last letter of a cell.
    fn read(&self, origin: usize, end: usize, reached: &mut Vec<u32>) {
        for arc in self.entering[end].iter().map(|&arc| self.lattice.arcs[arc as usize]) {
            let before = match (arc.from as usize).checked_sub(origin) {
                None => None,
                Some(0) => Some(&self.blank),
                Some(_) => self.at(origin, arc.from as usize).map(|cell| &cell.states),
            };
            for state in before.into_iter().flat_map(|before| common(before, &self.reading)) {
                let reads = self.network.state(state).reads.iter();
                let fitting =
                    reads.filter(|r| self.lattice.meets(arc.label, self.network.letters(r.class)));
                reached.extend(fitting.map(|read| read.to));
            }
        }
    }

    fn column(&self, end: usize) -> Box<[Item]> {
        let mut items = Vec::new();
        for origin in 0..end {
            let states =
                self.at(origin, end).into_iter().flat_map(|cell| ones(cell.states.iter().copied()));
            items.extend(states.map(|state| Item { state, origin: origin as u32 }));
        }
        sorted(items)
    }
}
