//! The intersection of a grammar with an acyclic automaton, for completion and repair.
//!
//! The grammar becomes a [`Network`] and the input a [`Lattice`]. Either [`Order`] fills the same
//! chart, from which a [`Forest`] keeps what takes part in an answer. [`Ranking`] lists answers by
//! likelihood, and [`Distinct`] counts them.

mod distinct;
mod earley;
mod forest;
mod lattice;
mod letters;
mod matrix;
mod network;
mod ranking;

pub use distinct::Distinct;
pub use earley::{Item, Sets};
pub use forest::Forest;
pub use lattice::{Guard, Lattice, Move, Plan, Units, utf8_lead};
pub use letters::{Letter, Letters};
pub use network::{Network, Terminal};
pub use ranking::Ranking;

use crate::error::Result;
use crate::limits::Limits;
use crate::parse::{PARSE_ITEMS, PARSE_STEPS};

const NONE: u32 = u32::MAX;

/// The order in which a chart is filled. The answers are the same.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Order {
    /// Left to right, unless that turns out to cost more than the matrix would.
    #[default]
    Auto,
    LeftToRight,
    Matrix,
}

/// For each node of the lattice, sorted: the items that end there. An item says that some text
/// from its origin to that node leads from the start of a rule to its state.
type Chart = Vec<Box<[Item]>>;

impl Order {
    pub fn fill(self, network: &Network, lattice: &Lattice, budget: &mut Budget) -> Result<Forest> {
        let gives_up = |node, joins| match self {
            Order::Auto => matrix::is_quicker(network, lattice, node, joins),
            order => order == Order::Matrix,
        };
        let chart = earley::fill(network, lattice, budget, gives_up)?;
        let chart = chart.map_or_else(|| matrix::fill(network, lattice, budget), Ok)?;
        Forest::new(network, lattice, &chart, budget)
    }
}

/// What may still be spent: steps of a few nanoseconds, and entries of about eight bytes.
#[derive(Debug, Clone)]
pub struct Budget {
    steps: u64,
    entries: u64,
    limits: Limits,
}

impl Budget {
    pub fn new(limits: &Limits) -> Budget {
        let entries = limits.get(PARSE_ITEMS).min(1 << 31);
        Budget { steps: limits.get(PARSE_STEPS), entries, limits: limits.clone() }
    }

    /// Everything held so far has been freed.
    pub fn release(&mut self) {
        self.entries = Budget::new(&self.limits).entries;
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        let left = self.steps.checked_sub(steps as u64);
        self.steps = left.ok_or_else(|| self.limits.refusal(PARSE_STEPS))?;
        Ok(())
    }

    /// Filling an entry takes steps too.
    #[inline]
    pub fn hold(&mut self, entries: usize) -> Result<()> {
        let left = self.entries.checked_sub(entries as u64);
        self.entries = left.ok_or_else(|| self.limits.refusal(PARSE_ITEMS))?;
        self.spend(4 * entries)
    }
}
