//! Derivations, stored flat so that nothing recurses on their depth.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::Symbol;

/// A derivation in preorder: each node is followed by its descendants. The text is kept apart.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tree {
    pub nodes: Vec<Node>,
}

/// A rule's node has one child for each symbol of its alternative. A lexeme's has none.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Node {
    pub symbol: Symbol,
    /// Which of the rule's alternatives was used; 0 for a lexeme.
    pub alternative: u32,
    /// The bytes derived, from `start` up to `end`.
    pub start: u32,
    pub end: u32,
    /// The nodes in this subtree, itself included.
    pub size: u32,
}

impl Node {
    #[inline]
    pub fn span(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

impl Tree {
    /// The indices of the node `at` and its descendants.
    #[inline]
    pub fn subtree(&self, at: usize) -> Range<usize> {
        at..at + self.nodes[at].size as usize
    }

    pub fn children(&self, at: usize) -> impl Iterator<Item = usize> + '_ {
        let end = self.subtree(at).end;
        let within = move |child: usize| (child < end).then_some(child);
        std::iter::successors(within(at + 1), move |&child| within(self.subtree(child).end))
    }

    /// This tree with the subtree `at` replaced by `subtree`, whose root derives the new text.
    /// It is for trees of plain grammars, where spans leave no holes.
    pub fn replaced(&self, at: usize, subtree: &[Node]) -> Tree {
        let (old, new) = (self.nodes[at], subtree[0]);
        let moved = |node: &Node, from: u32, to: u32| Node {
            start: node.start - from + to,
            end: node.end - from + to,
            ..*node
        };
        let new_end = old.start + (new.end - new.start);
        let mut nodes = Vec::with_capacity(self.nodes.len() - old.size as usize + subtree.len());
        nodes.extend(self.nodes[..at].iter().enumerate().map(|(index, &node)| {
            if index + node.size as usize <= at {
                return node;
            }
            Node {
                end: node.end - old.end + new_end,
                size: node.size - old.size + new.size,
                ..node
            }
        }));
        nodes.extend(subtree.iter().map(|node| moved(node, new.start, old.start)));
        nodes.extend(
            self.nodes[self.subtree(at).end..].iter().map(|node| moved(node, old.end, new_end)),
        );
        Tree { nodes }
    }
}
