use std::collections::BTreeSet;

use super::*;
use crate::automata::regex;
use crate::grammar::{Grammar, LexemeId};
use crate::limits::Limits;
use crate::testing::{Strings, brute_force, grammar};

fn native(rules: &str, skip: &str) -> Grammar {
    let limits = Limits::default();
    with_skip(grammar(rules), &regex::matching(skip, &limits).unwrap(), &limits).unwrap()
}

fn generated(grammar: &Grammar, max_len: usize) -> BTreeSet<String> {
    let strings: Strings = brute_force(&spell(grammar, &Limits::default()).unwrap(), max_len);
    strings.into_iter().map(|text| String::from_utf8(text).unwrap()).collect()
}

fn set(texts: &[&str]) -> BTreeSet<String> {
    texts.iter().map(|text| text.to_string()).collect()
}

/// The texts of the tokens that may start `input`.
fn first_tokens(grammar: &Grammar, input: &str, wanted: impl Fn(LexemeId) -> bool) -> Vec<String> {
    let mut found = Vec::new();
    Scanner::new(grammar, input.as_bytes()).unwrap().tokens(Cursor::default(), &wanted, &mut found);
    found.iter().map(|token| input[token.start..token.next.at].to_owned()).collect()
}

#[test]
fn gaps_go_only_between_tokens() {
    let grammar = native("s -> o ( o ) o \n o -> x |", r"\s+");
    let all = ["( )", "x ( )", "( x )", "( ) x", "x ( x )", "x ( ) x", "( x ) x", "x ( x ) x"];
    assert_eq!(generated(&grammar, 9), set(&all));
}

#[test]
fn a_keyword_is_never_a_name() {
    let grammar = native("s -> ab /[ab]{1,2}/", " +");
    assert_eq!(generated(&grammar, 5), set(&["ab a", "ab b", "ab aa", "ab ba", "ab bb"]));
    assert_eq!(first_tokens(&grammar, "  ab", |_| true), ["ab"]);
}

#[test]
fn a_keyword_does_not_split_a_word() {
    let grammar = native("s -> if /[a-z]+/", " +");
    assert_eq!(first_tokens(&grammar, "ifx", |_| true), ["ifx"]);
}

#[test]
fn a_token_that_would_swallow_the_gap_gets_none() {
    let grammar = native(r#"s -> < /[a\x20]+/ >"#, " +");
    assert_eq!(generated(&grammar, 5), set(&["< a>", "< aa>", "< a >"]));
}

#[test]
fn rules_map_one_to_one_where_a_space_parts_everything() {
    let grammar = native("e -> t + e | t \n t -> /[0-9]+/ | ( e ) | - t | -- t", r"\s+");
    let spelled = spell(&grammar, &Limits::default()).unwrap();
    let shape = |g: &Grammar| g.rules.iter().map(|r| r.alternatives.len()).collect::<Vec<_>>();
    assert_eq!(shape(&spelled), shape(&grammar));
}
