//! The formats, and their names.

use vennfuzz_language::grammar::nearest_name;

use crate::Error;
use crate::json::token_lists::Dialect;

/// An open option is one that the reader settles from the content, with a warning.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Native,
    Antlr,
    Abnf { unicode: Option<bool> },
    Lark { basic: Option<bool> },
    TreeSitter,
    Tokens(Dialect),
    Fuzzingbook { ebnf: Option<bool> },
    Nautilus,
    NautilusPython,
    Gramatron,
    Bnf,
    Ebnf,
    Gbnf,
    Pest,
    Yacc,
    Lemon,
}

const NAMES: [(&str, Format); 24] = [
    ("yaml", Format::Native),
    ("antlr", Format::Antlr),
    ("abnf", Format::Abnf { unicode: None }),
    ("abnf-bytes", Format::Abnf { unicode: Some(false) }),
    ("abnf-unicode", Format::Abnf { unicode: Some(true) }),
    ("lark", Format::Lark { basic: Some(false) }),
    ("lark-basic", Format::Lark { basic: Some(true) }),
    ("tree-sitter", Format::TreeSitter),
    ("tokens", Format::Tokens(Dialect::Utf8)),
    ("fzero", Format::Tokens(Dialect::Utf8)),
    ("grammar-mutator", Format::Tokens(Dialect::GrammarMutator)),
    ("fuzzingbook", Format::Fuzzingbook { ebnf: None }),
    ("fuzzingbook-bnf", Format::Fuzzingbook { ebnf: Some(false) }),
    ("fuzzingbook-ebnf", Format::Fuzzingbook { ebnf: Some(true) }),
    ("nautilus", Format::Nautilus),
    ("nautilus-python", Format::NautilusPython),
    ("gramatron", Format::Gramatron),
    ("bnf", Format::Bnf),
    ("ebnf", Format::Ebnf),
    ("gbnf", Format::Gbnf),
    ("pest", Format::Pest),
    ("yacc", Format::Yacc),
    ("bison", Format::Yacc),
    ("lemon", Format::Lemon),
];

pub(crate) fn all_names() -> String {
    NAMES.map(|(name, _)| name).join(", ")
}

impl Format {
    pub fn named(name: &str) -> Result<Format, Error> {
        let found = NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|&(_, format)| format).ok_or_else(|| {
            Error::new(match nearest_name(name, NAMES.map(|(name, _)| name)) {
                Some(near) => {
                    format!("there is no grammar format `{name}`; did you mean `{near}`?")
                }
                None => format!("there is no grammar format `{name}`; there are {}", all_names()),
            })
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Format::Lark { basic: None } => "lark",
            Format::Tokens(Dialect::Unknown) => "tokens",
            _ => NAMES.iter().find(|(_, format)| *format == self).map_or("", |(name, _)| name),
        }
    }
}
