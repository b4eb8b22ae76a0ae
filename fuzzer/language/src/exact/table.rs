//! The number of derivations of each node at each length.
//!
//! A pair's count is a convolution, so the work is O(pairs × bound²) multiplications of numbers of
//! O(bound) digits, and the memory O(nodes × bound²) bits. A node has cells only for the lengths at
//! which it can be a part of a string within the bound.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::Zero;

use super::budget::Budget;
use super::forecast::Forecast;
use super::plan::{Id, Node, Plan};
use super::{COUNT_BYTES, COUNT_STEPS};
use crate::error::Result;
use crate::grammar::components;
use crate::limits::Limits;

/// A count below [`BIG`] is itself. From there up, it is `BIG` plus an index into the big counts.
pub type Cell = u128;
pub const BIG: Cell = 1 << 127;
/// Infinitely many derivations, by way of a cycle that adds no text.
pub const ENDLESS: Cell = Cell::MAX;

/// What a multiplication costs, in steps, beyond its digits.
const SMALL_STEPS: usize = 4;
const BIG_STEPS: usize = 60;

#[derive(Debug, Clone, Copy)]
struct Row {
    shortest: usize,
    lengths: usize,
    first_cell: usize,
}

#[derive(Debug)]
pub struct Table {
    pub plan: Arc<Plan>,
    rows: Vec<Row>,
    cells: Vec<Cell>,
    bigs: Vec<BigUint>,
}

struct Budgets {
    steps: Budget,
    bytes: Budget,
    /// The steps that went on the digits of big numbers.
    digits: u64,
}

#[derive(Default)]
struct Sum {
    small: u128,
    big: BigUint,
    endless: bool,
    digits: usize,
}

impl Table {
    pub fn new(plan: Arc<Plan>, bound: usize, limits: &Limits) -> Result<Table> {
        let mut budgets = Budgets {
            steps: Budget::new(COUNT_STEPS, limits),
            bytes: Budget::new(COUNT_BYTES, limits),
            digits: 0,
        };
        // The strings themselves must fit in memory too.
        budgets.bytes.foresee(bound)?;
        let (mut rows, mut cells) = (Vec::with_capacity(plan.nodes.len()), 0);
        for (node, (around, _)) in plan.ids().zip(plan.contexts()) {
            let end = (bound + 1).saturating_sub(around).min(plan.most(node).saturating_add(1));
            let lengths = end.saturating_sub(plan.least(node));
            budgets.bytes.spend(lengths * size_of::<Cell>())?;
            rows.push(Row { shortest: plan.least(node), lengths, first_cell: cells });
            cells += lengths;
        }
        let lengths = |node: Id| rows[node as usize].lengths;
        let products = plan.ids().map(|node| match plan[node] {
            Node::Pair(a, b) => lengths(node).saturating_mul(lengths(a).min(lengths(b))) / 2,
            _ => 0,
        });
        budgets.steps.spend(products.fold(0, usize::saturating_add).saturating_mul(SMALL_STEPS))?;
        let mut table = Table { plan, rows, cells: vec![0; cells], bigs: Vec::new() };
        table.fill(&mut budgets)?;
        Ok(table)
    }

    /// The lengths at which a node has cells.
    pub fn lengths(&self, node: Id) -> Range<usize> {
        let row = self.rows[node as usize];
        row.shortest..row.shortest + row.lengths
    }

    #[inline]
    pub fn cell(&self, node: Id, length: usize) -> Cell {
        let row = &self.rows[node as usize];
        let at = length.wrapping_sub(row.shortest);
        if at < row.lengths { self.cells[row.first_cell + at] } else { 0 }
    }

    /// The value of a cell that is not [`ENDLESS`].
    pub fn number(&self, cell: Cell) -> Cow<'_, BigUint> {
        match cell.checked_sub(BIG) {
            Some(index) => Cow::Borrowed(&self.bigs[index as usize]),
            None => Cow::Owned(cell.into()),
        }
    }

    /// The lengths that the left part of a pair can have, if the whole has `length`.
    #[inline]
    pub fn splits(&self, left: Id, right: Id, length: usize) -> Range<usize> {
        let plan = &*self.plan;
        let end = (length + 1).saturating_sub(plan.least(right));
        let first = plan.least(left).max(length.saturating_sub(plan.most(right)));
        first..end.min(plan.most(left).saturating_add(1))
    }

    /// Goes through the recursive parts of the plan from the leaves up, each by rising length.
    fn fill(&mut self, budgets: &mut Budgets) -> Result<()> {
        let plan = self.plan.clone();
        let children = |node: usize| plan.children(node as Id).map(|(child, _)| child as usize);
        let mut part_of = vec![0; plan.nodes.len()];
        for (part, members) in components(plan.nodes.len(), children).into_iter().enumerate() {
            members.into_iter().for_each(|member| part_of[member] = part);
        }
        let mut groups = plan.same_length_groups();
        groups.retain(|group| self.rows[group[0]].lengths > 0);
        groups.sort_by_key(|group| part_of[group[0]]);
        for part in groups.chunk_by(|a, b| part_of[a[0]] == part_of[b[0]]) {
            let ranges = part.iter().map(|group| self.lengths(group[0] as Id));
            let all = ranges.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or(0..0);
            let mut forecast = Forecast::default();
            for length in all.clone() {
                let before = [budgets.steps.spent(), budgets.bytes.spent()];
                budgets.steps.spend(part.len())?;
                for group in part {
                    if self.lengths(group[0] as Id).contains(&length) {
                        self.fill_group(group, length, budgets)?;
                    }
                }
                // Longer lengths cost no less, so a refusal need not wait for them.
                for (budget, before) in [&budgets.steps, &budgets.bytes].into_iter().zip(before) {
                    let each = (budget.spent() - before) as usize;
                    budget.foresee(each.saturating_mul(all.end - 1 - length))?;
                }
                // A guess may be wrong, so it waits until a little has been spent on making sure.
                let Budgets { steps, digits, .. } = &*budgets;
                let guess = forecast.note([steps.spent() - digits, *digits], all.end - 1 - length);
                if steps.spent() > steps.allowed() / 100 {
                    steps.foresee(guess)?;
                }
            }
        }
        Ok(())
    }

    fn fill_group(&mut self, group: &[usize], length: usize, budgets: &mut Budgets) -> Result<()> {
        let first = group[0];
        let cyclic =
            group.len() > 1 || self.plan.same_length_children(first as Id).any(|c| c == first);
        let mut sum = Sum::default();
        for &node in group {
            self.add_derivations(node as Id, length, &mut sum, &mut budgets.steps)?;
        }
        budgets.digits += sum.digits as u64;
        let cell = if sum.endless || (cyclic && (sum.small > 0 || !sum.big.is_zero())) {
            ENDLESS
        } else if sum.big.is_zero() && sum.small < BIG {
            sum.small
        } else {
            let total = sum.big + sum.small;
            budgets.bytes.spend(total.bits() as usize / 8 + 64)?;
            self.bigs.push(total);
            BIG + (self.bigs.len() - 1) as Cell
        };
        for row in group.iter().map(|&node| self.rows[node]) {
            self.cells[row.first_cell + length - row.shortest] = cell;
        }
        Ok(())
    }

    fn add_derivations(
        &self,
        node: Id,
        length: usize,
        sum: &mut Sum,
        steps: &mut Budget,
    ) -> Result<()> {
        let mut add = |a: Cell, b: Cell| self.add_product(sum, a, b, steps);
        match &self.plan[node] {
            Node::Choice(options) => options.iter().try_for_each(|&o| add(self.cell(o, length), 1)),
            &Node::Pair(a, b) => (self.splits(a, b, length))
                .try_for_each(|left| add(self.cell(a, left), self.cell(b, length - left))),
            Node::State { accepting, .. } if length == 0 => add(Cell::from(*accepting), 1),
            Node::State { runs, .. } => runs
                .iter()
                .try_for_each(|run| add(self.cell(run.to, length - 1), run.width().into())),
        }
    }

    #[inline]
    fn add_product(&self, sum: &mut Sum, a: Cell, b: Cell, steps: &mut Budget) -> Result<()> {
        if a == 0 || b == 0 {
            return Ok(());
        }
        let small = a.checked_mul(b).filter(|_| (a | b) < BIG);
        if let Some(total) = small.and_then(|product| sum.small.checked_add(product)) {
            sum.small = total;
        } else if a == ENDLESS || b == ENDLESS {
            sum.endless = true;
        } else {
            let (a, b) = (self.number(a), self.number(b));
            let words = |number: &BigUint| number.bits() as usize / 64 + 1;
            steps.spend(BIG_STEPS + words(&a) * words(&b))?;
            sum.digits += words(&a) * words(&b);
            sum.big += &*a * &*b;
        }
        Ok(())
    }
}
