//! A property test whose inputs come from a grammar: a hand-written bracket matcher must accept
//! every short input, and a thousand long ones that are nested deeply.

use vennfuzz_language::Part::{Regex, Rule, Text};
use vennfuzz_language::{Constraint, Constraints, Grammar, Language, Lengths, Measure, Result};

/// The code under test: how deeply brackets nest, if they match.
fn depth(input: &[u8]) -> Option<usize> {
    let (mut open, mut deepest) = (Vec::new(), 0);
    for &byte in input {
        match byte {
            b'(' => open.push(b')'),
            b'[' => open.push(b']'),
            b')' | b']' if open.pop() != Some(byte) => return None,
            _ => {}
        }
        deepest = deepest.max(open.len());
    }
    open.is_empty().then_some(deepest)
}

fn main() -> Result<()> {
    let grammar = Grammar::from_alternatives(&[
        ("list", &[Rule("list"), Rule("list")]),
        ("list", &[Text("("), Rule("list"), Text(")")]),
        ("list", &[Text("["), Rule("list"), Text("]")]),
        ("list", &[Regex("[xy]")]),
    ])?;

    let mut short = Constraints::default();
    short.lengths.max = Some(8);
    for input in Language::new(grammar.clone(), &short)?.list()? {
        assert!(depth(&input?).is_some());
    }

    let mut deep = Constraints::default();
    deep.list.push(Constraint::Contains(r"[(\[]{5}".into()));
    deep.lengths = Lengths { min: 40, max: Some(60) };
    for input in Language::new(grammar, &deep)?.distinct_samples(Measure::Uniform, 1000, 1)? {
        let input = input?;
        assert!(depth(&input) >= Some(5), "{}", input.escape_ascii());
    }
    Ok(())
}

#[test]
fn the_properties_hold() {
    main().unwrap();
}
