//! The places in an input that can be redrawn, and the roles that its words play.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::FxBuildHasher;
use vennfuzz_language::grammar::{Node, Symbol, Tree};

use crate::grammar::CompiledGrammar;
use crate::input::Input;
use crate::op::Needs;
use crate::random::Rng;
use crate::tuning;

/// An input that is ready to be mutated. The default stands for no parent at all.
#[derive(Default)]
pub struct Parent {
    pub input: Arc<Input>,
    pub(crate) index: TreeIndex,
    /// `None` for no parent.
    pub(crate) hash: Option<u64>,
}

impl Parent {
    pub fn new(grammar: &CompiledGrammar, input: Arc<Input>) -> Parent {
        let hash = Some(xxhash_rust::xxh3::xxh3_64(&input.text));
        Parent { index: TreeIndex::new(grammar, &input.tree), hash, input }
    }

    pub fn offers(&self) -> Needs {
        match self.hash {
            None => Needs::Nothing,
            Some(_) if self.input.has_tree() => Needs::Tree,
            Some(_) => Needs::Unparsed,
        }
    }
}

/// The role that a word plays: the construct around it, and what that construct calls it.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub struct Role(u64);

impl Role {
    /// The role of `symbol`, given its ancestors from the nearest up.
    pub fn of<'a>(
        grammar: &CompiledGrammar,
        mut symbol: Symbol,
        ancestors: impl Iterator<Item = &'a Node>,
    ) -> Role {
        let mut construct = None;
        for node in ancestors {
            if !grammar.facts(node.symbol).wordlike {
                let rule = &grammar.plain[node.symbol.rule().expect("only rules have children")];
                let alternative =
                    rule.alternatives.get(node.alternative as usize).map(|a| a.origin);
                // Copies of a rule that constraints and spelling made are one construct.
                construct = Some(rule.origin.map_or((node.symbol, Some(node.alternative)), |id| {
                    (Symbol::Rule(id), alternative)
                }));
                break;
            }
            symbol = node.symbol;
        }
        Role(FxBuildHasher.hash_one((construct, symbol)))
    }
}

/// A token that leaves a choice of text.
#[derive(Debug, Clone, Copy)]
pub struct Slot {
    pub node: usize,
    pub role: Role,
}

/// An index into one input's tree.
#[derive(Default)]
pub struct TreeIndex {
    /// The nodes that leave a choice, and the runs of them that derive the same bytes.
    sites: Vec<u32>,
    spans: Vec<Range<u32>>,
    pub parents: Vec<u32>,
    pub slots: Vec<Slot>,
    /// Every leaf that has text and is no gap.
    pub tokens: Vec<u32>,
}

impl TreeIndex {
    pub fn new(grammar: &CompiledGrammar, tree: &Tree) -> TreeIndex {
        let mut index = TreeIndex::default();
        let mut open: Vec<usize> = Vec::new();
        for (at, node) in tree.nodes.iter().enumerate() {
            while open.pop_if(|last| tree.subtree(*last).end <= at).is_some() {}
            index.parents.push(open.last().map_or(0, |&parent| parent as u32));
            let is_gap = grammar.is_gap(node.symbol);
            if grammar.facts(node.symbol).has_choice() && !is_gap {
                let same = index
                    .sites
                    .last()
                    .is_some_and(|&last| tree.nodes[last as usize].span() == node.span());
                match index.spans.last_mut() {
                    Some(span) if same && node.start < node.end => span.end += 1,
                    _ => index.spans.push(index.sites.len() as u32..index.sites.len() as u32 + 1),
                }
                index.sites.push(at as u32);
            }
            if node.size == 1 && node.start < node.end && !is_gap {
                index.tokens.push(at as u32);
            }
            if grammar.open(node.symbol).is_some() {
                let ancestors = open.iter().rev().map(|&above| &tree.nodes[above]);
                index
                    .slots
                    .push(Slot { node: at, role: Role::of(grammar, node.symbol, ancestors) });
            }
            open.push(at);
        }
        index
    }

    /// A node to redraw. Each span is as likely as any other, however many rules derive it.
    pub fn site(&self, rng: &mut Rng) -> Option<usize> {
        let span = self.spans.choose(rng)?;
        let outermost = tuning::OUTERMOST_RULE.comes_up(rng);
        let at = if outermost { span.start } else { rng.random_range(span.clone()) };
        Some(self.sites[at as usize] as usize)
    }

    /// The ancestors of a node, from the nearest up.
    pub fn ancestors(&self, node: usize) -> impl Iterator<Item = usize> + '_ {
        std::iter::successors(Some(node), |&at| (at > 0).then(|| self.parents[at] as usize)).skip(1)
    }
}
