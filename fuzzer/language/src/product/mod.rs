//! A grammar under constraints: the trimmed Bar-Hillel product, which is again a grammar.

mod bar_hillel;
mod budget;
mod constraints;
mod follow;
mod pieces;
mod readings;
mod restrict;
#[cfg(test)]
mod tests;
mod watcher;

use std::sync::Arc;

pub use constraints::{Constraint, Constraints, Filter, Lengths};
use follow::Neighbours;
pub(crate) use readings::Readings;
pub(crate) use restrict::Restricter;
use watcher::{Text, Uses, Within};

use crate::automata::{Dfa, regex};
use crate::error::Result;
use crate::grammar::Grammar;
use crate::lexer::Speller;
use crate::limits::Limits;
pub use crate::limits::PRODUCT_SIZE;

/// Everything that generating from a constrained grammar needs.
#[derive(Debug, Clone)]
pub struct Product {
    /// The user's grammar, which `origin` fields point into and which inputs are parsed with.
    pub source: Grammar,
    /// Plain and trimmed: the generated spelling under every constraint but the length bounds.
    /// Each of its derivations is one derivation of the spelled grammar, and none is repeated.
    pub grammar: Grammar,
    /// How the user's grammar is spelled, before any constraint.
    pub speller: Arc<Speller>,
    pub constraints: Constraints,
    /// The regex and length constraints, for inputs that are not drawn from `grammar`.
    pub filter: Filter,
}

impl Product {
    pub fn new(source: Grammar, constraints: &Constraints, limits: &Limits) -> Result<Product> {
        let filter = constraints.filter(limits)?;
        let speller = Arc::new(Speller::new(&source, limits)?);
        let spelled = speller.grammar.clone();
        let grammar = intersect(
            &apply_rule_constraints(&source, spelled, constraints, limits)?,
            &filter.dfa,
            limits,
        )?;
        Ok(Product { source, grammar, speller, constraints: constraints.clone(), filter })
    }
}

/// Applies `Require`, `Without` and `Where` to a plain grammar that was derived from `source`.
pub fn apply_rule_constraints(
    source: &Grammar,
    mut plain: Grammar,
    constraints: &Constraints,
    limits: &Limits,
) -> Result<Grammar> {
    // Whatever shrinks the grammar goes first.
    for constraint in &constraints.list {
        if let Constraint::Without(name) = constraint {
            let banned = Some(source.rule_named(name)?);
            plain
                .rules
                .iter_mut()
                .filter(|rule| rule.origin == banned)
                .for_each(|rule| rule.alternatives.clear());
            plain = plain.trimmed();
        }
    }
    for constraint in &constraints.list {
        plain = match constraint {
            Constraint::Require(name) => {
                bar_hillel::product(&plain, Uses::new(source.rule_named(name)?), limits)?
            }
            Constraint::Where { rule, regex } => {
                let dfa = regex::matching(regex, limits)?;
                bar_hillel::product(&plain, Within::new(source.rule_named(rule)?, &dfa), limits)?
            }
            _ => plain,
        };
    }
    Ok(plain)
}

/// The trimmed grammar of the strings of a plain grammar that `dfa` accepts.
pub fn intersect(grammar: &Grammar, dfa: &Dfa, limits: &Limits) -> Result<Grammar> {
    if dfa.is_anything() {
        return Ok(grammar.trimmed());
    }
    bar_hillel::product(grammar, Text::new(&Neighbours::new(grammar), dfa), limits)
}
