//! Counting, listing and uniform sampling of distinct strings.
//!
//! A [`Language`] tidies a grammar and tries to prove it unambiguous. [`Strings`] then takes the
//! first [`Route`] that works within some length bounds. Every route runs on a `Plan`, in which
//! rules and lexemes are nodes of three kinds, and on a `Table` of counts by node and length.

mod ambiguity;
mod ancestral;
mod bounds;
mod budget;
mod derivations;
mod derivative;
mod estimate;
mod forecast;
mod language;
mod listing;
mod lr;
mod parses;
mod plan;
mod planned;
mod prepared;
mod proof;
mod ranks;
mod reach;
mod shuffle;
mod stacks;
mod strings;
mod table;
#[cfg(test)]
mod tests;
mod walk;
mod weights;

pub use crate::extent::{Extent, extent};
pub use ambiguity::{Ambiguity, ambiguity};
pub use ancestral::Ancestral;
pub use bounds::{has_string, shortest_string, usual_max_len};
pub use derivations::Derivations;
pub use estimate::Count;
pub use language::Language;
pub use listing::Listing;
pub use prepared::{Prepared, Restricted};
pub use shuffle::{Seen, Shuffled};
pub use strings::{Route, Sampler, Strings};
pub use weights::Uses;

use crate::limits::Limit;

pub const COUNT_BYTES: Limit = Limit {
    flag: "max-count-bytes",
    counts: "bytes of counting tables or of remembered strings",
    default: 600_000_000,
};
/// A step is about one multiplication of machine words.
pub const COUNT_STEPS: Limit =
    Limit { flag: "max-count-steps", counts: "steps of counting", default: 12_000_000_000 };
/// A step keeps up to about 50 bytes.
pub const DERIVATIVE_STEPS: Limit = Limit {
    flag: "max-derivative-steps",
    counts: "steps to determinise an ambiguous grammar",
    default: 8_000_000,
};
pub const PARSE_COUNT_STEPS: Limit = Limit {
    flag: "max-rejection-steps",
    counts: "steps of counting parses for one draw or estimate",
    default: 30_000_000,
};
pub const AMBIGUITY_STEPS: Limit = Limit {
    flag: "max-ambiguity-steps",
    counts: "steps to find or rule out an ambiguity",
    default: 3_000_000,
};

pub const LIMITS: &[Limit] =
    &[COUNT_BYTES, COUNT_STEPS, DERIVATIVE_STEPS, PARSE_COUNT_STEPS, AMBIGUITY_STEPS];
