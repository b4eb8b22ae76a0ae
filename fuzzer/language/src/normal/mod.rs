//! Rewrites of a plain grammar that keep its language: collapsing regular parts, and normal forms.

mod collapse;
mod edit;
mod forms;
mod left_corner;
mod lengths;
mod proper;
mod regular;
mod size;
#[cfg(test)]
mod tests;
mod tidy;

pub use collapse::collapse;
pub use forms::{Form, normalize};
pub use lengths::{of_lengths, within_lengths};
pub(crate) use proper::proper;
pub use regular::{regular_grammar, regular_language};
pub use size::NORMAL_SIZE;
pub(crate) use tidy::{factored, tidy};

use crate::limits::Limit;

pub const LIMITS: &[Limit] = &[NORMAL_SIZE];
