//! The grammar of what can end a valid input, with which parsing starts afresh after an error.
//!
//! Each rule gets a second one for its proper suffixes. A suffix never starts in free text, such as
//! the inside of a comment or a string: nearly anything could be read as that.

use super::earley::Earley;
use crate::automata::DEAD;
use crate::grammar::{Alternative, Grammar, Rule, RuleId, Symbol};
use crate::limits::Limits;

/// Text is free if it can start with this many of the 95 printable characters.
const FREE: u32 = 80;

#[derive(Debug)]
pub struct Suffixes {
    /// Its rules are the grammar's own, and then the added ones.
    pub earley: Earley,
    /// For each of the grammar's rules, whether it can start with free text.
    pub free: Vec<bool>,
}

impl Suffixes {
    pub fn new(grammar: &Grammar, limits: &Limits) -> Suffixes {
        let (free_lexemes, free) = free_text(grammar);
        let is_free = |symbol: Symbol| match symbol {
            Symbol::Rule(rule) => free[rule.index()],
            Symbol::Lexeme(lexeme) => free_lexemes[lexeme.index()],
        };
        let count = grammar.rules.len() as u32;
        let suffix = |rule: RuleId| RuleId(count + rule.0);
        let one = |symbols: Vec<Symbol>| Alternative { symbols, weight: 1.0, origin: 0 };
        let added =
            |alternatives| Rule { name: "".into(), alternatives, origin: None, helper: true };
        let mut all = Grammar { start: suffix(grammar.start), ..grammar.clone() };
        all.rules.extend(grammar.rules.iter().map(|_| added(Vec::new())));
        for rule in grammar.rule_ids() {
            let mut ways = Vec::new();
            for alternative in &grammar[rule].alternatives {
                // The ends of an alternative are rules too, which keeps the size linear.
                let mut rest = None;
                for (at, &symbol) in alternative.symbols.iter().enumerate().rev() {
                    let then_rest = |first| one([first].into_iter().chain(rest).collect());
                    ways.extend(symbol.rule().map(|child| then_rest(Symbol::Rule(suffix(child)))));
                    // Where the rule can stand whole, it needs no copy.
                    let whole = at == 0 && !free[rule.index()] && rule != grammar.start;
                    if !is_free(symbol) && !whole {
                        ways.push(then_rest(symbol));
                    }
                    if at > 0 {
                        all.rules.push(added(vec![then_rest(symbol)]));
                        rest = Some(Symbol::Rule(RuleId(all.rules.len() as u32 - 1)));
                    }
                }
            }
            all.rules[suffix(rule).index()].alternatives = ways;
        }
        Suffixes { earley: Earley::new(&all, limits), free }
    }
}

/// For each lexeme and each rule, whether it can start with free text.
fn free_text(grammar: &Grammar) -> (Vec<bool>, Vec<bool>) {
    let is_free = |first: &u128| first.count_ones() >= FREE;
    let firsts = grammar.lexemes.iter().map(|lexeme| {
        let starts = |&byte: &u8| lexeme.dfa.step(lexeme.dfa.start(), byte) != DEAD;
        let first = (b' '..=b'~').filter(starts).fold(0, |all, byte| all | 1u128 << byte);
        // The tokens that start a rule may add up to many characters, and still not be free text.
        if grammar.lexer.is_none() || is_free(&first) { first } else { 0 }
    });
    let lexemes: Vec<u128> = firsts.collect();
    let nullable = grammar.nullable();
    let leading = |rule: usize| {
        grammar.rules[rule].alternatives.iter().flat_map(|one| {
            let solid = one.symbols.iter().position(|&symbol| match symbol {
                Symbol::Rule(rule) => !nullable[rule.index()],
                Symbol::Lexeme(lexeme) => !grammar[lexeme].dfa.accepts_empty(),
            });
            one.symbols.iter().take(solid.map_or(usize::MAX, |at| at + 1))
        })
    };
    let mut rules = vec![0; grammar.rules.len()];
    let children = |rule| leading(rule).filter_map(|symbol| Some(symbol.rule()?.index()));
    for component in crate::grammar::components(rules.len(), children) {
        let symbols = component.iter().flat_map(|&rule| leading(rule));
        let first = symbols.fold(0, |all, &symbol| match symbol {
            Symbol::Rule(rule) => all | rules[rule.index()],
            Symbol::Lexeme(lexeme) => all | lexemes[lexeme.index()],
        });
        component.iter().for_each(|&rule| rules[rule] = first);
    }
    (lexemes.iter().map(is_free).collect(), rules.iter().map(is_free).collect())
}
