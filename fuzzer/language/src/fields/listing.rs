//! Each input of a language with fields once, shorter first, in the order of their stencils.

use std::sync::Arc;

use num_bigint::BigUint;

use super::limits::{FIELD_WASTE, waste_of};
use super::stencils::Stencils;
use crate::error::Result;
use crate::exact::{self, Seen};
use crate::product::Lengths;

/// Stencils with no input come in runs, so each byte that is listed allows this many more.
const CREDIT: u64 = 256;

pub(crate) struct Listing {
    stencils: Arc<Stencils>,
    order: exact::Listing,
    /// The inputs of the present length so far, unless none can come twice.
    seen: Option<Seen>,
    ready: Vec<Vec<u8>>,
    length: usize,
    /// The bytes that may still be wasted.
    allowance: u64,
    failed: bool,
}

impl Listing {
    /// Of the inputs of up to `most` bytes.
    pub fn new(stencils: Arc<Stencils>, most: Option<usize>) -> Listing {
        let max = stencils.lengths.max.into_iter().chain(most).min();
        Listing {
            order: stencils.language.list(Lengths { max, ..stencils.lengths }),
            seen: (!stencils.pair_off(max)).then(|| Seen::new(stencils.limits())),
            ready: Vec::new(),
            length: 0,
            allowance: stencils.limits().get(FIELD_WASTE),
            failed: false,
            stencils,
        }
    }

    /// Passes over inputs by their ranks, if they have any. Returns how many are left to pass.
    pub fn jump(&mut self, count: BigUint) -> Result<BigUint> {
        if self.seen.is_some() { Ok(count) } else { self.order.jump(count) }
    }

    /// An error ends the listing.
    pub fn next_input(&mut self) -> Result<Option<Vec<u8>>> {
        let next = if self.failed { Ok(None) } else { self.search() };
        self.failed |= next.is_err();
        next
    }

    fn search(&mut self) -> Result<Option<Vec<u8>>> {
        let limits = self.stencils.limits();
        loop {
            while let Some(input) = self.ready.pop() {
                if self.seen.as_mut().map_or(Ok(true), |seen| seen.insert(&input))? {
                    self.allowance = self.allowance.saturating_add(CREDIT * waste_of(&input));
                    return Ok(Some(input));
                }
            }
            let Some(stencil) = self.order.advance()? else { return Ok(None) };
            if std::mem::replace(&mut self.length, stencil.len()) != stencil.len() {
                self.seen = self.seen.take().map(|_| Seen::new(limits));
            }
            let left = self.allowance.checked_sub(waste_of(stencil));
            self.allowance = left.ok_or_else(|| limits.refusal(FIELD_WASTE))?;
            self.ready = self.stencils.inputs(stencil)?;
        }
    }
}
