use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{ORDERS, editor, with_spaces};
use crate::edit::{Editor, Next, Order, Unit};
use crate::testing::{all_strings, brute_force, grammar, random_grammar, seeded};
use crate::{Constraint, Constraints, Error, Lengths};

fn fillings(editor: &Editor, template: &[u8], most: usize) -> Vec<Vec<u8>> {
    let mut found = Vec::new();
    let listed = editor.completions(template, b"_").unwrap().list::<Error>(&mut |text| {
        found.push(text.to_vec());
        Ok(found.len() < most)
    });
    listed.unwrap();
    found.sort();
    found
}

#[test]
fn fillings_agree_with_brute_force() {
    for seed in 0..300 {
        let rng = &mut seeded(seed);
        let grammar = random_grammar(rng);
        let valid = brute_force(&grammar, 5);
        for order in ORDERS {
            let template: Vec<u8> =
                (0..rng.random_range(0..=5)).map(|_| *b"abc_____".choose(rng).unwrap()).collect();
            let fits = |text: &&Vec<u8>| {
                text.len() == template.len()
                    && text.iter().zip(&template).all(|(a, b)| a == b || *b == b'_')
            };
            let expected: Vec<_> = valid.iter().filter(fits).cloned().collect();
            let editor = editor(&grammar, &Constraints::default(), Unit::Char, order);
            assert_eq!(fillings(&editor, &template, usize::MAX), expected, "seed {seed}");
            let listed = editor.completions(&template, b"_").unwrap().answers_by_grammar().unwrap();
            let listed =
                listed.map(|letters| Vec::from_iter(letters.unwrap().iter().map(|&l| l as u8)));
            assert_eq!(listed.collect::<Vec<_>>(), expected, "seed {seed}");
        }
    }
}

#[test]
fn what_follows_agrees_with_brute_force() {
    let constraints = Constraints {
        list: vec![Constraint::Avoid("ba".into())],
        lengths: Lengths { min: 1, max: Some(4) },
    };
    for seed in 0..100 {
        let grammar = random_grammar(&mut seeded(seed));
        let editor = editor(&grammar, &constraints, Unit::Char, Order::Auto);
        let mut valid = brute_force(&grammar, 4);
        valid.retain(|text| !text.is_empty() && !text.windows(2).any(|pair| pair == b"ba"));
        for prefix in all_strings(2) {
            let follows = |&byte: &u8| {
                valid.iter().any(|text| text.starts_with(&[&prefix[..], &[byte]].concat()))
            };
            let expected: Vec<_> =
                (b'a'..=b'c').filter(follows).map(|byte| Next::Text(vec![byte])).collect();
            let following = editor.following(&prefix, b"_").unwrap();
            assert_eq!((following.units, following.could_end), (expected, valid.contains(&prefix)));
        }
    }
}

#[test]
fn wide_runs_of_characters_are_ranges() {
    let editor = editor(
        &grammar(r"s -> /é[x×\u{700}-\u{10010}]/"),
        &Constraints::default(),
        Unit::Char,
        Order::Auto,
    );
    let expected = [
        Next::Text("x".into()),
        Next::Text("×".into()),
        Next::AnyOf('\u{700}'..='\u{d7ff}'),
        Next::AnyOf('\u{e000}'..='\u{10010}'),
    ];
    assert_eq!(editor.following(b"_", b"_").unwrap().units, expected);
}

#[test]
fn many_holes_in_a_nesting_grammar_still_stream() {
    let editor = editor(
        &grammar("s -> ( s ) s | [ s ] s | { s } s |"),
        &Constraints::default(),
        Unit::Char,
        Order::Auto,
    );
    let found = fillings(&editor, &[b'_'; 60], 100);
    assert_eq!(found.len(), 100);
    assert!(
        found.iter().all(|text| text.len() == 60 && editor.recogniser().accepts(text).unwrap())
    );
}

#[test]
fn a_hole_takes_one_token() {
    let grammar = with_spaces("s -> let name op name\n op -> = | +=\n name -> /[a-z_]+/");
    let editor = editor(&grammar, &Constraints::default(), Unit::Token, Order::Auto);
    let expected = ["let _x += _x", "let _x += a", "let _x = _x", "let _x = a"].map(Vec::from);
    assert_eq!(fillings(&editor, b"_ _x _ _", usize::MAX), expected);
    assert_eq!(fillings(&editor, b"__=a", usize::MAX), [b"let a=a"]);
}
