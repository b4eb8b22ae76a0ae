//! Parsing, completion and repair: intersection with an acyclic automaton.

mod chart;
mod checker;
mod derivation;
mod parser;
mod predictions;
mod rejection;
mod table;
#[cfg(test)]
mod tests;

pub use checker::{Checker, Derivation, Fault};
pub use parser::Parser;
pub use rejection::{Expected, Rejection, line_and_column};

use crate::limits::Limit;

pub const PARSE_ITEMS: Limit =
    Limit { flag: "max-parse-items", counts: "entries in a parse chart", default: 100_000_000 };

pub const PARSE_STEPS: Limit =
    Limit { flag: "max-parse-steps", counts: "steps to parse one input", default: 2_000_000_000 };

pub const LIMITS: &[Limit] = &[PARSE_ITEMS, PARSE_STEPS];
