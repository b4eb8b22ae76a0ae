//! Budgets that turn an explosion into a quick refusal.

/// One budget. Each is declared beside the algorithm that spends it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limit {
    /// The command-line flag that sets it, without the dashes.
    pub flag: &'static str,
    /// What it counts, as a plural noun phrase.
    pub counts: &'static str,
    pub default: u64,
}

/// Spelling and intersection both spend it.
pub const PRODUCT_SIZE: Limit =
    Limit { flag: "max-product", counts: "alternatives in the intersection", default: 3_000_000 };

/// The budgets in force: each limit's default, unless it was set.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Limits {
    set: Vec<(&'static str, u64)>,
}

impl Limits {
    pub fn get(&self, limit: Limit) -> u64 {
        let set = self.set.iter().find(|(flag, _)| *flag == limit.flag);
        set.map_or(limit.default, |&(_, value)| value)
    }

    pub fn set(&mut self, limit: Limit, value: u64) {
        self.set.retain(|(flag, _)| *flag != limit.flag);
        self.set.push((limit.flag, value));
    }
}
