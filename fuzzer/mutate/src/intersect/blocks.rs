//! Chooses among blocks of names, or of values. Names of one library stand together in a binary and
//! on a heap, so a block that has paid in one place is tried first in others.

use rand::seq::IndexedRandom;

use crate::random::Rng;
use crate::tuning::intersect::BLOCK_DECAY;

/// For each block, its regexes and those of them that paid.
#[derive(Default)]
pub struct Luck(Vec<(u32, u32)>);

impl Luck {
    pub fn choose(&self, blocks: usize, rng: &mut Rng) -> Option<usize> {
        let promise = |&block: &usize| {
            let (regexes, paid) = self.0.get(block).copied().unwrap_or_default();
            (f64::from(paid) + 1.0 / (1.0 + BLOCK_DECAY * block as f64)) / f64::from(regexes + 2)
        };
        (0..blocks).collect::<Vec<_>>().choose_weighted(rng, promise).ok().copied()
    }

    pub fn credit(&mut self, block: usize, paid: bool) {
        self.0.resize(self.0.len().max(block + 1), (0, 0));
        let (regexes, earlier) = self.0[block];
        self.0[block] = (regexes + 1, earlier + u32::from(paid));
    }
}
