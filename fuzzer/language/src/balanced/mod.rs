//! The balanced measure: varied structure and size, following the grammar's weights.
//!
//! Choosing top down repeats a few short strings, and choosing uniformly repeats a few shapes. So
//! this chooses a size first, counting each lexeme as 1, and then a derivation of that size by its
//! weight. Length bounds are kept while drawing.
//!
//! A product's weights favour whatever meets its constraints in the fewest choices. Its
//! [`Mix`](crate::grammar::Mix) undoes that: a branch of the regexes is chosen before the size, and
//! a pinned rule weighs what it did before.

mod chance;
mod draw;
mod fair;
mod graft;
mod lexeme;
mod limits;
mod long;
mod mixture;
mod script;
mod sized;
mod table;
#[cfg(test)]
mod tests;
mod variants;

pub use graft::Grafts;
pub use limits::{BRANCH_SIZE, LIMITS, SAMPLE_BYTES, TABLE_CELLS};
pub use mixture::{Balanced, examples};
pub use sized::suggested_max_len;
