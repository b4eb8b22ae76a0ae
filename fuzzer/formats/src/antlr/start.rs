//! Chooses the start rule, which an ANTLR file does not name.

use std::cmp::Reverse;

use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::{LexemeId, RuleId, Symbol, components};

/// How many of the rules that nothing else uses are weighed against each other.
const MOST_CANDIDATES: usize = 200;

/// The best of the parser rules, which are the first `count`, and the others that end in `EOF`.
///
/// A candidate is a rule that no other uses, or the first of a cycle that no other uses. The one
/// that reaches the most rules wins, where reaching `EOF` counts as four times as many, and being
/// the file's first rule as twice.
pub fn choose(grammar: &Grammar, count: usize, end: LexemeId) -> (RuleId, Vec<RuleId>) {
    let children = |rule: usize| grammar.children(RuleId(rule as u32)).map(RuleId::index);
    let cycles = components(grammar.rules.len(), children);
    let mut cycle_of = vec![0; grammar.rules.len()];
    for (number, cycle) in cycles.iter().enumerate() {
        cycle.iter().for_each(|&rule| cycle_of[rule] = number);
    }
    let mut used = vec![false; cycles.len()];
    for rule in 0..grammar.rules.len() {
        let others = children(rule).filter(|&child| cycle_of[child] != cycle_of[rule]);
        others.for_each(|child| used[cycle_of[child]] = true);
    }
    let ends = |rule: usize| {
        let mut symbols = grammar.rules[rule].alternatives.iter().flat_map(|one| &one.symbols);
        symbols.any(|&symbol| symbol == Symbol::Lexeme(end))
    };
    let unused = cycles.iter().zip(used).filter(|(_, used)| !used);
    let heads = unused.filter_map(|(cycle, _)| {
        cycle.iter().copied().filter(|&rule| rule < count).min_by_key(|&rule| (!ends(rule), rule))
    });
    let mut candidates: Vec<usize> = heads.collect();
    candidates.sort_unstable_by_key(|&rule| (!ends(rule), rule));
    candidates.truncate(MOST_CANDIDATES);

    let score = |&start: &usize| {
        let mut seen = vec![false; grammar.rules.len()];
        let (mut pending, mut reached, mut closes) = (vec![start], 0, false);
        while let Some(rule) = pending.pop() {
            if !std::mem::replace(&mut seen[rule], true) {
                reached += usize::from(rule < count);
                closes |= ends(rule);
                pending.extend(children(rule));
            }
        }
        let bonus = if closes { 4 } else { 1 } * if start == 0 { 2 } else { 1 };
        (reached * bonus, Reverse(start))
    };
    let best = candidates.iter().copied().max_by_key(score).unwrap_or(0);
    let others = candidates.into_iter().filter(|&rule| rule != best && ends(rule));
    (RuleId(best as u32), others.map(|rule| RuleId(rule as u32)).collect())
}
