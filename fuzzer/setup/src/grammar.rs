//! The flags that say how a grammar file is read.

use std::path::{Path, PathBuf};

use anyhow::Result;
use vennfuzz_formats::{Loaded, Options};
use vennfuzz_language::Limits;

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
}

impl GrammarFlags {
    pub fn read(&self, grammar: &Path, limits: &Limits) -> Result<Loaded> {
        let mut options = Options::default();
        options.start.clone_from(&self.start);
        options.format.clone_from(&self.grammar_format);
        options.include.clone_from(&self.include);
        options.limits.clone_from(limits);
        Ok(vennfuzz_formats::load(grammar, &options)?)
    }
}
