//! Tokens that no rule matches: they mark a place, by what stands around it.

use crate::ids::LexemeId;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Marker {
    /// The end of a logical line. It alone has text: the line break.
    Newline,
    Indent,
    Dedent,
    Look(Look),
}

/// A condition on the next token, or on the skipped text before it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Look {
    /// A line break comes first, or the end of the input.
    LineBreak,
    SameLine,
    /// Nothing is skipped.
    Adjacent,
    Spaced,
    /// The next token is one of these, or the input ends.
    Next(Vec<LexemeId>),
    NotNext(Vec<LexemeId>),
}

/// The tokens of a language in which indentation matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Indentation {
    pub newline: LexemeId,
    pub indent: LexemeId,
    pub dedent: LexemeId,
}

impl Marker {
    /// The text that is generated for it.
    pub(crate) fn text(&self) -> &'static [u8] {
        if *self == Marker::Newline { b"\n" } else { b"" }
    }
}

impl Look {
    /// Whether it holds where `gap` is skipped and `next` follows. `None` is the end of the input.
    pub fn holds(&self, gap: &[u8], next: Option<LexemeId>) -> bool {
        let Some(next) = next else { return true };
        match self {
            Look::LineBreak => has_line_break(gap),
            Look::SameLine => !has_line_break(gap),
            Look::Adjacent => gap.is_empty(),
            Look::Spaced => !gap.is_empty(),
            Look::Next(tokens) => tokens.contains(&next),
            Look::NotNext(tokens) => !tokens.contains(&next),
        }
    }
}

fn has_line_break(text: &[u8]) -> bool {
    let is_separator = |three: &[u8]| matches!(three, [0xE2, 0x80, 0xA8 | 0xA9]);
    memchr::memchr2(b'\n', b'\r', text).is_some() || text.windows(3).any(is_separator)
}
