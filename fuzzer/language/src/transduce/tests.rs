use std::collections::BTreeSet;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::{Expression, TRANSDUCER_SIZE, Transform};
use crate::testing::{all_strings, seeded};
use crate::{Error, Limits};

fn compile(expressions: &[&str]) -> Transform {
    let parsed: Vec<_> = expressions.iter().map(|text| Expression::parse(text).unwrap()).collect();
    Transform::new(&parsed[0], &parsed[1..], &Limits::default()).unwrap()
}

fn apply(expression: &str, input: impl AsRef<[u8]>) -> Option<Vec<u8>> {
    compile(&[expression]).apply(input.as_ref())
}

type Pairs = BTreeSet<(Vec<u8>, Vec<u8>)>;
const LONGEST: usize = 3;

fn joined(heads: &Pairs, tails: &Pairs) -> Pairs {
    let pairs = heads.iter().flat_map(|head| tails.iter().map(move |tail| (head, tail)));
    let short =
        pairs.filter(|(h, t)| h.0.len() + t.0.len() <= LONGEST && h.1.len() + t.1.len() <= LONGEST);
    short.map(|(h, t)| ([&h.0[..], &t.0].concat(), [&h.1[..], &t.1].concat())).collect()
}

/// An expression, and the pairs of short strings that it relates. A side that is dropped is
/// cut to nothing at the leaves, so that its length never counts.
fn random(rng: &mut ChaCha8Rng, depth: u32, reads: bool, writes: bool) -> (String, Pairs) {
    let nothing = Pairs::from([(Vec::new(), Vec::new())]);
    let kind = if depth == 0 { 0 } else { rng.random_range(0..8) };
    if kind == 0 {
        let leaves =
            [("a", "a"), ("b", "b"), ("c", "c"), ("[ab]", "ab"), ("[a-c]", "abc"), ("()", "")];
        let (text, bytes) = *leaves.choose(rng).unwrap();
        let side = |byte, kept: bool| vec![byte; kept.into()];
        let pairs = bytes.bytes().map(|byte| (side(byte, reads), side(byte, writes))).collect();
        return (text.to_owned(), if bytes.is_empty() { nothing } else { pairs });
    }
    let transduces = kind >= 6;
    let (left, lefts) = random(rng, depth - 1, reads, writes && !transduces);
    let (right, rights) = random(rng, depth - 1, reads && !transduces, writes);
    let star =
        || (0..2 * LONGEST).fold(nothing.clone(), |so_far, _| &so_far | &joined(&so_far, &lefts));
    match (kind, rng.random_bool(0.5)) {
        (1 | 2, _) => (format!("({left}{right})"), joined(&lefts, &rights)),
        (3, _) => (format!("({left}|{right})"), &lefts | &rights),
        (4, _) => (format!("{left}*"), star()),
        (5, true) => (format!("{left}+"), joined(&lefts, &star())),
        (5, false) => (format!("{left}?"), &lefts | &nothing),
        _ => (format!("({left}:{right})"), joined(&lefts, &rights)),
    }
}

fn short_outputs(transform: &Transform, input: &[u8]) -> Vec<Vec<u8>> {
    transform.all(input).unwrap().take_while(|output| output.len() <= LONGEST).collect()
}

#[test]
fn outputs_agree_with_brute_force() {
    for seed in 0..300 {
        let (text, pairs) = random(&mut seeded(seed), 4, true, true);
        let transform = compile(&[&text]);
        for input in all_strings(LONGEST) {
            let related = |output: &Vec<u8>| pairs.contains(&(input.clone(), output.clone()));
            let expected: Vec<_> = all_strings(LONGEST).filter(related).collect();
            assert_eq!(short_outputs(&transform, &input), expected, "{text}");
            assert_eq!(transform.apply(&input), transform.all(&input).unwrap().next(), "{text}");
        }
    }
}

#[test]
fn composition_agrees_with_one_after_the_other() {
    let mut compared = 0;
    for seed in 0..400 {
        let rng = &mut seeded(seed);
        let [first, second] = [(); 2].map(|()| random(rng, 3, true, true).0 + "*");
        let (both, one, two) =
            (compile(&[&first, &second]), compile(&[&first]), compile(&[&second]));
        for input in all_strings(2) {
            let between: Vec<_> = one.all(&input).unwrap().take(30).collect();
            let expected: BTreeSet<_> =
                between.iter().flat_map(|b| short_outputs(&two, b)).collect();
            let found: BTreeSet<_> = short_outputs(&both, &input).into_iter().collect();
            assert!(found.is_superset(&expected), "{first} then {second}");
            if between.len() < 30 {
                assert_eq!(found, expected, "{first} then {second}");
                compared += found.len();
            }
        }
    }
    assert!(compared > 1000);
}

#[test]
fn characters_stay_whole_and_stray_bytes_pass() {
    assert_eq!(apply("(.:x)*", b"\xc3\xa9\xff\0\n\xc3").unwrap(), b"xxxxx");
    assert_eq!(apply("((é:e)|[^é])*", b"caf\xc3\xa9\xa9").unwrap(), b"cafe\xa9");
    assert_eq!(apply(r"(([\x80-\xff]:_)|[\0-\x7f])*", "aé").unwrap(), b"a__");
    assert_eq!(apply(r"\d\s\W[]a-]+\u{e9}\::\xff", "1 +]-é:").unwrap(), b"\xff");
    assert_eq!(apply("..", "é"), None);
}

#[test]
fn built_in_transducers() {
    assert_eq!(apply("(?upper)*", b"a1z\xff").unwrap(), b"A1Z\xff");
    assert_eq!(apply("(?lower)(?hex)(?percent)", "AJa").unwrap(), b"a4a%61");
    assert_eq!(apply("(?url)*", "a é/").unwrap(), b"a%20%C3%A9%2F");
    assert_eq!(compile(&["(?url)*", "(?lower)*"]).apply(b"A/").unwrap(), b"a%2f");
}

#[test]
fn errors_point_at_the_fault() {
    let faults =
        [("a(b", 1), ("ab)", 2), ("a|*", 2), ("a[b", 1), ("[z-a]", 1), (r"a\q", 1), ("a\\", 1)];
    for (text, at) in faults.into_iter().chain([("(?x)", 0), (r"\x4", 0), (r"[é\xff]", 0)]) {
        let error = Expression::parse(text).unwrap_err();
        assert!(matches!(error, Error::Syntax { span, .. } if span.start == at), "{text}");
    }
}

#[test]
fn depth_and_length_cost_only_their_size() {
    let deep = "(".repeat(50_000) + "a:b" + &")*".repeat(50_000);
    assert_eq!(apply(&deep, "a").unwrap(), b"b");
    let mut limits = Limits::default();
    limits.set(TRANSDUCER_SIZE, 1_000_000);
    let expression = Expression::parse("(0|1)*(0:1)(1:0)*").unwrap();
    let transform = Transform::new(&expression, &[], &limits).unwrap();
    assert_eq!(transform.apply(&b"01".repeat(50_000)).unwrap()[99_996..], *b"0110");
    assert!(matches!(transform.shortest(&[b'0'; 1_000_000]), Err(Error::TooLarge { .. })));
}
