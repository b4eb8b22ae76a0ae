//! Strings in a random order, with no repeats.

use num_bigint::BigUint;
use num_traits::ToPrimitive;
use rand::{Rng, RngExt};
use rustc_hash::{FxHashMap, FxHashSet};

use super::COUNT_BYTES;
use super::budget::Budget;
use super::listing::Listing;
use super::ranks::random_bits;
use super::strings::{Method, Sampler, Strings};
use crate::error::Result;
use crate::limits::Limits;

/// Up to this many draws are remembered, which makes their order exactly uniform.
const REMEMBERED: u64 = 1 << 16;
/// What keeping a string costs, beyond its bytes.
const BYTES_PER_STRING: usize = 64;

/// The strings that have been given, within the limit on memory.
pub struct Seen {
    strings: FxHashSet<Box<[u8]>>,
    memory: Budget,
}

impl Seen {
    pub fn new(limits: &Limits) -> Seen {
        Seen { strings: FxHashSet::default(), memory: Budget::new(COUNT_BYTES, limits) }
    }

    #[inline]
    pub fn contains(&self, text: &[u8]) -> bool {
        self.strings.contains(text)
    }

    /// Whether the string is new.
    pub fn insert(&mut self, text: &[u8]) -> Result<bool> {
        if self.contains(text) {
            return Ok(false);
        }
        self.memory.spend(text.len() + BYTES_PER_STRING)?;
        Ok(self.strings.insert(text.into()))
    }
}

/// Draws without replacement.
pub struct Shuffled {
    sampler: Sampler,
    order: Order,
}

enum Order {
    /// Fisher and Yates's shuffle of the ranks below `left`, of which only moved ones are stored.
    Swaps { left: u64, moved: FxHashMap<u64, u64> },
    /// A keyed permutation of the ranks, in constant memory.
    Permuted(Permutation),
    /// Draws again on a repeat. At most half of the strings are taken, so that soon succeeds.
    Redrawn { left: u64, seen: Seen },
}

impl Strings {
    /// The strings in a random order. It yields at least `wanted` of them, or else all there are.
    /// Wherever the count is exact, its memory does not grow with `wanted`.
    pub fn shuffled(&self, wanted: u64, rng: &mut impl Rng) -> Result<Shuffled> {
        let mut memory = Budget::new(COUNT_BYTES, &self.language.limits);
        let redrawn = || Order::Redrawn { left: wanted, seen: Seen::new(&self.language.limits) };
        let order = match self.exact_count().map(|count| (count, count.to_u64())) {
            Some((_, Some(left))) if left.min(wanted) <= REMEMBERED => {
                Order::Swaps { left, moved: FxHashMap::default() }
            }
            Some(_) if wanted <= REMEMBERED => redrawn(),
            Some((count, _)) => Order::Permuted(Permutation::new(count, rng)),
            None => {
                memory.foresee((wanted as usize).saturating_mul(BYTES_PER_STRING))?;
                if self.has_at_least(2 * wanted)? {
                    redrawn()
                } else {
                    let all = Listing::new(self.language.clone(), self.lengths).map(|text| {
                        let text = text?;
                        memory.spend(text.len() + BYTES_PER_STRING).map(|()| text.into())
                    });
                    let method = Method::listed(all.collect::<Result<_>>()?).into();
                    return Strings { method, ..self.clone() }.shuffled(wanted, rng);
                }
            }
        };
        Ok(Shuffled { sampler: self.sampler(), order })
    }
}

impl Shuffled {
    /// Appends a string that it has not given before. Returns false if none is left.
    pub fn next(&mut self, rng: &mut impl Rng, text: &mut Vec<u8>) -> Result<bool> {
        let rank = match &mut self.order {
            Order::Swaps { left: 0, .. } | Order::Redrawn { left: 0, .. } => None,
            Order::Swaps { left, moved } => {
                let place = rng.random_range(0..*left);
                *left -= 1;
                let last = moved.remove(left).unwrap_or(*left);
                let drawn = if place == *left { Some(last) } else { moved.insert(place, last) };
                Some(drawn.unwrap_or(place).into())
            }
            Order::Permuted(permutation) => permutation.next(rng),
            Order::Redrawn { left, seen } => loop {
                let start = text.len();
                self.sampler.sample(rng, text)?;
                if seen.insert(&text[start..])? {
                    *left -= 1;
                    return Ok(true);
                }
                text.truncate(start);
            },
        };
        let Sampler { strings, pending, .. } = &mut self.sampler;
        Ok(rank.map(|rank| strings.spell(&rank, pending, text)).is_some())
    }
}

/// A Feistel network on the low bits of a rank. Any higher bits are drawn freely, since distinct
/// low bits already make ranks distinct. Results beyond the count, under half, are passed over.
struct Permutation {
    count: BigUint,
    bits: u32,
    keys: [u64; 8],
    taken: u128,
}

impl Permutation {
    fn new(count: &BigUint, rng: &mut impl Rng) -> Permutation {
        let bits = count.bits().min(126) as u32;
        Permutation { count: count.clone(), bits, keys: rng.random(), taken: 0 }
    }

    fn next(&mut self, rng: &mut impl Rng) -> Option<BigUint> {
        while self.taken < 1 << self.bits {
            let mut rank = BigUint::from(self.permute(self.taken));
            self.taken += 1;
            if let high @ 1.. = self.count.bits() - u64::from(self.bits) {
                rank += random_bits(high, rng) << self.bits;
            }
            if rank < self.count {
                return Some(rank);
            }
        }
        None
    }

    fn permute(&self, number: u128) -> u128 {
        let widths = [self.bits / 2, self.bits - self.bits / 2];
        let mut halves = [number as u64 & ((1 << widths[0]) - 1), (number >> widths[0]) as u64];
        for (round, key) in self.keys.iter().enumerate() {
            let side = round % 2;
            halves[side] ^= mix(halves[1 - side] ^ key) & ((1 << widths[side]) - 1);
        }
        u128::from(halves[1]) << widths[0] | u128::from(halves[0])
    }
}

/// The finaliser of SplitMix64: each bit of the result depends on all those of `word`.
fn mix(mut word: u64) -> u64 {
    word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    word ^ word >> 31
}
