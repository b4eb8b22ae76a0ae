//! Tells a file's format from its content, and hands it to that format's reader.

use vennfuzz_language::Grammar;

use crate::context::{Context, Failed};
use crate::json::syntax::skip_comments;
use crate::json::token_lists::{self, Dialect};
use crate::source::Source;
use crate::{Error, antlr, json, native};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Native,
    Antlr,
    Tokens,
    GrammarMutator,
}

const NAMES: &[(&str, Format)] = &[
    ("yaml", Format::Native),
    ("antlr", Format::Antlr),
    ("tokens", Format::Tokens),
    ("grammar-mutator", Format::GrammarMutator),
];

impl Format {
    pub fn named(name: &str) -> Result<Format, Error> {
        let found = NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|&(_, format)| format).ok_or_else(|| Error::new("no such format"))
    }

    pub fn name(self) -> &'static str {
        NAMES.iter().find(|(_, format)| *format == self).map_or("", |(name, _)| name)
    }
}

pub(crate) fn read(
    source: &Source,
    chosen: Option<Format>,
    cx: &mut Context,
) -> Result<(Grammar, Format), Failed> {
    let body = skip_comments(&source.text);
    let format = chosen.unwrap_or(match body.split_whitespace().next() {
        _ if body.starts_with('{') => Format::Tokens,
        Some("grammar" | "lexer" | "parser") => Format::Antlr,
        _ => Format::Native,
    });
    let dialect = match chosen {
        Some(Format::GrammarMutator) => Dialect::GrammarMutator,
        Some(_) => Dialect::Utf8,
        None => Dialect::Unknown,
    };
    let grammar = match format {
        Format::Native => native::read(source, cx),
        Format::Antlr => antlr::read(source, cx),
        _ => token_lists::read(&json::syntax::parse(source, cx)?, dialect, source, cx),
    };
    Ok((grammar?, format))
}
