//! Numbers the derivations within some length bounds, shorter first, and spells any of them.
//!
//! A pair's splits are tried from both ends inwards, so one string takes O(length × log length)
//! multiplications. They are of machine words as soon as a part's count fits in two.

use std::ops::Range;
use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::{Euclid, ToPrimitive};
use rand::{Rng, RngExt};

use super::plan::{Id, Node, Plan};
use super::table::{BIG, ENDLESS, Table};
use crate::error::Result;
use crate::limits::Limits;

#[derive(Debug)]
pub struct Ranks {
    table: Table,
    /// Each length that has derivations, with their number, or `None` for infinitely many.
    pub by_length: Vec<(usize, Option<BigUint>)>,
    /// The first rank of each of those lengths, and then the total. Empty if that is infinite.
    starts: Vec<BigUint>,
    /// The same, if the total is small.
    small_starts: Option<Vec<u128>>,
}

/// The parts of a string that are still to be spelled: a node, a length and a rank.
#[derive(Debug, Clone, Default)]
pub struct Pending(Vec<(Id, usize, u128)>);

impl Ranks {
    pub fn new(plan: Arc<Plan>, min: usize, max: usize, limits: &Limits) -> Result<Ranks> {
        let root = plan.root;
        let table = Table::new(plan, max, limits)?;
        let cells = table.lengths(root).filter(|&n| n >= min).map(|n| (n, table.cell(root, n)));
        let by_length: Vec<_> = (cells.filter(|&(_, cell)| cell != 0))
            .map(|(n, cell)| (n, (cell != ENDLESS).then(|| table.number(cell).into_owned())))
            .collect();
        let starts = by_length.iter().try_fold(vec![BigUint::ZERO], |mut starts, (_, count)| {
            starts.push(&starts[starts.len() - 1] + count.as_ref()?);
            Some(starts)
        });
        let small = |start: &BigUint| start.to_u128().filter(|&start| start < BIG);
        let small_starts = starts.as_ref().and_then(|starts| starts.iter().map(small).collect());
        Ok(Ranks { table, by_length, starts: starts.unwrap_or_default(), small_starts })
    }

    /// `None` if there are infinitely many. Nothing can then be spelled.
    pub fn total(&self) -> Option<&BigUint> {
        self.starts.last()
    }

    /// The ranks of the derivations of at least `min` bytes and at most `max`.
    pub fn between(&self, min: usize, max: usize) -> Range<&BigUint> {
        let first = self.by_length.partition_point(|&(length, _)| length < min);
        let end = self.by_length.partition_point(|&(length, _)| length <= max);
        &self.starts[first]..&self.starts[end.max(first)]
    }

    /// Appends the string of a uniformly drawn derivation. There must be one.
    #[inline]
    pub fn sample(&self, rng: &mut impl Rng, pending: &mut Pending, text: &mut Vec<u8>) {
        match (&self.small_starts, self.total()) {
            (Some(starts), _) => self.spell_small(
                starts,
                rng.random_range(0..starts[starts.len() - 1]),
                pending,
                text,
            ),
            (None, total) => self.spell(&below(total.expect("it is finite"), rng), pending, text),
        };
    }

    /// Appends the string of a rank below the total. Returns how many of the next ranks differ
    /// from it only in a last byte that is one greater each time, which may be too few.
    pub fn spell(&self, rank: &BigUint, pending: &mut Pending, text: &mut Vec<u8>) -> u8 {
        if let (Some(starts), Some(rank)) = (&self.small_starts, rank.to_u128()) {
            return self.spell_small(starts, rank, pending, text);
        }
        let at = self.starts.partition_point(|start| start <= rank) - 1;
        let mut parts = vec![(self.table.plan.root, self.by_length[at].0, rank - &self.starts[at])];
        while let Some((node, length, rank)) = parts.pop() {
            match rank.to_u128().filter(|_| self.table.cell(node, length) < BIG) {
                Some(rank) => {
                    self.descend(node, length, rank, pending, text);
                }
                None => self.big_step(node, length, rank, &mut parts, text),
            }
        }
        0
    }

    #[inline]
    fn spell_small(
        &self,
        starts: &[u128],
        rank: u128,
        pending: &mut Pending,
        text: &mut Vec<u8>,
    ) -> u8 {
        let at = starts.partition_point(|&start| start <= rank) - 1;
        self.descend(self.table.plan.root, self.by_length[at].0, rank - starts[at], pending, text)
    }

    /// Spells a part whose count is small. So is that of each part of it, unless paired with 0.
    fn descend(
        &self,
        mut node: Id,
        mut length: usize,
        mut rank: u128,
        Pending(pending): &mut Pending,
        text: &mut Vec<u8>,
    ) -> u8 {
        let (table, nodes) = (&self.table, &self.table.plan.nodes[..]);
        let mut successors = 0;
        text.reserve(length);
        loop {
            while length == 0 {
                let Some(next) = pending.pop() else { return successors };
                (node, length, rank) = next;
            }
            match &nodes[node as usize] {
                Node::Choice(options) => {
                    for &option in options {
                        node = option;
                        let Some(rest) = rank.checked_sub(table.cell(option, length)) else {
                            break;
                        };
                        rank = rest;
                    }
                }
                &Node::Pair(a, b) => {
                    for left in from_both_ends(table.splits(a, b, length)) {
                        let rights = table.cell(b, length - left);
                        let count = table.cell(a, left).wrapping_mul(rights);
                        if rank < count {
                            let (quotient, remainder) = divide(rank, rights);
                            pending.push((b, length - left, remainder));
                            (node, length, rank) = (a, left, quotient);
                            break;
                        }
                        rank -= count;
                    }
                }
                Node::State { runs, .. } => {
                    length -= 1;
                    for run in runs {
                        let each = table.cell(run.to, length);
                        let count = each * u128::from(run.width());
                        if rank < count {
                            let (offset, remainder) = divide(rank, each);
                            text.push(run.first + offset as u8);
                            successors = run.last - run.first - offset as u8;
                            (node, rank) = (run.to, remainder);
                            break;
                        }
                        rank -= count;
                    }
                }
            }
        }
    }

    /// Makes one choice of [`Ranks::descend`] with big numbers, and leaves what remains in `parts`.
    fn big_step(
        &self,
        node: Id,
        length: usize,
        mut rank: BigUint,
        parts: &mut Vec<(Id, usize, BigUint)>,
        text: &mut Vec<u8>,
    ) {
        let table = &self.table;
        // If the rank is among `a × b` derivations, its two digits. Otherwise they are passed.
        let mut among = |a, b| {
            if a == 0 || b == 0 {
                return None;
            }
            let each = table.number(b);
            let count = &*table.number(a) * &*each;
            if rank < count {
                return Some(rank.div_rem_euclid(&each));
            }
            rank -= count;
            None
        };
        match &table.plan[node] {
            Node::Choice(options) => parts.extend(options.iter().find_map(|&option| {
                Some((option, length, among(table.cell(option, length), 1)?.0))
            })),
            &Node::Pair(a, b) => {
                let found = from_both_ends(table.splits(a, b, length)).find_map(|left| {
                    let (high, low) = among(table.cell(a, left), table.cell(b, length - left))?;
                    Some([(b, length - left, low), (a, left, high)])
                });
                parts.extend(found.into_iter().flatten());
            }
            Node::State { runs, .. } => parts.extend(runs.iter().find_map(|run| {
                let (offset, rest) = among(run.width().into(), table.cell(run.to, length - 1))?;
                text.push(run.first + offset.to_u8()?);
                Some((run.to, length - 1, rest))
            })),
        }
    }
}

#[inline]
fn from_both_ends(range: Range<usize>) -> impl Iterator<Item = usize> {
    let Range { start, end } = range;
    (0..end.saturating_sub(start))
        .map(move |n| if n % 2 == 0 { start + n / 2 } else { end - 1 - n / 2 })
}

#[inline]
fn divide(number: u128, by: u128) -> (u128, u128) {
    if number < by {
        (0, number)
    } else if by == 1 {
        (number, 0)
    } else if let Ok(number) = u64::try_from(number) {
        ((number / by as u64).into(), (number % by as u64).into())
    } else {
        let quotient = number / by;
        (quotient, number - quotient * by)
    }
}

/// A uniform number of at most `bits` bits.
pub fn random_bits(bits: u64, rng: &mut impl Rng) -> BigUint {
    let words = bits.div_ceil(32);
    BigUint::new((0..words).map(|_| rng.next_u32()).collect()) >> (words * 32 - bits)
}

/// A uniform number below `end`, which is not 0.
pub fn below(end: &BigUint, rng: &mut impl Rng) -> BigUint {
    if let Some(end) = end.to_u64() {
        return rng.random_range(0..end).into();
    }
    loop {
        let number = random_bits(end.bits(), rng);
        if number < *end {
            return number;
        }
    }
}
