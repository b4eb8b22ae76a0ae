//! Grouping, with nothing but verdicts to go by. The lax or strict parser is a second grammar.

use std::collections::BTreeSet;
use std::sync::Arc;

use anyhow::Result;
use vennfuzz_language::judge::Judge;
use vennfuzz_language::product::Product;
use vennfuzz_language::{Constraints, Limits};

use super::{Causes, Experiment, Marks, Seen};

const JSON: &str = r#"
rules:
  json: <element>
  element: <ws><value><ws>
  value: [<object>, <array>, <string>, <number>, "true", "null"]
  object: ["{<ws>}", "{<members>}"]
  members: [<member>, "<members>,<member>"]
  member: "<ws><string><ws>:<element>"
  array: ["[<ws>]", "[<elements>]"]
  elements: [<element>, "<elements>,<element>"]
  string: {regex: '"([^"\\\x00-\x1F]|\\["\\n]|\\u[0-9A-Fa-f]{4})*"'}
  number: {regex: '-?(0|[1-9][0-9]*)(\.[0-9]+)?(e[0-9]+)?'}
  ws: {regex: '[ \n]*'}
"#;

fn judge(grammar: &str) -> Arc<Judge> {
    let source = vennfuzz_formats::read(grammar.as_bytes(), &Default::default()).unwrap().grammar;
    let product = Product::new(source, &Constraints::default(), &Limits::default()).unwrap();
    Arc::new(Judge::new(&product, &Limits::default()).unwrap())
}

struct Parser<'a>(&'a Judge, &'a dyn Fn(&[u8]) -> bool);

impl Experiment for Parser<'_> {
    fn see(&mut self, text: &[u8]) -> Result<Seen> {
        Ok(match (self.0.parser().accepts(text)?, self.1(text)) {
            (true, true) => Seen::Accepted,
            (false, false) => Seen::Other,
            _ => Seen::Shows,
        })
    }

    fn marks(&mut self, _: &[u8]) -> Result<[Marks; 2]> {
        Ok(Default::default())
    }

    fn is_ordinary(&self, _: usize, _: u32) -> bool {
        true
    }

    fn is_over(&self) -> bool {
        false
    }
}

/// Each row must come out as one cause, and as one of its own, in either order.
#[track_caller]
fn check(grammar: &str, accepts: &dyn Fn(&[u8]) -> bool, rows: &[&[&str]]) {
    let judge = judge(grammar);
    let texts: Vec<_> = rows
        .iter()
        .enumerate()
        .flat_map(|(row, texts)| texts.iter().map(move |text| (row, text)))
        .collect();
    for texts in [texts.clone(), texts.into_iter().rev().collect()] {
        let (mut causes, parser) = (Causes::new(&judge), &mut Parser(&judge, accepts));
        let (mut found, mut log) = (BTreeSet::new(), String::new());
        for (at, (row, text)) in texts.into_iter().enumerate() {
            assert!(parser.shows(text.as_bytes()).unwrap(), "{text}");
            let reduced = causes.reduce(0, text.as_bytes(), parser).unwrap();
            assert!(parser.shows(&reduced.text).unwrap(), "{text}");
            let cause = reduced.cause.unwrap_or(at);
            causes.add(&reduced, cause);
            found.insert((row, cause));
            log += &format!("{row} {cause} {text:?} {}\n", reduced.text.escape_ascii());
        }
        let distinct: BTreeSet<_> = found.iter().map(|(_, cause)| cause).collect();
        assert_eq!((found.len(), distinct.len()), (rows.len(), rows.len()), "{log}");
    }
}

#[test]
fn each_lax_rule_is_one_cause_even_where_one_hides_the_others() {
    let changes = [
        ("json: <element>", "json: <element><rest>\n  rest: {regex: '(?s-u).*'}"),
        ("(0|[1-9][0-9]*)", "[0-9]+"),
        (r#""[<elements>]""#, r#""[<elements>]", "[<elements>,<ws>]""#),
        (r#"[^"\\\x00-\x1F]"#, r#"[^"\\]"#),
        (r#"\\["\\n]"#, r#"\\[^u]"#),
        (r"[ \n]*", r"([ \n\x0b\x0c]|/\*[a-z]*\*/)*"),
        (r#""true""#, r#"{regex: '(?i)true'}, {regex: '-?NaN'}"#),
        (r#""null""#, "{regex: '(?i)null'}"),
        (r#""<members>,<member>""#, r#""<members>,<member>", "<members><member>""#),
    ];
    let lax = judge(&changes.iter().fold(JSON.to_owned(), |all, (old, new)| all.replace(old, new)));
    check(
        JSON,
        &|text| lax.parser().accepts(text).unwrap(),
        &[
            &["[1]]", "\"a\" x", "null,", "{}\x01", "12 34"],
            &["[01]", r#"{"a":[-007,1]}"#, r#"{"a":00.5}"#],
            &["[1,]", r#"{"a":[[],"b", ]}"#],
            &["\"a\x01\"", "{\"\n\":1}", "[\"\\n\x1f\"]"],
            &[r#""\q""#, r#"["a\'"]"#, r#"{"\0":1}"#, r#""\N""#],
            &["/*a*/1", "[1/**/]", r#"{"a"/*b*/:1}"#],
            &["\x0c1", "[\x0b]", "{\"a\":\x0c1}"],
            &["True", "[nuLL]", r#"{"a":tRUE}"#],
            &["NaN", "[-NaN]", r#"{"a":[1,NaN]}"#],
            &[r#"{"a":1"b":2}"#, r#"[{"a":[] "":null}]"#],
        ],
    );
}

#[test]
fn each_thing_that_a_parser_refuses_is_one_cause() {
    let strict = judge(JSON);
    let refused =
        regex::bytes::Regex::new(r"\\u[dD][89a-fA-F]|\\u0000|[1-9]e[4-9]\d\d|\[{7}").unwrap();
    let keys = regex::bytes::Regex::new(r#""(\w*)":"#).unwrap();
    let accepts = |text: &[u8]| {
        let keys: Vec<_> = keys.find_iter(text).map(|key| key.as_bytes()).collect();
        let is_distinct = keys.iter().collect::<BTreeSet<_>>().len() == keys.len();
        strict.parser().accepts(text).unwrap() && !refused.is_match(text) && is_distinct
    };
    check(
        JSON,
        &accepts,
        &[
            &[r#""\ud800""#, r#"["x\uDBFF"]"#, r#"{"\udc1Ay":1}"#],
            &[r#""\u0000""#, r#"{"a":"b\u0000"}"#],
            &["1e999", "[-2.5e4001]"],
            &[r#"{"a":1,"a":2}"#, r#"[{"":{"":null}}]"#, r#"{"key":[{"b":1,"key":true}]}"#],
            &["[[[[[[[]]]]]]]", r#"{"a":[[[[[[[[1,2]]]]]]]]}"#],
        ],
    );
}

#[test]
fn faults_within_a_lexers_token_are_told_apart() {
    let grammar = |string: &str| {
        format!("grammar G; s: STRING+ EOF; STRING: '\"' ({string})* '\"'; WS: [ ]+ -> skip;")
    };
    let lax = judge(&grammar(r#"~["\\] | '\\' ."#));
    check(
        &grammar(r#"~["\\\u0000-\u001f] | '\\' ["n]"#),
        &|text| lax.parser().accepts(text).unwrap(),
        &[&["\"a\x01\"", "\"b\" \"\tc\""], &[r#""\q""#, r#""a" "b\7""#]],
    );
}

#[test]
fn a_missing_digit_and_a_digit_out_of_range_are_one_cause_each() {
    let grammar = |number: &str, date: &str| {
        format!("rules: {{s: '[<v>]', v: [{{regex: '{number}'}}, {{regex: '@{date}'}}]}}")
    };
    let lax = judge(&grammar(r"\d(\.\d?)?(e\d)?", r"\d\d-\d\d").replace(r"\d", "[0-9]"));
    check(
        &grammar(r"[0-9](\.[0-9])?(e[0-9])?", "(0[1-9]|1[0-2])-[0-2][0-9]"),
        &|text| lax.parser().accepts(text).unwrap(),
        &[&["[1.]", "[2.e0]"], &["[@13-01]", "[@31-01]", "[@01-44]"]],
    );
}
