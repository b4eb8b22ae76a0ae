//! The one judge of membership.
//!
//! A [`Recogniser`] says whether an input is in a language. A [`Judge`] adds what a target needs:
//! bytes that go to one must themselves meet the constraints, and are respelled until they do.

mod recogniser;
mod target;
#[cfg(test)]
mod tests;

pub use recogniser::{Derivation, Fault, Recogniser};
pub use target::Judge;
