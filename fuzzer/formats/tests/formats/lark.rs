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

#[test]
fn look_ahead_sees_past_the_end_of_a_token() {
    let text = "start: (TEXT | \"@(\" /[0-9]+/ \")\")+\nTEXT: /(?:[a-z]|@(?!\\())+/";
    assert_parses(&read(text).grammar, &["a@(1)", "a@@(1)@", "@a"], &["a@("]);
    assert_parses(&read_as("lark-basic", text).grammar, &["a@(1)"], &["a@("]);
    let words = read("start: NAME | IF NAME\nIF: /if\\b/\nNAME: /(?!if\\b)[a-z]+/\n%ignore \" \"");
    assert_parses(&words.grammar, &["iffy", "if x"], &["if ", "if if "]);
    assert_parses(&read("start: /a\\b|ab/").grammar, &["a", "ab"], &[]);
    let nested = read("start: /(?!a(?!b))[ab]+/");
    assert_parses(&nested.grammar, &["ab"], &[]);
    assert_warns(&nested, &["another inside it is dropped"]);
}

#[test]
fn a_higher_priority_takes_the_texts_that_it_can_start() {
    let text = "start: KEY | WORD \"!\" | \"(\" WORD\nKEY.2: /a+/\nWORD: /[a1]{1,2}/";
    let grammar = read(text).grammar;
    assert_generates(&grammar, 2, &["a", "aa", "1!", "(1"]);
    assert_parses(&grammar, &["a!", "(a"], &[]);
    let apart = read("start: KEY \"=\" WORD\nKEY.2: /a+/\nWORD: /[a1]/");
    assert_generates(&apart.grammar, 3, &["a=a", "a=1"]);
}

#[test]
fn an_import_is_sought_in_the_folders_given() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("bits.lark"), "BIT: /[01]/").unwrap();
    let (text, mut options) = ("start: BIT\n%import bits.BIT", Options::default());
    options.include.push(folder.path().to_owned());
    assert_generates(&read_with(text, &options).grammar, 1, &["0", "1"]);
    assert_holds(&load_files(&[("g.lark", text)]).unwrap_err(), &["installed Lark", "-I"]);
}

#[test]
fn a_declared_terminal_is_no_part_of_another() {
    assert_holds(&refusal("start: P\nP: \"a\" B\n%declare B"), &["grammar:2:8", "only declared"]);
}

#[test]
fn the_indenter_is_known_by_its_tokens() {
    let text = "start: _NL* tree\ntree: \"a\" _NL [_INDENT tree+ _DEDENT]\n_NL: /(\\r?\\n[\\t ]*)+/\n\
                %declare _INDENT _DEDENT\n%ignore \" \"";
    let loaded = read(text);
    assert_parses(&loaded.grammar, &["a\n  a\n    a\n\n  a\n"], &["a\na\n", "a\n    a\n  a\n"]);
    assert!(samples(&loaded.grammar, 50).iter().any(|text| text.ends_with(b"a\n    a\n")));
    assert_eq!(loaded.warnings, [""; 0]);
}
