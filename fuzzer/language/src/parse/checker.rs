//! Membership in a grammar under constraints.
//!
//! With a lexer, the grammar judges an input as it is written, and the constraints judge the one
//! spelling that is generated for its tokens.

use std::borrow::Cow;

use super::{Parser, Rejection};
use crate::automata::Dfa;
use crate::error::Result;
use crate::grammar::{Grammar, Tree};
use crate::lexer::Speller;
use crate::limits::Limits;
use crate::product::{Constraint, Constraints, Lengths, apply_rule_constraints};

/// Why an input is not in the language.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Fault {
    Syntax(Rejection),
    /// It has this length, which is out of bounds.
    Length(usize),
    /// It breaks this constraint on text, or no derivation meets all of these on rules.
    Constraints(Vec<Constraint>),
}

/// A tree, with the grammar and the text that its nodes refer to.
pub struct Derivation<'a> {
    pub grammar: &'a Grammar,
    pub text: Cow<'a, [u8]>,
    pub tree: Tree,
}

pub struct Checker {
    pub(super) source: Grammar,
    pub(super) parser: Parser,
    /// Only where there are both a lexer and constraints.
    pub(super) speller: Option<Speller>,
    lengths: Lengths,
    on_text: Vec<(Constraint, Dfa)>,
    on_rules: Vec<Constraint>,
    /// The spelled grammar under `on_rules`, if there are any.
    pub(super) ruled: Option<(Grammar, Parser)>,
}

impl Checker {
    pub fn new(source: &Grammar, constraints: &Constraints, limits: &Limits) -> Result<Checker> {
        let (mut on_text, mut on_rules) = (Vec::new(), Vec::new());
        for constraint in &constraints.list {
            match constraint.dfa(limits)? {
                Some(dfa) => on_text.push((constraint.clone(), dfa)),
                None => on_rules.push(constraint.clone()),
            }
        }
        let spells = source.lexer.is_some() && *constraints != Constraints::default();
        let speller = spells.then(|| Speller::new(source, limits)).transpose()?;
        let mut ruled = None;
        if !on_rules.is_empty() {
            let plain = speller.as_ref().map_or(source, |speller| &speller.grammar).trimmed();
            let grammar = apply_rule_constraints(source, plain, constraints, limits)?;
            let parser = Parser::new(&grammar, limits);
            ruled = Some((grammar, parser));
        }
        let (parser, lengths) = (Parser::new(source, limits), constraints.lengths);
        Ok(Checker { source: source.clone(), parser, speller, lengths, on_text, on_rules, ruled })
    }

    /// `None` if the input is in the language.
    pub fn fault(&self, input: &[u8]) -> Result<Option<Fault>> {
        match self.parser.rejection(input)? {
            Some(rejection) => Ok(Some(Fault::Syntax(rejection))),
            None => self.broken_constraint(&self.spelling(input)?),
        }
    }

    pub fn accepts(&self, input: &[u8]) -> Result<bool> {
        Ok(self.parser.accepts(input)? && self.broken_constraint(&self.spelling(input)?)?.is_none())
    }

    /// A derivation that meets the constraints on rules, if there is one.
    pub fn derivation<'a>(&'a self, input: &'a [u8]) -> Result<Option<Derivation<'a>>> {
        let (grammar, parser, text) = match &self.ruled {
            Some((grammar, parser)) => (grammar, parser, self.spelling(input)?),
            None => (&self.source, &self.parser, input.into()),
        };
        Ok(parser.tree(&text)?.map(|tree| Derivation { grammar, text, tree }))
    }

    fn broken_constraint(&self, text: &[u8]) -> Result<Option<Fault>> {
        if !self.lengths.contains(text.len()) {
            return Ok(Some(Fault::Length(text.len())));
        }
        if let Some((broken, _)) = self.on_text.iter().find(|(_, dfa)| !dfa.accepts(text)) {
            return Ok(Some(Fault::Constraints(vec![broken.clone()])));
        }
        let met = self.ruled.as_ref().map_or(Ok(true), |(_, parser)| parser.accepts(text))?;
        Ok((!met).then(|| Fault::Constraints(self.on_rules.clone())))
    }

    /// What the constraints are about. Tokens that are never generated stay as they are written.
    pub(super) fn spelling<'a>(&self, input: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        let Some(speller) = &self.speller else { return Ok(input.into()) };
        let spelled =
            self.parser.tree(input)?.and_then(|tree| speller.respell_parsed(input, &tree));
        Ok(spelled.map_or(input.into(), Cow::Owned))
    }
}
