use rand::RngExt;
use rand::seq::IndexedRandom;

use super::*;

#[test]
fn items_and_operators() {
    let text =
        "start: \"a\"i | \"1\"..\"2\" [\"!\"] -> alias\n  // more\n  | _b~2..3\n_b: \"\\x2b\"";
    assert_generates(&read(text).grammar, 4, &["a", "A", "1", "2", "1!", "2!", "++", "+++"]);
}

#[test]
fn ignored_text_and_common_terminals() {
    let text = "start: CNAME \"=\" (STR | N)\n%import common (CNAME, WS, C_COMMENT)\n\
                %import common.ESCAPED_STRING -> STR\n%import common.SIGNED_NUMBER -> N\n\
                %ignore WS\n%ignore C_COMMENT";
    let accepted = ["a=-1.5e3", " a /* * */ =\n\"\\\"\" "];
    assert_parses(&read(text).grammar, &accepted, &["a=\"\\\"", "a=/* */ */1", "a b=1"]);
}

#[test]
fn templates_expand_like_macros() {
    let text = "start: pair{pair{\"1\", A}, b}\npair{x, y}: \"(\" x y \")\"\nA: \"2\"\nb: \"3\" |";
    assert_generates(&read(text).grammar, 9, &["((12)3)", "((12))"]);
}

#[test]
fn keywords_are_names_unless_the_lexer_is_basic() {
    let text = "start: \"if\" NAME\nNAME: /[fi]+/\n%ignore \" \"";
    let loaded = read(text);
    assert_generates(&loaded.grammar, 5, &["if f", "if i", "if ff", "if fi", "if ii"]);
    assert_parses(&loaded.grammar, &["if if"], &[]);
    assert_warns(&loaded, &["lark-basic"]);
    assert_parses(&read_as("lark-basic", text).grammar, &["if ff"], &["if if"]);
}

#[test]
fn python_regexes_keep_their_meaning() {
    let token = |regex: &str| read(format!("start: T\nT: {regex}")).grammar;
    let string = token(r#"/"(?!"").*?(?<!\\)(\\\\)*?"/"#);
    assert_parses(&string, &[r#""a\"b""#, r#""\\""#, r#""""#], &[r#""a"b""#, r#""\""#, r#"""""#]);
    assert_parses(&string, &[], &[r#"""a""#]);
    assert_generates(&token("/a(?!b)|a[bc]/"), 3, &["a", "ab"]);
    assert_generates(&token("/a|ab/"), 3, &["a"]);
    assert_generates(&token(r#""a" | "ab""#), 3, &["a", "ab"]);
    assert_generates(
        &token(r"/[][&~-]{,1}{\/\0/"),
        4,
        &["{/\0", "]{/\0", "[{/\0", "&{/\0", "~{/\0", "-{/\0"],
    );
    assert_generates(&token("/a [ #] # not this\n b/x"), 4, &["a b", "a#b"]);
    assert_parses(&token(r"/\w\d/"), &["é1", "_٣"], &["-1"]);
    assert_holds(&refusal("start: /(a)\\1/"), &["grammar:1:8", "backreference"]);
}

/// The regex crate prefers the same matches as Python's matcher.
#[test]
fn a_terminal_is_what_a_backtracking_matcher_returns() {
    fn pattern(rng: &mut ChaCha8Rng, depth: u32) -> String {
        match if depth == 0 { 0 } else { rng.random_range(0..5) } {
            0 => ["a", "b", "[ab]", "ab"].choose(rng).unwrap().to_string(),
            1 | 2 => pattern(rng, depth - 1) + &pattern(rng, depth - 1),
            3 => format!("({}|{})", pattern(rng, depth - 1), pattern(rng, depth - 1)),
            _ => {
                let mark = ["*", "*?", "+", "+?", "?", "??", "{1,2}?"].choose(rng).unwrap();
                format!("([ab]{}){mark}", pattern(rng, depth - 1))
            }
        }
    }
    let all = strings(&read("rules: {s: {regex: '[ab]+'}}").grammar, 7);
    for seed in 0..150 {
        let pattern = format!("[ab]{}", pattern(&mut seeded(seed), 3));
        let reference = regex::bytes::Regex::new(&format!("^{pattern}")).unwrap();
        let whole = |text: &&Vec<u8>| reference.find(text).is_some_and(|m| m.len() == text.len());
        let expected: Strings = all.iter().filter(whole).cloned().collect();
        assert_eq!(strings(&read(format!("start: /{pattern}/")).grammar, 7), expected, "{pattern}");
    }
}

#[test]
fn imports_keep_their_own_names_and_can_be_changed() {
    let main = "%import .sub.parts (pair, X)\n%extend X: \"2\"\nstart: pair end\nend: \"!\"";
    let parts = "pair: X end\nend: \".\"\nX: \"1\"\n%ignore \" \"";
    let loaded = load_files(&[("main.lark", main), ("sub/parts.lark", parts)]).unwrap();
    assert_generates(&loaded.grammar, 5, &["1.!", "2.!"]);
    let cycle = [("a.lark", "%import .b.y\nstart: y"), ("b.lark", "%import .a.start\ny: start")];
    assert_holds(&load_files(&cycle).unwrap_err(), &["b.lark:1:9", "cycle"]);
}

#[test]
fn a_declared_terminal_is_reported_and_can_be_supplied() {
    let base = "start: \"a\" _INDENT?\n%declare _INDENT";
    assert_warns(&read(base), &["no text for the declared `_INDENT`"]);
    let files = [("g.yaml", "extends: g.lark\nrules:\n  _INDENT: '>'"), ("g.lark", base)];
    assert_generates(&load_files(&files).unwrap().grammar, 3, &["a", "a>"]);
}

#[test]
fn every_problem_is_shown() {
    let message = refusal("start: itme INT a\nitem: (\"x\"\n  | \"y\"\na: B\nB: \"b\" B\na: \"z\"");
    assert_holds(
        &message,
        &[
            "5 problems",
            "grammar:1:8: there is no rule or terminal named `itme`; did you mean `item`?",
            "add `%import common.INT`",
            "grammar:3:8: expected `)`",
            "grammar:5:8: a terminal is made of other terminals",
            "grammar:6:1: `a` is already defined",
        ],
    );
}
