//! The one judge of membership.
//!
//! A [`Checker`] says whether an input is in a language. A [`Judge`] adds what a target needs:
//! bytes that go to one must themselves meet the constraints, and are respelled until they do.

mod checker;
mod target;
#[cfg(test)]
mod tests;

pub use checker::{Checker, Derivation, Fault};
pub use target::Judge;
