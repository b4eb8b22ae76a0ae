//! Sets of lengths, as far as they matter to reaching a least length without passing a greatest.
//!
//! Below the least length `min` every member counts. From `min` on only the smallest does: any
//! such part makes the whole long enough, and a smaller one is never worse. With no least length
//! a set is thus one number.

use rand::Rng;
use rand::seq::IteratorRandom;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct LengthSet {
    /// A bit for each length below `min`, with no zero word at the end.
    below: Vec<u64>,
    /// The smallest length that is `min` or more.
    pub enough: Option<u64>,
}

fn ones(words: &[u64]) -> impl Iterator<Item = u64> + '_ {
    (0..).step_by(64).zip(words).flat_map(|(base, &word)| {
        let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
        rests.take_while(|&rest| rest != 0).map(move |rest| base + u64::from(rest.trailing_zeros()))
    })
}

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
                set.below.resize(set.below.len().max(length as usize / 64 + 1), 0);
                set.below[length as usize / 64] |= 1 << (length % 64);
            }
        }
        set
    }

    /// The members that count, in increasing order.
    pub fn members(&self) -> impl Iterator<Item = u64> + '_ {
        ones(&self.below).chain(self.enough)
    }

    pub fn least(&self) -> Option<u64> {
        self.members().next()
    }

    pub fn contains(&self, length: u64) -> bool {
        let word = usize::try_from(length / 64).ok().and_then(|at| self.below.get(at));
        self.enough == Some(length) || word.is_some_and(|word| word >> (length % 64) & 1 == 1)
    }

    /// Adds the members of `other`, and says whether any was new.
    pub fn absorb(&mut self, other: &LengthSet) -> bool {
        let enough = smaller(self.enough, other.enough);
        let mut grew = std::mem::replace(&mut self.enough, enough) != enough;
        self.below.resize(self.below.len().max(other.below.len()), 0);
        for (word, new) in self.below.iter_mut().zip(&other.below) {
            grew |= new & !*word != 0;
            *word |= new;
        }
        grew
    }

    /// The sums of a member of each.
    pub fn plus(&self, other: &LengthSet, min: u64) -> LengthSet {
        let (Some(a), Some(b)) = (self.least(), other.least()) else { return LengthSet::default() };
        let with = |set: &LengthSet, least| set.enough.map(|n| n.saturating_add(least));
        let enough = smaller(with(self, b), with(other, a));
        if self.below.is_empty() || other.below.is_empty() {
            return LengthSet { below: Vec::new(), enough };
        }
        let mut pair = [&self.below, &other.below];
        pair.sort_by_key(|words| words.iter().map(|word| word.count_ones()).sum::<u32>());
        let mut sums = vec![0u64; pair[0].len() + pair[1].len()];
        // Every length from the least up to this one is known to be a sum.
        let mut solid = a + b;
        for shift in ones(pair[0]) {
            let (words, bits) = (shift as usize / 64, shift % 64);
            for (at, &word) in pair[1].iter().enumerate() {
                sums[at + words] |= word << bits;
                sums[at + words + 1] |= word >> 1 >> (63 - bits);
            }
            while sums.get(solid as usize / 64).is_some_and(|word| word >> (solid % 64) & 1 == 1) {
                solid += u64::from((sums[solid as usize / 64] >> (solid % 64)).trailing_ones());
            }
            if solid > min {
                break;
            }
        }
        LengthSet::cut(sums, enough, min)
    }

    fn cut(mut below: Vec<u64>, enough: Option<u64>, min: u64) -> LengthSet {
        let last = (min as usize / 64).min(below.len());
        let over = ones(&below[last..]).map(|n| n + 64 * last as u64).find(|&n| n >= min);
        below.truncate(last + 1);
        below.get_mut(last).into_iter().for_each(|word| *word &= (1 << (min % 64)) - 1);
        while below.pop_if(|word| *word == 0).is_some() {}
        LengthSet { below, enough: smaller(enough, over) }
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
