use super::regex::{containing, escape_into, matching};
use super::*;
use crate::error::Error;
use crate::limits::Limits;
use crate::testing::{all_strings, random_regex, reference_regex, seeded};

#[test]
fn regexes_and_their_combinations_agree_with_the_regex_crate() {
    let limits = Limits::default();
    for seed in 0..300 {
        let rng = &mut seeded(seed);
        let (p, q) = (random_regex(rng), random_regex(rng));
        let (a, b) = (matching(&p, &limits).unwrap(), containing(&q, &limits).unwrap());
        let (in_a, in_b) = (reference_regex(&p), ::regex::bytes::Regex::new(&q).unwrap());
        let (and, or) = (a.and(&b, &limits).unwrap(), a.or(&b, &limits).unwrap());
        let (minus, not) = (a.minus(&b, &limits).unwrap(), a.not());
        for text in all_strings(5) {
            let (x, y) = (in_a.is_match(&text), in_b.is_match(&text));
            let got = [&a, &b, &and, &or, &minus, &not].map(|dfa| dfa.accepts(&text));
            assert_eq!(got, [x, y, x && y, x || y, x && !y, !x], "{p} and {q} on {text:?}");
        }
        let c = matching(&q, &limits).unwrap();
        assert_eq!(a.then(&c, &limits), matching(&format!("(?:{p})(?:{q})"), &limits));
        assert_eq!(a.star(&limits), matching(&format!("(?:{p})*"), &limits));
        assert_eq!(not.not(), a);
        let first = all_strings(5).find(|text| in_a.is_match(text));
        assert_eq!(a.shortest().filter(|text| text.len() <= 5), first, "{p}");
    }
}

#[test]
fn word_boundaries_are_ascii_and_anchors_hold() {
    let word = containing(r"\bif\b", &Limits::default()).unwrap();
    assert!(word.accepts(b"a if") && word.accepts("éifé".as_bytes()) && !word.accepts(b"elif"));
    let head = containing("^a", &Limits::default()).unwrap();
    assert!(head.accepts(b"ab") && !head.accepts(b"ba"));
}

#[test]
fn literals_are_canonical() {
    let limits = Limits::default();
    for text in [&b""[..], b"a", b"abca", b"\xff\0 .#\\"] {
        let mut pattern = "(?-u)".to_owned();
        escape_into(text, &mut pattern);
        let dfa = matching(&pattern, &limits).unwrap();
        assert_eq!(dfa, Dfa::literal(text));
        assert_eq!((dfa.only_string().as_deref(), dfa.longest()), (Some(text), Some(text.len())));
    }
    for (pattern, longest) in
        [("[ab]", Some(1)), ("ab?", Some(2)), ("a*b", None), ("a|bcd", Some(3))]
    {
        let dfa = matching(pattern, &limits).unwrap();
        assert_eq!((dfa.only_string(), dfa.longest()), (None, longest));
    }
    assert!(matching("(?s-u).*", &limits).unwrap().is_anything());
}

#[test]
fn explosions_are_refused() {
    let limits = Limits::default();
    assert_eq!(matching("[ab]*a[ab]{9}", &limits).unwrap().live_states().len(), 1024);
    for pattern in ["[ab]*a[ab]{40}", "a{1000000000}"] {
        assert_eq!(matching(pattern, &limits), Err(limits.refusal(DFA_STATES)));
    }
    assert!(matches!(matching("a(b", &limits), Err(Error::Syntax { span, .. }) if span == (1..2)));
}

#[test]
fn the_variants_of_a_regex_make_it_up() {
    let limits = Limits::default();
    let written = [
        "a(?i)b|c|(?-i)d",
        "(?x) a # one\n | (?P<n> b | c ){2,3} # two",
        "^(a|b)*?$",
        "(a|b){0}c?",
    ];
    let random = (0..150).map(|seed| random_regex(&mut seeded(seed)));
    for pattern in written.map(String::from).into_iter().chain(random) {
        let (branches, whole) = (
            branches::Branches::new([&*pattern]).unwrap(),
            regex::matching(&pattern, &limits).unwrap(),
        );
        let dfa = |regexes: &[String]| regex::matching(&regexes[0], &limits).unwrap();
        let union =
            |all: Vec<Dfa>| all.iter().fold(Dfa::nothing(), |a, b| a.or(b, &limits).unwrap());
        let (variants, complete) = branches.variants(1000);
        assert!(
            complete && union(variants.iter().map(|one| dfa(&one.regexes)).collect()) == whole,
            "{pattern}"
        );
        let each = branches.each().into_iter().map(|(_, regexes)| dfa(&regexes));
        assert!(branches.is_empty() || union(each.collect()) == whole, "{pattern}");
    }
}
