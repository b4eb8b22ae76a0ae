//! The generators, on a language that is small enough to know by heart.

use std::collections::BTreeMap;

use libafl::Error;
use libafl::generators::Generator;
use libafl::inputs::BytesInput;
use libafl::state::NopState;
use vennfuzz_libafl::{Constraint, Constraints, GrammarContext, GrammarGenerator, Options};

/// `x` has two derivations, and half of the weight.
fn context(avoid: &str) -> Result<GrammarContext, Error> {
    let text = "rules:\n  s: [x, <x>, <d><d>]\n  x: x\n  d: {regex: '[0-2]'}\n";
    let grammar = vennfuzz_formats::read(text.as_bytes(), &Default::default()).unwrap().grammar;
    let constraints =
        Constraints { list: vec![Constraint::Avoid(avoid.into())], ..Default::default() };
    GrammarContext::new(grammar, &constraints, &Options::default())
}

fn counts(mut generator: GrammarGenerator) -> BTreeMap<String, usize> {
    let (mut counts, state) = (BTreeMap::new(), &mut NopState::<BytesInput>::new());
    let inputs = std::iter::from_fn(|| generator.generate(state).ok());
    for input in inputs.take(5000).map(BytesInput::into_inner) {
        *counts.entry(String::from_utf8(input).unwrap()).or_default() += 1;
    }
    counts
}

#[test]
fn each_generator_keeps_its_promise() {
    let (context, all) = (context("2").unwrap(), ["00", "01", "10", "11", "x"]);
    let listed = counts(GrammarGenerator::enumerating(&context).unwrap());
    assert!(listed.keys().eq(all) && listed.values().all(|&count| count == 1));
    let uniform = counts(GrammarGenerator::uniform(&context).unwrap());
    assert!(
        uniform.keys().eq(all) && uniform.values().all(|n| (800..1200).contains(n)),
        "{uniform:?}"
    );
    assert!(counts(GrammarGenerator::balanced(&context)).keys().eq(all));
}

#[test]
fn an_empty_language_is_refused() {
    assert!(context(".").err().unwrap().to_string().contains("no input"));
}
