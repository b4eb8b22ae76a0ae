//! The budget of a normal form.

use crate::error::Result;
use crate::limits::{Limit, Limits};

pub const NORMAL_SIZE: Limit =
    Limit { flag: "max-normal-size", counts: "symbols in a normal form", default: 5_000_000 };

/// The symbols that one step has written.
pub(super) struct Size<'a> {
    symbols: usize,
    limits: &'a Limits,
}

impl<'a> Size<'a> {
    pub fn new(limits: &'a Limits) -> Self {
        Size { symbols: 0, limits }
    }

    pub fn add(&mut self, symbols: usize) -> Result<()> {
        self.symbols += symbols;
        self.limits.check(NORMAL_SIZE, self.symbols)
    }
}
