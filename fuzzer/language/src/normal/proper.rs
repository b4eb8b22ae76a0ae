//! Removes empty alternatives and cycles of unit alternatives, in linear size.

use super::edit::{
    Body, add_helper, bodies, map_symbols, set_bodies, split_bodies, take_bodies, unit,
};
use crate::automata::Dfa;
use crate::error::Result;
use crate::grammar::{Grammar, Lexeme, RuleId, Symbol, components};
use crate::limits::Limits;

/// A trimmed grammar of the same language in which each string has finitely many derivations.
/// Only the start may derive the empty string, and then no alternative mentions the start.
pub fn proper(grammar: &Grammar, limits: &Limits) -> Result<Grammar> {
    keeping_empty_string(grammar, |grammar| without_empty_string(grammar, limits))
}

/// Applies a rewrite that loses the empty string, and then gives that back to the start.
pub(super) fn keeping_empty_string(
    grammar: &Grammar,
    rewrite: impl FnOnce(Grammar) -> Result<Grammar>,
) -> Result<Grammar> {
    let mut rewritten = rewrite(grammar.trimmed())?.trimmed();
    if !grammar.nullable()[grammar.start.index()] {
        return Ok(rewritten);
    }
    let old = rewritten.start;
    let mut all: Vec<Body> = bodies(&rewritten, old).map(<[_]>::to_vec).collect();
    if rewritten.rule_ids().any(|rule| rewritten.children(rule).any(|child| child == old)) {
        rewritten.start = add_helper(&mut rewritten, old);
    }
    all.push(Vec::new());
    let start = rewritten.start;
    set_bodies(&mut rewritten, start, all);
    Ok(rewritten.trimmed())
}

/// The other strings of a trimmed grammar, with nothing nullable and no cycle of units.
pub(super) fn without_empty_string(mut grammar: Grammar, limits: &Limits) -> Result<Grammar> {
    // An alternative with k nullable symbols has 2^k variants, so none may keep more than two.
    let nullable = Nullable::of(&grammar);
    split_bodies(&mut grammar, |body| {
        let places: Vec<usize> = (0..body.len()).filter(|&at| nullable.has(body[at])).collect();
        places.get(1..places.len().saturating_sub(1)).unwrap_or_default().to_vec()
    });
    let nullable = Nullable::of(&grammar);
    for rule in grammar.rule_ids() {
        let old = take_bodies(&mut grammar, rule);
        let variants = old.iter().flat_map(|body| nullable.variants(body));
        set_bodies(&mut grammar, rule, variants.filter(|body| !body.is_empty()).collect());
    }
    let empty = Dfa::literal(b"");
    for lexeme in grammar.lexemes.iter_mut().filter(|lexeme| lexeme.dfa.accepts_empty()) {
        *lexeme =
            Lexeme { origin: lexeme.origin, ..Lexeme::new(lexeme.dfa.minus(&empty, limits)?) };
    }
    merge_unit_cycles(&mut grammar);
    Ok(grammar.trimmed())
}

struct Nullable {
    rules: Vec<bool>,
    lexemes: Vec<bool>,
}

impl Nullable {
    fn of(grammar: &Grammar) -> Nullable {
        let lexemes = grammar.lexemes.iter().map(|lexeme| lexeme.dfa.accepts_empty()).collect();
        Nullable { rules: grammar.nullable(), lexemes }
    }

    fn has(&self, symbol: Symbol) -> bool {
        match symbol {
            Symbol::Rule(rule) => self.rules[rule.index()],
            Symbol::Lexeme(lexeme) => self.lexemes[lexeme.index()],
        }
    }

    /// The alternative with each subset of its nullable symbols left out.
    fn variants(&self, body: &[Symbol]) -> Vec<Body> {
        let mut variants = vec![Vec::new()];
        for &symbol in body {
            let without = if self.has(symbol) { variants.clone() } else { Vec::new() };
            variants.iter_mut().for_each(|variant| variant.push(symbol));
            variants.extend(without);
        }
        variants
    }
}

/// Groups of rules that reach each other by unit alternatives, each after those that it reaches.
pub(super) fn unit_components(grammar: &Grammar) -> Vec<Vec<usize>> {
    components(grammar.rules.len(), |rule| {
        bodies(grammar, RuleId(rule as u32)).filter_map(unit).map(RuleId::index)
    })
}

/// Rules on a cycle of units have the same language, so the first of them stands for all.
fn merge_unit_cycles(grammar: &mut Grammar) {
    let mut leader: Vec<RuleId> = grammar.rule_ids().collect();
    for mut members in unit_components(grammar).into_iter().filter(|members| members.len() > 1) {
        members.sort_unstable();
        let (first, mut all) = (leader[members[0]], Vec::new());
        for member in members {
            all.extend(take_bodies(grammar, std::mem::replace(&mut leader[member], first)));
        }
        set_bodies(grammar, first, all);
    }
    grammar.start = leader[grammar.start.index()];
    map_symbols(grammar, |symbol| {
        symbol.rule().map_or(symbol, |r| Symbol::Rule(leader[r.index()]))
    });
}
