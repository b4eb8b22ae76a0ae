//! What shrunk findings of one cause have in common.

use std::sync::Arc;

use vennfuzz_language::grammar::{LexemeId, Symbol};

use super::misfit::{Found, Place};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Likeness {
    // Of invalid texts:
    /// Text that is passed over wherever it stands, by its outline. `None` if any is.
    Skipped(Option<Vec<u8>>),
    /// Any sign will do at this place.
    Anything(Place),
    LetterCase,
    /// Only this separator or bracket is left out.
    Missing(u8),
    /// A letter or digit too many at the end of a word, or of a number if the flag is set.
    Glued(bool, Found),
    /// A token lacks a digit here, whatever follows.
    NoDigit(Place),
    /// A digit where only others fit, as in a date's month or day.
    OutOfRange(LexemeId),
    /// Bytes that no token may hold.
    InToken(Found),
    Field(Arc<str>),
    Misfit(Place, Found),

    // Of valid texts:
    /// The outline of the skipped text that is to blame. It is empty where a gap is wanted.
    Layout(Vec<u8>),
    /// Two names must be equal.
    Repeated,
    Deep,
    Long(Symbol),
    Outline(Vec<u8>),
}

impl Likeness {
    /// What the experiments showed, where the text and the grammar's verdict do not say it.
    pub fn in_words(&self) -> Option<String> {
        let words = match self {
            Likeness::Skipped(Some(_)) => "that text is passed over in other places too",
            Likeness::Skipped(None) => "other stray signs are passed over too",
            Likeness::Anything(_) => "other signs there do the same",
            Likeness::LetterCase => "only the case of its letters is wrong",
            Likeness::Missing(sign) => {
                return Some(format!("only a `{}` is missing", sign.escape_ascii()));
            }
            Likeness::Layout(_) => "it takes this layout between the tokens",
            Likeness::Repeated => "it takes a name that occurs twice",
            Likeness::Deep => "it takes this much nesting",
            Likeness::Long(_) => "it takes a token this long",
            _ => return None,
        };
        Some(words.to_owned())
    }
}

/// A text with one byte for each run of digits (two kinds: all zeros, or not), of control bytes or
/// of bytes beyond ASCII, and for a letter that stands alone.
pub fn outline(text: &[u8]) -> Vec<u8> {
    let class = |byte: u8| match byte {
        b'0'..=b'9' => Some(b'0'),
        b'a'..=b'z' | b'A'..=b'Z' => Some(b'a'),
        0x80.. => Some(0x80),
        _ => byte.is_ascii_control().then_some(0),
    };
    let runs = text.chunk_by(|&left, &right| class(left).is_some() && class(left) == class(right));
    let outlined = runs.flat_map(|run| match class(run[0]) {
        Some(b'a') if run.len() > 1 => run.to_vec(),
        Some(b'0') if run.iter().any(|&digit| digit != b'0') => vec![b'1'],
        class => vec![class.unwrap_or(run[0])],
    });
    outlined.collect()
}
