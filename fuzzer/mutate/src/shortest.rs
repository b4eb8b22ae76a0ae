//! For each alternative of the grammar, a shortest input that uses it.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

use vennfuzz_language::grammar::Symbol;

use crate::grammar::CompiledGrammar;
use crate::random::Rng;

/// Those of at most `longest` bytes, each once and the shortest first.
pub fn shortest_uses(grammar: &CompiledGrammar, longest: usize, rng: &mut Rng) -> Vec<Vec<u8>> {
    let (mut texts, mut uses) = (vec![None; grammar.symbols()], BTreeSet::new());
    let mut text_of = |symbol: Symbol| -> Vec<u8> {
        let draw = || {
            grammar.draw(symbol, grammar.balanced.shortest(symbol), 0, rng).unwrap_or_default().text
        };
        texts[grammar.number(symbol)].get_or_insert_with(draw).clone()
    };
    // Dijkstra's search, for the least text around each rule.
    let mut done = vec![false; grammar.plain.rules.len()];
    let mut waiting = BinaryHeap::from([Reverse((0, grammar.plain.start, Vec::new(), Vec::new()))]);
    while let Some(Reverse((around, rule, before, after))) = waiting.pop() {
        if std::mem::replace(&mut done[rule.index()], true) {
            continue;
        }
        for alternative in &grammar.plain[rule].alternatives {
            let lengths =
                alternative.symbols.iter().map(|&symbol| grammar.balanced.shortest(symbol));
            let length = lengths.fold(around, usize::saturating_add);
            if length > longest {
                continue;
            }
            let parts: Vec<Vec<u8>> =
                alternative.symbols.iter().map(|&symbol| text_of(symbol)).collect();
            uses.insert((length, [&before[..], &parts.concat(), &after].concat()));
            for (at, symbol) in alternative.symbols.iter().enumerate() {
                if let Some(child) = symbol.rule().filter(|child| !done[child.index()]) {
                    let before = [&before[..], &parts[..at].concat()].concat();
                    let after = [&parts[at + 1..].concat(), &after[..]].concat();
                    waiting.push(Reverse((before.len() + after.len(), child, before, after)));
                }
            }
        }
    }
    uses.into_iter().map(|(_, text)| text).collect()
}
