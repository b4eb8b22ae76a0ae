use super::*;

#[test]
fn references_repeat_and_other_brackets_are_text() {
    let loaded =
        read("rules:\n  s: ['<a{2,3}>', '<a?>b', '\\<a>', '1 < 2 <= <->', '<a{,1}>!']\n  a: a");
    let expected = ["aa", "aaa", "b", "ab", "<a>", "1 < 2 <= <->", "!", "a!"];
    assert_generates(&loaded.grammar, 20, &expected);
    assert_generates(&read("rules: {s: <a+>b<a*>, a: a}").grammar, 3, &["ab", "aab", "aba"]);
}

#[test]
fn unquoted_scalars_keep_their_text() {
    let texts = [
        "007",
        "1.10",
        "true",
        "null",
        "~",
        "0x1F",
        "1e3",
        ".inf",
        "+1",
        "123456789012345678901234",
    ];
    let loaded = read(format!("rules:\n  s: [{}, <1.0>]\n  1.0: No", texts.join(", ")));
    assert_generates(&loaded.grammar, 30, &[&texts[..], &["No"]].concat());
}

#[test]
fn text_that_yaml_swallows_is_reported() {
    let loaded = read("rules:\n  s:\n    - #\n    - ''\n    - >\n    - \"\"\n");
    assert_eq!(loaded.warnings.len(), 2, "{:?}", loaded.warnings);
    assert_warns(&loaded, &["grammar:3: nothing stands here", "grammar:5: nothing stands here"]);
}

#[test]
fn bytes_regexes_and_sequences() {
    let text = "rules:\n  s:\n    - {hex: ff 00}\n    - {sequence: ['\\', <t>, {literal: <t>}]}\n  t: {regex: '[01]'}";
    assert_generates(&read(text).grammar, 9, &[&b"\xFF\0"[..], b"\\0<t>", b"\\1<t>"]);
}

#[test]
fn weights_become_chances() {
    let grammar = read("rules:\n  s: [a, {text: b, weight: 3}]").grammar;
    let weights: Vec<_> = grammar.rules[0].alternatives.iter().map(|a| a.weight).collect();
    assert_eq!(weights, [0.25, 0.75]);
}

#[test]
fn skip_splits_text_into_tokens() {
    let text = "skip: ' +'\nignore-case: true\nrules:\n  s: IF <n> ;\n  n: {regex: '[fi]+'}";
    let grammar = read(text).grammar;
    assert_generates(&grammar, 7, &["IF f ;", "IF i ;", "IF ff ;", "IF fi ;", "IF ii ;"]);
    assert_parses(&grammar, &["  if  ff;", "If ii ; "], &["IF if ;", "ifff;"]);
}

#[test]
fn every_problem_is_shown_with_its_place() {
    let text = "strat: s\nrules:\n  s: \"\\t<itme>\"\n  item: {regex: 'a(b'}\n  s: {hex: f}\n  t: {text: a, weight: -1}";
    let message = refusal(text);
    assert_holds(
        &message,
        &[
            "6 problems",
            "grammar:1:1: unknown key `strat`; did you mean `start`?",
            "grammar:3:9: there is no rule named `itme`; did you mean `item`?\n      s: \"\\t<itme>\"\n            ^^^^^^",
            "grammar:4:19: bad regex: unclosed group",
            "grammar:5:3: `s` is already defined on line 3",
            "grammar:5:12: expected two hex digits",
            "grammar:6:24: a weight is a number",
        ],
    );
}

#[test]
fn mistakes_in_yaml_itself_are_explained() {
    assert_holds(&refusal("rules:\n  s: [a, b\n  t: c\n"), &["grammar:3:", "bad YAML", "^"]);
    assert_holds(&refusal("rules:\n  s:\n    - [<s>]\n"), &["grammar:3:", "quotes"]);
    assert_holds(&refusal("rules:\n  s: a\nrules:\n  t: b\n"), &["`rules` is given twice"]);
    assert_holds(&refusal("version: 2\nrules:\n  s: a\n"), &["only version 1"]);
}

#[test]
fn start_is_the_flag_then_the_key_then_the_first_rule() {
    let rules = "rules:\n  a: a\n  b: b\n  c: c";
    assert_generates(&read(rules).grammar, 1, &["a"]);
    let with_key = format!("start: b\n{rules}");
    assert_generates(&read(&with_key).grammar, 1, &["b"]);
    assert_generates(&read_with(&with_key, &options(None, Some("c"))).grammar, 1, &["c"]);
}

#[test]
fn extends_replaces_rules_of_any_format() {
    let own = "extends: base/g.json\nrules:\n  item: [y, <new>]\n  new: z";
    let base = r#"{"<start>": ["(<item>)"], "<item>": ["x"]}"#;
    let loaded = load_files(&[("a b é.yaml", own), ("base/g.json", base)]).unwrap();
    assert_generates(&loaded.grammar, 5, &["(y)", "(z)"]);

    let lua = read("extends: lua\nrules:\n  name: [v, w]").grammar;
    assert_parses(&lua, &["local v --[[ ]] = w"], &["local u = w"]);
}

#[test]
fn a_cycle_of_extends_is_refused() {
    let files = [("a.yaml", "extends: b.yaml"), ("b.yaml", "extends: ./a.yaml")];
    assert_holds(&load_files(&files).unwrap_err(), &["b.yaml:1:10", "cycle"]);
}

#[test]
fn text_from_memory_opens_no_file() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/formats/samples/list.yaml");
    assert_holds(&refusal(format!("extends: {path}")), &["no bundled grammar"]);
    assert_holds(&refusal("%import .list.item\nstart: item"), &["only a file can import"]);
}
