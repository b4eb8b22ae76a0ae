//! Counts how often something has been tried, such as an operand in a role, in bounded memory.

use std::hash::{BuildHasher, Hash};

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::tuning::OFFERS_REMEMBERED;

#[derive(Default)]
pub struct Offers(FxHashMap<u64, u32>);

impl Offers {
    pub fn times(&mut self, what: impl Hash) -> &mut u32 {
        if self.0.len() > OFFERS_REMEMBERED {
            self.0.clear();
        }
        self.0.entry(FxBuildHasher.hash_one(what)).or_default()
    }

    /// Whether this is the first time. From now on it is not.
    pub fn is_first(&mut self, what: impl Hash) -> bool {
        std::mem::replace(self.times(what), 1) == 0
    }

    pub fn contains(&self, what: impl Hash) -> bool {
        self.0.contains_key(&FxBuildHasher.hash_one(what))
    }
}
