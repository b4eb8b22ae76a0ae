//! Replaces many subtrees of a derivation in one pass.

use crate::grammar::{Node, RuleId, Symbol, Tree};

/// A derivation with its own text.
#[derive(Debug, Clone, Default)]
pub(super) struct Subtree {
    pub text: Vec<u8>,
    pub nodes: Vec<Node>,
}

impl Subtree {
    /// This as the only child of a rule.
    pub fn under(mut self, rule: RuleId, alternative: usize) -> Subtree {
        let (symbol, alternative) = (Symbol::Rule(rule), alternative as u32);
        let (end, size) = (self.text.len() as u32, self.nodes.len() as u32 + 1);
        self.nodes.insert(0, Node { symbol, alternative, start: 0, end, size });
        self
    }

    fn append(&mut self, other: &Subtree) {
        let shift = self.text.len() as u32;
        let moved =
            |node: &Node| Node { start: node.start + shift, end: node.end + shift, ..*node };
        self.nodes.extend(other.nodes.iter().map(moved));
        self.text.extend_from_slice(&other.text);
    }
}

/// The subtree at `root`, with the edits made. They are by node, in rising order; one that lies
/// inside another is dropped. Skipped text between tokens is kept.
pub(super) fn splice<'e>(
    text: &[u8],
    tree: &Tree,
    root: usize,
    edits: impl Iterator<Item = (usize, &'e Subtree)>,
) -> Subtree {
    let (mut edits, mut made) = (edits.peekable(), Subtree::default());
    let mut copied = tree.nodes[root].start as usize;
    let copy = |made: &mut Subtree, copied: &mut usize, up_to: u32| {
        let from = std::mem::replace(copied, (up_to as usize).max(*copied));
        made.text.extend_from_slice(&text[from..*copied]);
        made.text.len() as u32
    };
    let (mut open, mut at) = (Vec::<(usize, usize)>::new(), root);
    loop {
        while let Some((old, new)) = open.pop_if(|top| tree.subtree(top.0).end <= at) {
            made.nodes[new].end = copy(&mut made, &mut copied, tree.nodes[old].end);
            made.nodes[new].size = (made.nodes.len() - new) as u32;
        }
        if at == tree.subtree(root).end {
            return made;
        }
        let node = tree.nodes[at];
        let start = copy(&mut made, &mut copied, node.start);
        while edits.next_if(|edit| edit.0 < at).is_some() {}
        if let Some((_, new)) = edits.next_if(|edit| edit.0 == at) {
            made.append(new);
            (copied, at) = (copied.max(node.end as usize), at + node.size as usize);
        } else {
            open.push((at, made.nodes.len()));
            made.nodes.push(Node { start, ..node });
            at += 1;
        }
    }
}

/// Makes the edits, which may be in any order, in a whole input.
pub(super) fn apply(text: &mut Vec<u8>, tree: &mut Tree, mut edits: Vec<(usize, Subtree)>) {
    if edits.is_empty() {
        return;
    }
    edits.sort_by_key(|edit| edit.0);
    let span = tree.nodes[0].span();
    let mut made = splice(text, tree, 0, edits.iter().map(|(node, new)| (*node, new)));
    for node in made.nodes.iter_mut().filter(|_| span.start > 0) {
        (node.start, node.end) = (node.start + span.start as u32, node.end + span.start as u32);
    }
    text.splice(span, made.text);
    tree.nodes = made.nodes;
}
