use std::collections::BTreeSet;

use rand::RngExt;

use super::*;
use crate::grammar::{RuleId, Symbol};
use crate::testing::*;

const MAX_LEN: usize = 6;

#[test]
fn the_product_is_the_intersection_and_is_trim() {
    let limits = Limits::default();
    let mut telling = 0;
    for seed in 0..600 {
        let rng = &mut seeded(seed);
        let (grammar, p, q) = (random_grammar(rng), random_regex(rng), random_regex(rng));
        let (whole, part) = (reference_regex(&p), ::regex::bytes::Regex::new(&q).unwrap());
        let (matches, contains) = (rng.random(), rng.random());
        let mut list = vec![if matches {
            Constraint::Match(p.clone())
        } else {
            Constraint::NotMatch(p.clone())
        }];
        list.push(if contains {
            Constraint::Contains(q.clone())
        } else {
            Constraint::Avoid(q.clone())
        });
        let constraints = Constraints { list, ..Constraints::default() };
        let product = Product::new(grammar.clone(), &constraints, &limits).unwrap().grammar;

        let all = brute_force(&grammar, MAX_LEN);
        let mut expected = all.clone();
        expected.retain(|text| whole.is_match(text) == matches && part.is_match(text) == contains);
        assert_eq!(brute_force(&product, MAX_LEN), expected, "seed {seed}");
        let size = |g: &Grammar| {
            (g.rules.len(), g.rules.iter().map(|rule| rule.alternatives.len()).sum::<usize>())
        };
        assert_eq!(size(&product), size(&product.trimmed()), "seed {seed}");
        telling += usize::from(!expected.is_empty() && expected != all);
    }
    assert!(telling > 60, "only {telling} cases removed some strings and kept some");
}

/// The strings with a derivation that uses `required` and in which all that `limited` derives
/// matches `within`, by growing sets of (string, whether `required` was used).
fn by_derivations(grammar: &Grammar, required: RuleId, limited: RuleId, within: &str) -> Strings {
    let within = reference_regex(within);
    let mut found = vec![BTreeSet::<(Vec<u8>, bool)>::new(); grammar.rules.len()];
    loop {
        let before = found.clone();
        for rule in grammar.rule_ids() {
            for alternative in &grammar[rule].alternatives {
                let mut heads = BTreeSet::from([(Vec::new(), rule == required)]);
                for symbol in &alternative.symbols {
                    let tails: Vec<_> = match symbol {
                        Symbol::Rule(id) => found[id.index()].iter().cloned().collect(),
                        Symbol::Lexeme(id) => dfa_strings(&grammar[*id].dfa, 5)
                            .into_iter()
                            .map(|s| (s, false))
                            .collect(),
                    };
                    let pairs =
                        heads.iter().flat_map(|head| tails.iter().map(move |tail| (head, tail)));
                    let short = pairs.filter(|(head, tail)| head.0.len() + tail.0.len() <= 5);
                    heads = short
                        .map(|(head, tail)| ([&head.0[..], &tail.0].concat(), head.1 || tail.1))
                        .collect();
                }
                heads.retain(|(text, _)| rule != limited || within.is_match(text));
                found[rule.index()].extend(heads);
            }
        }
        if found == before {
            return found[0]
                .iter()
                .filter(|(_, used)| *used)
                .map(|(text, _)| text.clone())
                .collect();
        }
    }
}

#[test]
fn rule_constraints_hold_at_every_depth() {
    let mut telling = 0;
    for seed in 0..600 {
        let rng = &mut seeded(seed);
        let grammar = random_grammar(rng);
        let [required, limited] =
            [(); 2].map(|()| RuleId(rng.random_range(0..grammar.rules.len() as u32)));
        let name = |rule: RuleId| grammar[rule].name.to_string();
        let (regex, second) = match rng.random_bool(0.2) {
            true => (r"[^\s\S]".to_owned(), Constraint::Without(name(limited))),
            false => {
                let regex = format!("{}|[abc]?", random_regex(rng));
                (regex.clone(), Constraint::Where { rule: name(limited), regex })
            }
        };
        let constraints = Constraints {
            list: vec![Constraint::Require(name(required)), second],
            ..Default::default()
        };
        let product = Product::new(grammar.clone(), &constraints, &Limits::default()).unwrap();
        let expected = by_derivations(&grammar, required, limited, &regex);
        assert_eq!(brute_force(&product.grammar, 5), expected, "seed {seed}");
        telling += usize::from(!expected.is_empty() && expected != brute_force(&grammar, 5));
    }
    assert!(telling > 60, "only {telling} cases removed some strings and kept some");
}

#[test]
fn states_that_the_next_byte_cannot_tell_apart_are_one() {
    let list = grammar("list -> name | name , list\n name -> /[A-Z]+/");
    let limits = Limits::default();
    let avoid = regex::containing("DELETE", &limits).unwrap().not();
    assert_eq!(intersect(&list, &avoid, &limits).unwrap().rules.len(), 2);
}

#[test]
fn a_huge_product_is_refused() {
    let limits = Limits::default();
    let dfa = regex::matching("[ab]*a[ab]{11}", &limits).unwrap();
    let refusal = intersect(&grammar("s -> s s | a | b"), &dfa, &limits).unwrap_err();
    assert_eq!(refusal, limits.refusal(PRODUCT_SIZE));
}

#[test]
fn longest_agrees_with_brute_force() {
    for seed in 0..300 {
        let grammar = random_grammar(&mut seeded(seed)).trimmed();
        let found = brute_force(&grammar, 7).iter().map(|text| text.len() as u64).max();
        match grammar.longest()[0] {
            Some(longest) if longest <= 7 => assert_eq!(found.unwrap_or(0), longest, "seed {seed}"),
            _ => {
                let long = regex::matching("[abc]{8,}", &Limits::default()).unwrap();
                assert!(
                    !intersect(&grammar, &long, &Limits::default()).unwrap().is_empty(),
                    "seed {seed}"
                );
            }
        }
    }
}

#[test]
fn a_range_is_exactly_its_numbers() {
    let limits = Limits::default();
    for seed in 0..40 {
        let mut ends = [0, 1].map(|at| seeded(2 * seed + at).random_range(-150..1200));
        ends.sort_unstable();
        let dfa =
            regex::matching(&range::regex(ends[0], ends[1], 0, "-").unwrap(), &limits).unwrap();
        let numbers = (ends[0]..=ends[1]).map(|number: i128| number.to_string().into_bytes());
        assert_eq!(dfa_strings(&dfa, 6), numbers.collect(), "{ends:?}");
    }
    assert!(range::regex(0, 1 << 64, 0, "-").is_err());
    let months = regex::matching(&range::regex(9, 10, 2, "-").unwrap(), &limits).unwrap();
    assert_eq!(dfa_strings(&months, 6), [b"09".to_vec(), b"10".to_vec()].into());
}
