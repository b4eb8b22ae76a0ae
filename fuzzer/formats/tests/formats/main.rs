//! The readers and writers, judged by the strings of the grammars that they give.

mod abnf;
mod bundled;
mod ebnf;
mod fuzzers;
mod hostile;
mod lark;
mod native;
mod pest;
mod saved;
mod tree_sitter;
mod written;
mod yacc;

use std::collections::BTreeSet;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use vennfuzz_formats::{Loaded, Options};
use vennfuzz_language::automata::{DEAD, Dfa};
use vennfuzz_language::balanced::Balanced;
use vennfuzz_language::grammar::Symbol;
use vennfuzz_language::parse::Parser;
use vennfuzz_language::{Grammar, Lengths, Limits, lexer};

type Strings = BTreeSet<Vec<u8>>;

/// One file of each format, by the format's name. Each generates `é,x`, and not `é,`.
const SAMPLES: [(&str, &str); 15] = [
    ("yaml", include_str!("samples/list.yaml")),
    ("antlr", include_str!("samples/List.g4")),
    ("abnf", include_str!("samples/list.abnf")),
    ("lark", include_str!("samples/list.lark")),
    ("tree-sitter", include_str!("samples/tree-sitter.json")),
    ("tokens", include_str!("samples/tokens.json")),
    ("fuzzingbook", include_str!("samples/fuzzingbook.json")),
    ("nautilus", include_str!("samples/nautilus.json")),
    ("nautilus-python", include_str!("samples/nautilus.py.txt")),
    ("gramatron", include_str!("samples/gramatron.json")),
    ("bnf", include_str!("samples/list.bnf")),
    ("ebnf", include_str!("samples/list.ebnf")),
    ("gbnf", include_str!("samples/list.gbnf")),
    ("pest", include_str!("samples/list.pest")),
    ("yacc", include_str!("samples/list.y")),
];
/// Without a lexer its tokens are names, so it cannot generate the same.
const LEMON: (&str, &str) = ("lemon", include_str!("samples/lemon.y"));

fn options(format: Option<&str>, start: Option<&str>) -> Options {
    let mut options = Options::default();
    options.format = format.map(str::to_owned);
    options.start = start.map(str::to_owned);
    options
}

#[track_caller]
fn read_with(text: impl AsRef<[u8]>, options: &Options) -> Loaded {
    vennfuzz_formats::read(text.as_ref(), options).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn read(text: impl AsRef<[u8]>) -> Loaded {
    read_with(text, &Options::default())
}

#[track_caller]
fn read_as(format: &str, text: &str) -> Loaded {
    read_with(text, &options(Some(format), None))
}

#[track_caller]
fn refusal(text: impl AsRef<[u8]>) -> String {
    vennfuzz_formats::read(text.as_ref(), &Options::default()).map(|_| ()).unwrap_err().to_string()
}

/// Writes the files to a scratch folder, and loads the first.
fn load_files(files: &[(&str, &str)]) -> Result<Loaded, String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let loaded = vennfuzz_formats::load(&folder.path().join(files[0].0), &Options::default());
    loaded.map_err(|error| error.to_string())
}

#[track_caller]
fn assert_holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

#[track_caller]
fn assert_warns(loaded: &Loaded, parts: &[&str]) {
    assert_holds(&loaded.warnings.join("\n"), parts);
}

#[track_caller]
fn assert_parses(grammar: &Grammar, accepted: &[&str], rejected: &[&str]) {
    let parser = Parser::new(grammar, &Limits::default());
    for text in accepted {
        assert!(parser.accepts(text.as_bytes()).unwrap(), "{text:?} is rejected");
    }
    for text in rejected {
        assert!(!parser.accepts(text.as_bytes()).unwrap(), "{text:?} is accepted");
    }
}

#[track_caller]
fn assert_generates(grammar: &Grammar, max_len: usize, expected: &[impl AsRef<[u8]>]) {
    let shown = |text: &[u8]| text.escape_ascii().to_string();
    let found: BTreeSet<_> = strings(grammar, max_len).iter().map(|text| shown(text)).collect();
    assert_eq!(found, expected.iter().map(|text| shown(text.as_ref())).collect());
}

/// The generated strings up to a length, by growing a set for each rule until none grows.
fn strings(grammar: &Grammar, max_len: usize) -> Strings {
    let plain = lexer::spell(grammar, &Limits::default()).unwrap();
    let lexemes: Vec<_> = plain.lexemes.iter().map(|l| dfa_strings(&l.dfa, max_len)).collect();
    let mut rules = vec![Strings::new(); plain.rules.len()];
    loop {
        let before = rules.clone();
        for (rule, found) in plain.rules.iter().zip(&mut rules) {
            for alternative in &rule.alternatives {
                let parts = alternative.symbols.iter().map(|symbol| match symbol {
                    Symbol::Rule(id) => &before[id.index()],
                    Symbol::Lexeme(id) => &lexemes[id.index()],
                });
                found.extend(parts.fold(Strings::from([Vec::new()]), |heads, tails| {
                    let pairs = heads.iter().flat_map(|a| tails.iter().map(move |b| (a, b)));
                    let short = pairs.filter(|(a, b)| a.len() + b.len() <= max_len);
                    short.map(|(a, b)| [&a[..], b].concat()).collect()
                }));
            }
        }
        if rules == before {
            return rules.swap_remove(plain.start.index());
        }
    }
}

fn dfa_strings(dfa: &Dfa, max_len: usize) -> Strings {
    let mut level = vec![(Vec::new(), dfa.start())];
    let mut found = Strings::new();
    for _ in 0..=max_len {
        let whole = level.iter().filter(|(_, state)| dfa.is_accepting(*state));
        found.extend(whole.map(|(text, _)| text.clone()));
        let longer =
            level.iter().filter(|(text, _)| text.len() < max_len).flat_map(|(text, state)| {
                let bytes = (0..=255).filter(|&byte| dfa.step(*state, byte) != DEAD);
                bytes.map(|byte| ([&text[..], &[byte]].concat(), dfa.step(*state, byte)))
            });
        level = longer.collect();
    }
    found
}

fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

fn samples(grammar: &Grammar, count: usize) -> Vec<Vec<u8>> {
    let plain = lexer::spell(grammar, &Limits::default()).unwrap();
    let balanced = Balanced::new(&plain, Lengths { min: 0, max: Some(200) }, &Limits::default());
    let (balanced, mut rng) = (balanced.unwrap(), seeded(1));
    let draw = |_| {
        let mut text = Vec::new();
        balanced.sample(&mut rng, &mut text);
        text
    };
    (0..count).map(draw).collect()
}
