//! Test inputs from a grammar: covering its rule paths, and missing it narrowly.

mod boundary;
mod draft;
mod goals;
mod graph;
mod lengths;
mod misses;
mod suite;
#[cfg(test)]
mod tests;
pub(crate) mod values;

pub use goals::{Goal, Goals};
pub use misses::{Edit, Flaw, Miss, near_misses};
pub use suite::{Order, Purpose, Standing, Suite};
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
