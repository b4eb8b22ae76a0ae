//! The mutator of vennfuzz. It changes inputs within a grammar and the user's constraints.
//!
//! It reads no clock, runs no target and knows no fuzzing engine. [`Mutator`] makes candidates in
//! batches for a campaign; [`Guest`] hands them out one at a time inside another fuzzer.
//! This crate has no stable API: `vennfuzz-libafl` is its public face.
#![doc(hidden)]
#![forbid(unsafe_code)]

mod avoid;
mod bandit;
mod batch;
mod candidates;
mod char_runs;
mod comparisons;
mod context;
pub mod edits;
mod fields;
pub mod generalise;
mod grammar;
mod guest;
mod index;
mod input;
pub mod intersect;
mod joint;
mod mutator;
mod op;
mod operators;
mod random;
mod reader;
mod routes;
mod run_cache;
mod seeds;
mod shortest;
mod stores;
mod template;
#[cfg(test)]
mod tests;
mod token;
mod trim;
pub mod tuning;
mod writer;

pub use avoid::Avoided;
pub use bandit::{Bandit, Tally};
pub use batch::Batch;
pub use candidates::{Candidate, Candidates, Find, RegexId};
pub use comparisons::Comparison;
pub use context::Hints;
pub use grammar::{CompiledGrammar, DEFAULT_MAX_LEN};
pub use guest::Guest;
pub use index::Parent;
pub use input::Input;
pub use mutator::{Learned, Meter, Mutator, Options};
pub use op::{Needs, Op};
pub use operators::{AVOID, INTERSECT, NEAR_MISS, families, family_named};
pub use random::Rng;
pub use reader::Reader;
pub use seeds::CutUp;
pub use stores::paths::Paths;
pub use template::Template;
pub use trim::Trim;
