//! Why a grammar could not be read or written.

use std::fmt;

/// Everything found wrong in one pass over a file. It displays as text for the user.
#[derive(Debug, Clone)]
pub struct Error {
    pub(crate) problems: Vec<String>,
    /// How many more there were.
    pub(crate) omitted: usize,
    pub(crate) note: Option<String>,
}

impl Error {
    pub(crate) fn new(problem: impl fmt::Display) -> Error {
        Error { problems: vec![problem.to_string()], omitted: 0, note: None }
    }
}

impl From<vennfuzz_language::Error> for Error {
    fn from(error: vennfuzz_language::Error) -> Error {
        Error::new(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.problems.len() > 1 {
            writeln!(f, "the grammar has {} problems", self.problems.len() + self.omitted)?;
        }
        f.write_str(&self.problems.join("\n"))?;
        if self.omitted > 0 {
            write!(f, "\n… and {} more", self.omitted)?;
        }
        self.note.iter().try_for_each(|note| write!(f, "\nnote: {note}"))
    }
}

impl std::error::Error for Error {}
