//! The proof of unambiguity and the search for an ambiguous string, against counted parses.

use super::*;
use crate::exact::proof::is_unambiguous;
use crate::exact::{AMBIGUITY_STEPS, Ambiguity, ambiguity};
use crate::grammar::Tree;
use crate::testing::{grammar, random_grammar, seeded};

fn assert_derives(grammar: &Grammar, tree: &Tree, text: &[u8]) {
    let root = tree.nodes[0];
    assert_eq!((root.symbol, root.span()), (Symbol::Rule(grammar.start), 0..text.len()));
    for (at, node) in tree.nodes.iter().enumerate() {
        let children = tree.children(at).map(|child| tree.nodes[child]);
        match node.symbol {
            Symbol::Lexeme(lexeme) => assert!(grammar[lexeme].dfa.accepts(&text[node.span()])),
            Symbol::Rule(rule) => {
                let symbols = &grammar[rule].alternatives[node.alternative as usize].symbols;
                assert_eq!(&children.map(|child| child.symbol).collect::<Vec<_>>(), symbols);
            }
        }
    }
}

#[test]
fn the_shortest_ambiguous_string_is_found_with_two_parses() {
    let mut limits = Limits::default();
    limits.set(AMBIGUITY_STEPS, 50_000);
    let (mut found, mut proved) = (0, 0);
    for seed in 0..600 {
        let grammar = random_grammar(&mut seeded(seed)).trimmed();
        let parses = brute_force_parses(&grammar, 4);
        let least = parses.iter().filter(|(_, n)| **n != Some(1)).map(|(text, _)| text.len()).min();
        match ambiguity(&grammar, &limits).unwrap() {
            Ambiguity::Found { text, trees, shortest } => {
                found += 1;
                assert_ne!(trees[0], trees[1], "seed {seed}");
                trees.iter().for_each(|tree| assert_derives(&grammar, tree, &text));
                assert!(!shortest || least == Some(text.len()).filter(|&n| n <= 4), "seed {seed}");
            }
            Ambiguity::NoneBelow(length) => {
                assert!(least.is_none_or(|n| n >= length), "seed {seed}")
            }
            Ambiguity::None => {
                proved += 1;
                assert_eq!(least, None, "seed {seed}");
            }
        }
    }
    assert!(found > 100 && proved > 100, "{found} found, {proved} proved");
}

#[test]
fn no_proof_is_given_where_strings_are_fewer_than_derivations() {
    let limits = Limits::default();
    for seed in 1000..4000 {
        let grammar = random_grammar(&mut seeded(seed)).trimmed();
        if is_unambiguous(&grammar, &limits) {
            let strings = untidied(&grammar, &limits).strings(between(0, 9)).unwrap();
            let derivations = crate::exact::Derivations::new(&grammar, between(0, 9), &limits);
            assert_eq!(derivations.unwrap().total().as_ref(), strings.exact_count(), "seed {seed}");
        }
    }
}

#[test]
fn the_proof_looks_as_far_ahead_as_it_must() {
    for text in [
        ARITHMETIC,
        "s -> l = r | r \n l -> * r | x | ( s ) \n r -> l",
        "s -> x /a+/ b | y /a+/ c | ( s ) \n x -> d \n y -> d",
        "v -> [ _ l _ ] | /[0-9]+/ \n l -> v | v _ , _ l",
        "s -> a s b |",
    ] {
        assert!(is_unambiguous(&grammar(text), &Limits::default()), "{text}");
    }
}
