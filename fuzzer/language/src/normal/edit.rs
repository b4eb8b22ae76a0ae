//! Small edits that the rewrites share. Alternatives that are set anew get even weights.

use rustc_hash::FxHashSet;

use crate::grammar::{Alternative, Grammar, Lexeme, LexemeId, Rule, RuleId, Symbol};

pub type Body = Vec<Symbol>;

/// A new rule with no alternatives, named after `owner`.
pub fn add_helper(grammar: &mut Grammar, owner: RuleId) -> RuleId {
    let name = grammar[owner].name.clone();
    grammar.rules.push(Rule { name, alternatives: Vec::new(), origin: None, helper: true });
    RuleId(grammar.rules.len() as u32 - 1)
}

pub fn add_lexeme(grammar: &mut Grammar, lexeme: Lexeme) -> Symbol {
    grammar.lexemes.push(lexeme);
    Symbol::Lexeme(LexemeId(grammar.lexemes.len() as u32 - 1))
}

pub fn bodies(grammar: &Grammar, rule: RuleId) -> impl Iterator<Item = &[Symbol]> {
    grammar[rule].alternatives.iter().map(|alternative| &alternative.symbols[..])
}

pub fn take_bodies(grammar: &mut Grammar, rule: RuleId) -> Vec<Body> {
    let alternatives = std::mem::take(&mut grammar.rules[rule.index()].alternatives);
    alternatives.into_iter().map(|alternative| alternative.symbols).collect()
}

/// Replaces a rule's alternatives. Repeats are dropped, and so is the rule standing alone.
pub fn set_bodies(grammar: &mut Grammar, rule: RuleId, bodies: Vec<Body>) {
    let itself = [Symbol::Rule(rule)];
    let mut seen = FxHashSet::from_iter([&itself[..]]);
    let fresh: Vec<bool> = bodies.iter().map(|body| seen.insert(body)).collect();
    let weight = 1.0 / (seen.len() - 1) as f64;
    let kept = bodies.into_iter().zip(fresh).filter_map(|(body, fresh)| fresh.then_some(body));
    grammar.rules[rule.index()].alternatives =
        kept.zip(0..).map(|(symbols, origin)| Alternative { symbols, weight, origin }).collect();
}

/// Replaces every symbol of every alternative.
pub fn map_symbols(grammar: &mut Grammar, mut map: impl FnMut(Symbol) -> Symbol) {
    for rule in grammar.rule_ids() {
        let mut bodies = take_bodies(grammar, rule);
        bodies.iter_mut().flatten().for_each(|symbol| *symbol = map(*symbol));
        set_bodies(grammar, rule, bodies);
    }
}

/// Cuts each alternative at the places that `cuts` names, in rising order. What follows a cut
/// moves to a rule of its own. This edit keeps weights and derivations as they are.
pub fn split_bodies(grammar: &mut Grammar, cuts: impl Fn(&[Symbol]) -> Vec<usize>) {
    for rule in grammar.rule_ids() {
        let mut alternatives = std::mem::take(&mut grammar.rules[rule.index()].alternatives);
        for body in alternatives.iter_mut().map(|alternative| &mut alternative.symbols) {
            for cut in cuts(body).into_iter().rev() {
                let rest = add_helper(grammar, rule);
                set_bodies(grammar, rest, vec![body.split_off(cut)]);
                body.push(Symbol::Rule(rest));
            }
        }
        grammar.rules[rule.index()].alternatives = alternatives;
    }
}

/// The rule of an alternative that is one rule alone.
pub fn unit(body: &[Symbol]) -> Option<RuleId> {
    if let [Symbol::Rule(rule)] = body { Some(*rule) } else { None }
}

/// The number of the component that each node is in.
pub fn membership(components: &[Vec<usize>]) -> Vec<usize> {
    let mut number = vec![0; components.iter().map(Vec::len).sum()];
    for (at, members) in components.iter().enumerate() {
        members.iter().for_each(|&member| number[member] = at);
    }
    number
}
