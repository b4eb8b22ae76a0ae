//! How often something has been given a regex, and how that has paid.

use rand::seq::IndexedRandom;

use crate::random::Rng;
use crate::tuning::intersect::BLOCK_DECAY;

#[derive(Default, Clone, Copy)]
pub struct Luck {
    pub regexes: u32,
    pub finds: u32,
}

impl Luck {
    pub fn credit(&mut self, finds: u32) {
        *self = Luck { regexes: self.regexes + 1, finds: self.finds + finds };
    }
}

/// The luck of each block of names, or of values. Names of one library stand together in a binary
/// and on a heap, so a block that has paid in one place is tried first in others.
#[derive(Default)]
pub struct Blocks(Vec<Luck>);

impl Blocks {
    pub fn choose(&self, blocks: usize, rng: &mut Rng) -> Option<usize> {
        let promise = |&block: &usize| {
            let Luck { regexes, finds } = self.0.get(block).copied().unwrap_or_default();
            (f64::from(finds) + 1.0 / (1.0 + BLOCK_DECAY * block as f64)) / f64::from(regexes + 2)
        };
        (0..blocks).collect::<Vec<_>>().choose_weighted(rng, promise).ok().copied()
    }

    pub fn credit(&mut self, block: usize, paid: bool) {
        self.0.resize(self.0.len().max(block + 1), Luck::default());
        self.0[block].credit(paid.into());
    }
}
