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
    let spaced = lexer::with_gap(grammar, b"\t").unwrap();
    assert!(strings(&spaced, 5).contains(&b"f1(\tx"[..]));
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

#[test]
fn ignoring_case_adds_no_letters_from_outside_ascii() {
    let pattern = json!({"type": "PATTERN", "value": "sk", "flags": "i"});
    let grammar = read(json!({"name": "g", "rules": {"s": pattern}}).to_string()).grammar;
    assert_generates(&grammar, 9, &["sk", "Sk", "sK", "SK"]);
}

#[test]
fn a_start_rule_that_sorting_moved_is_pointed_out() {
    let rules = json!({"item": text("x"), "list": {"type": "REPEAT1", "content": name("item")}});
    let warning = "`list` uses it and is unreachable";
    assert_warns(&read(json!({"name": "g", "rules": rules}).to_string()), &[warning]);
    assert_warns(&read(r#"{"<item>": [["x"]], "<list>": [["<item>"]]}"#), &[warning]);
}

#[test]
fn an_immediate_token_may_follow_a_comment() {
    let end = json!({"type": "IMMEDIATE_TOKEN", "content": text("!")});
    let rules = json!({"a": all("SEQ", &[text("go"), end]), "note": text("(why)")});
    let extras = [json!({"type": "PATTERN", "value": "\\s"}), name("note")];
    let grammar = read(json!({"name": "g", "rules": rules, "extras": extras}).to_string()).grammar;
    assert_parses(&grammar, &["go!", "go (why)!"], &["go !", "go(why) !"]);
}

#[test]
fn the_usual_external_tokens_are_known() {
    let externals = ["_newline", "_indent", "_dedent", "_mark", "_automatic_semicolon"].map(name);
    let mark = json!({"type": "ALIAS", "content": name("_mark"), "named": false, "value": "?"});
    let block = all("SEQ", &[mark, name("_indent"), name("a"), name("_dedent")]);
    let line = all("SEQ", &[text("x"), name("_newline")]);
    let rules = json!({"a": all("CHOICE", &[block, line])});
    let loaded = read(json!({"name": "g", "rules": rules, "externals": externals}).to_string());
    assert_parses(&loaded.grammar, &["?\n  ?\n   x\n"], &["?\nx\n"]);
    assert_warns(&loaded, &["guessed by name or alias"]);
    let rules = json!({"a": all("SEQ", &[text("x"), name("_automatic_semicolon"), text("y")])});
    let extras = [json!({"type": "PATTERN", "value": "\\s"})];
    let grammar = json!({"name": "g", "rules": rules, "externals": externals, "extras": extras});
    assert_generates(&read(grammar.to_string()).grammar, 9, &["x\ny"]);
}
