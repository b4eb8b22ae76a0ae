//! Writes any grammar, the user's or a derived one, in a format that keeps its language.

mod dictionary;
mod fields;
mod json;
mod machine;
mod pattern;
mod sheet;
mod yaml;

pub use fields::lost_fields;
use vennfuzz_language::{Grammar, Limits, lexer};

use crate::Error;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Yaml,
    Tokens,
    Nautilus,
    GrammarMutator,
    Dictionary,
}

/// Whether a writer may move a terminal into a rule of its own.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    Free,
    /// For normal forms: a terminal that begins an alternative stays there, wherever the format
    /// can say it, and no start rule is added.
    Kept,
}

#[derive(Debug, Clone, Default)]
pub struct Written {
    pub text: String,
    pub warnings: Vec<String>,
}

pub fn write(
    grammar: &Grammar,
    target: Target,
    shape: Shape,
    limits: &Limits,
) -> Result<Written, Error> {
    match target {
        Target::Dictionary => dictionary::write(&grammar.trimmed(), limits),
        Target::Yaml => yaml::write(grammar, shape, limits),
        _ => {
            let mut written = json::write(&lexer::spell(grammar, limits)?, target, shape, limits)?;
            written.warnings.extend(lost_fields(grammar));
            Ok(written)
        }
    }
}
