use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use vennfuzz_language::balanced::Balanced;
use vennfuzz_language::lexer::spell;
use vennfuzz_language::parse::Parser;
use vennfuzz_language::{Lengths, Limits};

use crate::{Loaded, Options, read};

fn load(rules: &str) -> Loaded {
    let text = format!("grammar G;\n{rules}");
    read(text.as_bytes(), &Options::default()).unwrap_or_else(|error| panic!("{error}"))
}

fn refusal(rules: &str) -> String {
    read(format!("grammar G;\n{rules}").as_bytes(), &Options::default()).unwrap_err().to_string()
}

fn samples(loaded: &Loaded) -> Vec<Vec<u8>> {
    let limits = Limits::default();
    let spelled = spell(&loaded.grammar, &limits).unwrap();
    let balanced = Balanced::new(&spelled, Lengths { min: 0, max: Some(40) }, &limits).unwrap();
    assert!(!balanced.is_empty());
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let mut texts = vec![Vec::new(); 100];
    texts.iter_mut().for_each(|text| balanced.sample(&mut rng, text));
    texts
}

/// Also checks that what is generated is accepted.
#[track_caller]
fn check(rules: &str, valid: &[&str], invalid: &[&str]) {
    let loaded = load(rules);
    let parser = Parser::new(&loaded.grammar, &Limits::default());
    for (texts, expected) in [(valid, true), (invalid, false)] {
        for text in texts {
            assert_eq!(parser.accepts(text.as_bytes()).unwrap(), expected, "{text:?}");
        }
    }
    for text in samples(&loaded) {
        assert!(parser.accepts(&text).unwrap(), "generated {}", text.escape_ascii());
    }
}

#[test]
fn the_longest_match_wins_and_then_the_earliest_rule() {
    let rules = "s: 'if' ID | '+' '+' | INC ID; INC: '++'; ID: [a-z]+; WS: ' ' -> skip;";
    check(rules, &["if iff", "+ +", "++x"], &["if if", "ifx", "++"]);
}

#[test]
fn a_literal_that_a_lexer_rule_stands_for_has_that_rules_rank() {
    let rules = "s: 'if' | ID ID; ID: [a-z]+; IF: 'if'; WS: ' ' -> channel(HIDDEN);";
    check(rules, &["if if"], &["if"]);
    assert!(load(rules).warnings.iter().all(|warning| !warning.contains("dropped")));
}

#[test]
fn a_non_greedy_loop_stops_where_the_rest_first_matches() {
    check("s: T; T: '<' .*? '>';", &["<>", "<a<>"], &["<a>>", "<"]);
    check(r#"s: T; T: '"' ('\\"' | .)*? '"';"#, &[r#""a\"b""#], &[r#""a"b""#]);
    check("s: T; T: 'a' 'b'??;", &["a"], &["ab"]);
}

#[test]
fn recursive_tokens_nest_to_any_depth() {
    let deep = format!("{}x{}", "(".repeat(50), ")".repeat(50));
    check("s: T; T: '(' (T | 'x') ')';", &["(x)", &deep], &["((x)", &deep[1..], &deep[..100]]);
    let comment = format!("a{}{}a", "/* ".repeat(20), " */".repeat(20));
    check("s: 'a'+; C: '/*' (C | .)*? '*/' -> skip;", &[&comment], &["a/* */ */a"]);
}

#[test]
fn modes_are_a_stack() {
    let rules = r#"s: (ID | '{' s '}' | Q (TEXT | IN s '}')* Q)+;
        ID: [a-z]; OPEN: '{' -> pushMode(DEFAULT_MODE); CLOSE: '}' -> popMode;
        Q: '"' -> pushMode(STRING); WS: ' ' -> skip;
        mode STRING; END: '"' -> type(Q), popMode; IN: '$' -> pushMode(DEFAULT_MODE); TEXT: ~["$]+;"#;
    let deep = format!("{}a{}", "\"x$".repeat(9), "}\"".repeat(9));
    check(rules, &[r#"a "{ $ {b} }" c"#, &deep], &[r#""$1}""#, "a}"]);
}

#[test]
fn more_makes_the_start_of_the_next_token() {
    let rules = "s: S+; OPEN: '<' -> more, mode(IN); WS: ' ' -> skip;
        mode IN; S: '>' -> mode(DEFAULT_MODE); PART: [a ] -> more;";
    check(rules, &["<a a> <>"], &["<a", ">", "<b>"]);
}

#[test]
fn case_is_ignored_where_the_options_say() {
    let rules = "options { caseInsensitive = true; } s: 'go' (X | N);
        X options { caseInsensitive = false; } : 'x'; N: ~[a-z ]; WS: ' ' -> skip;";
    check(rules, &["GO x", "gO 1"], &["go X", "go Q"]);
}

#[test]
fn sets_escapes_and_unicode_properties() {
    check(
        r"s: T; T: [\]\-a-c+-] '\'' ~('x' | 'y'..'z');",
        &["]'é", "-'a", "+'\n"],
        &["d'a", "a'y"],
    );
    check(r"s: T; T: [\p{Lu}\p{InGreek_And_Coptic}] [\P{L}];", &["É1", "λ "], &["é1", "AA"]);
    check(
        r"s: T; T: '\uD83D\uDE00' | '\u{1F601}' | [\uD7FF-\uE000];",
        &["😀", "😁", "\u{E000}"],
        &["a"],
    );
}

#[test]
fn wildcards_in_parser_rules_are_tokens() {
    check(
        "s: ~(A | 'b') .; A: 'a'; B: 'b'; C: 'cc'; WS: ' ' -> skip;",
        &["cc a", "cccc"],
        &["a a", "cc"],
    );
}

#[test]
fn nothing_follows_eof() {
    check("s: line+ EOF; line: 'a' (';' | EOF);", &["a;a", "a;a;"], &["aa", ""]);
    check("s: 'a' EOF 'b'? | 'c';", &["a", "c"], &["ab"]);
    check("s: 'a' T 'a'?; T: '#' 'x'* (';' | EOF);", &["a#x", "a#x;a"], &["a#xa"]);
}

#[test]
fn eof_in_a_set_is_accepted_but_not_sampled() {
    let loaded = load("s: line+ EOF; line: 'a' (';' | EOF);");
    assert!(samples(&loaded).iter().all(|text| text.ends_with(b";")));
}

#[test]
fn code_labels_and_options_are_passed_over() {
    let rules = r#"tokens { EXTRA } channels { NOTES }
        @parser::members { char c = '}'; /* } */ String s = "}"; }
        e[int p] returns [int[] v] locals [int w] @init { x = 1; }
            : <assoc=right> l=e[1] ops+=('^' | '*') e[2] {$v = f('{');} # Power
            | {p > 0}?<fail='no'> N # Number
            | EXTRA # Extra
            ; catch [Exception e] { } finally { }
        N: [0-9] {self.n = self.n // 2};"#;
    check(rules, &["1^2*3"], &["1^"]);
    let warnings = load(rules).warnings.join("\n");
    for words in ["action and 3 more", "this predicate:", "supply it): `EXTRA`"] {
        assert!(warnings.contains(words), "{warnings}");
    }
}

#[test]
fn the_start_is_an_unused_rule_that_reaches_most() {
    let start = |rules| load(rules).warnings.concat();
    assert!(start("item: 'a'; spare: 'b'; file: item* EOF;").contains("rule `file`"));
    assert!(start("e: t '+' e | t; t: '(' e ')' | 'x';").contains("rule `e`"));
}

#[test]
fn mistakes_come_together_with_their_places() {
    let message = refusal("s: valeu T;\nvalue: 'a';\nT: [\\p{Nope}] -> pushMode(M);\nL: L 'a';");
    for words in [":2:4: ", "did you mean `value`", "`Nope`", "no mode `M`", "left-recursive"] {
        assert!(message.contains(words), "{message}");
    }
    let message = refusal("s: 'a'\nt: 'b';\nu: ('c';\nV: [z-a];");
    for words in ["no closing `;`", "expected `)`", "backwards"] {
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn explosions_are_refused() {
    assert!(refusal(&format!("s: {};", "(".repeat(100_000))).contains("--max-nesting"));
    let doubling: String = (0..40).map(|n| format!("fragment F{n}: F{0} F{0};", n + 1)).collect();
    let mut options = Options::default();
    options.limits.set(vennfuzz_language::automata::DFA_STATES, 2000);
    let text = format!("grammar G; s: T; T: F0; {doubling} fragment F40: 'a'?;");
    let message = read(text.as_bytes(), &options).unwrap_err().to_string();
    assert!(message.contains("--max-dfa-states"), "{message}");
}

#[test]
fn damaged_grammars_never_panic() {
    const WHOLE: &str = "grammar G ; options { caseInsensitive = true ; } s : x = A ( 'b' | ~ B . ) * t ? EOF # L ; \
        t : t t | { p } ? C ; A : 'a' .. 'é' + ? F -> pushMode ( M ) ; fragment F : [^\\p{Zs}a-c] F ? | EOF ; \
        mode M ; B : '\\u{41}' . * ? -> more , popMode ; C : '(' C * ')' -> type ( A ) ; W : ' ' -> skip ;";
    let words: Vec<&str> = WHOLE.split(' ').collect();
    let mut rng = ChaCha8Rng::seed_from_u64(4);
    let mut loaded = 0;
    for _ in 0..300 {
        let mut damaged = words.clone();
        for _ in 0..rng.random_range(1..3) {
            let word = words.choose(&mut rng).unwrap();
            damaged[rng.random_range(3..words.len())] =
                &word[..word.floor_char_boundary(rng.random_range(0..word.len() + 4))];
        }
        if let Ok(read) = read(damaged.join(" ").as_bytes(), &Options::default()) {
            spell(&read.grammar, &Limits::default()).unwrap();
            loaded += 1;
        }
    }
    assert!(loaded > 5, "only {loaded} loaded");
}
