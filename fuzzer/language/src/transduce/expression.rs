//! The parse of an expression, stored flat so that nothing recurses on its depth.

use std::ops::{Range, RangeInclusive};

use regex_syntax::hir::ClassUnicode;

#[derive(Debug, Clone)]
pub struct Expression {
    pub(super) text: String,
    /// Children come before their parents, so the root is last.
    pub(super) nodes: Vec<Node>,
}

#[derive(Debug, Clone)]
pub(super) struct Node {
    pub kind: Kind,
    pub children: Vec<usize>,
    pub span: Range<usize>,
}

#[derive(Debug, Clone)]
pub(super) enum Kind {
    /// Copies one character or byte of the class.
    Class(Class),
    Named(Named),
    /// With no children, the empty string.
    Concatenation,
    Union,
    /// Reads what the first child reads, then writes what the last one writes.
    Transduction,
    Star,
    Plus,
    Optional,
}

#[derive(Debug, Clone)]
pub(super) enum Class {
    /// Whole characters, and with `strays` each byte that is part of no UTF-8 character.
    Characters { characters: ClassUnicode, strays: bool },
    /// Single bytes, wherever they stand.
    Bytes(Vec<RangeInclusive<u8>>),
}

/// Built-in transducers. Each reads any one byte.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Named {
    Upper,
    Lower,
    Hex,
    Percent,
    Url,
}

impl Named {
    pub const ALL: [(&str, Named); 5] = [
        ("upper", Named::Upper),
        ("lower", Named::Lower),
        ("hex", Named::Hex),
        ("percent", Named::Percent),
        ("url", Named::Url),
    ];

    pub fn output(self, byte: u8) -> Vec<u8> {
        match self {
            Named::Upper => vec![byte.to_ascii_uppercase()],
            Named::Lower => vec![byte.to_ascii_lowercase()],
            Named::Hex => format!("{byte:02x}").into_bytes(),
            Named::Url if byte.is_ascii_alphanumeric() || b"-._~".contains(&byte) => vec![byte],
            Named::Percent | Named::Url => format!("%{byte:02X}").into_bytes(),
        }
    }
}
