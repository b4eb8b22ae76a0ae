//! How often something has been given a regex, and how that has paid.

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::random::Rng;
use crate::tuning::intersect::{BLOCK_DECAY, FIRST_REGEXES};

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
    /// Most places hold no name that matters, so a regex with no find counts little against a block.
    fn promise(&self, block: usize) -> f64 {
        let Luck { regexes, finds } = self.0.get(block).copied().unwrap_or_default();
        (f64::from(finds) + 1.0 / (1.0 + BLOCK_DECAY * block as f64))
            / f64::from(regexes + FIRST_REGEXES)
    }

    pub fn choose(&self, blocks: usize, rng: &mut Rng) -> Option<usize> {
        (0..blocks)
            .collect::<Vec<_>>()
            .choose_weighted(rng, |&block| self.promise(block))
            .ok()
            .copied()
    }

    pub fn credit(&mut self, block: usize, paid: bool) {
        self.0.resize(self.0.len().max(block + 1), Luck::default());
        self.0[block].credit(paid.into());
    }
}

/// Of so many blocks of two sorts, the most promising pair that is wanted.
pub fn best_pair(
    [first, second]: &[Blocks; 2],
    counts: [usize; 2],
    is_wanted: impl Fn([usize; 2]) -> bool,
) -> Option<[usize; 2]> {
    let pairs = (0..counts[0]).flat_map(|a| (0..counts[1]).map(move |b| [a, b]));
    let promise = |[a, b]: &[usize; 2]| first.promise(*a) * second.promise(*b);
    pairs.filter(|&pair| is_wanted(pair)).max_by(|a, b| promise(a).total_cmp(&promise(b)))
}

/// The most promising of `tries` numbers that are drawn from below `count`.
pub fn best_of(
    tries: usize,
    count: usize,
    promise: impl Fn(usize) -> f64,
    rng: &mut Rng,
) -> Option<usize> {
    let few = (0..tries).filter(|_| count > 0).map(|_| rng.random_range(0..count));
    few.map(|at| (promise(at), at)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, at)| at)
}
