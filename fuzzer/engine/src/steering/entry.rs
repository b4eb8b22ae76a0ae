//! A kept input with its derivation, and the places in it that can be redrawn.

use std::hash::BuildHasher;
use std::ops::Range;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rustc_hash::{FxBuildHasher, FxHashSet};
use vennfuzz_language::grammar::{Node, Symbol, Tree};

use super::space::Space;

/// The alternative of a node whose children are not all recorded. It stands for a pumped or listed
/// part, which only matters as a whole.
pub const LOOSE: u32 = u32::MAX;

#[derive(Clone, Default)]
pub struct Entry {
    /// What the tree derives. Without a tree, the bytes that were kept.
    pub text: Vec<u8>,
    /// Empty if the input is outside the constrained language.
    pub tree: Tree,
    /// The bytes that were kept, where their layout differs from `text`.
    pub as_kept: Option<Vec<u8>>,
    /// Small holes whose strings have all been tried.
    pub retired: FxHashSet<u32>,
    pub operands_read: bool,
}

impl Entry {
    pub fn kept(&self) -> &[u8] {
        self.as_kept.as_deref().unwrap_or(&self.text)
    }

    #[inline]
    pub fn text_of(&self, node: usize) -> &[u8] {
        &self.text[self.tree.nodes[node].span()]
    }
}

/// The role that a word plays: the construct around it, and what that construct calls it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Role(u64);

impl Role {
    /// The role of `symbol`, given its ancestors from the nearest up.
    pub fn of<'a>(
        space: &Space,
        mut symbol: Symbol,
        ancestors: impl Iterator<Item = &'a Node>,
    ) -> Role {
        let mut construct = None;
        for node in ancestors {
            if !space.facts(node.symbol).wordlike {
                let rule = &space.grammar[node.symbol.rule().expect("only rules have children")];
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

/// An index into one entry's tree, made when it becomes the parent.
#[derive(Default)]
pub struct View {
    /// The nodes that leave a choice, and the runs of them that derive the same bytes.
    sites: Vec<u32>,
    spans: Vec<Range<u32>>,
    pub parents: Vec<u32>,
    pub slots: Vec<Slot>,
    /// Every leaf that has text and is no gap.
    pub tokens: Vec<u32>,
}

impl View {
    pub fn new(space: &Space, tree: &Tree) -> View {
        let mut view = View::default();
        let mut open: Vec<usize> = Vec::new();
        for (at, node) in tree.nodes.iter().enumerate() {
            while open.pop_if(|last| tree.subtree(*last).end <= at).is_some() {}
            view.parents.push(open.last().map_or(0, |&parent| parent as u32));
            let is_gap = space.is_gap(node.symbol);
            if space.facts(node.symbol).has_choice() && !is_gap {
                let same = view
                    .sites
                    .last()
                    .is_some_and(|&last| tree.nodes[last as usize].span() == node.span());
                match view.spans.last_mut() {
                    Some(span) if same && node.start < node.end => span.end += 1,
                    _ => view.spans.push(view.sites.len() as u32..view.sites.len() as u32 + 1),
                }
                view.sites.push(at as u32);
            }
            if node.size == 1 && node.start < node.end && !is_gap {
                view.tokens.push(at as u32);
            }
            if space.open(node.symbol).is_some() {
                let ancestors = open.iter().rev().map(|&above| &tree.nodes[above]);
                view.slots.push(Slot { node: at, role: Role::of(space, node.symbol, ancestors) });
            }
            open.push(at);
        }
        view
    }

    /// A node to redraw. Each span is as likely as any other, however many rules derive it.
    pub fn site(&self, rng: &mut ChaCha8Rng) -> Option<usize> {
        let span = super::choose(&self.spans, rng)?;
        let at = if rng.random_ratio(1, 3) { span.start } else { rng.random_range(span.clone()) };
        Some(self.sites[at as usize] as usize)
    }

    /// The ancestors of a node, from the nearest up.
    pub fn ancestors(&self, node: usize) -> impl Iterator<Item = usize> + '_ {
        std::iter::successors(Some(node), |&at| (at > 0).then(|| self.parents[at] as usize)).skip(1)
    }
}
