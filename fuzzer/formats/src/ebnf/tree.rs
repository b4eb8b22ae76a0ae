//! A rule as it is written, whatever its notation.

use std::rc::Rc;

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir};

use crate::source::{Source, Span};

pub(crate) type Counts = (u32, Option<u32>);

#[derive(Debug, Clone)]
pub(crate) struct Expr {
    pub span: Span,
    pub kind: Kind,
}

#[derive(Debug, Clone)]
pub(crate) enum Kind {
    Name(String),
    Text(Vec<u8>),
    /// A class of characters, or a regex.
    Pattern(Hir),
    Sequence(Vec<Expr>),
    Choice(Vec<Expr>),
    Repeat(Box<Expr>, Counts),
    /// The strings of the first that are not strings of the second.
    Except(Box<Expr>, Box<Expr>),
    /// Takes no text. The item must match here, or with `false` it must not.
    Ahead(Box<Expr>, bool),
    /// An eighth of a byte.
    Bit(bool),
    /// A description in words, which derives nothing.
    Prose,
}

pub(crate) struct Definition {
    pub name: String,
    pub span: Span,
    pub body: Expr,
    pub source: Rc<Source>,
}

impl Expr {
    pub fn parts(&self) -> Vec<&Expr> {
        match &self.kind {
            Kind::Sequence(parts) | Kind::Choice(parts) => parts.iter().collect(),
            Kind::Repeat(item, _) | Kind::Ahead(item, _) => vec![item],
            Kind::Except(kept, lost) => vec![kept, lost],
            _ => Vec::new(),
        }
    }

    /// Itself and all that is inside it, in the order of the file.
    pub fn walk(&self) -> impl Iterator<Item = &Expr> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.parts().into_iter().rev());
            Some(next)
        })
    }

    pub fn names(&self) -> impl Iterator<Item = (&str, &Span)> {
        self.walk().filter_map(|expr| match &expr.kind {
            Kind::Name(name) => Some((name.as_str(), &expr.span)),
            _ => None,
        })
    }

    /// A choice's options, or else itself alone.
    pub fn options(&self) -> &[Expr] {
        if let Kind::Choice(options) = &self.kind { options } else { std::slice::from_ref(self) }
    }

    /// A sequence's items, or else itself alone.
    pub fn items(&self) -> &[Expr] {
        if let Kind::Sequence(items) = &self.kind { items } else { std::slice::from_ref(self) }
    }
}

/// The characters in some ranges of code points. UTF-8 has no surrogates, so those are left out.
pub(crate) fn characters(ranges: &[(u32, u32)], negated: bool) -> Kind {
    let parts = ranges
        .iter()
        .flat_map(|&(low, high)| [(low, high.min(0xD7FF)), (low.max(0xE000), high.min(0x10_FFFF))]);
    let parts = parts.filter(|(low, high)| low <= high).filter_map(|(low, high)| {
        Some(ClassUnicodeRange::new(char::from_u32(low)?, char::from_u32(high)?))
    });
    let mut class = ClassUnicode::new(parts);
    if negated {
        class.negate();
    }
    Kind::Pattern(Hir::class(Class::Unicode(class)))
}
