//! Reads grammar files in the formats that people already have, and writes them for other tools.
#![forbid(unsafe_code)]

use std::path::Path;

use vennfuzz_language::{Grammar, Limit, Limits};

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The start rule, in place of the file's own.
    pub start: Option<String>,
    /// A format's name, in place of detection by content.
    pub format: Option<String>,
    pub limits: Limits,
}

/// A grammar, with what its reader had to say about it.
#[derive(Debug, Clone)]
pub struct Loaded {
    pub grammar: Grammar,
    pub warnings: Vec<String>,
}

/// Reads a grammar file, or the bundled grammar of that name.
pub fn load(name: &Path, _options: &Options) -> std::io::Result<Loaded> {
    Err(std::io::Error::other(format!("no reader for {}", name.display())))
}

/// Every limit that this crate checks.
pub fn all_limits() -> Vec<Limit> {
    Vec::new()
}
