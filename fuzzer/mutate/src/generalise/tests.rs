//! Properties are plain functions here, so what a pattern claims can be checked on every text.

use std::sync::Arc;

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use regex::bytes::Regex;
use vennfuzz_language::product::Product;
use vennfuzz_language::{Constraint, Constraints, Limits};

use super::*;

const CALLS: &str = r#"
skip: '\s+|#[^\n]*\n'
rules:
  program: <statement+>
  statement: ["let <name> = <expr> ;", "print <expr> ;"]
  expr: [<term>, <term> <op> <expr>]
  op: ["+", "-", "*", "/"]
  term: [<number>, <string>, <name>, <name> ( <expr?> ), "[ <expr> <more*> ]"]
  more: ", <expr>"
  number: {regex: "0|[1-9][0-9]*"}
  string: {regex: '"[ !$-~]*"'}
  name: {regex: "[a-z]+"}
"#;

fn generaliser(grammar: &str, list: Vec<Constraint>) -> Generaliser {
    let limits = Limits::default();
    let source = match grammar.contains('\n') {
        true => vennfuzz_formats::read(grammar.as_bytes(), &Default::default()),
        false => vennfuzz_formats::load(grammar.as_ref(), &Default::default()),
    };
    let constraints = Constraints { list, ..Default::default() };
    let product = Product::new(source.unwrap().grammar, &constraints, &limits).unwrap();
    let compiled = CompiledGrammar::new(Arc::new(product), &limits).unwrap().unwrap();
    Generaliser::new(Arc::new(compiled)).unwrap()
}

fn oracle(holds: impl Fn(&[u8]) -> bool) -> impl FnMut(&[u8]) -> Option<Seen> {
    move |text| Some(if holds(text) { Seen::Shows(0) } else { Seen::Absent })
}

fn containing(regex: &str) -> impl Fn(&[u8]) -> bool + use<> {
    let regex = Regex::new(regex).unwrap();
    move |text| regex.is_match(text)
}

fn cause(own: &Generaliser, text: &[u8], holds: &dyn Fn(&[u8]) -> bool) -> Cause {
    assert!(holds(text));
    let (findings, rng) = ([Finding { text: text.into(), label: 0 }], &mut Rng::seed_from_u64(1));
    own.causes(&findings, &Effort::new(20_000), &mut oracle(holds), rng).remove(0)
}

/// The pattern, once nearly all of its fresh instances have been seen to hold.
fn explained(own: &Generaliser, text: &str, holds: impl Fn(&[u8]) -> bool) -> String {
    let (cause, rng) = (cause(own, text.as_bytes(), &holds), &mut Rng::seed_from_u64(2));
    let rate = own.measure(&cause, 50, &mut oracle(&holds), rng);
    assert!(rate.trials == 50 && rate.reproduced >= 47, "{rate:?} for {}", cause.pattern);
    cause.pattern.to_string()
}

#[test]
fn each_kind_of_class_is_found() {
    let calls = generaliser(CALLS, vec![]);
    let digits = Regex::new(r#""[^"]*"|([0-9]+)"#).unwrap();
    let in_range = |text: &[u8]| {
        let numbers =
            digits.captures_iter(text).filter_map(|own| class::integer(own.get(1)?.as_bytes()));
        numbers.into_iter().any(|value| (300..=70_000).contains(&value))
    };
    assert_eq!(explained(&calls, "let a = 1 + 4000 ;", in_range), "… <number: 300..70000> …");
    for (text, regex, pattern) in [
        ("print 1 ; print 2 * boom ( 3 ) ;", r"\bboom\s*\(", "… boom ( <expr?> ) …"),
        ("print abcdefghijklmnopqr ;", "[a-z]{14}", "… <name: 14+ bytes> …"),
        (r#"print "key: x" ;"#, r#""key:"#, r#"… <string: "key:…"> …"#),
        ("print 7 / 0 ;", r"[*/]\s*0", "… <term> <op: / | *> 0 …"),
        ("print [1,2,3,4,5,6,7,8] ;", r"(?s)(,.*){6}", "… [ <expr> «<more>»×6 <more*> ] …"),
    ] {
        assert_eq!(explained(&calls, text, containing(regex)), pattern);
    }
}

#[test]
fn subtrees_that_must_be_equal_are_one_hole() {
    let words = Regex::new(r"let\s*([a-z]+)\s*=").unwrap();
    let calls_a_variable = |text: &[u8]| {
        words.captures_iter(text).any(|own| {
            let name = String::from_utf8_lossy(&own[1]);
            containing(&format!(r"\b{name}\s*\("))(&text[own.get(0).unwrap().end()..])
        })
    };
    let pattern = explained(
        &generaliser(CALLS, vec![]),
        "let f = 2 ; let g = 1 + f ( 2 ) ;",
        calls_a_variable,
    );
    assert!(
        pattern.contains("let <name #1> =") && pattern.contains("<#1> ( <expr?> )"),
        "{pattern}"
    );
}

#[test]
fn invalid_texts_and_layout_are_explained() {
    let calls = generaliser(CALLS, vec![]);
    let comment = containing(r"[a-z]\s*#[^\n]*\n\s*\(");
    assert_eq!(
        explained(&calls, "print f # why\n ( 1 ) ;", comment),
        r"… <name> <#…\n> ( <expr?> ) …"
    );
    let (json, trailing) = (generaliser("json", vec![]), Regex::new(r",\s*\]").unwrap());
    let is_valid = |text: &[u8]| json.language.judge.is_valid(text).unwrap();
    let comma = |text: &[u8]| {
        !is_valid(text) && is_valid(&trailing.replace(text, b"]")) && !text.ends_with(b"[,]")
    };
    let pattern = cause(&json, br#"{"a":[1,2,]}"#, &comma).pattern;
    assert!(!pattern.is_valid() && json.covers(&pattern, br#"[true,[null,]]"#), "{pattern}");
    assert!(
        !json.covers(&pattern, b"[1,2]") && !json.covers(&pattern, br#"{"a":1,}"#),
        "{pattern}"
    );
}

#[test]
fn causes_follow_constructs_and_not_labels() {
    let calls = generaliser(CALLS, vec![]);
    let [boom, zero, late] = [r"\bboom\s*\(", r"/\s*0", r"\bboom\s*\(\s*\)"].map(containing);
    // One label for two constructs, and two labels for one of them.
    let label =
        |text: &[u8]| if late(text) { Some(2) } else { (boom(text) || zero(text)).then_some(1) };
    let texts = [
        "print boom ( 1 ) ;",
        "let x = [ 4 / 0 ] ;",
        "print 1 + boom ( ) ;",
        "print x / 0 ;",
        "let y = boom ( y ) ;",
    ];
    let findings =
        texts.map(|text| Finding { text: text.into(), label: label(text.as_bytes()).unwrap() });
    let oracle = &mut |text: &[u8]| Some(label(text).map_or(Seen::Absent, Seen::Shows));
    for (across_labels, expected) in
        [(true, vec![vec![0, 2, 4], vec![1, 3]]), (false, vec![vec![0, 4], vec![1, 3], vec![2]])]
    {
        let effort = Effort { across_labels, ..Effort::new(5000) };
        let causes = calls.causes(&findings, &effort, oracle, &mut Rng::seed_from_u64(3));
        assert_eq!(Vec::from_iter(causes.into_iter().map(|own| own.members)), expected);
    }
    let causes = calls.causes(
        &findings,
        &Effort::new(5000),
        &mut |_: &[u8]| None,
        &mut Rng::seed_from_u64(3),
    );
    assert_eq!(
        Vec::from_iter(causes.into_iter().map(|own| own.members)),
        [vec![0, 1, 3, 4], vec![2]]
    );
}

#[test]
fn a_search_with_stand_ins_keeps_to_its_runs_and_the_constraints() {
    let calls = generaliser(CALLS, vec![Constraint::Avoid("7".into())]);
    let (text, boom) = (b"let a=1+2; print [boom(3),4];", containing(r"\[\s*boom\s*\("));
    for runs in [0, 10, 200] {
        let mut asked = 0;
        let oracle = &mut |text: &[u8]| {
            assert!(calls.language.judge.is_valid(text).unwrap() && !text.contains(&b'7'));
            asked += 1;
            Some(if boom(text) { Seen::Shows(0) } else { Seen::Absent })
        };
        let stand_ins = |_, _: &mut Rng| ["5", "x", "(8+9)"].map(Vec::from).to_vec();
        let free = calls.free_parts(text, runs, &stand_ins, oracle, &mut Rng::seed_from_u64(4));
        let mut free: Vec<&[u8]> = free.into_iter().map(|span| &text[span]).collect();
        free.sort();
        assert!(asked <= runs && (runs > 0 || free.is_empty()));
        assert!(runs < 200 || free == [&b"1+2"[..], b"3", b"4"], "{free:?}");
    }
}

#[test]
fn shrinking_does_not_slip_to_another_cause_with_the_same_label() {
    let (calls, either) =
        (generaliser(CALLS, vec![]), containing(r"\(\s*0\s*\)|\bboom\s*\(\s*[0-9]"));
    let pattern = cause(&calls, b"print boom ( 12 ) ;", &either).pattern.to_string();
    assert!(pattern.contains("boom ( <number>"), "{pattern}");
}

/// In a finite language, a pattern must cover just the texts that hold.
#[test]
fn a_pattern_is_the_set_that_brute_force_finds() {
    let grammar =
        "rules:\n  row: <cell><cell><cell>\n  cell: ['<bit>', '(<bit><bit>)']\n  bit: [a, b, c]\n";
    let own = generaliser(grammar, vec![]);
    let bits = ["a", "b", "c"].map(String::from).to_vec();
    let pairs = bits.iter().flat_map(|x| bits.iter().map(move |y| format!("({x}{y})")));
    let cells: Vec<String> = bits.iter().cloned().chain(pairs).collect();
    for seed in 0..25 {
        let rng = &mut Rng::seed_from_u64(seed);
        // Each cell is held to a set of its own: all texts, or those with certain bits.
        let wanted = [(); 3].map(|()| {
            *[r"(?:\w|\(..\))", "a", "[bc]", r"\(a.\)", r"\(.[ab]\)", r"\(..\)", r"\w"]
                .choose(rng)
                .unwrap()
        });
        let holds = containing(&format!("^{}$", wanted.concat()));
        let rows = cells.iter().flat_map(|x| cells.iter().map(move |y| format!("{x}{y}")));
        let rows: Vec<String> =
            rows.flat_map(|xy| cells.iter().map(move |z| format!("{xy}{z}"))).collect();
        let good: Vec<&String> = rows.iter().filter(|row| holds(row.as_bytes())).collect();
        let text = good.choose(rng).unwrap().as_bytes();
        let pattern = own.pattern(text, 0, &Effort::new(5000), &mut oracle(&holds), rng);
        // A context reaches beyond the example's own shape, and the other tests are about those.
        let pattern = Pattern { contexts: Vec::new(), kernel: 0, ..pattern };
        for row in rows.iter().step_by(7).chain(good.iter().copied().take(50)) {
            assert_eq!(
                own.covers(&pattern, row.as_bytes()),
                holds(row.as_bytes()),
                "{row} by {pattern}, seed {seed}"
            );
        }
    }
}
