//! Test inputs from a grammar: covering its rule paths, and missing it narrowly.

mod boundary;
mod branches;
mod draft;
mod flaw;
mod goals;
mod graph;
mod inputs;
mod layout;
mod lengths;
mod misses;
pub mod moves;
mod packing;
mod stress;
mod suite;
#[cfg(test)]
mod tests;
pub(crate) mod values;

pub use flaw::Flaw;
pub use goals::{Goal, Goals};
pub use inputs::{Input, Purpose};
pub use layout::{Departure, layouts};
pub use misses::{Edit, Miss, near_misses, outsiders};
pub use suite::{Order, Standing, Suite};
pub use values::boundary_values;

use crate::limits::Limit;

pub const COVER_SIZE: Limit = Limit {
    flag: "max-cover",
    counts: "symbols in a grammar unfolded into rule paths, or in one covering input",
    default: 20_000_000,
};
pub const COVER_LENGTHS: Limit = Limit {
    flag: "max-cover-lengths",
    counts: "pairs of a rule and a length below --min-len, in covering rule paths",
    default: 50_000_000,
};
pub const INPUTS: Limit =
    Limit { flag: "max-inputs", counts: "valid or invalid inputs in a corpus", default: 2_000_000 };
pub const FILE_SIZE: Limit = Limit {
    flag: "max-file-size",
    counts: "bytes in a file that is minimised or checked",
    default: 64 << 20,
};
pub const LIMITS: &[Limit] = &[COVER_SIZE, COVER_LENGTHS, INPUTS, FILE_SIZE];
