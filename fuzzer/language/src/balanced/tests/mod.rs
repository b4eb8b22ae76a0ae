mod fair;

use rand::RngExt;

use super::*;
use crate::automata::regex;
use crate::grammar::{Grammar, Symbol, Tree};
use crate::limits::Limits;
use crate::product::{Lengths, intersect};
use crate::testing::*;

fn samples(grammar: &Grammar, lengths: Lengths, count: usize) -> Vec<Vec<u8>> {
    let balanced = Balanced::new(grammar, lengths, &Limits::default()).unwrap();
    let rng = &mut seeded(1);
    let draw = |_| {
        let mut text = Vec::new();
        balanced.sample(rng, &mut text);
        text
    };
    (0..count).map(draw).collect()
}

/// Panics unless `tree` is a derivation of `text`.
fn check_tree(grammar: &Grammar, tree: &Tree, text: &[u8]) {
    assert_eq!((tree.nodes[0].span(), tree.subtree(0)), (0..text.len(), 0..tree.nodes.len()));
    for (at, node) in tree.nodes.iter().enumerate() {
        match node.symbol {
            Symbol::Lexeme(id) => assert!(grammar[id].dfa.accepts(&text[node.span()])),
            Symbol::Rule(id) => {
                let children: Vec<_> = tree.children(at).map(|child| tree.nodes[child]).collect();
                let symbols: Vec<_> = children.iter().map(|child| child.symbol).collect();
                assert_eq!(symbols, grammar[id].alternatives[node.alternative as usize].symbols);
                let end = children
                    .iter()
                    .try_fold(node.start, |at, child| (child.start == at).then_some(child.end));
                assert_eq!(end, Some(node.end));
            }
        }
    }
}

#[test]
fn samples_are_within_the_bounds_and_miss_no_string_of_a_small_language() {
    for seed in 0..300 {
        let rng = &mut seeded(seed);
        let (grammar, min) = (random_grammar(rng), rng.random_range(0..=3));
        let lengths = Lengths { min, max: Some(rng.random_range(min..=4)) };
        let mut expected = brute_force(&grammar, 4);
        expected.retain(|text| lengths.contains(text.len()));
        let balanced = Balanced::new(&grammar, lengths, &Limits::default()).unwrap();
        assert_eq!(balanced.is_empty(), expected.is_empty(), "seed {seed}");
        if !expected.is_empty() {
            let drawn: Strings = samples(&grammar, lengths, 3000).into_iter().collect();
            assert!(drawn.is_subset(&expected), "seed {seed}");
            assert!(
                expected.len() > 5 || drawn == expected,
                "seed {seed}: {drawn:?} of {expected:?}"
            );
        }
    }
}

#[test]
fn trees_derive_their_text_and_redrawn_subtrees_keep_the_constraint() {
    let limits = Limits::default();
    for seed in 0..300 {
        let rng = &mut seeded(seed);
        let dfa = regex::containing(&random_regex(rng), &limits).unwrap();
        let grammar = intersect(&random_grammar(rng), &dfa, &limits).unwrap();
        let lengths = Lengths { min: if rng.random() { 0 } else { 9 }, max: Some(40) };
        let balanced = Balanced::new(&grammar, lengths, &limits).unwrap();
        for _ in (0..20).filter(|_| !balanced.is_empty()) {
            let (mut text, mut tree) = (Vec::new(), Tree::default());
            let mut alone = Vec::new();
            balanced.sample(&mut rng.clone(), &mut alone);
            balanced.sample_tree(rng, &mut text, &mut tree.nodes);
            assert_eq!(alone, text, "seed {seed}");
            check_tree(&grammar, &tree, &text);
            assert!(lengths.contains(text.len()) && dfa.accepts(&text), "seed {seed}");

            let at = rng.random_range(0..tree.nodes.len());
            let old = tree.nodes[at];
            let outside = text.len() - old.span().len();
            let room =
                Lengths { min: lengths.min.saturating_sub(outside), max: Some(40 - outside) };
            let (mut part, mut nodes) = (Vec::new(), Vec::new());
            if balanced.draw(old.symbol, room, 12, rng, &mut part, &mut nodes) {
                text.splice(old.span(), part);
                check_tree(&grammar, &tree.replaced(at, &nodes), &text);
                assert!(lengths.contains(text.len()) && dfa.accepts(&text), "seed {seed}");
            }
        }
    }
}

#[test]
fn weights_are_followed_whatever_the_length_of_the_text() {
    let mut list = grammar("list -> item | item list\n item -> a | bbbbbb");
    list.rules[1].alternatives[0].weight = 0.9;
    list.rules[1].alternatives[1].weight = 0.1;
    let all = samples(&list, Lengths { min: 0, max: Some(1000) }, 500).concat();
    let count = |byte| all.iter().filter(|&&other| other == byte).count() as f64;
    let share = count(b'a') / (count(b'a') + count(b'b') / 6.0);
    assert!((share - 0.9).abs() < 0.02, "{share}");
}

#[test]
fn a_constraint_is_met_by_structure_sooner_than_inside_a_lexeme() {
    let limits = Limits::default();
    let words = grammar("s -> w | w s\n w -> ORDER | /'[A-Z]*'/");
    let product =
        intersect(&words, &regex::containing("ORDER", &limits).unwrap(), &limits).unwrap();
    let quoted = ::regex::bytes::Regex::new("'[A-Z]*'").unwrap();
    for text in samples(&product, Lengths::default(), 200) {
        assert!(quoted.replace_all(&text, b"").starts_with(b"ORDER"), "{}", text.escape_ascii());
    }
}

#[test]
fn long_far_apart_and_impossible_lengths() {
    let exactly = |length| Lengths { min: length, max: Some(length) };
    let sums = grammar("e -> e + e | ( e ) | /[0-9]+/");
    let long = samples(&sums, exactly(3000), 5);
    assert!(
        long.iter()
            .all(|text| text.len() == 3000 && text.iter().filter(|&&b| b == b'+').count() > 100)
    );
    let sparse = grammar("s -> a | /b{900}/ s");
    assert_eq!(samples(&sparse, Lengths { min: 2, max: None }, 1)[0].len(), 901);
    let limits = Limits::default();
    assert!(Balanced::new(&sparse, exactly(500), &limits).unwrap().is_empty());
    assert_eq!(
        Balanced::new(&sums, exactly(1 << 30), &limits).unwrap_err(),
        limits.refusal(SAMPLE_BYTES)
    );
}

#[test]
fn a_long_sample_has_its_length_and_its_tree_whatever_must_grow() {
    let grammars = [
        "v -> [ ] | [ l ] | /[0-9]+/\n l -> v | l , v",
        "s -> ab s | cde",
        "s -> ( s ) | x",
        "s -> /[a-z]+/ @ /([0-9][0-9])+/",
        "s -> < /[a-c]{1,20000}/ /[0-9]{0,20000}/",
        "s -> a t | b\n t -> /(xyz)*/ | /(pq)*/",
    ];
    for (rules, length) in
        grammars.into_iter().zip([100_000, 50_001, 50_001, 50_000, 39_000, 30_004])
    {
        let (grammar, rng) = (grammar(rules), &mut seeded(1));
        let lengths = Lengths { min: length, max: Some(length) };
        let balanced = Balanced::new(&grammar, lengths, &Limits::default()).unwrap();
        let (mut text, mut alone, mut tree) = (Vec::new(), Vec::new(), Tree::default());
        balanced.sample(&mut rng.clone(), &mut alone);
        balanced.sample_tree(rng, &mut text, &mut tree.nodes);
        assert!(text.len() == length && text == alone, "{rules}");
        check_tree(&grammar, &tree, &text);
        let depths = text.iter().scan(0, |depth, &byte| {
            *depth += i32::from(byte == b'[') - i32::from(byte == b']');
            Some(*depth)
        });
        assert!(depths.max() < Some(100), "{rules}");
    }
}

#[test]
fn long_samples_of_random_grammars_are_derivations() {
    let (lengths, mut long) = (Lengths { min: 2500, max: Some(2510) }, 0);
    for seed in 0..60 {
        let (grammar, rng) = (random_grammar(&mut seeded(seed)).trimmed(), &mut seeded(seed));
        let balanced = Balanced::new(&grammar, lengths, &Limits::default()).unwrap();
        assert_eq!(
            balanced.is_empty(),
            !crate::exact::has_string(&grammar, lengths),
            "seed {seed}"
        );
        for _ in (0..3).filter(|_| !balanced.is_empty()) {
            let (mut text, mut tree) = (Vec::new(), Tree::default());
            balanced.sample_tree(rng, &mut text, &mut tree.nodes);
            assert!(lengths.contains(text.len()), "seed {seed}");
            check_tree(&grammar, &tree, &text);
            long += 1;
        }
    }
    assert!(long > 50, "{long}");
}
