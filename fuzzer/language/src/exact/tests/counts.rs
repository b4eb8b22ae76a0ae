//! Counts and listings against brute force and known answers.

use super::*;
use crate::exact::budget::Budget;
use crate::exact::parses::Chart;
use crate::exact::*;
use crate::product::{Constraint, Constraints, Product};
use crate::testing::{brute_force, grammar, random_grammar, random_regex, seeded};
use rand::RngExt;

fn listed(language: &Language, lengths: Lengths) -> Vec<Vec<u8>> {
    language.list(lengths).collect::<Result<_, _>>().unwrap()
}

/// Checks the count, the listing, the ranks and the jumps against the strings of up to 6 bytes.
fn assert_strings(language: &Language, all: &crate::testing::Strings, seed: u64) {
    let lengths = between(seed as usize % 3, 6);
    let expected: Vec<_> =
        all.iter().filter(|text| lengths.contains(text.len())).cloned().collect();
    let listing = listed(language, lengths);
    assert!(listing.is_sorted_by_key(Vec::len), "seed {seed}");
    let mut sorted = listing.clone();
    sorted.sort();
    assert_eq!(sorted, expected, "seed {seed}");

    let strings = language.strings(lengths).unwrap();
    let (count, by_length) = strings.count(&mut seeded(0)).unwrap();
    assert_eq!((count.strings, count.interval), (expected.len().into(), None), "seed {seed}");
    let runs =
        listing.chunk_by(|a, b| a.len() == b.len()).map(|run| (run[0].len(), run.len().into()));
    assert!(runs.eq(by_length.into_iter().map(|(length, count)| (length, count.strings))));
    for rank in 0..=listing.len() {
        let mut text = Vec::new();
        let found = strings.unrank(&rank.into(), &mut text).then_some(&text);
        assert_eq!(found, listing.get(rank), "seed {seed}");
    }
    let skip = seeded(seed).random_range(0..=listing.len() + 1);
    let mut rest = language.list(lengths);
    assert_eq!(rest.jump(skip.into()), Ok(BigUint::ZERO));
    assert!(rest.map(Result::unwrap).eq(listing.into_iter().skip(skip)), "seed {seed}");
}

#[test]
fn random_grammars_agree_with_brute_force() {
    let mut routes = Vec::new();
    for seed in 0..500 {
        let grammar = random_grammar(&mut seeded(seed));
        let (expected, language) = (brute_force(&grammar, 6), language(&grammar));
        assert_strings(&language, &expected, seed);
        assert_strings(&untidied(&grammar, &Limits::default()), &expected, seed);
        routes.push(language.strings(between(0, 6)).unwrap().route());
        for (min, max) in (0..=6).flat_map(|max| (0..=max).map(move |min| (min, max))) {
            let any = expected.iter().any(|text| (min..=max).contains(&text.len()));
            assert_eq!(has_string(&grammar, between(min, max)), any, "seed {seed}");
        }
    }
    for route in [Route::Unambiguous, Route::Determinized] {
        assert!(routes.iter().filter(|&&taken| taken == route).count() > 20);
    }
}

#[test]
fn constrained_grammars_agree_with_brute_force() {
    for seed in 0..500 {
        let rng = &mut seeded(seed);
        let source = random_grammar(rng);
        let rule = format!("r{}", rng.random_range(0..source.rules.len()));
        let list = match seed % 5 {
            0 => vec![Constraint::Match(random_regex(rng))],
            1 => vec![Constraint::Contains(random_regex(rng)), Constraint::Avoid("cc".into())],
            2 => vec![Constraint::Require(rule)],
            3 => vec![Constraint::Without(rule)],
            _ => vec![Constraint::Where { rule, regex: random_regex(rng) }],
        };
        let constraints = Constraints { list, ..Constraints::default() };
        let product = Product::new(source, &constraints, &Limits::default()).unwrap();
        let language = Language::of_product(&product, &Limits::default()).unwrap();
        assert_strings(&language, &brute_force(&product.grammar, 6), seed);
    }
}

#[test]
fn a_spent_budget_changes_no_answer() {
    let mut limits = Limits::default();
    limits.set(DERIVATIVE_STEPS, 4000);
    let source = grammar("s -> t t | ( s ) | [ s ] | a \n t -> s");
    let (starved, lengths) = (untidied(&source, &limits), between(0, 8));
    let expected = listed(&language(&source), lengths);
    assert_eq!(expected.len(), brute_force(&source, 8).len());
    assert_eq!(listed(&starved, lengths), expected);
    let strings = starved.strings(lengths).unwrap();
    assert_eq!(
        (strings.route(), strings.exact_count()),
        (Route::Listed, Some(&expected.len().into()))
    );
    let (count, _) =
        by_rejection(untidied(&source, &Limits::default()), 0, 8).count(&mut seeded(0)).unwrap();
    assert_eq!(count, Count::exact(expected.len().into()));
}

#[test]
fn derivations_and_parses_agree_with_brute_force() {
    let limits = Limits::default();
    for seed in 0..200 {
        let grammar = random_grammar(&mut seeded(seed));
        let mut expected: BTreeMap<usize, Option<BigUint>> = BTreeMap::new();
        for (text, parses) in brute_force_parses(&grammar, 3) {
            let sum = expected.entry(text.len()).or_insert(Some(BigUint::ZERO));
            *sum = sum.take().zip(parses).map(|(sum, parses)| sum + parses);
        }
        let derivations = Derivations::new(&grammar, between(0, 3), &limits).unwrap();
        assert_eq!(derivations.total(), expected.values().cloned().sum(), "seed {seed}");
        assert_eq!(derivations.by_length(), Vec::from_iter(expected), "seed {seed}");

        let proper = crate::normal::proper(&grammar, &limits).unwrap();
        let counter = ParseCounter::new(untidied(&grammar, &limits).planned.plan);
        let (chart, budget) = (&mut Chart::default(), &mut Budget::new(PARSE_COUNT_STEPS, &limits));
        for (text, parses) in brute_force_parses(&proper, 4) {
            assert_eq!(
                counter.count(&text, chart, budget).ok(),
                parses.map(BigUint::from),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn arithmetic_has_its_known_counts() {
    let arithmetic = grammar(ARITHMETIC);
    assert!(language(&arithmetic).is_unambiguous());
    let at = |length| exact_count(&arithmetic, between(length, length)).to_string();
    assert_eq!([1, 2, 3, 4, 5].map(at), ["10", "100", "1410", "18100", "238210"]);
    assert_eq!(at(20), "13852776656672050170100");
    let long = at(200);
    assert!(long.len() == 225 && long.starts_with("227636336846") && long.ends_with("094210100"));
}

#[test]
fn big_ranks_spell_distinct_strings_of_the_language() {
    let (arithmetic, rng) = (grammar(ARITHMETIC), &mut seeded(1));
    let parser = crate::parse::Parser::new(&arithmetic, &Limits::default());
    let strings = language(&arithmetic).strings(between(90, 100)).unwrap();
    let count = strings.exact_count().unwrap();
    let middle = crate::exact::ranks::below(count, rng);
    let ranks = (0..200u8).flat_map(|n| [n.into(), &middle + n, count - 1u8 - n]);
    let spell = |rank| {
        let mut text = Vec::new();
        assert!(strings.unrank(&rank, &mut text) && (90..=100).contains(&text.len()));
        assert_eq!(parser.accepts(&text), Ok(true));
        text
    };
    assert_eq!(ranks.map(spell).collect::<crate::testing::Strings>().len(), 600);

    // The ranks of a regular language are in byte order, so they are known at any size.
    let mut text = Vec::new();
    let digits = language(&grammar("s -> /[0-9]+/")).strings(between(60, 60)).unwrap();
    let rank = "918273645".repeat(6) + "000123";
    assert!(digits.unrank(&rank.parse().unwrap(), &mut text));
    assert_eq!(text, rank.as_bytes());
}

#[test]
fn brackets_have_their_known_counts_by_both_exact_routes() {
    for (text, route) in
        [("s -> s s | ( s ) | ( )", Route::Unambiguous), (HIDDEN_BRACKETS, Route::Determinized)]
    {
        let brackets = grammar(text);
        for (length, strings, trees) in [(12, 132u64, 394u64), (40, 6564120420, 3236724317174)] {
            let found = language(&brackets).strings(between(length, length)).unwrap();
            assert_eq!((found.route(), found.exact_count()), (route, Some(&strings.into())));
            let derivations =
                Derivations::new(&brackets, between(length, length), &Limits::default());
            assert_eq!(derivations.unwrap().total(), Some(trees.into()));
        }
    }
}

#[test]
fn tokens_that_split_in_two_ways_are_counted_once() {
    let pairs = grammar("s -> /[0-9]+/ /[0-9]+/ | ( s )");
    assert!(!language(&pairs).is_unambiguous());
    assert_eq!(exact_count(&pairs, between(3, 3)), 1000u32.into());
}

#[test]
fn intervals_hold_the_true_count() {
    let source = grammar("s -> ( s ) s | [ s ] s | ( ) s | /[0-9]/ s |");
    let truth = exact_count(&source, between(20, 22));
    let mut limits = Limits::default();
    limits.set(PARSE_COUNT_STEPS, 200_000);
    let strings = by_rejection(untidied(&source, &limits), 20, 22);
    let held = (0..40).filter(|&seed| {
        let (low, high) = strings.count(&mut seeded(seed)).unwrap().0.interval.unwrap();
        assert!(&high - &low < &truth / 4u8);
        low <= truth && truth <= high
    });
    assert!(held.count() >= 38);
}

#[test]
fn extents_and_huge_bounds_are_answered_without_tables() {
    assert_eq!(extent(&grammar("s -> s a")), Extent::Empty);
    assert_eq!(extent(&grammar("s -> s | a | b c")), Extent::Finite { shortest: 1, longest: 2 });
    assert_eq!(extent(&grammar("s -> a s | b")), Extent::Infinite { shortest: 1 });
    let brackets = grammar(HIDDEN_BRACKETS);
    for (length, any) in [(1_000_000, true), (1_000_001, false), (usize::MAX, false)] {
        assert_eq!(has_string(&brackets, between(length, length)), any);
    }
    assert!(has_string(&brackets, Lengths { min: usize::MAX / 2, max: None }));
    let first = language(&brackets).list(between(0, usize::MAX)).next();
    assert_eq!(first, Some(Ok(b"()".to_vec())));
}

#[test]
fn explosions_are_refused() {
    for text in [ARITHMETIC, HIDDEN_BRACKETS, "s -> /[ab]*/"] {
        for length in [1_000_000, usize::MAX - 1] {
            let refused = language(&grammar(text)).strings(between(length, length));
            assert!(matches!(refused, Err(crate::Error::TooLarge { .. })), "{text}");
        }
    }
    let mut limits = Limits::default();
    limits.set(PARSE_COUNT_STEPS, 500_000);
    let hopeless = by_rejection(untidied(&grammar("s -> s s | /[a-z]/"), &limits), 40, 40);
    let refusal = Some(limits.refusal(PARSE_COUNT_STEPS));
    assert_eq!(hopeless.sample(&mut seeded(0), &mut Vec::new()).err(), refusal);
}

#[test]
fn nothing_recurses_on_a_long_chain_of_rules() {
    let mut text: String = (0..20_000).map(|n| format!("r{n} -> r{}\n", n + 1)).collect();
    text += "r20000 -> ( r0 ) | r0 r0 | a";
    let chain = grammar(&text);
    assert_eq!(listed(&language(&chain), between(0, 3)), [&b"a"[..], b"aa", b"(a)", b"aaa"]);
    assert!(matches!(
        ambiguity(&chain, &Limits::default()),
        Ok(Ambiguity::Found { .. } | Ambiguity::NoneBelow(_))
    ));
}
