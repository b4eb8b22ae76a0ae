//! The commands that count, list, draw and rewrite languages.

mod constrained;
mod counting;
mod rewriting;
mod sampling;

use crate::common::{Ran, Scratch};

const GRAMMARS: [(&str, &str); 6] = [
    (
        "sums.yaml",
        "rules:
  sum: [<product>, <product>+<sum>, <product>-<sum>]
  product: [<atom>, <atom>*<product>, <atom>/<product>]
  atom: [<number>, (<sum>)]
  number: [<digit>, <digit><number>]
  digit: {regex: '[0-9]'}",
    ),
    ("brackets.yaml", "rules: {s: [<s><s>, (<s>), ()]}"),
    ("pairs.yaml", "rules: {pair: [ab, <letter><letter>], letter: {regex: '[a-z]'}}"),
    ("left.yaml", "rules: {s: [<x>a, b], x: <y>c, y: [<x>d, e]}"),
    ("cyclic.yaml", "rules: {s: [<s>, a, b]}"),
    // Nesting must be remembered, so long strings are not determinised.
    (
        "nests.yaml",
        "rules: {s: ['(<s>)<s>', '[<s>]<s>', '()<s>', '<d><s>', ''], d: {regex: '[0-9]'}}",
    ),
];

/// A folder that holds the grammars above.
fn folder() -> Scratch {
    let scratch = Scratch::new();
    GRAMMARS.iter().for_each(|(name, text)| scratch.write(name, text));
    scratch
}

/// Runs a command whose words are separated by spaces.
fn run(scratch: &Scratch, line: &str) -> Ran {
    scratch.run(&line.split(' ').collect::<Vec<_>>())
}

/// The lines that a command prints, sorted.
fn sorted(scratch: &Scratch, line: &str) -> Vec<String> {
    let mut lines = run(scratch, line).exits(0).lines();
    lines.sort();
    lines
}
