//! Normal forms. Chomsky's is at most quadratic in the grammar's size, and Greibach's polynomial.

use rustc_hash::FxHashMap;

use super::edit::{Body, add_helper, bodies, set_bodies, split_bodies, take_bodies, unit};
use super::left_corner::{Unfold, left_corner};
use super::proper::{keeping_empty_string, unit_components, without_empty_string};
use super::size::Size;
use crate::error::Result;
use crate::grammar::{Grammar, RuleId, Symbol};
use crate::limits::Limits;

/// A shape of grammar. In each, only the start may derive the empty string, and then no
/// alternative mentions the start.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Each alternative is two rules or one terminal.
    Chomsky,
    /// Each alternative is one terminal and then any number of rules.
    Greibach,
    /// No rule derives anything that starts with that rule.
    NoLeftRecursion,
}

/// A trimmed grammar of the same language as a plain grammar, in the given form.
pub fn normalize(grammar: &Grammar, form: Form, limits: &Limits) -> Result<Grammar> {
    keeping_empty_string(grammar, |mut grammar| {
        let size = || Size::new(limits);
        if form == Form::Chomsky {
            split_bodies(&mut grammar, |body| (1..body.len().saturating_sub(1)).collect());
        }
        let mut grammar = without_empty_string(grammar, limits)?;
        match form {
            Form::Chomsky => {
                remove_units(&mut grammar, &mut size())?;
                wrap_lexemes(&mut grammar, |body| if body.len() == 1 { 1 } else { 0 });
            }
            Form::NoLeftRecursion => {
                grammar = left_corner(&grammar, Unfold::Recursive, &mut size())?;
                grammar = without_empty_string(grammar, limits)?;
            }
            Form::Greibach => {
                grammar = left_corner(&grammar, Unfold::All, &mut size())?;
                grammar = without_empty_string(grammar, limits)?;
                remove_units(&mut grammar, &mut size())?;
                grammar = unfold_first_rules(grammar.trimmed(), &mut size())?;
                wrap_lexemes(&mut grammar, |_| 1);
            }
        }
        Ok(grammar)
    })
}

/// Replaces each unit alternative by those of its rule. The units must have no cycle.
fn remove_units(grammar: &mut Grammar, size: &mut Size) -> Result<()> {
    for rule in unit_components(grammar).concat() {
        let rule = RuleId(rule as u32);
        let unfolded = unfold_where(grammar, rule, unit, size)?;
        set_bodies(grammar, rule, unfolded);
    }
    Ok(())
}

/// Replaces each first symbol that is a rule by its alternatives, which start with lexemes.
fn unfold_first_rules(mut grammar: Grammar, size: &mut Size) -> Result<Grammar> {
    for rule in grammar.rule_ids() {
        let unfolded = unfold_where(&grammar, rule, |body| body[0].rule(), size)?;
        set_bodies(&mut grammar, rule, unfolded);
    }
    Ok(grammar)
}

/// A rule's alternatives, with the first symbol unfolded wherever `first` names it.
fn unfold_where(
    grammar: &Grammar,
    rule: RuleId,
    first: impl Fn(&[Symbol]) -> Option<RuleId>,
    size: &mut Size,
) -> Result<Vec<Body>> {
    let mut unfolded = Vec::new();
    for body in bodies(grammar, rule) {
        let heads = first(body).map_or(vec![&body[..1]], |first| bodies(grammar, first).collect());
        for head in heads {
            size.add(head.len() + body.len() - 1)?;
            unfolded.push([head, &body[1..]].concat());
        }
    }
    Ok(unfolded)
}

/// Gives a rule of its own to each lexeme after the first `bare` symbols of an alternative.
fn wrap_lexemes(grammar: &mut Grammar, bare: impl Fn(&[Symbol]) -> usize) {
    let mut wrappers = FxHashMap::default();
    for rule in grammar.rule_ids() {
        let mut all = take_bodies(grammar, rule);
        for body in &mut all {
            let bare = bare(body);
            for symbol in body[bare..].iter_mut().filter(|symbol| symbol.rule().is_none()) {
                *symbol = *wrappers.entry(*symbol).or_insert_with(|| {
                    let wrapper = add_helper(grammar, rule);
                    grammar.rules[wrapper.index()].name = "terminal".into();
                    set_bodies(grammar, wrapper, vec![vec![*symbol]]);
                    Symbol::Rule(wrapper)
                });
            }
        }
        set_bodies(grammar, rule, all);
    }
}
