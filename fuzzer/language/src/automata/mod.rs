//! Regular languages over bytes, as minimal DFAs.

pub mod branches;
mod dfa;
mod minimize;
mod operations;
pub mod regex;
#[cfg(test)]
mod tests;

pub use dfa::{ByteClasses, DEAD, Dfa, State};
pub use operations::Nfa;

use crate::limits::Limit;

pub const DFA_STATES: Limit =
    Limit { flag: "max-dfa-states", counts: "states in one automaton", default: 200_000 };
