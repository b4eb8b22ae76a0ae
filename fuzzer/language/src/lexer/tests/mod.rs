mod random;

use std::collections::BTreeSet;

use super::*;
use crate::automata::{Dfa, regex};
use crate::grammar::{Grammar, LexemeId};
use crate::limits::Limits;
use crate::parse::Parser;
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

fn accepts(grammar: &Grammar, input: &str) -> bool {
    Parser::new(grammar, &Limits::default()).accepts(input.as_bytes()).unwrap()
}

#[test]
fn regexes_used_in_different_places_do_not_steal_from_each_other() {
    let grammar = native(r#"s -> /[a-z]+/ = " /[^"]+/ " /[0-9]+/"#, " +");
    assert!(accepts(&grammar, r#"ab="cd = 1" 23"#));
    assert!(!accepts(&grammar, r#"a b="cd" 23"#));
}

#[test]
fn a_regex_that_lists_keywords_is_reserved() {
    let grammar = native("s -> /(?i)select|ask/ /[A-Za-z]+/", " +");
    assert!(accepts(&grammar, "SeLect x"));
    assert!(!accepts(&grammar, "select ASK"));
    assert!(!accepts(&grammar, "selectx"));
}

#[test]
fn a_newline_token_is_found_in_skipped_space() {
    let grammar = native(r"s -> a /\n/ b", r"\s+");
    assert!(accepts(&grammar, "a  \n  b"));
    assert!(!accepts(&grammar, "a  b"));
    assert_eq!(generated(&grammar, 5), set(&["a\n b"]));
}

#[test]
fn a_token_that_may_be_empty_is_optional() {
    let grammar = native("s -> ( /a?/ )", " ");
    assert_eq!(generated(&grammar, 9), set(&["( )", "( a )"]));
    assert!(accepts(&grammar, "()"));
}

#[test]
fn the_gap_is_the_shortest_skipped_text_where_a_space_is_not_skipped() {
    assert_eq!(generated(&native("s -> a b", ";|,,"), 9), set(&["a;b"]));
    assert_eq!(generated(&native("s -> a b", "#.*"), 9), set(&["ab"]));
}

#[test]
fn literals_that_ignore_case_are_generated_as_written() {
    let limits = Limits::default();
    let plain = grammar("s -> GO /[gG][oO]|x[y]?|[0-9]{9}/");
    let grammar = with_skip_ignoring_case(plain, &Dfa::literal(b" "), &limits).unwrap();
    assert_eq!(generated(&grammar, 5), set(&["GO x", "GO xy"]));
    assert!(accepts(&grammar, "gO x") && !accepts(&grammar, "go go"));
}

#[test]
fn a_contextual_lexer_accepts_keywords_as_names_and_keeps_immediate_tokens_close() {
    let plain = grammar("s -> ab /[ab]{2}|[0-9]{9}/ !");
    let mut spec = Spec::of(&plain, Matching::Contextual);
    spec.rules[2].immediate = true;
    spec.rules.push(TokenRule::new(Dfa::literal(b" "), Action::Skip));
    let grammar = spec.attach(plain, &Limits::default()).unwrap();
    assert_eq!(generated(&grammar, 6), set(&["ab aa!", "ab ba!", "ab bb!"]));
    assert!(accepts(&grammar, "ab  ab!") && !accepts(&grammar, "ab aa !"));
}

#[test]
fn less_effort_leaves_texts_out_and_says_so() {
    // After `a`, the lexer waits for a `c` that would make one long token.
    let plain = grammar("s -> a b b | /a[ab]*c/");
    let grammar = Spec::of(&plain, Matching::Longest).attach(plain, &Limits::default()).unwrap();
    assert_eq!(generated(&grammar, 3), set(&["abb", "ac", "aac", "abc"]));
    assert!(!Speller::new(&grammar, &Limits::default()).unwrap().abridged);

    let mut limits = Limits::default();
    limits.set(SPELLING_EFFORT, 0);
    let speller = Speller::new(&grammar, &limits).unwrap();
    assert!(speller.abridged);
    assert_eq!(brute_force(&speller.grammar, 3).len(), 3);
}
