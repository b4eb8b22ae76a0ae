//! Tokens, and the places between them.

use crate::grammar::LexemeId;

/// A place in the input just after a token, with the lexer's state there. The default is the start.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cursor {
    pub at: usize,
    pub state: u32,
}

/// A token whose text runs from `start` to `next.at`. Only those of indentation can be empty.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Token {
    pub lexeme: LexemeId,
    pub start: usize,
    pub next: Cursor,
}
