//! Round trips through each writer.

use rand::RngExt;
use rand::seq::IndexedRandom;
use vennfuzz_formats::write::{Shape, Target, Written, write};
use vennfuzz_language::automata::regex;
use vennfuzz_language::grammar::{Builder, Lexeme};

use super::*;

const TARGETS: [(Target, &str); 4] = [
    (Target::Yaml, "yaml"),
    (Target::Tokens, "tokens"),
    (Target::Nautilus, "nautilus"),
    (Target::GrammarMutator, "grammar-mutator"),
];

fn written(grammar: &Grammar, target: Target, shape: Shape) -> Written {
    write(grammar, target, shape, &Limits::default()).unwrap()
}

/// Like a derived grammar: names repeat or are illegal, and lexemes are only automata. Its text
/// is full of what each format must escape.
fn awkward_grammar(rng: &mut ChaCha8Rng, raw_bytes: bool) -> Grammar {
    const NAMES: [&str; 9] = ["a", "a", "a_2", "start", "START", "b c", "é", "null", "-"];
    const TEXTS: [&str; 16] = [
        "", "a", "<", ">", "\\", "<a>", "{", "}", " ", "\"'", "\n", "é", "\0", "\u{85}", "\\<", "#",
    ];
    const PATTERNS: [&str; 8] =
        ["[<a]", "a*", r"(\\|\{a)+", "[é→-↔]a?", r"[\^\]-]", "a(<|>a)*>", "", r"(?-u)[\xFE\xFF]a?"];
    let mut builder = Builder::default();
    let rules: Vec<_> = (0..rng.random_range(1..5)).map(|n| builder.rule(&n.to_string())).collect();
    for &rule in &rules {
        for _ in 0..rng.random_range(1..4) {
            let symbols = (0..rng.random_range(0..4)).map(|_| match rng.random_range(0..8) {
                0 | 1 => Symbol::Rule(*rules.choose(rng).unwrap()),
                2 => {
                    let (item, max) = (Symbol::Rule(*rules.choose(rng).unwrap()), [Some(1), None]);
                    builder.repeat(item, 0, *max.choose(rng).unwrap(), &Limits::default()).unwrap()
                }
                3 | 4 => {
                    let pattern = PATTERNS[..7 + usize::from(raw_bytes)].choose(rng).unwrap();
                    let dfa = regex::matching(pattern, &Limits::default()).unwrap();
                    Symbol::Lexeme(builder.lexeme(Lexeme::new(dfa)))
                }
                5 if raw_bytes => builder.literal(b"\x80"),
                _ => builder.literal(TEXTS.choose(rng).unwrap().as_bytes()),
            });
            let symbols = symbols.collect();
            builder.add(rule, symbols, 1.0);
        }
    }
    let mut grammar = builder.finish(rules[0]);
    for rule in rules {
        grammar.rules[rule.index()].name = (*NAMES.choose(rng).unwrap()).into();
    }
    grammar
}

#[test]
fn round_trips_keep_the_language() {
    for seed in 0..200 {
        for (target, format) in TARGETS {
            let raw_bytes = matches!(target, Target::Yaml | Target::GrammarMutator);
            let grammar = awkward_grammar(&mut seeded(seed), raw_bytes);
            let text =
                written(&grammar, target, [Shape::Free, Shape::Kept][seed as usize % 2]).text;
            let again =
                if format == "grammar-mutator" { read_as(format, &text) } else { read(&text) };
            assert_eq!(again.format, format);
            assert_eq!(strings(&again.grammar, 4), strings(&grammar, 4), "seed {seed}:\n{text}");
        }
    }
}

#[test]
fn an_automaton_is_written_as_a_regex_or_else_as_rules() {
    let written_for = |pattern: &str| {
        let mut grammar = read(format!("rules: {{s: {{regex: '{pattern}'}}}}")).grammar;
        grammar.lexemes[0].pattern = None;
        (written(&grammar, Target::Yaml, Shape::Free).text, grammar)
    };
    for pattern in [r#""([^"\\]|\\.)*""#, r"\p{Greek}+\d", "(?s).", "(?s-u).+", "-?(0|[1-9][0-9]*)"]
    {
        let (text, grammar) = written_for(pattern);
        assert_eq!(read(&text).grammar.lexemes[0].dfa, grammar.lexemes[0].dfa, "{text}");
    }
    assert_holds(&written_for("[0-9][0-9]*").0, &["{regex: '[0-9]+'}"]);
    let (text, grammar) = written_for("[ab]*a[ab]{6}");
    assert!(text.lines().count() > 100);
    assert_eq!(strings(&read(text).grammar, 8), strings(&grammar, 8));
}

#[test]
fn yaml_keeps_weights_repetitions_and_the_lexer() {
    let text = "start: s\nignore-case: true\nskip: ' +'\nrules:\n  \
                s: [{text: \"IF <id+> ;\", weight: 3}, \"\", {literal: \"a b\"}]\n  \
                id: {regex: '[A-Z]+'}\n";
    assert_eq!(written(&read(text).grammar, Target::Yaml, Shape::Free).text, text);
}

#[test]
fn wide_classes_are_listed_once_and_read_back_whole() {
    let grammar =
        read(r"rules: {s: [{regex: '[a\u0100-\u03FF]'}, {regex: '<[\u0200-\u04FF]'}]}").grammar;
    for (target, _) in &TARGETS[1..3] {
        let text = written(&grammar, *target, Shape::Free).text;
        assert_eq!(text.matches('\u{300}').count(), 1);
        assert_eq!(strings(&read(text).grammar, 3), strings(&grammar, 3));
    }
}

#[test]
fn a_kept_shape_multiplies_a_leading_class_out() {
    let grammar = read("rules: {s: [{sequence: [{regex: '[ab]'}, <s>]}, c]}").grammar;
    let text = written(&grammar, Target::Tokens, Shape::Kept).text;
    assert_eq!(
        text,
        "{\n  \"<start>\": [[\"a\", \"<start>\"], [\"b\", \"<start>\"], [\"c\"]]\n}\n"
    );
}

#[test]
fn a_text_format_refuses_other_bytes() {
    let grammar = read("rules: {s: {hex: ff}}").grammar;
    let error = write(&grammar, Target::Tokens, Shape::Free, &Limits::default()).unwrap_err();
    assert_holds(&error.to_string(), &["UTF-8", "--to grammar-mutator"]);
}

#[test]
fn a_dictionary_has_the_fixed_words() {
    let grammar = read("s = \"get\" / %x22.00 1*DIGIT / \"+\"\nidle = %s\"no\"").grammar;
    let text = written(&grammar, Target::Dictionary, Shape::Free).text;
    assert_eq!(text, "\"GET\"\n\"\\\"\\x00\"\n\"+\"\n");
}
