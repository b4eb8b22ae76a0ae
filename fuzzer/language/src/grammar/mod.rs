//! Context-free grammars over bytes, whose terminals are lexemes.
//!
//! Readers build the user's grammar. Spelling and intersection derive new grammars from it, whose
//! `origin` fields point back into the user's, so trees and messages can speak of the user's rules.

mod analysis;
mod builder;
pub mod field;
pub mod number;
mod tree;

use std::ops::Index;
use std::sync::Arc;

pub use analysis::{Cheapest, components};
pub use builder::{Builder, REPETITIONS};
use field::{Field, Fields, Kind, Role};
pub use tree::{Node, Tree};

use crate::automata::Dfa;
use crate::error::{Error, Result};
pub use crate::ids::{LexemeId, RuleId, Symbol};
use crate::lexicon::Lexer;

impl Index<RuleId> for Grammar {
    type Output = Rule;

    #[inline]
    fn index(&self, id: RuleId) -> &Rule {
        &self.rules[id.index()]
    }
}

impl Index<LexemeId> for Grammar {
    type Output = Lexeme;

    #[inline]
    fn index(&self, id: LexemeId) -> &Lexeme {
        &self.lexemes[id.index()]
    }
}

/// A context-free grammar over bytes.
#[derive(Debug, Clone)]
pub struct Grammar {
    #[doc(hidden)]
    pub rules: Vec<Rule>,
    #[doc(hidden)]
    pub lexemes: Vec<Lexeme>,
    #[doc(hidden)]
    pub start: RuleId,
    /// With a lexer, each lexeme in an alternative is a token. Without one the grammar is *plain*:
    /// its strings are its lexemes' strings, joined with nothing between them.
    #[doc(hidden)]
    pub lexer: Option<Arc<Lexer>>,
    /// With fields, the language is only those derivations in which each field is right.
    #[doc(hidden)]
    pub fields: Option<Arc<Fields>>,
    /// Set on a product whose constraints have branches or pin a rule.
    #[doc(hidden)]
    pub mix: Option<Arc<Mix>>,
}

/// What a product forgets of its constraints, and the balanced measure needs in order to be fair.
#[derive(Debug)]
pub struct Mix {
    /// The user's grammar and its spelling, before any constraint.
    pub source: Grammar,
    pub spelled: Grammar,
    /// Regexes that all texts of a rule of `source` match.
    pub rules: Vec<(RuleId, String)>,
    /// Regexes that the whole input matches.
    pub whole: Vec<String>,
}

#[derive(Debug, Clone)]
pub struct Rule {
    /// Unique in the user's grammar. A derived rule keeps the name of the rule that it came from.
    pub name: Arc<str>,
    pub alternatives: Vec<Alternative>,
    /// The rule of the user's grammar that this one stands for (itself, in that grammar).
    /// `None` for a part of a rule that was split off while deriving a grammar.
    pub origin: Option<RuleId>,
    /// Not written by the user: a group, a repetition or a split-off part. Trees do not show it.
    pub helper: bool,
}

#[derive(Debug, Clone)]
pub struct Alternative {
    pub symbols: Vec<Symbol>,
    /// The chance of this choice. In the user's grammar a rule's weights sum to 1. Derived
    /// grammars keep them unscaled, so that drawing from one is conditioning the user's measure.
    pub weight: f64,
    /// Which alternative of the rule's origin this one stands for.
    pub origin: u32,
}

/// A terminal: a regular set of byte strings, which may be empty or hold the empty string.
#[derive(Debug, Clone)]
pub struct Lexeme {
    pub dfa: Arc<Dfa>,
    /// The text, if there is exactly one.
    pub literal: Option<Arc<[u8]>>,
    /// What to call it in messages: a token's name, or the regex as written. Literals need none.
    pub name: Option<Arc<str>>,
    /// A regex for exactly `dfa`, where one is known.
    pub pattern: Option<Arc<str>>,
    /// The lexeme of the user's grammar of which this is a part (itself, in that grammar).
    /// `None` for a *gap*, the text that spelling puts between tokens.
    pub origin: Option<LexemeId>,
    /// Where a constraint cut this lexeme out of a larger one, the larger one.
    pub whole: Option<Arc<Dfa>>,
    /// More texts that the parser takes for it, in the user's grammar. They are never generated.
    pub accepted: Option<Arc<Dfa>>,
}

impl Lexeme {
    pub fn new(dfa: Dfa) -> Lexeme {
        let literal = dfa.only_string().map(Arc::from);
        Lexeme {
            dfa: Arc::new(dfa),
            literal,
            name: None,
            pattern: None,
            origin: None,
            whole: None,
            accepted: None,
        }
    }

    /// The texts that a parser takes for it.
    #[inline]
    pub fn parsed(&self) -> &Dfa {
        self.accepted.as_ref().unwrap_or(&self.dfa)
    }

    pub fn is_gap(&self) -> bool {
        self.origin.is_none()
    }
}

impl Grammar {
    /// A plain grammar that was derived from this one, and so keeps what hangs on its origins.
    #[doc(hidden)]
    pub fn derived(&self, rules: Vec<Rule>, lexemes: Vec<Lexeme>, start: RuleId) -> Grammar {
        Grammar {
            rules,
            lexemes,
            start,
            lexer: None,
            fields: self.fields.clone(),
            mix: self.mix.clone(),
        }
    }

    /// The context-free grammar in which each field is any placeholder, right or wrong.
    #[doc(hidden)]
    pub fn without_fields(&self) -> Grammar {
        Grammar { fields: None, ..self.clone() }
    }

    #[doc(hidden)]
    #[inline]
    pub fn role(&self, rule: RuleId) -> Option<&Role> {
        self.fields.as_ref()?.roles.get(self[rule].origin?.index())
    }

    /// The field that a rule stands for.
    #[doc(hidden)]
    pub fn field(&self, rule: RuleId) -> Option<&Field> {
        Some(&self.fields.as_ref()?.list[self.role(rule)?.field?])
    }

    /// Whether some rule is a field whose placeholders are not all right.
    #[doc(hidden)]
    pub fn computes(&self) -> bool {
        let mut fields = self.rule_ids().filter_map(|rule| self.field(rule));
        self.fields.is_some() && fields.any(|field| !matches!(field.kind, Kind::HexRange { .. }))
    }

    /// Whether fields need a rule's nodes, so that no rewrite may hide it.
    #[doc(hidden)]
    pub fn pins(&self, rule: RuleId) -> bool {
        self.role(rule).is_some_and(Role::is_pinned)
    }

    /// Whether a rule is a field that repeats other text.
    #[doc(hidden)]
    pub fn is_copy(&self, rule: RuleId) -> bool {
        self.field(rule).is_some_and(|field| field.kind.is_copy())
    }

    #[doc(hidden)]
    pub fn rule_ids(&self) -> impl DoubleEndedIterator<Item = RuleId> + use<> {
        (0..self.rules.len() as u32).map(RuleId)
    }

    #[doc(hidden)]
    pub fn lexeme_ids(&self) -> impl Iterator<Item = LexemeId> + use<> {
        (0..self.lexemes.len() as u32).map(LexemeId)
    }

    /// The rule that the user called `name`.
    #[doc(hidden)]
    pub fn rule_named(&self, name: &str) -> Result<RuleId> {
        self.rule_ids().find(|&id| *self[id].name == *name).ok_or_else(|| {
            let written = self.rules.iter().filter(|rule| !rule.helper).map(|rule| &*rule.name);
            Error::UnknownRule {
                name: name.to_owned(),
                nearest: nearest_name(name, written).map(str::to_owned),
            }
        })
    }
}

/// The name that `typed` most likely misspells, if any is close.
pub fn nearest_name<'a>(typed: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.trim_matches(['<', '>']).to_lowercase();
    let allowed = (typed.len() / 2).max(1);
    let alike = names.into_iter().filter(|name| name.len().abs_diff(typed.len()) <= allowed);
    let scored = alike.map(|name| (strsim::osa_distance(&typed, &name.to_lowercase()), name));
    scored.min().filter(|&(distance, _)| distance <= allowed).map(|(_, name)| name)
}
