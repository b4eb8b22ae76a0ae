//! The mutator with no target: whatever it hands out is checked by a parser and a regex engine.

use std::collections::HashSet;
use std::sync::Arc;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use vennfuzz_language::parse::Parser;
use vennfuzz_language::product::Product;
use vennfuzz_language::{Constraint, Constraints, Limits};

use crate::*;

pub fn mutator(grammar: &str, list: Vec<Constraint>, options: &Options) -> (Mutator, Parser) {
    let limits = Limits::default();
    let source = match grammar.contains('\n') {
        true => vennfuzz_formats::read(grammar.as_bytes(), &Default::default()),
        false => vennfuzz_formats::load(grammar.as_ref(), &Default::default()),
    };
    let (source, constraints) =
        (source.unwrap().grammar, Constraints { list, ..Default::default() });
    let parser = Parser::new(&source, &limits);
    let product = Arc::new(Product::new(source, &constraints, &limits).unwrap());
    (Mutator::new(product, options, &limits).unwrap().unwrap(), parser)
}

fn valid_only() -> Options {
    Options { valid_only: true, strings: vec![b"wombat".to_vec()], ..Options::default() }
}

#[test]
fn a_guest_hands_out_only_new_valid_inputs_within_the_bound() {
    let (mutator, parser) = mutator("json", vec![Constraint::Avoid("null".into())], &valid_only());
    let (mut guest, rng) = (Guest::new(mutator), &mut Rng::seed_from_u64(1));
    let long = format!("[{}0]", "1,".repeat(100));
    let mut queue = vec![b"{ \"a\": [1, 2] }".to_vec(), b"[null".to_vec(), long.into_bytes()];
    let mut outputs = HashSet::new();
    for round in 0..3000 {
        let [parent, donor] = [(); 2].map(|()| queue.choose(rng).unwrap().clone());
        let max_len = rng.random_range(8..80);
        let output = match round % 5 {
            0 => guest.cross(&parent, &donor, max_len, rng),
            _ => guest.mutate(Some(&parent), max_len, rng),
        };
        let Some(output) = output.map(<[u8]>::to_vec) else { continue };
        assert!(output.len() <= max_len && parser.accepts(&output).unwrap());
        assert!(memchr::memmem::find(&output, b"null").is_none());
        assert!(guest.is_last_output(&output) && outputs.insert(output.clone()));
        if round % 30 == 1 {
            assert!(guest.learn(&output).is_fully_derived());
            queue.push(output);
        }
    }
    assert!(outputs.len() > 2000, "{}", outputs.len());
    assert!(outputs.iter().any(|output| memchr::memmem::find(output, b"wombat").is_some()));
    let credited: u64 = Op::all().map(|op| guest.mutator.bandit[op].finds).sum();
    assert_eq!(credited as usize, queue.len() - 3);
}

#[test]
fn computed_fields_hold_after_every_mutation_and_cut() {
    let grammar = "rules:\n  list: <record+>\n  record: <size>:<body><sum>;\n  size: {length: body}\n  body: ['<word>', '(<list>)']\n  word: {regex: '[a-z]*'}\n  sum: {crc32: body, as: hex}\n";
    let (mutator, parser) = mutator(&grammar.replace("<sum>", "=<sum>"), Vec::new(), &valid_only());
    let (mut guest, rng) = (Guest::new(mutator), &mut Rng::seed_from_u64(3));
    let (mut queue, mut outputs) = (vec![guest.mutator.grammar().sample(rng).unwrap()], 0);
    for round in 0..600 {
        let parent = queue.choose(rng).unwrap().clone();
        let Some(output) = guest.mutate(Some(&parent), 200, rng).map(<[u8]>::to_vec) else {
            continue;
        };
        assert!(parser.accepts(&output).unwrap(), "{}", output.escape_ascii());
        outputs += 1;
        if round % 20 == 0 {
            let mut trim = guest.trim(&output);
            while let Some(batch) = trim.propose(&guest.mutator, rng) {
                assert!((0..batch.len()).all(|at| parser.accepts(batch.get(at)).unwrap()));
                trim.settle(Some(0));
            }
            guest.learn(&output);
            queue.push(output);
        }
    }
    assert!(outputs > 500 && !parser.accepts(b"1:a=0;").unwrap());
}

#[test]
fn a_large_seed_with_one_error_gives_its_statements_and_its_names() {
    let (mutator, parser) = mutator("lua", Vec::new(), &valid_only());
    let (mut guest, rng) = (Guest::new(mutator), &mut Rng::seed_from_u64(4));
    let lines: Vec<String> = (0..60).map(|n| format!("local quokka{n} = f({n}, 'x')\n")).collect();
    let seed = [lines[..30].concat(), "?? )\n".to_owned(), lines[30..].concat()].concat();
    let cut = guest.mutator.cut_up(seed.as_bytes(), 1000, rng);
    assert!(cut.parsed_bytes * 10 > seed.len() * 9 && cut.pieces.is_sorted_by_key(Vec::len));
    assert!(cut.pieces.iter().all(|piece| parser.accepts(piece).unwrap()));
    assert!(
        lines.iter().all(|line| cut
            .pieces
            .iter()
            .any(|piece| piece.trim_ascii() == line.trim().as_bytes()))
    );
    let mut children =
        (0..2000).filter_map(|_| guest.mutate(Some(b"x = 1"), 200, rng).map(<[u8]>::to_vec));
    assert!(children.any(|child| memchr::memmem::find(&child, b"quokka").is_some()));
}

#[test]
fn trimming_keeps_what_matters_with_a_tree_and_without() {
    let (mutator, parser) = mutator("json", Vec::new(), &Options::default());
    let (mut guest, rng) = (Guest::new(mutator), &mut Rng::seed_from_u64(2));
    let valid = br#"{"alpha":[1000000,2000000,{"beta":[true,false,"key"]}],"gamma":"long text"}"#;
    for (input, is_valid) in [(&valid[..], true), (&valid[1..], false)] {
        let mut trim = guest.trim(input);
        while let Some(batch) = trim.propose(&guest.mutator, rng) {
            let holds = |at| memchr::memmem::find(batch.get(at), b"key").is_some();
            assert!(!is_valid || (0..batch.len()).all(|at| parser.accepts(batch.get(at)).unwrap()));
            let held = (0..batch.len()).find(|&at| holds(at));
            trim.settle(held);
        }
        let text = trim.into_find().input.text;
        assert!(text.len() <= 5 && memchr::memmem::find(&text, b"key").is_some(), "{text:?}");
    }
}

#[test]
fn each_alternative_gets_a_shortest_input_that_uses_it() {
    let grammar = "rules:
  s: [a, 'bb<t>', '(<s><s>)']
  t: [c, 'ddd<u>', '[<s>]']
  u: [e, ffffffff]
";
    let (mutator, _) = mutator(grammar, Vec::new(), &valid_only());
    let uses = shortest::shortest_uses(mutator.grammar(), 12, &mut Rng::seed_from_u64(1));
    assert_eq!(uses, ["a", "bbc", "(aa)", "bb[a]", "bbddde"].map(str::as_bytes));
}
