//! Decides, for any bytes, whether they are in a grammar and within the user's constraints.

use crate::error::Result;
use crate::grammar::{Grammar, Tree};
use crate::lexer::Speller;
use crate::limits::Limits;
use crate::parse::Parser;
use crate::product::{Constraint, Product, apply_rule_constraints};

pub struct Judge {
    product: Product,
    parser: Parser,
    /// Parses generated spellings under the constraints on rules, if there are any.
    ruled: Option<(std::sync::Arc<Speller>, Parser)>,
    separator: Vec<u8>,
}

impl Judge {
    pub fn new(product: &Product, limits: &Limits) -> Result<Judge> {
        let Product { source, constraints, .. } = product;
        let ruled = || {
            let speller = product.speller.clone();
            let ruled =
                apply_rule_constraints(source, speller.grammar.clone(), constraints, limits)?;
            Ok((speller, Parser::new(&ruled, limits)))
        };
        Ok(Judge {
            product: product.clone(),
            parser: Parser::new(source, limits),
            ruled: constraints.list.iter().any(Constraint::is_on_rules).then(ruled).transpose()?,
            separator: separator(source),
        })
    }

    pub fn product(&self) -> &Product {
        &self.product
    }

    /// The parser of the user's grammar, without constraints.
    pub fn parser(&self) -> &Parser {
        &self.parser
    }

    /// What keeps two tokens apart. Empty if the grammar skips nothing.
    pub fn separator(&self) -> &[u8] {
        &self.separator
    }

    /// Whether `input` breaks no constraint. Those on rules say nothing of an invalid input.
    pub fn admits(&self, input: &[u8]) -> Result<bool> {
        if !self.product.filter.accepts(input) {
            return Ok(false);
        }
        let tree = if self.ruled.is_some() { self.parser.tree(input)? } else { None };
        tree.map_or(Ok(true), |tree| self.obeys_rules(input, &tree))
    }

    /// Whether `input` is in the grammar and breaks no constraint.
    pub fn is_valid(&self, input: &[u8]) -> Result<bool> {
        Ok(self.parser.accepts(input)? && self.admits(input)?)
    }

    /// Whether a valid input, of which `tree` is a derivation, meets the constraints on rules.
    pub(crate) fn obeys_rules(&self, input: &[u8], tree: &Tree) -> Result<bool> {
        let Some((speller, ruled)) = &self.ruled else { return Ok(true) };
        if self.product.source.lexer.is_none() {
            return ruled.accepts(input);
        }
        speller.respell_parsed(input, tree).map_or(Ok(false), |spelled| ruled.accepts(&spelled))
    }
}

fn separator(grammar: &Grammar) -> Vec<u8> {
    let Some(skipped) = grammar.lexer.as_ref().map(|lexer| lexer.skipped()) else { return vec![] };
    if skipped.accepts(b" ") { b" ".to_vec() } else { skipped.shortest().unwrap_or_default() }
}
