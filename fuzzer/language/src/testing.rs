//! Random grammars and regexes over `a`, `b` and `c`, and brute force to judge algorithms by.

use std::collections::BTreeSet;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::grammar::{Builder, Grammar, Symbol};
use crate::limits::Limits;

pub type Strings = BTreeSet<Vec<u8>>;

pub fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

/// Every string over `abc` up to a length, shorter first.
pub fn all_strings(max_len: usize) -> impl Iterator<Item = Vec<u8>> {
    (0..=max_len as u32).flat_map(|len| {
        let digits =
            move |n: usize| (0..len).rev().map(move |place| b"abc"[n / 3usize.pow(place) % 3]);
        (0..3usize.pow(len)).map(move |n| digits(n).collect())
    })
}

pub fn random_regex(rng: &mut ChaCha8Rng) -> String {
    fn nested(rng: &mut ChaCha8Rng, depth: u32) -> String {
        match if depth == 0 { 0 } else { rng.random_range(0..7) } {
            0 => {
                ["a", "b", "c", "[ab]", "[bc]", "[abc]", "[abc]*"].choose(rng).unwrap().to_string()
            }
            1..=3 => nested(rng, depth - 1) + &nested(rng, depth - 1),
            4 => format!("(?:{}|{})", nested(rng, depth - 1), nested(rng, depth - 1)),
            _ => format!("(?:{}){}", nested(rng, depth - 1), ["*", "+", "?"].choose(rng).unwrap()),
        }
    }
    nested(rng, 3)
}

/// The regex crate's own whole-input matcher.
pub fn reference_regex(pattern: &str) -> regex::bytes::Regex {
    regex::bytes::Regex::new(&format!("^(?:{pattern})$")).unwrap()
}

/// A plain grammar of rules `r0`, `r1`, …, often with empty, unit, cyclic and ambiguous ones.
pub fn random_grammar(rng: &mut ChaCha8Rng) -> Grammar {
    const LEXEMES: [&str; 10] = ["a", "b", "c", "a", "b", "ab", "[ab]", "c+", "a?", "b|bc"];
    let mut builder = Builder::default();
    let rules: Vec<_> =
        (0..rng.random_range(1..=4)).map(|n| builder.rule(&format!("r{n}"))).collect();
    for &rule in &rules {
        for _ in 0..rng.random_range(1..=3) {
            let length = *[0, 1, 1, 2, 2, 3, 4].choose(rng).unwrap();
            let symbols = (0..length).map(|_| match rng.random_bool(0.45) {
                true => Symbol::Rule(*rules.choose(rng).unwrap()),
                false => builder.regex(LEXEMES.choose(rng).unwrap(), &Limits::default()).unwrap(),
            });
            let symbols = symbols.collect();
            builder.add(rule, symbols, 1.0);
        }
    }
    builder.finish(rules[0])
}

/// A plain grammar from lines such as `s -> ( s ) | /[0-9]+/ |`. The first rule is the start.
/// Items are separated by spaces: rule names, regexes between slashes, and otherwise literals.
pub fn grammar(text: &str) -> Grammar {
    let mut builder = Builder::default();
    let lines: Vec<_> = text.lines().filter_map(|line| line.split_once("->")).collect();
    let rules: Vec<_> = lines.iter().map(|(name, _)| builder.rule(name.trim())).collect();
    for (&rule, (_, body)) in rules.iter().zip(&lines) {
        let items: Vec<_> = body.split_whitespace().collect();
        for alternative in items.split(|&item| item == "|") {
            let symbols = alternative.iter().map(|item| {
                match (
                    builder.find(item),
                    item.strip_prefix('/').and_then(|rest| rest.strip_suffix('/')),
                ) {
                    (Some(rule), _) => Symbol::Rule(rule),
                    (None, Some(pattern)) => builder.regex(pattern, &Limits::default()).unwrap(),
                    (None, None) => builder.literal(item.as_bytes()),
                }
            });
            let symbols = symbols.collect();
            builder.add(rule, symbols, 1.0);
        }
    }
    builder.finish(rules[0])
}

/// The strings of a plain grammar up to a length, by growing sets of strings until none grows.
pub fn brute_force(grammar: &Grammar, max_len: usize) -> Strings {
    let lexemes: Vec<Strings> =
        grammar.lexemes.iter().map(|l| dfa_strings(&l.dfa, max_len)).collect();
    let mut rules = vec![Strings::new(); grammar.rules.len()];
    loop {
        let before: usize = rules.iter().map(Strings::len).sum();
        for id in grammar.rule_ids().rev() {
            for alternative in &grammar[id].alternatives {
                let strings = alternative.symbols.iter().fold(
                    Strings::from([Vec::new()]),
                    |heads, symbol| {
                        let tails = match symbol {
                            Symbol::Rule(rule) => &rules[rule.index()],
                            Symbol::Lexeme(lexeme) => &lexemes[lexeme.index()],
                        };
                        concatenations(&heads, tails, max_len)
                    },
                );
                rules[id.index()].extend(strings);
            }
        }
        if before == rules.iter().map(Strings::len).sum() {
            return rules.swap_remove(grammar.start.index());
        }
    }
}

pub fn concatenations(heads: &Strings, tails: &Strings, max_len: usize) -> Strings {
    let pairs = heads.iter().flat_map(|head| tails.iter().map(move |tail| (head, tail)));
    let short = pairs.filter(|(head, tail)| head.len() + tail.len() <= max_len);
    short.map(|(head, tail)| [&head[..], tail].concat()).collect()
}

pub fn dfa_strings(dfa: &crate::automata::Dfa, max_len: usize) -> Strings {
    let (mut found, mut pending) = (Strings::new(), vec![(Vec::new(), dfa.start())]);
    while let Some((text, state)) = pending.pop() {
        for byte in (0..=255)
            .filter(|&b| text.len() < max_len && dfa.step(state, b) != crate::automata::DEAD)
        {
            pending.push(([&text[..], &[byte]].concat(), dfa.step(state, byte)));
        }
        if dfa.is_accepting(state) {
            found.insert(text);
        }
    }
    found
}

/// A grammar whose lexer skips spaces, line breaks and `#` comments.
pub fn with_spaces(text: &str) -> Grammar {
    let limits = Limits::default();
    let space = crate::automata::regex::matching("[ \n]|#[^\n]*", &limits).unwrap();
    crate::lexer::with_skip(grammar(text), &space, &limits).unwrap()
}
