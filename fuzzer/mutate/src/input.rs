//! An input with its derivation.

use serde::{Deserialize, Serialize};
use vennfuzz_language::grammar::Tree;

/// The alternative of a node whose children are not all recorded. It stands for a pumped or listed
/// part, which only matters as a whole.
pub const LOOSE: u32 = u32::MAX;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Input {
    /// What the tree derives. Without a tree, the input's own bytes.
    pub text: Vec<u8>,
    /// Empty if the input is outside the constrained language.
    pub tree: Tree,
    /// The input's own bytes, where their layout differs from `text`.
    pub original: Option<Vec<u8>>,
}

impl Input {
    pub fn new(text: Vec<u8>, tree: Tree) -> Input {
        Input { text, tree, original: None }
    }

    pub fn unparsed(bytes: &[u8]) -> Input {
        Input::new(bytes.to_vec(), Tree::default())
    }

    pub fn bytes(&self) -> &[u8] {
        self.original.as_deref().unwrap_or(&self.text)
    }

    #[inline]
    pub fn has_tree(&self) -> bool {
        !self.tree.nodes.is_empty()
    }

    /// Whether it has a tree, in which no listed part still lacks its derivation.
    pub fn is_fully_derived(&self) -> bool {
        self.has_tree()
            && !self.tree.nodes.iter().any(|node| node.alternative == LOOSE && node.size == 1)
    }

    #[inline]
    pub fn text_of(&self, node: usize) -> &[u8] {
        &self.text[self.tree.nodes[node].span()]
    }

    /// The bytes of memory that it holds.
    pub fn size(&self) -> usize {
        size_of::<Input>() + 2 * self.text.len() + size_of_val(&self.tree.nodes[..])
    }
}
