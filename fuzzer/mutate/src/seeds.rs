//! Cuts up a seed that is large, or that only partly parses. Its statements make better parents than
//! the whole does, and its subtrees are of use wherever it has an error.

use rand::seq::SliceRandom;
use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::grammar::{Node, Symbol, Tree};

use crate::input::Input;
use crate::random::Rng;
use crate::reader::Reader;
use crate::tuning::seed::*;

#[derive(Default)]
pub struct CutUp {
    /// Parts that are whole inputs by themselves, shortest first.
    pub pieces: Vec<Vec<u8>>,
    /// How many of its bytes lie in subtrees.
    pub parsed_bytes: usize,
}

/// With at most `most` pieces.
pub fn cut_up(reader: &Reader, seed: &[u8], most: usize, rng: &mut Rng) -> CutUp {
    let Some(partial) = reader.source_parts(seed) else { return CutUp::default() };
    let parsed_bytes = partial.parsed_bytes();
    let nodes = partial.trees.iter().flat_map(|tree| &tree.nodes);
    let mut nodes: Vec<&Node> =
        nodes.filter(|node| node.size > 1 && PIECE_LENGTHS.contains(&node.span().len())).collect();
    nodes.shuffle(rng);
    // For each rule, how many more of its texts have failed to stand alone than have done so.
    let mut failures: FxHashMap<Symbol, i32> = FxHashMap::default();
    let (mut known, mut pieces) = (FxHashSet::from_iter([seed]), Vec::new());
    for node in nodes {
        let (text, failures) = (&seed[node.span()], failures.entry(node.symbol).or_default());
        if pieces.len() < most && *failures < MOST_FAILURES && known.insert(text) {
            let stands_alone = reader.is_valid(text);
            *failures += if stands_alone { -1 } else { 1 };
            pieces.extend(stands_alone.then(|| text.to_vec()));
        }
    }
    pieces.sort_by_key(Vec::len);
    CutUp { pieces, parsed_bytes }
}

/// The parts of an unparsed input that the constrained grammar derives, each with its subtree.
pub fn subtrees(reader: &Reader, bytes: &[u8]) -> impl Iterator<Item = Input> {
    let trees = reader.drawn_parts(bytes).map(|partial| partial.trees).unwrap_or_default();
    trees.into_iter().filter_map(|Tree { mut nodes }| {
        let span = nodes.first()?.span();
        for node in &mut nodes {
            (node.start, node.end) = (node.start - span.start as u32, node.end - span.start as u32);
        }
        Some(Input::new(bytes[span].to_vec(), Tree { nodes }))
    })
}
