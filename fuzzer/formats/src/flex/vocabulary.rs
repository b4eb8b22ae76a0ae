//! The tokens of a grammar, as its lexer's code knows them.

use std::collections::BTreeMap;

use vennfuzz_language::grammar::LexemeId;

use crate::c_code::Tok;

pub(crate) struct Vocabulary<'a> {
    /// Each token that is declared: its lexeme, and its alias.
    names: BTreeMap<&'a str, (LexemeId, Option<&'a [u8]>)>,
    pub characters: BTreeMap<u8, LexemeId>,
    prefix: &'a str,
    /// Stands for every token that the grammar does not use, and for errors.
    pub(super) invalid: LexemeId,
}

/// The text that a keyword is taken to have.
pub(super) enum Spelling {
    /// A table in the lexer's code gives it.
    Listed(Vec<u8>),
    Guessed(Vec<u8>),
    /// It seems to be no keyword.
    Open,
}

impl<'a> Vocabulary<'a> {
    pub fn new(prefix: &'a str, invalid: LexemeId) -> Self {
        Vocabulary { names: BTreeMap::new(), characters: BTreeMap::new(), prefix, invalid }
    }

    pub fn declare(&mut self, name: &'a str, lexeme: Option<LexemeId>, alias: Option<&'a [u8]>) {
        self.names.insert(name, (lexeme.unwrap_or(self.invalid), alias));
    }

    pub fn named(&self, name: &str) -> LexemeId {
        self.names.get(name).map_or(self.invalid, |found| found.0)
    }

    /// The token that a name in the code stands for.
    pub(super) fn find(&self, name: &str) -> Option<&'a str> {
        let names = name.strip_prefix(self.prefix).into_iter().chain([name]);
        names.filter_map(|name| self.names.get_key_value(name)).map(|(&name, _)| name).next()
    }

    /// The named tokens that the grammar uses.
    pub(super) fn used(&self) -> impl Iterator<Item = (&'a str, LexemeId)> {
        let all = self.names.iter().map(|(&name, &(lexeme, _))| (name, lexeme));
        all.filter(|&(_, lexeme)| lexeme != self.invalid)
    }

    /// From an entry such as `{"select", SELECT}`, or else from the alias or the name.
    pub(super) fn spelling(&self, token: &str, code: &[Tok]) -> Spelling {
        let listed = code.windows(4).find_map(|entry| match entry {
            [Tok::Mark("{" | "("), Tok::Text(text), Tok::Mark(","), Tok::Word(name)]
            | [Tok::Mark("{" | "("), Tok::Word(name), Tok::Mark(","), Tok::Text(text)] => {
                (self.find(name) == Some(token)).then(|| text.to_vec())
            }
            _ => None,
        });
        let name = token.to_ascii_lowercase();
        let affixes = ["t", "k", "p", "tk", "kw", "tok", "sym", "token", "keyword"];
        let words: Vec<_> =
            name.split('_').filter(|w| !w.is_empty() && !affixes.contains(w)).collect();
        let open = ["id", "ident", "identifier", "name", "var", "variable", "word", "symbol"];
        match (listed, self.names.get(token).and_then(|found| found.1)) {
            (Some(text), _) => Spelling::Listed(text),
            _ if words.last().is_none_or(|last| open.contains(last)) => Spelling::Open,
            (None, Some(alias)) => Spelling::Guessed(alias.to_vec()),
            (None, None) => Spelling::Guessed(words.join("_").into()),
        }
    }
}
