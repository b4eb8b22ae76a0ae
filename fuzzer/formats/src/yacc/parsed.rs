//! What a yacc or Lemon file says, without its code.

use std::collections::BTreeMap;

use crate::ebnf::tree::Expr;

/// One alternative. Each item is a name, a character as text, or Lemon's choice of names.
pub(super) struct Production {
    pub name: String,
    pub offset: usize,
    pub items: Vec<Expr>,
    /// The token whose precedence it takes, where the file names one.
    pub like: Option<String>,
    /// Its action does nothing but refuse the input.
    pub refuses: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Level {
    /// Higher binds tighter.
    pub height: usize,
    pub nonassoc: bool,
}

#[derive(Default)]
pub(super) struct Token {
    /// Bison's other name for it, as in `%token LE "<="`.
    pub alias: Option<Vec<u8>>,
    pub is_end: bool,
}

#[derive(Default)]
pub(super) struct Parsed {
    pub productions: Vec<Production>,
    pub tokens: BTreeMap<String, Token>,
    /// By a token's name, which for a character is [`character_name`].
    pub levels: BTreeMap<String, Level>,
    /// Lemon takes a production's precedence from its first token that has one, and yacc from its
    /// last token.
    pub first_token_decides: bool,
    pub start: Option<(String, usize)>,
    /// What the lexer's code puts before a token's name.
    pub prefix: String,
    /// For a token, those that are read as it where they do not fit as themselves.
    pub fallbacks: BTreeMap<String, Vec<String>>,
    pub wildcard: Option<String>,
}

pub(super) fn character_name(text: &[u8]) -> String {
    format!("'{}'", text.escape_ascii())
}
