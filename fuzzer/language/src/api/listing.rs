//! Listing a language, with or without computed fields.

use num_bigint::BigUint;

use crate::error::Result;
use crate::{exact, fields};

/// The strings of a language, each once, shorter first. An error ends it.
pub struct Listing(Source);

enum Source {
    Plain(exact::Listing),
    /// With its last string.
    Filled(fields::Listing, Vec<u8>),
}

impl Listing {
    pub(super) fn plain(listing: exact::Listing) -> Listing {
        Listing(Source::Plain(listing))
    }

    pub(super) fn filled(listing: fields::Listing) -> Listing {
        Listing(Source::Filled(listing, Vec::new()))
    }

    /// The next string, without a copy.
    #[inline]
    pub fn advance(&mut self) -> Result<Option<&[u8]>> {
        match &mut self.0 {
            Source::Plain(listing) => listing.advance(),
            Source::Filled(listing, last) => Ok(listing.next_input()?.map(|input| {
                *last = input;
                &last[..]
            })),
        }
    }

    /// Passes over the first `count` strings by their ranks, before any has been taken. Returns
    /// how many had no ranks: the caller must take and discard those.
    pub fn jump(&mut self, count: BigUint) -> Result<BigUint> {
        match &mut self.0 {
            Source::Plain(listing) => listing.jump(count),
            Source::Filled(listing, _) => listing.jump(count),
        }
    }
}

impl Iterator for Listing {
    type Item = Result<Vec<u8>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().map(|text| text.map(<[u8]>::to_vec)).transpose()
    }
}
