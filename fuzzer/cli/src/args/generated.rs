//! What the commands that generate a language share: building it, and printing its strings.

use anyhow::{Context, Result};
use vennfuzz_language::transduce::Transform;
use vennfuzz_language::{Grammar, Language, Limits};
use vennfuzz_setup::text::printable;

use super::language::LanguageArgs;
use super::transform::TransformArgs;
use crate::cmd::Answer;
use crate::output::{PrintArgs, Printer, say};
use crate::progress::Progress;

impl LanguageArgs {
    /// The language of the user's grammar, once loaded, under the constraints.
    pub fn language(&self, source: Grammar) -> Result<Language> {
        let _progress = Progress::start("intersecting", None);
        Ok(Language::of_product(self.flags.product(source)?, self.limits()))
    }

    /// Says why the language is empty, which makes the answer no.
    pub fn answer_empty(&self, language: &Language) -> Answer {
        say(self.flags.why_empty(&language.product().source));
        Answer::No
    }
}

#[derive(clap::Args)]
pub struct StreamArgs {
    #[command(flatten)]
    print: PrintArgs,
    #[command(flatten)]
    transform: TransformArgs,
}

impl StreamArgs {
    pub fn open(&self, limits: &Limits) -> Result<Stream> {
        Ok(Stream { transform: self.transform.compile(limits)?, printer: self.print.open()? })
    }
}

/// Prints inputs, each rewritten first if the user asked for that.
pub struct Stream {
    printer: Printer,
    transform: Option<Transform>,
}

impl Stream {
    #[inline]
    pub fn print(&mut self, input: &[u8]) -> Result<()> {
        let Some(transform) = &self.transform else { return self.printer.print(input) };
        let output = transform.shortest(input).context("--transform")?.with_context(|| {
            format!("--transform rejects `{}`; it must match every input whole", printable(input))
        })?;
        self.printer.print(&output)
    }

    pub fn flush(&mut self) -> Result<()> {
        self.printer.flush()
    }
}
