//! Completion and repair, in bytes, characters or tokens: intersection with an acyclic automaton.

mod complete;
mod draft;
mod editor;
mod fill;
mod nearby;
mod repair;
mod repairer;
mod script;
mod skeleton;
#[cfg(test)]
mod tests;
mod tokens;

pub use complete::{Completions, Following, Next};
pub use editor::{Editor, Unit};
pub use fill::Order;
pub use repair::{Census, Listing, Repair, Repairs};
pub use repairer::Repairer;
pub use script::Edit;

/// Listing passes on the errors of whoever takes the answers.
type Result<T, E = crate::error::Error> = std::result::Result<T, E>;
