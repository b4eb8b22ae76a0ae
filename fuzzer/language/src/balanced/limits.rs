//! What the balanced measure may spend.

use crate::error::Result;
use crate::limits::{Limit, Limits};

pub const TABLE_CELLS: Limit = Limit {
    flag: "max-balanced-cells",
    counts: "cells in the balanced measure's table",
    default: 60_000_000,
};
pub const SAMPLE_BYTES: Limit =
    Limit { flag: "max-balanced-bytes", counts: "bytes in one balanced sample", default: 64 << 20 };
pub const BRANCH_SIZE: Limit = Limit {
    flag: "max-branch-size",
    counts: "alternatives in the grammars kept for a regex's branches, before branches share one",
    default: 300_000,
};
pub const LIMITS: &[Limit] = &[TABLE_CELLS, SAMPLE_BYTES, BRANCH_SIZE];

pub(super) fn spend(cells: &mut usize, more: usize, limits: &Limits) -> Result<()> {
    *cells = cells.saturating_add(more);
    limits.check(TABLE_CELLS, *cells)
}
