//! Reads grammar files in the formats that people already have, and writes them for other tools.
//!
//! ```
//! use vennfuzz_formats::{Options, read};
//!
//! let loaded = read(br#"{"<start>": [["a", "<start>"], []]}"#, &Options::default())?;
//! assert_eq!(loaded.format, "tokens");
//! # Ok::<(), vennfuzz_formats::Error>(())
//! ```
#![forbid(unsafe_code)]

mod abnf;
mod antlr;
mod bundled;
mod c_code;
mod context;
mod detect;
mod dictionary;
mod document;
mod ebnf;
mod error;
mod flex;
mod format;
mod json;
mod lark;
mod native;
mod nautilus;
mod neighbours;
mod patterns;
mod pest;
mod probe;
mod python_string;
mod rules;
mod source;
#[doc(hidden)]
pub mod write;
mod yacc;

use std::path::{Path, PathBuf};

use vennfuzz_language::{Grammar, Limit, Limits};

pub use bundled::bundled;
use context::{Context, Failed, GRAMMAR_SIZE, NESTING};
#[doc(hidden)]
pub use dictionary::{Dictionary, dictionary};
pub use error::Error;
use format::Format;
use source::Source;

/// Every limit that this crate checks.
pub fn all_limits() -> Vec<Limit> {
    vec![GRAMMAR_SIZE, NESTING]
}

/// How to read a grammar.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// The start rule, in place of the file's own.
    pub start: Option<String>,
    /// A format's name, in place of detection by content.
    pub format: Option<String>,
    /// Folders in which to look for imports that do not lie beside the file that names them.
    pub include: Vec<PathBuf>,
    /// The flex file that has the tokens of a yacc or Lemon grammar, in place of one beside it.
    pub lexer: Option<PathBuf>,
    pub limits: Limits,
}

/// A grammar, with what its reader had to say about it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Loaded {
    pub grammar: Grammar,
    /// What was dropped, guessed or left without text. Each is one line.
    pub warnings: Vec<String>,
    /// The format that it was read as, by the name that [`Options::format`] takes.
    pub format: &'static str,
    /// Every file that was opened for it.
    pub files: Vec<PathBuf>,
}

/// Reads a grammar file or, if there is no such file, the bundled grammar of that name.
pub fn load(name: &Path, options: &Options) -> Result<Loaded, Error> {
    run(options, |cx| cx.open_grammar(name, name).map_err(|message| cx.fail_plainly(message)))
}

/// Reads a grammar from memory. It can build only on bundled grammars, and on files in
/// [`Options::include`].
pub fn read(content: &[u8], options: &Options) -> Result<Loaded, Error> {
    run(options, |cx| {
        cx.decode("grammar", None, content).map_err(|message| cx.fail_plainly(message))
    })
}

fn run(
    options: &Options,
    open: impl FnOnce(&mut Context) -> Result<Source, Failed> + Send,
) -> Result<Loaded, Error> {
    with_stack_for(&options.limits, || {
        let mut cx = Context::new(&options.limits);
        cx.start.clone_from(&options.start);
        if let Some(folder) = options.include.iter().find(|folder| !folder.is_dir()) {
            return Err(Error::new(format!("-I {}: there is no such folder", folder.display())));
        }
        cx.include.clone_from(&options.include);
        cx.lexer.clone_from(&options.lexer);
        let chosen = options.format.as_deref().map(Format::named).transpose()?;
        let read = open(&mut cx).and_then(|source| detect::read(&source, chosen, &mut cx));
        if let (Ok((_, format)), Some(_)) = (&read, &cx.lexer) {
            let name = format.name();
            cx.fail_plainly(format_args!("--lexer is for yacc and Lemon, and this is {name}"));
        }
        let files = std::mem::take(&mut cx.opened);
        let ((grammar, format), warnings) = cx.finish(read)?;
        Ok(Loaded { grammar, warnings, format: format.name(), files })
    })
}

/// Readers recurse on nesting, so a raised limit needs a larger stack than the caller's.
fn with_stack_for(
    limits: &Limits,
    work: impl FnOnce() -> Result<Loaded, Error> + Send,
) -> Result<Loaded, Error> {
    const BYTES_PER_LEVEL: u64 = 16 << 10;
    let levels = limits.get(NESTING);
    if levels <= NESTING.default {
        return work();
    }
    let size = usize::try_from(levels.saturating_mul(BYTES_PER_LEVEL)).unwrap_or(usize::MAX);
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(size / 2 * 2).spawn_scoped(scope, work) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => Err(Error::new(format!(
                "there is no room for the stack that --{} {levels} needs; lower it",
                NESTING.flag
            ))),
        }
    })
}

/// The first few names, for a message that must stay on one line.
fn listed<T: std::fmt::Display>(names: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 5;
    let mut names = names.into_iter();
    let shown: Vec<_> = names.by_ref().take(SHOWN).map(|name| format!("`{name}`")).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
