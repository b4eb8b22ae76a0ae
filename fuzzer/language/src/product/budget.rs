//! The work that one product may still do.

use crate::error::Result;
use crate::limits::{Limits, PRODUCT_SIZE};

pub(super) struct Budget<'a> {
    left: u64,
    pub limits: &'a Limits,
}

impl<'a> Budget<'a> {
    /// An alternative costs about as much as this many steps through an automaton.
    pub const STEPS: u64 = 64;

    pub fn new(limits: &'a Limits) -> Self {
        Budget { left: limits.get(PRODUCT_SIZE).saturating_mul(Budget::STEPS), limits }
    }

    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.left =
            self.left.checked_sub(steps as u64).ok_or_else(|| self.limits.refusal(PRODUCT_SIZE))?;
        Ok(())
    }
}
