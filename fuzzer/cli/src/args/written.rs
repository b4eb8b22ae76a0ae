//! Printing a grammar.

use std::io::{IsTerminal, Write};

use anyhow::Result;
use vennfuzz_formats::write::{Shape, Target, write};
use vennfuzz_language::{Grammar, Limits};

use crate::output::{show, warn};

#[derive(clap::Args, Clone)]
pub struct WrittenArgs {
    /// The format to print
    #[arg(long, value_name = "F", default_value = "yaml")]
    to: To,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum To {
    /// The native format
    Yaml,
    /// Token-list JSON with <start> first, for fuzzingbook and fzero
    Tokens,
    /// JSON pairs for Nautilus
    Nautilus,
    /// Token lists whose characters are bytes, for AFL++'s Grammar-Mutator
    GrammarMutator,
    /// The grammar's words, as a dictionary for AFL++ and libFuzzer
    Dict,
}

impl WrittenArgs {
    pub fn print(&self, grammar: &Grammar, limits: &Limits) -> Result<()> {
        self.print_as(grammar, Shape::Free, limits)
    }

    /// For normal forms: no alternative's first terminal is moved to a rule of its own.
    pub fn print_keeping_shape(&self, grammar: &Grammar, limits: &Limits) -> Result<()> {
        self.print_as(grammar, Shape::Kept, limits)
    }

    pub fn target(&self) -> Target {
        match self.to {
            To::Yaml => Target::Yaml,
            To::Tokens => Target::Tokens,
            To::Nautilus => Target::Nautilus,
            To::GrammarMutator => Target::GrammarMutator,
            To::Dict => Target::Dictionary,
        }
    }

    fn print_as(&self, grammar: &Grammar, shape: Shape, limits: &Limits) -> Result<()> {
        let written = write(grammar, self.target(), shape, limits)?;
        written.warnings.iter().for_each(warn);
        match std::io::stdout().is_terminal() {
            true => show(written.text.trim_end())?,
            false => std::io::stdout().write_all(written.text.as_bytes())?,
        }
        Ok(())
    }
}
