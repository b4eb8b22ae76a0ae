//! Naming a language: a grammar, its constraints and the limits.

use std::path::PathBuf;

use anyhow::Result;
use vennfuzz_language::product::Product;
use vennfuzz_language::{Grammar, Limits};
pub use vennfuzz_setup::language::LanguageFlags;

/// A grammar given as the first argument, with the flags that go with it.
#[derive(clap::Args, Clone)]
pub struct LanguageArgs {
    /// A grammar file, or the name of a bundled grammar (json, lua, sql, …)
    pub grammar: PathBuf,
    #[command(flatten)]
    pub flags: LanguageFlags,
}

impl LanguageArgs {
    /// The user's grammar. Its reader's warnings are printed.
    pub fn load(&self) -> Result<Grammar> {
        self.flags.load(&self.grammar)
    }

    /// The user's grammar under the constraints. It may be empty.
    pub fn product(&self) -> Result<Product> {
        self.flags.product(self.load()?)
    }

    pub fn limits(&self) -> &Limits {
        self.flags.limits()
    }
}
