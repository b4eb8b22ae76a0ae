//! How much is spent on spelling, and what is given up to stay within it.

use crate::error::Result;
use crate::limits::{Limits, PRODUCT_SIZE};

/// How closely the lexer is followed. Following it less closely only ever leaves texts out.
#[derive(Debug, Clone, Copy)]
pub(super) struct Care {
    /// A token keeps the texts that could be the start of a much longer one, though it has others.
    pub lingering: bool,
    /// A token may leave open whether an earlier one will turn out longer.
    pub carry: bool,
    /// The most states that a token is given when the text before it restricts it.
    pub token_states: usize,
    /// The most states that one copy of a rule may end in. The commonest are kept.
    pub endings: usize,
    /// The most modes that one rule may leave pushed, or pop without having pushed them.
    pub unbalanced: usize,
    /// The size that the product may have: so many alternatives, and so many for each of the user's.
    pub size: (usize, usize),
}

pub(super) const FULL: Care = Care {
    lingering: true,
    carry: true,
    token_states: usize::MAX,
    endings: usize::MAX,
    unbalanced: 4,
    size: (4000, 2),
};
const CLOSE: Care =
    Care { lingering: false, token_states: 400, unbalanced: 3, size: (10_000, 6), ..FULL };

/// Each is tried in turn, until one stays within its budget. The last has only the user's limits.
pub(super) const CARES: [Care; 5] = [
    FULL,
    CLOSE,
    Care { endings: 4, unbalanced: 2, ..CLOSE },
    Care { endings: 4, unbalanced: 2, carry: false, size: (20_000, 10), ..CLOSE },
    Care { endings: 2, unbalanced: 1, carry: false, token_states: 100, ..CLOSE },
];

/// Work that may still be done, in steps that do not depend on the machine.
pub(super) struct Budget<'a> {
    pub left: usize,
    pub limits: &'a Limits,
}

impl Budget<'_> {
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.left =
            self.left.checked_sub(steps).ok_or_else(|| self.limits.refusal(PRODUCT_SIZE))?;
        Ok(())
    }
}
