use std::collections::BTreeMap;

use num_bigint::BigUint;
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::{ORDERS, editor, with_spaces};
use crate::edit::{Editor, Listing, Order, Repair, Repairer, Unit};
use crate::grammar::{Grammar, Symbol};
use crate::parse::{EDIT_DISTANCE, PARSE_STEPS};
use crate::testing::{brute_force, grammar, random_grammar, random_regex, reference_regex, seeded};
use crate::{Constraint, Constraints, Error, Lengths, Limits};

fn list(editor: &Editor, input: &[u8], distance: Option<u32>, listing: Listing) -> Vec<Repair> {
    let mut found = Vec::new();
    if let Some(mut repairs) = editor.repairs(input, distance).unwrap() {
        let listed = repairs.list::<Error>(listing, &mut |repair| {
            found.push(repair);
            Ok(())
        });
        assert_eq!(listed.unwrap(), found.len());
    }
    found
}

fn texts(repairs: Vec<Repair>) -> Vec<String> {
    repairs.into_iter().map(|repair| String::from_utf8(repair.text).unwrap()).collect()
}

fn all(grammar: &Grammar, unit: Unit, input: &str, distance: Option<u32>) -> Vec<String> {
    let editor = editor(grammar, &Constraints::default(), unit, Order::Auto);
    texts(list(&editor, input.as_bytes(), distance, Listing::First(usize::MAX)))
}

fn random_text(rng: &mut ChaCha8Rng, longest: usize) -> Vec<u8> {
    (0..rng.random_range(0..=longest)).map(|_| *b"aabbccx".choose(rng).unwrap()).collect()
}

fn distance<T: PartialEq + Clone>(a: &[T], b: &[T]) -> u32 {
    strsim::generic_levenshtein(&a.to_vec(), &b.to_vec()) as u32
}

/// Compares the list, the counts and the edits with what is `expected`: texts and their distances.
fn assert_repairs(editor: &Editor, input: &[u8], most: u32, expected: &BTreeMap<Vec<u8>, u32>) {
    let found = list(editor, input, Some(most), Listing::First(usize::MAX));
    assert!(found.is_sorted_by_key(|repair| repair.distance));
    assert_eq!(found.len(), expected.len());
    assert_eq!(&BTreeMap::from_iter(found.iter().map(|r| (r.text.clone(), r.distance))), expected);
    let page = list(editor, input, Some(most), Listing::First(7));
    assert_eq!(page.len(), found.len().min(7));
    assert!(page.is_sorted_by_key(|r| r.distance) && page.iter().all(|r| found.contains(r)));
    let Some(mut repairs) = editor.repairs(input, Some(most)).unwrap() else { return };
    let mut counts = BTreeMap::<u32, BigUint>::new();
    expected.values().for_each(|&distance| *counts.entry(distance).or_default() += 1u8);
    assert_eq!(repairs.census(&Limits::default()).unwrap().by_distance(), counts);
    for repair in found.iter().filter(|_| editor.unit() != Unit::Token) {
        let mut edited = input.to_vec();
        for edit in repair.edits.iter().rev() {
            edited.splice(edit.old.clone(), repair.text[edit.new.clone()].iter().copied());
        }
        assert_eq!((edited, repair.edits.len() as u32), (repair.text.clone(), repair.distance));
    }
}

#[test]
fn both_orders_agree_with_brute_force() {
    for seed in 0..400 {
        let rng = &mut seeded(seed);
        let (grammar, pattern) = (random_grammar(rng), random_regex(rng));
        let mut constraints = Constraints::default();
        if seed % 3 == 1 {
            constraints.list.push(Constraint::NotMatch(pattern.clone()));
        }
        if seed % 4 == 1 {
            constraints.lengths =
                Lengths { min: rng.random_range(0..4), max: Some(4).filter(|_| seed % 8 == 1) };
        }
        let banned = reference_regex(&pattern);
        let mut valid = brute_force(&grammar, 6);
        valid.retain(|t| {
            constraints.lengths.contains(t.len()) && (seed % 3 != 1 || !banned.is_match(t))
        });
        for (order, unit) in ORDERS
            .into_iter()
            .zip([[Unit::Char, Unit::Byte], [Unit::Byte, Unit::Char]][seed as usize % 2])
        {
            let editor = editor(&grammar, &constraints, unit, order);
            for most in 0..=3 {
                let input = random_text(rng, 6 - most as usize);
                let near = valid.iter().map(|text| (text.clone(), distance(&input, text)));
                assert_repairs(
                    &editor,
                    &input,
                    most,
                    &near.filter(|near| near.1 <= most).collect(),
                );
            }
        }
    }
}

#[test]
fn a_character_is_one_edit() {
    let grammar = grammar("s -> /[aé€𝄞]/ s | ×");
    let (valid, editor) = (brute_force(&grammar, 18), |order| {
        editor(&grammar, &Constraints::default(), Unit::Char, order)
    });
    let characters = |text: &[u8]| String::from_utf8_lossy(text).chars().collect::<Vec<_>>();
    for input in ["".as_bytes(), "é€".as_bytes(), "×è×".as_bytes(), b"\xff\xc3\x97"] {
        let near = valid
            .iter()
            .map(|text| (text.clone(), distance(&characters(input), &characters(text))));
        let expected = near.filter(|near| near.1 <= 2).collect();
        ORDERS.into_iter().for_each(|order| assert_repairs(&editor(order), input, 2, &expected));
    }
}

#[test]
fn tokens_agree_with_brute_force() {
    let rules = "s -> a s b | s c s | a | b b |";
    let (lexed, valid) = (with_spaces(rules), brute_force(&grammar(rules), 6));
    let spelled = |text: &[u8]| text.chunks(1).collect::<Vec<_>>().join(&b' ');
    for seed in 0..40 {
        let (input, avoids) = (random_text(&mut seeded(seed), 4), seed % 2 == 1);
        let list = Vec::from_iter(avoids.then(|| Constraint::Avoid("a b".into())));
        let lengths = Lengths { min: 0, max: avoids.then_some(7) };
        let allowed =
            |text: &&Vec<u8>| !avoids || (text.len() <= 4 && !text.windows(2).any(|w| w == b"ab"));
        let near = valid.iter().filter(allowed).map(|text| (spelled(text), distance(&input, text)));
        let editor = editor(
            &lexed,
            &Constraints { list, lengths },
            Unit::Token,
            ORDERS[seed as usize / 2 % 2],
        );
        assert_repairs(&editor, &spelled(&input), 2, &near.filter(|near| near.1 <= 2).collect());
    }
}

/// The chance of the likeliest derivation of each short string, by relaxing until nothing improves.
fn likelihoods(grammar: &Grammar, longest: usize) -> BTreeMap<Vec<u8>, f64> {
    let mut rules = vec![BTreeMap::<Vec<u8>, f64>::new(); grammar.rules.len()];
    loop {
        let before = rules.clone();
        for (rule, alternative) in
            grammar.rule_ids().flat_map(|r| grammar[r].alternatives.iter().map(move |a| (r, a)))
        {
            let mut texts = vec![(Vec::new(), alternative.weight)];
            for symbol in &alternative.symbols {
                let tails = match *symbol {
                    Symbol::Rule(rule) => before[rule.index()].clone(),
                    Symbol::Lexeme(id) => {
                        BTreeMap::from([(grammar[id].literal.as_ref().unwrap().to_vec(), 1.0)])
                    }
                };
                let pairs = texts.iter().flat_map(|(a, p)| {
                    tails.iter().map(move |(b, q)| ([&a[..], b].concat(), p * q))
                });
                texts = pairs.filter(|(text, _)| text.len() <= longest).collect();
            }
            for (text, chance) in texts {
                let best = rules[rule.index()].entry(text).or_default();
                *best = best.max(chance);
            }
        }
        if rules == before {
            return rules.swap_remove(grammar.start.index());
        }
    }
}

#[test]
fn repairs_at_one_distance_come_likeliest_first() {
    let mut compared = 0;
    for seed in 0..40 {
        let rng = &mut seeded(seed);
        let mut grammar = grammar("s -> a s b | t t | c s | t\n t -> s | a | b t | t c |");
        let alternatives = grammar.rules.iter_mut().flat_map(|rule| &mut rule.alternatives);
        alternatives.for_each(|alternative| alternative.weight = rng.random_range(0.01..0.5));
        let chances = likelihoods(&grammar, 4);
        let editor =
            editor(&grammar, &Constraints::default(), Unit::Char, ORDERS[seed as usize % 2]);
        for pair in
            list(&editor, &random_text(rng, 2), Some(2), Listing::First(usize::MAX)).windows(2)
        {
            if pair[0].distance == pair[1].distance {
                assert!(chances[&pair[0].text] * 1.001 >= chances[&pair[1].text], "seed {seed}");
                compared += 1;
            }
        }
    }
    assert!(compared > 500);
}

#[test]
fn a_wide_class_gives_one_repair_to_a_digest() {
    let grammar = grammar(r#"s -> /"[^"\x00-\x1f]*"/"#);
    let editor = editor(&grammar, &Constraints::default(), Unit::Char, Order::Auto);
    let input = b"\"x\x01\"";
    assert_eq!(texts(list(&editor, input, None, Listing::Digest(20))), [r#""x""#, r#""xa""#]);
    assert_eq!(list(&editor, input, None, Listing::First(20)).len(), 20);
    let page = list(&editor, input, Some(2), Listing::First(5));
    assert_eq!(page.iter().map(|repair| repair.distance).collect::<Vec<_>>(), [1, 1, 2, 2, 2]);
    let mut repairs = editor.repairs(input, None).unwrap().unwrap();
    let characters = (' '..=char::MAX).count() - 1;
    assert_eq!(*repairs.census(&Limits::default()).unwrap().count(), (characters + 1).into());
}

#[test]
fn samples_are_uniform_however_ambiguous_the_grammar() {
    let grammar = grammar("s -> s s | ( s ) | ( )");
    let editor = editor(&grammar, &Constraints::default(), Unit::Char, Order::Auto);
    let expected = list(&editor, b"()()(", Some(3), Listing::First(usize::MAX));
    let mut repairs = editor.repairs(b"()()(", Some(3)).unwrap().unwrap();
    let (census, rng) = (repairs.census(&Limits::default()).unwrap(), &mut seeded(1));
    let samples: Vec<_> = (0..400 * expected.len()).map(|_| census.sample(rng).unwrap()).collect();
    assert!(expected.len() > 10 && samples.iter().all(|sample| expected.contains(sample)));
    for repair in &expected {
        assert!(samples.iter().filter(|&sample| sample == repair).count().abs_diff(400) < 80);
    }
}

#[test]
fn token_repairs_keep_the_layout() {
    let grammar = with_spaces(
        "s -> | s let name = e ;\n e -> name | ( e ) | - e | -- name\n name -> /[a-z]+/",
    );
    let first = |input| all(&grammar, Unit::Token, input, None).swap_remove(0);
    assert_eq!(
        first("let x=(y); # one\n  let z=y # two\n"),
        "let x=(y); # one\n  let z=y; # two\n"
    );
    assert_eq!(first("let x y ;"), "let x = y ;");
    assert_eq!(first("let x = y; # one\n $ let y=x;"), "let x = y; # one\n let y=x;");
    assert_eq!(first("let=x;"), "let x=x;");
    // Two minus signs must not become another token.
    assert!(all(&grammar, Unit::Token, "let x=-)-y;", None).contains(&"let x=- -y;".to_owned()));
    let mut by_character = all(&grammar, Unit::Char, "letx=y;", None);
    by_character.sort();
    assert_eq!(by_character, ["#etx=y;", "#letx=y;", "let\nx=y;", "let x=y;"]);
}

#[test]
fn scattered_errors_in_a_long_input_take_linear_work() {
    let grammar = grammar("s -> [ l ] | /[0-9]+/\n l -> s , l | s");
    let mut limits = Limits::default();
    limits.set(PARSE_STEPS, 100_000_000);
    let editor = Editor::new(&grammar, &Constraints::default(), None, &limits).unwrap();
    let run = "[1,23],".repeat(300);
    let input = format!("[{}0]", [&run[..]; 9].join(","));
    let repairs = list(&editor, input.as_bytes(), None, Listing::Digest(1));
    assert_eq!(repairs[0].distance, 8);
    assert_eq!(repairs[0].text, format!("[{}0]", run.repeat(9)).as_bytes());
}

#[test]
fn hopeless_inputs_are_refused() {
    let grammar = grammar("s -> ( s ) s |");
    let editor = editor(&grammar, &Constraints::default(), Unit::Char, Order::Auto);
    for (input, distance) in [(&b"("[..], Some(1000)), (&[b'x'; 100], None)] {
        let refusal = editor.repairs(input, distance).err();
        assert!(matches!(refusal, Some(Error::TooLarge { limit: EDIT_DISTANCE, .. })));
    }
    let repairer = Repairer::new(&grammar, &Limits::default()).unwrap();
    assert_eq!(repairer.nearest(b"(\xff()").unwrap().len(), 4);
    for input in [vec![b'x'; 100], vec![b'('; 5000], vec![0; 1 << 20]] {
        assert_eq!(repairer.nearest(&input), None);
    }
}
