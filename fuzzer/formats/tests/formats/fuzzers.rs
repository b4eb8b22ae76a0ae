use super::*;

#[test]
fn token_lists_are_read_in_either_dialect() {
    let text = r#"{"<a>": [["\u00e9"], []], "<start>": [["<a>", "<br>"]]}"#;
    let loaded = read(text);
    assert_generates(&loaded.grammar, 9, &["é<br>", "<br>"]);
    assert_warns(
        &loaded,
        &["plain text: `<br>`", "not Latin-1", "not the first key", "grammar-mutator"],
    );
    assert_generates(&read_as("grammar-mutator", text).grammar, 9, &[&b"\xE9"[..], b""]);
    assert_eq!(read_as("fzero", text).warnings.len(), 1);
    assert_generates(&read(r#"{"b": [["1", "a"]], "a": [["2"]]}"#).grammar, 9, &["12"]);
}

#[test]
fn json_may_have_comments_last_commas_and_repeated_keys() {
    let loaded = read("// two\n{\"<s>\": [[\"a\"],], /* again */\n \"<s>\": [[\"b\"]],}");
    assert_generates(&loaded.grammar, 1, &["a", "b"]);
    assert_warns(&loaded, &["grammar:3: `s` is defined again"]);
    assert_holds(
        &refusal("{\"<s>\": [[\"a\"]]\n \"<t>\": []}"),
        &["grammar:2:2", "expected `,` or `}`"],
    );
}

#[test]
fn fuzzingbook_probabilities_share_the_remainder() {
    let grammar = read(r#"{"<start>": [["a < b", {"prob": 0.5}], "", "c"]}"#).grammar;
    assert_generates(&grammar, 9, &["a < b", "", "c"]);
    let weights: Vec<_> = grammar.rules[0].alternatives.iter().map(|a| a.weight).collect();
    assert_eq!(weights, [0.5, 0.25, 0.25]);
    assert_holds(&refusal(r#"{"<start>": ["<br>"]}"#), &["no rule named `br`"]);
}

#[test]
fn fuzzingbook_operators_count_if_one_ends_an_alternative() {
    let sum = r#"{"<start>": ["<n>+<n>"], "<n>": ["1"]}"#;
    assert_generates(&read(sum).grammar, 3, &["1+1"]);
    assert_warns(&read(sum), &["fuzzingbook-ebnf"]);
    assert_generates(&read_as("fuzzingbook-ebnf", sum).grammar, 3, &["11", "111"]);
    let number = r#"{"<start>": ["(<n>)(.(<n>)+)?"], "<n>": ["1"]}"#;
    assert_generates(&read(number).grammar, 6, &["(1)", "(1).1", "(1).11"]);
    assert_warns(&read(number), &["fuzzingbook-bnf"]);
    assert_generates(&read_as("fuzzingbook-bnf", number).grammar, 20, &["(1)(.(1)+)?"]);
}

#[test]
fn nautilus_braces() {
    let loaded =
        read(r#"[["S", "\\{{A:x}\\}"], ["S", "\\n}"], ["S", "a{}"], ["A", "1"], ["START", "2"]]"#);
    assert_generates(&loaded.grammar, 9, &["{1}", "\\n}", "a}", "2"]);
    assert_warns(&loaded, &["a lone `{` is dropped"]);
    assert_holds(&refusal(r#"[["S", "{nothing}"]]"#), &["no rule named `nothing`", "backslash"]);
}

#[test]
fn python_literals_are_read_and_code_is_skipped() {
    let text = r#"import os
ctx.rule("A", "\xff"); ctx.rule("A", b"\xff")  # two bytes, then one
ctx.rule("A", """'\n""" + r'\n',)
ctx.regex("A", "[01]")
for name in names:
    ctx.rule("A", "never")
ctx.script("T", ["A", "U"], lambda a, u: a)
ctx.rule("START", "{A}")
ctx.rule("START", "{T}{U}")
"#;
    let loaded = read(text);
    assert_generates(&loaded.grammar, 9, &["ÿ".as_bytes(), b"\xFF", b"'\n\\n", b"0", b"1"]);
    assert_warns(&loaded, &["grammar:6: skipped", "`ctx.script` rules `T`", "names `U`"]);
}

#[test]
fn python_loops_over_constants_are_unrolled() {
    let text = r#"ctx.script("START", ["A", "B"], lambda a, b: b + a)
signs = "+ -".split()
for sign in signs: ctx.rule("A", sign)
for name, count in [("B", 1)]:
    for n in range(count + 1):
        ctx.rule(name, f"{{C}}{n}" + "%s" % "." + "{}".format(chr(33)))
ctx.rule("C", "c")
signs.append("*")
for sign in signs:
    ctx.rule("A", sign)
"#;
    let loaded = read(text);
    assert_generates(&loaded.grammar, 9, &["+c0.!", "+c1.!", "-c0.!", "-c1.!"]);
    assert_warns(&loaded, &["`START` are not run", "grammar:10: skipped"]);
    let endless = "for a in range(99999):\n for b in range(99999):\n  ctx.script(0, 0)";
    assert_holds(&refusal(endless), &["--max-grammar-size"]);
}

#[test]
fn gramatron_terminals() {
    let text = r#"{"A": ["'a b' '\\n'", "' '"], "B": ["'(' A ')'"], "Start": ["B"]}"#;
    assert_generates(&read(text).grammar, 9, &["(a b\n)", "( )"]);
    assert_generates(&read_with(text, &options(None, Some("A"))).grammar, 9, &["a b\n", " "]);
}

#[test]
fn dictionaries_are_files_with_levels_or_folders() {
    let folder = tempfile::tempdir().unwrap();
    let text = "# words\r\n\"if\"\r\nkw = \"a\\x00\\\\\\\"\"\r\ndeep@2=\"z\"\r\n\"\\n\"\r\n\"if\"";
    std::fs::write(folder.path().join("d"), text).unwrap();
    let words = |name: &str| vennfuzz_formats::dictionary(&folder.path().join(name)).unwrap();
    assert_eq!(words("d").words, [&b"if"[..], b"a\0\\\""]);
    assert_holds(&words("d").warnings.concat(), &["d:5: line skipped: the only escapes"]);
    assert_eq!(words("d@2").words.last().unwrap(), b"z");
    assert_eq!(words(".").words, [text.as_bytes()]);
    assert_holds(&refusal("\"if\"\nkw=\"else\""), &["a dictionary", "-x"]);
}
