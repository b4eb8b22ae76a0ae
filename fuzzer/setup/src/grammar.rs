//! The flags that say how a grammar file is read.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use vennfuzz_formats::{Loaded, Options};
use vennfuzz_language::Limits;
use vennfuzz_language::lexer::with_gap;

#[derive(clap::Args, Clone)]
pub struct GrammarFlags {
    /// The start rule
    #[arg(long, value_name = "RULE", help_heading = "Language")]
    start: Option<String>,
    /// The grammar's format [default: detected by content]
    #[arg(long, value_name = "F", help_heading = "Language")]
    grammar_format: Option<String>,
    /// A folder in which to look for the files that the grammar imports; may be repeated
    #[arg(short = 'I', long, value_name = "DIR", help_heading = "Language")]
    include: Vec<PathBuf>,
    /// The flex file that has the tokens of a yacc or Lemon grammar [default: one beside it]
    #[arg(long, value_name = "FILE", help_heading = "Language")]
    lexer: Option<PathBuf>,
    /// The text to generate between tokens, such as '' or '\t'; the grammar must skip it
    #[arg(long, value_name = "TEXT", help_heading = "Language")]
    gap: Option<String>,
}

impl GrammarFlags {
    pub fn read(&self, grammar: &Path, limits: &Limits) -> Result<Loaded> {
        let mut options = Options::default();
        options.start.clone_from(&self.start);
        options.format.clone_from(&self.grammar_format);
        options.include.clone_from(&self.include);
        options.lexer.clone_from(&self.lexer);
        options.limits.clone_from(limits);
        let mut loaded = vennfuzz_formats::load(grammar, &options)?;
        if let Some(gap) = &self.gap {
            let gap = gap.replace(r"\n", "\n").replace(r"\r", "\r").replace(r"\t", "\t");
            loaded.grammar = with_gap(loaded.grammar, gap.as_bytes()).context("--gap")?;
        }
        Ok(loaded)
    }
}
