//! Computed fields: lengths, counts, checksums, copies, and names that are declared or unique.
//!
//! A grammar with fields is a context-free grammar of placeholders, and a table of what each must
//! be. Generating draws a derivation and then rewrites its fields. Parsing cannot be split in that
//! way, since a length decides where its body ends, so it has a parser of its own.

mod adapt;
mod attach;
mod bind;
mod checksum;
mod count;
mod distinct;
mod draws;
mod limits;
mod listing;
mod parser;
mod prepared;
mod rewrite;
mod solver;
mod splice;
mod stencils;
#[cfg(test)]
mod tests;
mod wrong;

pub use attach::{MOST_TARGETS, Remark, attach};
pub(crate) use count::count;
pub(crate) use draws::{Draws, Uniform};
pub use limits::{FIELD_STEPS, FIELD_WASTE, LIMITS};
pub(crate) use listing::Listing;
pub use solver::{Fault, Solver};
pub(crate) use stencils::Stencils;
pub use wrong::Wrong;
