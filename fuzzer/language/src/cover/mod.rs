//! Test inputs from a grammar: covering its rule paths, missing it narrowly, and shrinking.

mod judge;
mod shrink;
mod values;

pub use judge::Judge;
pub use shrink::{Effort, Shrinker, Shrunk, Verdict};
pub use values::boundary_values;

use crate::limits::Limit;

pub const LIMITS: &[Limit] = &[];
