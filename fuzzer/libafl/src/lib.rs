//! The mutator of vennfuzz as parts of a fuzzer on **LibAFL 0.16**.
//!
//! Inputs are plain bytes, such as [`libafl::inputs::BytesInput`]. The parts share one
//! [`GrammarContext`], which holds the grammar, the constraints and what has been learned.
//!
//! | Part | Does |
//! | --- | --- |
//! | [`GrammarGenerator`] | Draws or lists the inputs of grammar ∩ constraints |
//! | [`GrammarMutator`] | Changes an input on its derivation tree |
//! | [`LearningFeedback`] | Learns subtrees and words from each input that enters the corpus |
//! | [`TrimStage`] | Shortens a corpus entry while it keeps its new coverage |
//! | [`IntersectStage`] | Learns regexes from coverage, intersects them with the grammar, and draws from that |
//!
//! The example `fuzzer` puts them together: `cargo run -p vennfuzz-libafl --example fuzzer`.
#![deny(unsafe_code)]
#![warn(missing_docs)]

mod context;
mod feedback;
mod generator;
mod intersect;
mod mutator;
mod trim;

pub use context::{GrammarContext, Options};
pub use feedback::{LearningFeedback, Lesson, TreeMetadata};
pub use generator::GrammarGenerator;
pub use intersect::IntersectStage;
pub use mutator::GrammarMutator;
pub use trim::TrimStage;
pub use vennfuzz_language::{Constraint, Constraints, Grammar, Lengths, Limits};
