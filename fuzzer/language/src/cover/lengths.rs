//! Sets of lengths, as far as they matter to reaching a least length without passing a greatest.
//!
//! Below the least length `min` every member counts. From `min` on only the smallest does: any
//! such part makes the whole long enough, and a smaller one is never worse. With no least length
//! a set is thus one number.

use fixedbitset::{Block, FixedBitSet};
use rand::Rng;
use rand::seq::IteratorRandom;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct LengthSet {
    /// A bit for each length below `min`, up to the greatest member.
    below: FixedBitSet,
    /// The smallest length that is `min` or more.
    pub enough: Option<u64>,
}

const WORD: usize = Block::BITS as usize;

fn smaller(a: Option<u64>, b: Option<u64>) -> Option<u64> {
    a.into_iter().chain(b).min()
}

impl LengthSet {
    pub fn of(lengths: impl IntoIterator<Item = u64>, min: u64) -> LengthSet {
        let mut set = LengthSet::default();
        for length in lengths {
            if length >= min {
                set.enough = smaller(set.enough, Some(length));
            } else {
                set.below.grow_and_insert(length as usize);
            }
        }
        set
    }

    /// The members that count, in increasing order.
    pub fn members(&self) -> impl Iterator<Item = u64> + '_ {
        self.below.ones().map(|length| length as u64).chain(self.enough)
    }

    pub fn least(&self) -> Option<u64> {
        self.members().next()
    }

    pub fn contains(&self, length: u64) -> bool {
        self.enough == Some(length)
            || usize::try_from(length).is_ok_and(|at| self.below.contains(at))
    }

    /// Adds the members of `other`, and says whether any was new.
    pub fn absorb(&mut self, other: &LengthSet) -> bool {
        let enough = smaller(self.enough, other.enough);
        let grew = std::mem::replace(&mut self.enough, enough) != enough
            || !other.below.is_subset(&self.below);
        self.below.union_with(&other.below);
        grew
    }

    /// The sums of a member of each.
    pub fn plus(&self, other: &LengthSet, min: u64) -> LengthSet {
        let (Some(a), Some(b)) = (self.least(), other.least()) else { return LengthSet::default() };
        let with = |set: &LengthSet, least| set.enough.map(|n| n.saturating_add(least));
        let enough = smaller(with(self, b), with(other, a));
        if self.below.is_empty() || other.below.is_empty() {
            return LengthSet { below: FixedBitSet::new(), enough };
        }
        let mut pair = [&self.below, &other.below];
        pair.sort_by_key(|set| set.count_ones(..));
        // The crate has no shift, so the sums are made on its words.
        let mut sums = vec![Block::MIN; pair[0].as_slice().len() + pair[1].as_slice().len()];
        // Every length from the least up to this one is known to be a sum.
        let mut solid = (a + b) as usize;
        for shift in pair[0].ones() {
            let (words, bits) = (shift / WORD, shift % WORD);
            for (at, &word) in pair[1].as_slice().iter().enumerate() {
                sums[at + words] |= word << bits;
                sums[at + words + 1] |= word >> 1 >> (WORD - 1 - bits);
            }
            while let Some(rest) = sums.get(solid / WORD).map(|word| word >> (solid % WORD))
                && rest & 1 == 1
            {
                solid += rest.trailing_ones() as usize;
            }
            if solid as u64 > min {
                break;
            }
        }
        LengthSet::cut(&sums, enough, min as usize)
    }

    fn cut(sums: &[Block], enough: Option<u64>, min: usize) -> LengthSet {
        let set = |bits, words: &[Block]| {
            FixedBitSet::with_capacity_and_blocks(bits, words.iter().copied())
        };
        let last = (min / WORD).min(sums.len());
        let tail = set(WORD * (sums.len() - last), &sums[last..]);
        let over = tail.ones().map(|length| length + WORD * last).find(|&length| length >= min);
        let mut below = set(WORD * sums.len(), sums);
        below.remove_range(min.min(below.len())..);
        let below =
            below.maximum().map_or_else(FixedBitSet::new, |most| set(most + 1, below.as_slice()));
        LengthSet { below, enough: smaller(enough, over.map(|length| length as u64)) }
    }

    pub fn sum<'a>(parts: impl IntoIterator<Item = &'a LengthSet>, min: u64) -> LengthSet {
        parts.into_iter().fold(LengthSet::of([0], min), |sum, part| sum.plus(part, min))
    }

    /// For each place in `parts`, and their end, the sum of the parts from there on.
    pub fn tails(parts: &[&LengthSet], min: u64) -> Vec<LengthSet> {
        let mut tails = vec![LengthSet::of([0], min)];
        parts.iter().rev().for_each(|part| tails.push(tails[tails.len() - 1].plus(part, min)));
        tails.reverse();
        tails
    }

    /// A member of each part, drawn so that they add up to `total`, if they can.
    pub fn split(
        parts: &[&LengthSet],
        mut total: u64,
        min: u64,
        rng: &mut impl Rng,
    ) -> Option<Vec<u64>> {
        let tails = LengthSet::tails(parts, min);
        if !tails[0].contains(total) {
            return None;
        }
        let shares = parts.iter().zip(&tails[1..]).map(|(part, rest)| {
            let within = part.members().take_while(|&length| length <= total);
            let share = within.filter(|length| rest.contains(total - length)).choose(rng)?;
            total -= share;
            Some(share)
        });
        shares.collect()
    }
}
