//! Grammars with a lexer: how text is cut into tokens, and how tokens are spelled as text.

use crate::automata::Dfa;
use crate::error::{Error, Result};
use crate::grammar::{Grammar, LexemeId};
use crate::limits::{Limit, Limits};

pub const LIMITS: &[Limit] = &[];

#[derive(Debug)]
pub struct Lexer {
    /// Any amount of skipped text.
    skipped: Dfa,
}

/// Gives a plain grammar the lexer of native files: its lexemes become tokens, and any amount of
/// `skip` may stand around them. The longest match wins, and a literal outranks a regex.
pub fn with_skip(grammar: Grammar, skip: &Dfa, limits: &Limits) -> Result<Grammar> {
    let lexer = Lexer { skipped: skip.star(limits)? };
    Ok(Grammar { lexer: Some(lexer.into()), ..grammar })
}

/// The plain, trimmed grammar of what `grammar` generates: one spelling of each token sequence.
/// No rule's text begins or ends with a gap. A plain grammar is only trimmed.
pub fn spell(grammar: &Grammar, _limits: &Limits) -> Result<Grammar> {
    match grammar.lexer {
        None => Ok(grammar.trimmed()),
        Some(_) => Err(Error::Unsupported("grammars with a lexer cannot be spelled".into())),
    }
}

/// A place in the input just after a token, with the lexer's state there. The default is the start.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cursor {
    pub at: usize,
    pub state: u32,
}

/// A token whose text runs from `start` to `next.at`. It is never empty.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Token {
    pub lexeme: LexemeId,
    pub start: usize,
    pub next: Cursor,
}

/// Cuts one input into tokens, on demand, since some lexers depend on what the parser can take.
pub struct Scanner<'a> {
    grammar: &'a Grammar,
    lexer: &'a Lexer,
    input: &'a [u8],
}

impl<'a> Scanner<'a> {
    /// `None` for a plain grammar.
    pub fn new(grammar: &'a Grammar, input: &'a [u8]) -> Option<Self> {
        Some(Scanner { grammar, lexer: grammar.lexer.as_deref()?, input })
    }

    /// Where the skipped text after `from` ends. The input may stop at `from` if that is its end.
    pub fn skip(&mut self, from: Cursor) -> usize {
        from.at + self.lexer.skipped.prefixes(&self.input[from.at..]).last().unwrap_or(0)
    }

    /// Appends each token that may come next after `from`, of those that are `wanted`.
    /// Several may: regexes of equal rank, or tokens of different lengths in a contextual lexer.
    pub fn tokens(
        &mut self,
        from: Cursor,
        wanted: &dyn Fn(LexemeId) -> bool,
        found: &mut Vec<Token>,
    ) {
        let start = self.skip(from);
        let ranked = |id: LexemeId| {
            let length =
                self.grammar[id].dfa.prefixes(&self.input[start..]).last().filter(|&n| n > 0)?;
            Some((length, self.grammar[id].literal.is_some()))
        };
        let Some(best) = self.grammar.lexeme_ids().filter_map(ranked).max() else { return };
        let next = Cursor { at: start + best.0, state: 0 };
        let winners =
            self.grammar.lexeme_ids().filter(|&id| wanted(id) && ranked(id) == Some(best));
        found.extend(winners.map(|lexeme| Token { lexeme, start, next }));
    }
}
