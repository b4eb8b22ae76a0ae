//! The public API: everything that later releases keep working.

mod language;
mod listing;
mod rules;
mod samples;

pub use language::{Counts, Language};
pub use listing::Listing;
pub use num_bigint::BigUint;
pub use rules::Part;
pub use samples::{Measure, Samples};

pub use crate::exact::{Count, Route};
pub use crate::normal::Form;
