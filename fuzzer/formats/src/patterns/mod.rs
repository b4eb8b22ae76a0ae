//! Other tools' regexes, whose syntax or meaning differs from Rust's.

mod preferred;
mod translate;

pub(crate) use preferred::preferred_matches;
pub(crate) use translate::{Flavour, parse};
