//! What can go wrong while computing with a language.

use std::fmt;
use std::ops::Range;

use crate::limits::{Limit, Limits};

pub type Result<T> = std::result::Result<T, Error>;

/// A request that was refused. An empty language or a rejected input is an answer, not an error.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// Going on would pass a limit, whose value in force is `allowed`.
    TooLarge { limit: Limit, allowed: u64 },
    /// A malformed regex or expression. `span` is the offending part of `text`, in bytes.
    Syntax { text: String, span: Range<usize>, message: String },
    /// The grammar has no rule of this name.
    UnknownRule { name: String, nearest: Option<String> },
    /// The request does not apply to this language. The message says why, and what would work.
    Unsupported(String),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::TooLarge { limit, allowed } => write!(
                f,
                "this needs more than {allowed} {}; ask for less, or raise the limit with --{}",
                limit.counts, limit.flag
            ),
            Error::Syntax { text, span, message } => {
                let width = |range: Range<usize>| text.get(range).map_or(0, |s| s.chars().count());
                let line: String =
                    text.chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
                let indent = " ".repeat(width(0..span.start));
                let carets = "^".repeat(width(span.clone()).max(1));
                write!(f, "{message}\n    {line}\n    {indent}{carets}")
            }
            Error::UnknownRule { name, nearest } => {
                write!(f, "there is no rule named `{name}`")?;
                nearest.iter().try_for_each(|near| write!(f, "; did you mean `{near}`?"))
            }
            Error::Unsupported(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}

impl Limits {
    /// Refuses if `needed` is over the limit. Call it before spending the memory.
    #[doc(hidden)]
    pub fn check(&self, limit: Limit, needed: usize) -> Result<()> {
        if needed as u64 > self.get(limit) { Err(self.refusal(limit)) } else { Ok(()) }
    }

    #[doc(hidden)]
    pub fn refusal(&self, limit: Limit) -> Error {
        Error::TooLarge { limit, allowed: self.get(limit) }
    }
}
