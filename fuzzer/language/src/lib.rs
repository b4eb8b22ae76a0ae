//! Context-free grammars intersected with regexes: count, list, sample, parse and repair.
//!
//! This crate opens no file, reads no clock and prints nothing. Only the items documented here are
//! its API. The hidden modules serve the other vennfuzz crates, and may change in any release.
#![forbid(unsafe_code)]

mod api;
mod error;
mod extent;
mod ids;
mod intern;
mod lexicon;
mod limits;
#[cfg(test)]
mod testing;

#[doc(hidden)]
pub mod automata;
#[doc(hidden)]
pub mod balanced;
#[doc(hidden)]
pub mod cover;
#[doc(hidden)]
pub mod edit;
#[doc(hidden)]
pub mod exact;
#[doc(hidden)]
pub mod fields;
#[doc(hidden)]
pub mod grammar;
#[doc(hidden)]
pub mod judge;
#[doc(hidden)]
pub mod lexer;
#[doc(hidden)]
pub mod normal;
#[doc(hidden)]
pub mod parse;
#[doc(hidden)]
pub mod product;
#[doc(hidden)]
pub mod shrink;
#[doc(hidden)]
pub mod transduce;

pub use api::*;
pub use error::{Error, Result};
pub use grammar::Grammar;
pub use limits::{Limit, Limits};
pub use product::{Constraint, Constraints, Lengths};

/// Every limit that this crate checks.
pub fn all_limits() -> Vec<Limit> {
    let core = [automata::DFA_STATES, grammar::REPETITIONS, product::PRODUCT_SIZE];
    [
        &core,
        lexer::LIMITS,
        balanced::LIMITS,
        exact::LIMITS,
        fields::LIMITS,
        normal::LIMITS,
        parse::LIMITS,
        transduce::LIMITS,
        cover::LIMITS,
    ]
    .concat()
}
