//! Finds the rules that spell a name, a number or a string's content a character at a time.
//!
//! Most fuzzer grammars are written so. Collapsed into lexemes, such rules take words, operands and
//! echoes just as a regex token does. Rules with punctuation or several runs in them stay structure.

use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::{Alternative, Symbol};

use crate::tuning::WIDE_CLASS;

#[derive(Clone, Copy, Default)]
struct Shape {
    single_bytes: usize,
    finite: bool,
    run: bool,
}

impl Shape {
    fn is_class(self) -> bool {
        self.finite && self.single_bytes >= WIDE_CLASS
    }
}

/// For each rule of a plain, trimmed grammar: whether it is a run of characters.
pub fn find(grammar: &Grammar) -> Vec<bool> {
    let lexemes = grammar.lexemes.iter().map(|lexeme| {
        let single_bytes =
            (0..=255).filter(|&byte| !lexeme.is_gap() && lexeme.dfa.accepts(&[byte])).count();
        let finite = lexeme.dfa.longest().is_some();
        Shape { single_bytes, finite, run: !finite && single_bytes >= WIDE_CLASS }
    });
    let lexemes: Vec<Shape> = lexemes.collect();
    let longest = grammar.longest();
    let mut rules = vec![Shape::default(); grammar.rules.len()];
    let mut collapsed = vec![false; grammar.rules.len()];
    for component in grammar.rule_components() {
        // Members vouch for one another until one of them turns out to be something else.
        component.iter().for_each(|&rule| rules[rule].run = true);
        let shapes: Vec<Shape> = (component.iter())
            .map(|&rule| {
                let shape = |symbol: &Symbol| match symbol {
                    Symbol::Rule(id) => rules[id.index()],
                    Symbol::Lexeme(id) => lexemes[id.index()],
                };
                let alternatives = &grammar.rules[rule].alternatives;
                let units =
                    alternatives.iter().filter(|alternative| alternative.symbols.len() == 1);
                let single_bytes =
                    units.map(|alternative| shape(&alternative.symbols[0]).single_bytes).sum();
                Shape {
                    single_bytes,
                    finite: longest[rule].is_some(),
                    run: is_run(alternatives, shape),
                }
            })
            .collect();
        let all_runs = shapes.iter().all(|shape| shape.run);
        for (&rule, shape) in component.iter().zip(shapes) {
            rules[rule] = Shape { run: all_runs, ..shape };
            // A rule that only names another, such as `table: <name>`, tells where a word stands.
            let joins = grammar.rules[rule]
                .alternatives
                .iter()
                .any(|alternative| alternative.symbols.len() > 1);
            collapsed[rule] = all_runs && joins;
        }
    }
    collapsed
}

fn is_run(alternatives: &[Alternative], shape: impl Fn(&Symbol) -> Shape) -> bool {
    let spelled_out = alternatives.len() >= WIDE_CLASS;
    let mut units = 0;
    let mut classes = spelled_out;
    let fits = alternatives.iter().all(|alternative| {
        let shapes = || alternative.symbols.iter().map(&shape);
        let alone = alternative.symbols.len() == 1;
        let is_run = |shape: Shape| shape.run && !shape.is_class();
        let is_character = |shape: Shape| {
            shape.is_class() || (shape.finite && shape.single_bytes > 0 && (alone || spelled_out))
        };
        let runs = shapes().filter(|&shape| is_run(shape) && !is_character(shape)).count();
        units += usize::from(alone && runs == 1);
        classes |= shapes().any(|shape| shape.is_class() || (alone && is_run(shape)));
        runs <= 1 && shapes().all(|shape| is_run(shape) || is_character(shape))
    });
    // A choice between runs, such as a name or a number, is structure.
    fits && classes && units <= 1
}
