use serde_json::{Value, json};

use super::*;

fn text(value: &str) -> Value {
    json!({"type": "STRING", "value": value})
}

fn pattern(value: &str) -> Value {
    json!({"type": "PATTERN", "value": value})
}

fn name(name: &str) -> Value {
    json!({"type": "SYMBOL", "name": name})
}

fn around(kind: &str, content: Value) -> Value {
    json!({"type": kind, "value": "unused", "content": content})
}

fn all(kind: &str, members: &[Value]) -> Value {
    json!({"type": kind, "members": members})
}

#[test]
fn extras_stand_anywhere_but_in_a_token_or_before_an_immediate_one() {
    let grammar = json!({"name": "g", "extras": [pattern("\\s"), name("note")], "rules": {
        "call": all("SEQ", &[
            around("ALIAS", around("TOKEN", all("SEQ", &[text("f"), pattern("\\d")]))),
            around("IMMEDIATE_TOKEN", text("(")),
            around("PREC_LEFT", around("REPEAT1", text("x"))),
        ]),
        "note": all("SEQ", &[text("#"), pattern("[{}]")]),
    }});
    let grammar = read(grammar.to_string()).grammar;
    assert_parses(&grammar, &["f1(x", " f1( x #{ x\n"], &["f 1(x", "f1 (x", "f1(", "f٣(x"]);
    assert!(strings(&grammar, 5).contains(&b"f1( x"[..]));
}

#[test]
fn keywords_are_names_unless_reserved() {
    let mut grammar = json!({"name": "g", "word": "id", "extras": [text(" ")], "rules": {
        "s": all("SEQ", &[text("if"), name("id")]),
        "id": pattern("[a-z]+"),
    }});
    assert_parses(&read(grammar.to_string()).grammar, &["if x", "if if"], &["ifx"]);
    grammar["reserved"] = json!({"global": [text("if")]});
    assert_parses(&read(grammar.to_string()).grammar, &["if x"], &["if if"]);
}

#[test]
fn an_external_token_is_reported_and_can_be_supplied() {
    let body = all("SEQ", &[text("a"), all("CHOICE", &[name("_end"), json!({"type": "BLANK"})])]);
    let base =
        json!({"name": "g", "rules": {"s": body}, "externals": [name("_end"), name("idle")]});
    assert_warns(&read(base.to_string()), &["no text for the external tokens `_end`;"]);
    let files = [("g.yaml", "extends: g.json\nrules:\n  _end: ;"), ("g.json", &base.to_string())];
    assert_generates(&load_files(&files).unwrap().grammar, 3, &["a", "a;"]);
}

#[test]
fn an_extra_that_holds_the_whole_language_is_dropped() {
    let mut grammar = json!({"name": "g", "extras": [name("r1")], "rules": {"s": text("a")}});
    for number in 1..40 {
        let next = name(&format!("r{}", number % 39 + 1));
        grammar["rules"][format!("r{number}")] = all("CHOICE", &[text("b"), next.clone(), next]);
    }
    assert_warns(&read(grammar.to_string()), &["dropped extras that are no tokens: `r1`"]);
}

#[test]
fn every_problem_is_shown() {
    let rules = json!({"s": name("t"), "u": {"type": "NEW"}, "v": pattern("(")});
    let message = refusal(json!({"name": "g", "rules": rules}).to_string());
    assert_holds(&message, &["3 problems", "no rule named `t`", "a known \"type\"", "bad regex"]);
}
