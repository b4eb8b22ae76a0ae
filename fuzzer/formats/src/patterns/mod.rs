//! Other tools' regexes, whose syntax or meaning differs from Rust's.

pub(crate) mod counts;
mod lookahead;
mod preferred;
mod translate;

pub(crate) use lookahead::{Matcher, dead_ends, exact_twin};
pub(crate) use preferred::{Preferred, preferred_matches};
pub(crate) use translate::{Flavour, has_look, parse, without_looks};
