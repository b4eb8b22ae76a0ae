//! BNF, EBNF and GBNF.

use super::*;

#[track_caller]
fn reads(format: &str, text: &str, max_len: usize, expected: &[impl AsRef<[u8]>]) -> Loaded {
    let loaded = read(text);
    assert_eq!(loaded.format, format, "{text}");
    assert_generates(&loaded.grammar, max_len, expected);
    loaded
}

#[test]
fn fandango_has_code_and_constraints_that_are_warned_of() {
    let text = "import os\ndef pick():\n    return \"<x> ::= 1\"\n\n\
                <n> ::= <octdigit> := pick()\n<start> ::= 'a'{int(<n>)} | b'\\xFF' <SP>\n\
                where int(<n>) > 3\n<n> == '1';\n";
    let loaded = reads("bnf", text, 2, &[&b""[..], b"a", b"aa", b"\xFF "]);
    let warnings = ["1: Python code", "5: this generator", "6: this count", "7: this constraint"];
    assert_warns(&loaded, &warnings);
    assert_warns(&loaded, &["8: this constraint"]);
}

#[test]
fn fandango_bits_fill_bytes() {
    let text = "<start> ::= 'a' <high> 0 0 0 1\n<high> ::= 0 1 <bit> 0";
    reads("bnf", text, 2, &["aA", "aa"]);
    assert_warns(&read("<start> ::= 'a' 1 0 | 'b'"), &["do not fill whole bytes"]);
}

#[test]
fn a_fandango_file_includes_another_and_replaces_its_rules() {
    let base = "<start> ::= <a> <b>\n<a> ::= 'a'\n<b> ::= 'b'";
    let loaded =
        load_files(&[("g.fan", "include('b.fan')\n<b> ::= 'c'"), ("b.fan", base)]).unwrap();
    assert_generates(&loaded.grammar, 2, &["ac"]);
    assert_eq!((loaded.warnings.len(), loaded.files.len()), (0, 2));
    assert_holds(
        &load_files(&[("g.fan", "include('g.fan')\n<a> ::= 'a'")]).unwrap_err(),
        &["--max-nesting"],
    );
}

#[test]
fn textbook_bnf() {
    let loaded = reads(
        "bnf",
        "<a sum> ::= <bit> | <a sum> + <bit>\n<bit> ::= 0 | x",
        3,
        &["0", "x", "0+0", "0+x", "x+0", "x+x"],
    );
    assert_warns(&loaded, &["nothing is quoted"]);
    reads("bnf", "<s> ::= [ \"a\" ] { \"b\" } \"c\"", 2, &["c", "ac", "bc"]);
}

#[test]
fn w3c_classes_exceptions_and_notes() {
    let text = "[1] doc ::= '<' (Char* - (Char* 'ab' Char*)) #x3E [WFC: Short]\n\
                /* text */ [2a] Char ::= [a#x62-#x62] | \"\\\"";
    let all = [
        "<>", "<a>", "<b>", "<\\>", "<aa>", "<ba>", "<bb>", "<a\\>", "<b\\>", "<\\a>", "<\\b>",
        "<\\\\>",
    ];
    assert_eq!(reads("ebnf", text, 4, &all).warnings.len(), 1);
    let recursive = reads("ebnf", "s ::= t - 'x'\nt ::= 'x' | '(' t ')'", 3, &["x", "(x)"]);
    assert_warns(&recursive, &["grammar:1: nothing is taken away"]);
}

#[test]
fn iso_and_wirth() {
    let text = "two bits = {bit}-, (/ ? a bell ? /) | 2 * 'x';\nbit = '0' / '1';";
    let loaded = reads("ebnf", text, 2, &["0", "1", "00", "01", "10", "11", "xx"]);
    assert_warns(&loaded, &["no text for the descriptions in `two_bits`"]);
    reads("ebnf", "S = L [ `\\` ] .\nL = \"a\" … \"b\" .", 2, &["a", "b", "a\\", "b\\"]);
    reads("ebnf", "s = {\"a\"};", 1, &["", "a"]);
}

#[test]
fn gbnf_starts_at_root() {
    let text = "mark ::= | [^\\x00-\\U0010FFFE] | [\\]-]  # none, or one\nroot ::= (\n \"\\\"\" mark\n){1,1}";
    reads("gbnf", text, 2, &["\"", "\"]", "\"-"]);
}

#[test]
fn errors_name_their_lines_and_the_format() {
    for (text, parts) in [
        ("<s> ::= 'a' <t>\n<u> ::= (", ["grammar:2:", "read as bnf"]),
        ("<start> ::= 'a' <itme>\n<item> ::= 'b'", ["did you mean `item`", "grammar:1:17"]),
        ("a ::= [z-a]\nb ::= 'x", ["grammar:2:7", "read as ebnf"]),
        ("root ::= \"\\q\"", ["the escapes are", "read as gbnf"]),
        ("a = { b ~ }", ["grammar:1:11", "read as pest"]),
        ("%%\na: b;", ["no rule named `b`", "read as yacc"]),
        ("a ::= b.\nc ::= D.", ["no rule named `b`", "read as lemon"]),
        ("rules:\n  s: <t>", ["no rule named `t`", "read as yaml"]),
        ("{\"a\": ", ["grammar:1", "read as JSON"]),
        ("%%\n[a-z]+ return 1;", ["flex file", "--lexer"]),
    ] {
        assert_holds(&refusal(text), &parts);
    }
    let script = refusal("module.exports = grammar({\n  rules: {\n    a: $ => 'x',\n  }\n})");
    assert!(script.contains("src/grammar.json") && !script.contains('\n'), "{script}");
}

#[test]
fn notations_that_look_alike_are_told_apart() {
    for (text, format) in [
        ("s = \"a\" ; one.\nt = s ; two.", "abnf"),
        ("s = \"a\";", "ebnf"),
        ("s ::= \"a\" [b]", "ebnf"),
        ("root ::= \"a\" .", "gbnf"),
        ("s = { \"a\" } // one.", "pest"),
        ("rules:\n  s: |\n    <s> ::= x\n    %%", "yaml"),
        ("%%\nrules:\n  item\nitem: 'a'", "yacc"),
        (LEMON.1, LEMON.0),
    ] {
        assert_eq!(read(text).format, format, "{text}");
    }
}
