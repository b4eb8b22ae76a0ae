//! A limit that is spent a little at a time.

use crate::error::{Error, Result};
use crate::limits::{Limit, Limits};

#[derive(Debug, Clone)]
pub struct Budget {
    limit: Limit,
    allowed: u64,
    left: u64,
}

impl Budget {
    pub fn new(limit: Limit, limits: &Limits) -> Budget {
        Budget { limit, allowed: limits.get(limit), left: limits.get(limit) }
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.foresee(steps)?;
        self.left -= steps as u64;
        Ok(())
    }

    /// Refuses now if this much more could not be spent.
    #[inline]
    pub fn foresee(&self, steps: usize) -> Result<()> {
        if steps as u64 <= self.left { Ok(()) } else { Err(self.refusal()) }
    }

    /// Allows `steps` more.
    pub fn refund(&mut self, steps: u64) {
        self.left = self.left.saturating_add(steps);
    }

    pub fn spent(&self) -> u64 {
        self.allowed.saturating_sub(self.left)
    }

    pub fn allowed(&self) -> u64 {
        self.allowed
    }

    #[cold]
    pub fn refusal(&self) -> Error {
        Error::TooLarge { limit: self.limit, allowed: self.allowed }
    }
}
