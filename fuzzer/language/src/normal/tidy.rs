//! Removes the commonest kinds of ambiguity, without changing the language.

use rustc_hash::FxHashMap;

use super::collapse::collapse_around;
use super::edit::{Body, add_helper, bodies, map_symbols, set_bodies, take_bodies};
use crate::grammar::{Grammar, Rule, RuleId, Symbol};

/// A trimmed grammar of the same language, with regular parts as lexemes, operators in flat
/// chains and no repeated alternative. A `pinned` rule derives the same spans of each string as
/// before, so constraints on it can still be applied. Fields are left as placeholders.
pub fn tidy(grammar: &Grammar, pinned: impl Fn(&Rule) -> bool) -> Grammar {
    let mut grammar = Grammar { fields: None, ..grammar.trimmed() };
    for rule in grammar.rule_ids() {
        if !pinned(&grammar[rule]) {
            flatten(&mut grammar, rule);
        }
    }
    let pinned: Vec<bool> = grammar.rules.iter().map(pinned).collect();
    let mut grammar = collapse_around(&grammar, &pinned, |_, _| true);
    inline_aliases(&mut grammar, &pinned);
    grammar.trimmed()
}

/// Rewrites `A → A infix A | A postfix | prefix A | operand`, which brackets a chain of operators
/// in every way, as `A → prefix A | operand T` and `T → infix A | postfix T | ε`.
fn flatten(grammar: &mut Grammar, rule: RuleId) {
    let itself = Symbol::Rule(rule);
    if !bodies(grammar, rule).any(|body| body.len() > 1 && body[0] == itself) {
        return;
    }
    let tail = add_helper(grammar, rule);
    let (mut heads, mut tails): (Vec<Body>, Vec<Body>) = (Vec::new(), vec![Vec::new()]);
    for mut body in take_bodies(grammar, rule).into_iter().filter(|body| *body != [itself]) {
        if body.last() != Some(&itself) {
            body.push(Symbol::Rule(tail));
        }
        if body[0] == itself { tails.push(body.split_off(1)) } else { heads.push(body) }
    }
    set_bodies(grammar, rule, heads);
    set_bodies(grammar, tail, tails);
}

/// Puts the lexeme in place of each rule that is only a lexeme, and makes equal lexemes one.
fn inline_aliases(grammar: &mut Grammar, pinned: &[bool]) {
    let mut first = FxHashMap::default();
    let same: Vec<Symbol> = (grammar.lexeme_ids())
        .map(|id| *first.entry(grammar[id].dfa.clone()).or_insert(Symbol::Lexeme(id)))
        .collect();
    let alias = |rule: RuleId| match &grammar[rule].alternatives[..] {
        [only] if !pinned[rule.index()] => match only.symbols[..] {
            [Symbol::Lexeme(id)] => same[id.index()],
            _ => Symbol::Rule(rule),
        },
        _ => Symbol::Rule(rule),
    };
    let aliases: Vec<Symbol> = grammar.rule_ids().map(alias).collect();
    map_symbols(grammar, |symbol| match symbol {
        Symbol::Rule(rule) => aliases[rule.index()],
        Symbol::Lexeme(id) => same[id.index()],
    });
}

/// The same derivations, where alternatives that start alike share their start. Nothing becomes
/// nullable. Counting then multiplies by the shared part once.
pub fn factored(mut grammar: Grammar) -> Grammar {
    let mut pending: Vec<RuleId> = grammar.rule_ids().collect();
    while let Some(rule) = pending.pop() {
        let (mut long, mut all): (Vec<Body>, Vec<Body>) =
            take_bodies(&mut grammar, rule).into_iter().partition(|body| body.len() > 1);
        long.sort();
        for alike in long.chunk_by(|a, b| a[0] == b[0]) {
            let [first, .., last] = alike else {
                all.push(alike[0].clone());
                continue;
            };
            let common = first.iter().zip(last).take_while(|(a, b)| a == b).count();
            let shared = alike.iter().map(|body| body.len() - 1).fold(common, usize::min);
            let rest = add_helper(&mut grammar, rule);
            set_bodies(&mut grammar, rest, alike.iter().map(|b| b[shared..].to_vec()).collect());
            all.push([&first[..shared], &[Symbol::Rule(rest)]].concat());
            pending.push(rest);
        }
        set_bodies(&mut grammar, rule, all);
    }
    grammar
}
