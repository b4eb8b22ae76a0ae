//! What the commands that generate a language share: building it, and printing its strings.

use std::path::PathBuf;

use anyhow::{Context, Result};
use vennfuzz_engine::executor::PostProcessor;
use vennfuzz_formats::write::lost_fields;
use vennfuzz_language::transduce::Transform;
use vennfuzz_language::{Grammar, Language, Limits};
use vennfuzz_setup::text::printable;

use super::language::LanguageArgs;
use super::transform::TransformArgs;
use crate::cmd::Answer;
use crate::output::{PrintArgs, Printer, say, warn};
use crate::progress::Progress;

impl LanguageArgs {
    /// The language of the user's grammar, once loaded, under the constraints.
    pub fn language(&self, source: Grammar) -> Result<Language> {
        let _progress = Progress::start("intersecting", None);
        Ok(Language::of_product(self.flags.product(source)?, self.limits()))
    }

    /// The user's grammar with its fields as mere placeholders, and a warning if it has any.
    pub fn load_without_fields(&self) -> Result<Grammar> {
        Ok(without_fields(self.load()?))
    }

    /// Says why the language is empty, which makes the answer no.
    pub fn answer_empty(&self, language: &Language) -> Answer {
        match language.has_fields() && !language.is_empty() {
            true => say("the language is empty: in no derivation can all the computed fields hold"),
            false => say(self.flags.why_empty(&language.product().source)),
        }
        Answer::No
    }
}

/// For the commands whose results cannot hold fields.
pub fn without_fields(grammar: Grammar) -> Grammar {
    lost_fields(&grammar).iter().for_each(warn);
    Grammar { fields: None, ..grammar }
}

#[derive(clap::Args, Clone)]
pub struct PostArgs {
    /// Rewrite each input with this AFL++ custom mutator's afl_custom_post_process
    #[arg(long, value_name = "LIB")]
    post_process: Option<PathBuf>,
}

impl PostArgs {
    pub fn open(&self, seed: u64) -> Result<Post> {
        let library = self.post_process.as_ref().map(|path| PostProcessor::open(path, seed));
        Ok(Post(library.transpose()?))
    }
}

/// The user's post-processor, if there is one.
pub struct Post(Option<PostProcessor>);

impl Post {
    /// `None` if it drops the input.
    #[inline]
    pub fn apply<'a>(&'a mut self, input: &'a [u8]) -> Option<&'a [u8]> {
        self.0.as_mut().map_or(Some(input), |library| library.apply(input))
    }
}

#[derive(clap::Args)]
pub struct StreamArgs {
    #[command(flatten)]
    print: PrintArgs,
    #[command(flatten)]
    transform: TransformArgs,
    #[command(flatten)]
    post: PostArgs,
}

impl StreamArgs {
    /// The post-processor's own seed is fixed, so that the same inputs give the same output.
    pub fn open(&self, limits: &Limits) -> Result<Stream> {
        Ok(Stream {
            transform: self.transform.compile(limits)?,
            post: self.post.open(0)?,
            printer: self.print.open()?,
            dropped: 0,
        })
    }
}

/// Prints inputs, each rewritten first if the user asked for that.
pub struct Stream {
    printer: Printer,
    transform: Option<Transform>,
    post: Post,
    dropped: u64,
}

impl Stream {
    #[inline]
    pub fn print(&mut self, input: &[u8]) -> Result<()> {
        let rewritten = self.transform.as_ref().map(|transform| {
            transform.shortest(input).context("--transform")?.with_context(|| {
                format!(
                    "--transform rejects `{}`; it must match every input whole",
                    printable(input)
                )
            })
        });
        let rewritten = rewritten.transpose()?;
        match self.post.apply(rewritten.as_deref().unwrap_or(input)) {
            Some(output) => self.printer.print(output)?,
            None => self.dropped += 1,
        }
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.printer.flush()
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if self.dropped > 0 {
            warn(format_args!("--post-process dropped {} of the inputs", self.dropped));
        }
    }
}
