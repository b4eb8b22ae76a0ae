//! pest, against a PEG interpreter of the test's own.

use rand::RngExt;

use super::*;

enum Peg {
    Text(&'static str),
    Any,
    Sequence(Box<Peg>, Box<Peg>),
    Choice(Box<Peg>, Box<Peg>),
    /// The item is followed by a text, so that it is never empty.
    Star(Box<Peg>, &'static str),
    Optional(Box<Peg>),
    Ahead(Box<Peg>, bool),
}

impl Peg {
    fn random(depth: usize, rng: &mut ChaCha8Rng) -> Peg {
        let text = ["a", "b", "ab", "ba", "aa"][rng.random_range(0..5)];
        let (kind, wanted) =
            (rng.random_range(0..if depth == 0 { 3 } else { 12 }), rng.random_bool(0.3));
        let mut part = || Box::new(Peg::random(depth - 1, rng));
        match kind {
            0 | 1 => Peg::Text(text),
            2 => Peg::Any,
            3..6 => Peg::Sequence(part(), part()),
            6..8 => Peg::Choice(part(), part()),
            8 => Peg::Star(part(), text),
            9 => Peg::Optional(part()),
            _ => Peg::Ahead(part(), wanted),
        }
    }

    fn written(&self) -> String {
        match self {
            Peg::Text(text) => format!("{text:?}"),
            Peg::Any => "'a'..'c'".into(),
            Peg::Sequence(a, b) => format!("({} ~ {})", a.written(), b.written()),
            Peg::Choice(a, b) => format!("({} | {})", a.written(), b.written()),
            Peg::Star(a, text) => format!("({} ~ {text:?})*", a.written()),
            Peg::Optional(a) => format!("({})?", a.written()),
            Peg::Ahead(a, wanted) => {
                format!("({}{})", if *wanted { "&" } else { "!" }, a.written())
            }
        }
    }

    /// What is left of the input after a match.
    fn rest<'a>(&self, input: &'a str) -> Option<&'a str> {
        match self {
            Peg::Text(text) => input.strip_prefix(text),
            Peg::Any => input.strip_prefix(['a', 'b', 'c']),
            Peg::Sequence(a, b) => b.rest(a.rest(input)?),
            Peg::Choice(a, b) => a.rest(input).or_else(|| b.rest(input)),
            Peg::Star(a, text) => match a.rest(input).and_then(|rest| rest.strip_prefix(text)) {
                Some(rest) => self.rest(rest),
                None => Some(input),
            },
            Peg::Optional(a) => a.rest(input).or(Some(input)),
            Peg::Ahead(a, wanted) => (a.rest(input).is_some() == *wanted).then_some(input),
        }
    }
}

fn inputs(max_len: usize) -> Vec<String> {
    let mut all = vec![String::new()];
    for at in 0.. {
        if all[at].len() == max_len {
            break;
        }
        all.extend(["a", "b", "c"].map(|letter| all[at].clone() + letter));
    }
    all
}

#[test]
fn an_atomic_rule_is_exact() {
    let (mut rng, mut inhabited) = (seeded(3), 0);
    for _ in 0..150 {
        let peg = Peg::random(3, &mut rng);
        let text = format!("s = @{{ {} ~ \";\" ~ \";;\" }}", peg.written());
        let whole = |input: &String| peg.rest(&format!("{input};;;")) == Some(";;;");
        let expected: Strings =
            inputs(4).into_iter().filter(whole).map(|s| (s + ";;;").into()).collect();
        assert_eq!(strings(&read(&text).grammar, 7), expected, "{text}");
        inhabited += usize::from(expected.len() > 1);
    }
    assert!(inhabited > 50, "{inhabited}");
}

#[test]
fn whatever_pest_accepts_is_accepted() {
    let (mut rng, mut accepted) = (seeded(4), 0);
    for round in 0..150 {
        let (first, second) = (Peg::random(2, &mut rng), Peg::random(2, &mut rng));
        let modifier = ["", "@", "$"][round % 3];
        let (a, b) = (first.written(), second.written());
        let text = format!("s = {{ a ~ b ~ EOI }}\na = {modifier}{{ {a} }}\nb = {{ {b} }}");
        let (grammar, limits) = (read(&text).grammar, Limits::default());
        let parser = Parser::new(&grammar, &limits);
        for input in inputs(4) {
            if first.rest(&input).and_then(|rest| second.rest(rest)) == Some("") {
                assert!(parser.accepts(input.as_bytes()).unwrap(), "{input:?} by\n{text}");
                accepted += 1;
            }
        }
    }
    assert!(accepted > 300, "{accepted}");
}

#[test]
fn white_space_is_implicit_outside_atomic_rules() {
    let text = r##"WHITESPACE = _{ " " }
        COMMENT = _{ "/*" ~ (COMMENT | !"*/" ~ ANY)* ~ "*/" }
        s = { SOI ~ "(" ~ pair ~ ")" ~ EOI }
        pair = ${ sign? ~ digit ~ ":" ~ list }
        list = !{ "[" ~ digit? }
        sign = { "-" }
        digit = { "1" }"##;
    let loaded = read(text);
    assert_generates(&loaded.grammar, 8, &["( 1:[ )", "( -1:[ )"]);
    let accepted = ["(1:[1)", "( -1:[ /* a /* b */ */ 1 )", "(1:[ )"];
    assert_parses(&loaded.grammar, &accepted, &["(- 1:[)", "(1 :[)", "(1: [)"]);
    assert_warns(&loaded, &["grammar:2: `COMMENT` may nest"]);
}

#[test]
fn look_ahead_holds_across_tokens_and_rules() {
    let text = r#"WHITESPACE = _{ " " }
        s = { keyword ~ name | !keyword ~ value }
        keyword = @{ "if" ~ !ASCII_ALPHA }
        value = { name | "(" ~ value ~ ")" }
        name = @{ ASCII_ALPHA+ }"#;
    let grammar = read(text).grammar;
    assert_parses(&grammar, &["if x", "iffy", "(if)"], &["if ", "ifx y"]);
    let text = r#"s = { (text | "{{" ~ "}}")* ~ EOI }
        text = { (!"{{" ~ ANY)+ }"#;
    assert_parses(&read(text).grammar, &["a{{}}", "a{", "{a{{}}{"], &["{{", "{{}"]);
}

#[test]
fn the_end_of_the_input_is_last() {
    let text = "s = { line* ~ EOI }\nline = { \"a\" ~ (\";\" | EOI) }";
    assert_generates(&read(text).grammar, 3, &["", "a", "a;", "a;a"]);
}

#[test]
fn approximations_are_warned_of_and_nothing_else() {
    let exact = "s = { \"[\" ~ \"]\" | \"[\" ~ n ~ (\",\" ~ n)* ~ \"]\" }\nn = @{ ASCII_DIGIT+ }\nWHITESPACE = { \" \" }";
    assert_eq!(read(exact).warnings, [""; 0]);
    for (text, warning) in [
        ("s = { a | a ~ \"b\" }\na = { \"a\" }", "ordered choice"),
        ("s = { a* ~ a }\na = { \"a\" }", "greedy repetition"),
        ("s = { \"<\" | \"<=\" }", "never matched"),
        ("s = { PUSH(\"a\" | \"b\") ~ POP }", "the stack is approximate"),
        ("s = { !t ~ ANY }\nt = { \"(\" ~ t? ~ \")\" }", "look-ahead is dropped"),
    ] {
        assert_warns(&read(text), &[warning]);
    }
    assert_generates(
        &read("s = { PUSH(\"a\" | \"b\") ~ POP }").grammar,
        2,
        &["aa", "ab", "ba", "bb"],
    );
}
