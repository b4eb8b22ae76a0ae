//! All the flags that name a language: how to read its grammar, its constraints and the limits.

use std::path::Path;

use anyhow::Result;
use vennfuzz_formats::Loaded;
use vennfuzz_language::lexer::{SPELLING_EFFORT, Why, ungenerated};
use vennfuzz_language::product::Product;
use vennfuzz_language::{Constraints, Grammar, Limits};

use crate::constraints::ConstraintFlags;
use crate::grammar::GrammarFlags;
use crate::limits::LimitArgs;
use crate::text::{printable, warn};

#[derive(clap::Args, Clone)]
pub struct LanguageFlags {
    #[command(flatten)]
    grammar: GrammarFlags,
    #[command(flatten)]
    constraints: ConstraintFlags,
    #[command(flatten)]
    limits: LimitArgs,
}

impl LanguageFlags {
    pub fn limits(&self) -> &Limits {
        &self.limits.0
    }

    pub fn constraints(&self) -> Constraints {
        self.constraints.constraints()
    }

    /// Reads a grammar, and leaves its warnings to the caller.
    pub fn read(&self, grammar: &Path) -> Result<Loaded> {
        self.grammar.read(grammar, self.limits())
    }

    pub fn load(&self, grammar: &Path) -> Result<Grammar> {
        let loaded = self.read(grammar)?;
        loaded.warnings.iter().for_each(warn);
        Ok(loaded.grammar)
    }

    pub fn product(&self, source: Grammar) -> Result<Product> {
        let product = self.constraints.product(source, self.limits())?;
        if product.speller.abridged {
            warn(format_args!(
                "to spell this grammar's tokens in time, some rare texts were left out: they are \
                 accepted, but neither generated nor counted; --{} allows more",
                SPELLING_EFFORT.flag
            ));
        }
        Ok(product)
    }

    /// Says which constraint leaves no input, for a language already known to be empty.
    pub fn why_empty(&self, source: &Grammar) -> String {
        self.constraints.why_empty(source, self.limits())
    }
}

/// A line for each cause, with the first `most` names.
pub fn describe_ungenerated(found: &[(Why, String)], most: usize) -> Vec<String> {
    let describe = |alike: &[(Why, String)]| {
        let names =
            alike.iter().take(most).map(|(_, name)| format!("`{}`", printable(name.as_bytes())));
        let more = match alike.len().saturating_sub(most) {
            0 => String::new(),
            more => format!(" and {more} more, which `vennfuzz check` lists"),
        };
        let names = names.collect::<Vec<_>>().join(", ");
        format!("never generated, as {}: {names}{more}", alike[0].0.text())
    };
    found.chunk_by(|a, b| a.0 == b.0).map(describe).collect()
}

/// Warns of the parts of the grammar that a campaign will never generate.
pub fn warn_of_ungenerated(product: &Product) {
    let mut found = ungenerated(&product.source, &product.speller);
    found.retain(|(why, _)| *why != Why::Unused);
    describe_ungenerated(&found, 8).iter().for_each(warn);
}
