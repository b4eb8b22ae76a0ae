mod ambiguity;
mod automata;
mod counts;
mod prepared;
mod uniformity;

use std::collections::BTreeMap;

use num_bigint::BigUint;

use super::language::Language;
use super::parses::ParseCounter;
use super::ranks::Ranks;
use super::strings::{Ambiguous, Method, Strings};
use crate::grammar::{Grammar, Symbol};
use crate::limits::Limits;
use crate::product::Lengths;
use crate::testing::dfa_strings;

const ARITHMETIC: &str = "
    sum -> product | product + sum | product - sum
    product -> atom | atom * product | atom / product
    atom -> number | ( sum )
    number -> digit | digit number
    digit -> 0 | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8 | 9";
/// Ambiguous brackets, behind a unit rule so that tidying does not see the operator.
const HIDDEN_BRACKETS: &str = "s -> t t | ( s ) | ( ) \n t -> s";

fn between(min: usize, max: usize) -> Lengths {
    Lengths { min, max: Some(max) }
}

fn language(grammar: &Grammar) -> Language {
    Language::new(grammar, &Limits::default()).unwrap()
}

/// The grammar with all its ambiguity but that of empty and unit cycles, and no proof tried.
fn untidied(grammar: &Grammar, limits: &Limits) -> Language {
    Language::planned(crate::normal::proper(grammar, limits).unwrap(), false, limits).unwrap()
}

/// The strings by the route of last resort, however few they are.
fn by_rejection(language: Language, min: usize, max: usize) -> Strings {
    let language = language.planned;
    let ranks = |min| Ranks::new(language.plan.clone(), min, max, &Limits::default()).unwrap();
    let parses = ParseCounter::new(language.plan.clone());
    let ambiguous =
        Ambiguous { derivations: ranks(min), parses, short: ranks(max + 1), unfinished: min };
    Strings {
        method: Method::Rejection(ambiguous.into()).into(),
        language,
        lengths: between(min, max),
    }
}

fn exact_count(grammar: &Grammar, lengths: Lengths) -> BigUint {
    language(grammar).strings(lengths).unwrap().exact_count().unwrap().clone()
}

/// Each string up to a length with its number of derivations, `None` if there is no end to them.
/// Trees of growing height are counted, and what still grows at a great height never stops.
fn brute_force_parses(grammar: &Grammar, max_len: usize) -> BTreeMap<Vec<u8>, Option<u64>> {
    type Counts = BTreeMap<Vec<u8>, u64>;
    let once =
        |strings: crate::testing::Strings| strings.into_iter().map(|text| (text, 1)).collect();
    let lexemes: Vec<Counts> =
        grammar.lexemes.iter().map(|l| once(dfa_strings(&l.dfa, max_len))).collect();
    let add = |counts: &mut Counts, text, more: u64| {
        let count = counts.entry(text).or_default();
        *count = count.saturating_add(more);
    };
    let taller = |rules: &[Counts]| -> Vec<Counts> {
        let mut next = vec![Counts::new(); rules.len()];
        for (counts, rule) in next.iter_mut().zip(&grammar.rules) {
            for alternative in &rule.alternatives {
                let mut heads = Counts::from([(Vec::new(), 1)]);
                for symbol in &alternative.symbols {
                    let tails = match symbol {
                        Symbol::Rule(rule) => &rules[rule.index()],
                        Symbol::Lexeme(lexeme) => &lexemes[lexeme.index()],
                    };
                    for (head, m) in std::mem::take(&mut heads) {
                        for (tail, &n) in
                            tails.iter().filter(|(t, _)| head.len() + t.len() <= max_len)
                        {
                            add(&mut heads, [&head[..], tail].concat(), m.saturating_mul(n));
                        }
                    }
                }
                heads.into_iter().for_each(|(text, count)| add(counts, text, count));
            }
        }
        next
    };
    let grow = |mut rules: Vec<Counts>| {
        for _ in 0..(max_len + 2) * (grammar.rules.len() + 1) {
            let next = taller(&rules);
            if std::mem::replace(&mut rules, next) == rules {
                break;
            }
        }
        rules
    };
    let tall = grow(vec![Counts::new(); grammar.rules.len()]);
    let settled = tall[grammar.start.index()].clone();
    let last = grow(tall).swap_remove(grammar.start.index());
    let finite = |(text, n): (Vec<u8>, u64)| {
        (text.clone(), (n == settled[&text] && n < u64::MAX).then_some(n))
    };
    last.into_iter().map(finite).collect()
}
