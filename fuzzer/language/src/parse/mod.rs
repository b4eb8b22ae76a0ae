//! Parsing one input, whole or in part.

mod chart;
mod derivation;
mod earley;
mod parser;
mod partial;
pub(crate) mod predictions;
mod rejection;
mod suffixes;
mod table;
#[cfg(test)]
mod tests;
mod unfinished;

pub use parser::Parser;
pub use partial::Partial;
pub use rejection::{Expected, Rejection, line_and_column};

use crate::limits::Limit;

pub const PARSE_ITEMS: Limit =
    Limit { flag: "max-parse-items", counts: "entries in a parse chart", default: 100_000_000 };

pub const PARSE_STEPS: Limit = Limit {
    flag: "max-parse-steps",
    counts: "steps to parse or repair one input",
    default: 2_000_000_000,
};

pub const EDIT_DISTANCE: Limit =
    Limit { flag: "max-distance", counts: "edits in one repair", default: 32 };

pub const LIMITS: &[Limit] = &[PARSE_ITEMS, PARSE_STEPS, EDIT_DISTANCE];
