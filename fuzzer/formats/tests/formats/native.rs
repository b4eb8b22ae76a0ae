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

#[test]
fn yaml_pasted_from_a_page_loads_or_says_why_not() {
    let spaced = read("rules:\n\u{a0}\u{a0}s:\n\u{a0} \u{a0} -\u{a0}a\n\u{a0} \u{a0} - b\n");
    assert_eq!(spaced.warnings, [""; 0]);
    assert_generates(&spaced.grammar, 3, &["a", "b"]);
    assert_generates(&read("rules:\n  s: a\u{a0}b\n").grammar, 4, &["a\u{a0}b"]);
    assert_generates(&read("---\nrules:\n  s: a\n---\n\n").grammar, 3, &["a"]);
    assert_warns(&read("rules:\n  s: [x, “a”]\n"), &["grammar:2", "curly quotes"]);
    assert_eq!(read("rules:\n  s: ['“a”', “]\n").warnings, [""; 0]);
    assert_holds(&refusal("rules:\n  s: “a: b”\n"), &["curly quotes"]);
}

#[test]
fn a_field_that_cannot_work_is_refused_with_its_line() {
    for (rules, why) in [
        ("f: {length: bdy}\n  body: x", "did you mean `body`"),
        ("f: {crc32: body}\n  body: {adler32: f}", "a cycle"),
        ("f: {length: s}\n  body: x", "a cycle"),
        ("f: {length: body, as: u8}\n  body: {regex: 'x{300,}'}", "never fits u8"),
        ("f: {range: [256, 300], as: u8}\n  body: x", "fits u8"),
        ("f: {crc32: body, as: u16le}\n  body: x", "32 bits"),
        ("f: {length: body, complement: true}\n  body: x", "fixed width"),
        ("f: {same: x}\n  body: <x+>\n  x: x", "several `x`"),
        ("f: {same: body, as: hex}\n  body: x", "unknown key `as`"),
    ] {
        assert_holds(&refusal(format!("rules:\n  s: <f><body>\n  {rules}\n")), &["grammar:3", why]);
    }
}

#[test]
fn indentation_and_accepted_texts_can_be_declared() {
    let blocks = "indentation: true\nskip: ' +'\nrules:\n  \
                  s: ['x <NEWLINE>', 'if <NEWLINE> <INDENT> <s+> <DEDENT>']";
    assert_parses(&read(blocks).grammar, &["if\n  x\n  x\n"], &["if\nx\n"]);
    let wide = read("rules: {s: {regex: a, accepts: '[ab]'}}").grammar;
    assert_parses(&wide, &["a", "b"], &["c"]);
    assert_generates(&wide, 2, &["a"]);
    assert_holds(&refusal("extends: json\npredicates: {strict: true}"), &["no predicate"]);
}

#[test]
fn a_long_count_of_a_unicode_class_loads() {
    let exact = read(r"rules: {s: {regex: '<(\p{L}{2,900}|-)>'}}").grammar;
    let [longest, too_long] = [900, 901].map(|count| format!("<{}>", "é".repeat(count)));
    assert_parses(&exact, &["<ab>", "<->", &longest], &["<a>", "<a1>", &too_long]);
    assert!(samples(&exact, 20).iter().all(|text| text.len() >= 3));

    let token = read("skip: ' '\nrules: {s: {regex: '\\w{2,1000}'}}");
    assert_warns(&token, &["any greater one is accepted"]);
    assert_parses(&token.grammar, &["ab", &"é".repeat(1000)], &["a", "ab cd"]);

    let lark = read(r"start: /\w{2,1000}/");
    assert_warns(&lark, &["its upper bound is dropped"]);
    assert_parses(&lark.grammar, &["ab", &"é".repeat(1000)], &["a"]);
    let bnf = read(r"<start> ::= r'[^;]{2,5000}' ';'").grammar;
    assert_parses(&bnf, &["aé;"], &["a;", &format!("{};", "a".repeat(5001))]);
}
