//! An ANTLR file, with everything that does not affect its language left out.

use super::predicate::Test;
use crate::source::{Source, Span};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FileKind {
    Combined,
    Lexer,
    Parser,
}

#[derive(Debug, Clone, Default)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub struct File {
    pub source: Source,
    pub kind: FileKind,
    pub name: String,
    pub vocabulary: Option<Name>,
    pub ignore_case: bool,
    pub imports: Vec<Name>,
    pub rules: Vec<Rule>,
    /// Where the actions are.
    pub actions: Vec<usize>,
    /// It has actions, predicates or a base class.
    pub has_code: bool,
}

#[derive(Debug)]
pub struct Rule {
    pub name: Name,
    pub fragment: bool,
    pub mode: String,
    /// The rule's own `caseInsensitive` option.
    pub ignore_case: Option<bool>,
    pub alternatives: Vec<Alternative>,
}

pub const DEFAULT_MODE: &str = "DEFAULT_MODE";

/// Whether a name is that of a token or a fragment, and not of a parser rule.
pub fn is_lexical(name: &str) -> bool {
    name.starts_with(char::is_uppercase)
}

impl Rule {
    pub fn is_lexical(&self) -> bool {
        is_lexical(&self.name.text)
    }

    /// Every alternative, at any depth.
    pub fn all_alternatives(&self) -> impl Iterator<Item = &Alternative> {
        let inner = self.elements().into_iter().flat_map(|element| match &element.kind {
            Kind::Block(inner) => &inner[..],
            _ => &[],
        });
        self.alternatives.iter().chain(inner)
    }

    /// Every element, at any depth, in the order of the text.
    pub fn elements(&self) -> Vec<&Element> {
        let mut pending: Vec<&Element> =
            self.alternatives.iter().flat_map(|one| &one.elements).rev().collect();
        let mut found = Vec::new();
        while let Some(element) = pending.pop() {
            found.push(element);
            match &element.kind {
                Kind::Block(inner) => pending.extend(inner.iter().flat_map(|a| &a.elements).rev()),
                Kind::Not(inner) | Kind::Repeat { inner, .. } => pending.push(inner),
                _ => {}
            }
        }
        found
    }
}

#[derive(Debug, Default)]
pub struct Alternative {
    pub elements: Vec<Element>,
    pub commands: Vec<Command>,
    pub predicates: Vec<Predicate>,
    /// The code of its actions, and of those in its blocks.
    pub actions: String,
    /// The commands that this code holds, and whether it makes them all whenever it runs.
    pub calls: (Vec<Command>, bool),
}

#[derive(Debug)]
pub struct Predicate {
    /// The index of the element that it stands before.
    pub at: usize,
    /// Its place in the file.
    pub offset: usize,
    pub tests: Vec<Test>,
}

/// What follows `->` in a lexer rule.
#[derive(Debug)]
pub struct Command {
    pub name: Name,
    pub argument: Option<Name>,
}

#[derive(Debug)]
pub struct Element {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Debug)]
pub enum Kind {
    /// Code points. A lone surrogate is one too, though no text holds it.
    Literal(Vec<u32>),
    Set(Vec<SetItem>),
    Reference(String),
    Any,
    Not(Box<Element>),
    Block(Vec<Alternative>),
    Repeat {
        inner: Box<Element>,
        times: Times,
        greedy: bool,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Times {
    Optional,
    Any,
    Some,
}

#[derive(Debug)]
pub enum SetItem {
    Range(u32, u32),
    Property { name: Name, negated: bool },
}
