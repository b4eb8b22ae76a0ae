//! How each item of the chart was reached, and the tree that this makes.

use super::dots::Dots;
use crate::grammar::{Grammar, LexemeId, Node, Symbol, Tree};

/// The link before the first.
pub const NO_LINK: u32 = u32::MAX;

/// One step of a derivation, after the link `before`.
#[derive(Debug, Clone, Copy)]
pub enum Link {
    /// The alternative of this dot begins.
    Open {
        before: u32,
        dot: u32,
    },
    Lexeme {
        before: u32,
        lexeme: LexemeId,
        start: u32,
        end: u32,
    },
    /// A whole rule, whose last link is `child`.
    Rule {
        before: u32,
        child: u32,
    },
}

/// The tree whose last link is `last`. `None` if it has over `most` nodes, as shared empty rules
/// can make it.
pub fn tree(
    grammar: &Grammar,
    dots: &Dots,
    links: &[Link],
    last: u32,
    most: usize,
) -> Option<Tree> {
    let (mut nodes, mut pending) = (Vec::new(), vec![last]);
    while let Some(at) = pending.pop() {
        let node =
            |symbol, alternative, start, end| Node { symbol, alternative, start, end, size: 1 };
        match links.get(at as usize) {
            None => {}
            Some(&Link::Rule { before, child }) => pending.extend([before, child]),
            Some(&Link::Lexeme { before, lexeme, start, end }) => {
                nodes.push(node(Symbol::Lexeme(lexeme), 0, start, end));
                pending.push(before);
            }
            Some(&Link::Open { before, dot }) => {
                let dot = dots.dots[dot as usize];
                nodes.push(node(Symbol::Rule(dot.rule), dot.alternative, 0, 0));
                pending.push(before);
            }
        }
        if nodes.len() > most {
            return None;
        }
    }
    // Backwards, a rule comes just after its children. Empty nodes have no place yet.
    let mut done: Vec<Node> = Vec::new();
    for node in &mut nodes {
        if let Symbol::Rule(rule) = node.symbol {
            let children = grammar[rule].alternatives[node.alternative as usize].symbols.len();
            for child in done.drain(done.len() - children..) {
                node.size += child.size;
                if child.start < child.end {
                    (node.start, node.end) = (child.start, node.end.max(child.end));
                }
            }
        }
        done.push(*node);
    }
    nodes.reverse();
    let mut reached = 0;
    for node in &mut nodes {
        if node.start == node.end {
            (node.start, node.end) = (reached, reached);
        }
        reached = if node.size == 1 { node.end } else { node.start };
    }
    Some(Tree { nodes })
}
