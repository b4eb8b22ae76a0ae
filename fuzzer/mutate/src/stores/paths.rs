//! Coverage of the grammar, which stands in for edges when the target reports none.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};
use vennfuzz_language::grammar::Node;

use crate::input::LOOSE;

use crate::tuning::MOST_PATHS;

/// The alternatives that kept inputs use, each with the alternative that it stands in.
#[derive(Default)]
pub struct Paths {
    seen: FxHashSet<u64>,
}

impl Paths {
    pub fn are_new(&self, nodes: &[Node]) -> bool {
        self.seen.len() < MOST_PATHS && paths(nodes).any(|path| !self.seen.contains(&path))
    }

    pub fn add(&mut self, nodes: &[Node]) {
        if self.seen.len() < MOST_PATHS {
            self.seen.extend(paths(nodes));
        }
    }
}

fn paths(nodes: &[Node]) -> impl Iterator<Item = u64> + '_ {
    let mut open: Vec<usize> = Vec::new();
    nodes.iter().enumerate().filter_map(move |(at, node)| {
        while open.pop_if(|last| *last + nodes[*last].size as usize <= at).is_some() {}
        let parent = open.last().map(|&parent| nodes[parent]);
        open.push(at);
        let parent =
            parent.filter(|parent| parent.alternative != LOOSE && node.alternative != LOOSE)?;
        Some(FxBuildHasher.hash_one((
            parent.symbol,
            parent.alternative,
            node.symbol,
            node.alternative,
        )))
    })
}
