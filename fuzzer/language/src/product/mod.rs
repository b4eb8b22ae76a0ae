//! A grammar under constraints: the trimmed Bar-Hillel product, which is again a grammar.

mod bar_hillel;
mod budget;
mod constraints;
mod follow;
mod pieces;
mod range;
mod readings;
mod restrict;
#[cfg(test)]
mod tests;
mod watcher;

use std::sync::Arc;

pub use constraints::{Constraint, Constraints, Filter, Lengths};
use follow::Neighbours;
pub(crate) use readings::Readings;
pub(crate) use restrict::{Origins, Restricter};
use watcher::{Text, Uses, Within};

use crate::automata::branches::Branches;
use crate::automata::{Dfa, regex};
use crate::error::Result;
use crate::grammar::{Grammar, Mix};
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
        let speller = Arc::new(Speller::keeping(&source, &constraints.words(), limits)?);
        let spelled = speller.grammar.clone();
        let mut grammar = intersect(
            &apply_rule_constraints(&source, spelled, constraints, limits)?,
            &filter.dfa,
            limits,
        )?;
        grammar.mix = mix(&source, &speller.grammar, constraints)?;
        Ok(Product { source, grammar, speller, constraints: constraints.clone(), filter })
    }
}

/// `None` if the product's own weights are fair.
pub(crate) fn mix(
    source: &Grammar,
    spelled: &Grammar,
    constraints: &Constraints,
) -> Result<Option<Arc<Mix>>> {
    let (mut rules, mut whole) = (Vec::new(), Vec::new());
    for constraint in &constraints.list {
        rules.extend(constraint.pin(source)?);
        let (Constraint::Match(regex) | Constraint::Contains(regex)) = constraint else { continue };
        let branches = Branches::new([&**regex])?;
        let around = if matches!(constraint, Constraint::Match(_)) { "" } else { "(?s-u:.)*" };
        if !branches.is_empty() {
            whole.push(format!("{around}(?:{}){around}", branches.whole().regexes[0]));
        }
    }
    let unfair = !rules.is_empty() || !whole.is_empty();
    Ok(unfair
        .then(|| Arc::new(Mix { source: source.clone(), spelled: spelled.clone(), rules, whole })))
}

/// Applies the constraints on rules to a plain grammar that was derived from `source`.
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
        if let Constraint::Require(name) = constraint {
            plain = bar_hillel::product(&plain, Uses::new(source.rule_named(name)?), limits)?;
        } else if let Some((rule, regex)) = constraint.pin(source)? {
            let dfa = regex::matching(&regex, limits)?;
            plain = bar_hillel::product(&plain, Within::new(rule, &dfa), limits)?;
        }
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
