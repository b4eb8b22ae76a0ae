//! The places of an input where a hole can be cut.

use std::ops::Range;

use crate::grammar::CompiledGrammar;
use crate::input::Input;

/// Some text of an input that leaves a choice, with the chain of nodes that derive just that text.
#[derive(Clone)]
pub struct Span {
    pub nodes: Range<usize>,
    pub bytes: Range<usize>,
}

impl Span {
    /// Without the gaps around it.
    pub fn text<'a>(&self, input: &'a Input) -> &'a [u8] {
        input.text[self.bytes.clone()].trim_ascii()
    }

    pub fn overlaps(&self, other: &Span) -> bool {
        self.bytes.start < other.bytes.end && other.bytes.start < self.bytes.end
    }
}

/// In preorder.
pub fn spans(input: &Input, grammar: &CompiledGrammar) -> Vec<Span> {
    let mut spans: Vec<Span> = Vec::new();
    for (at, node) in input.tree.nodes.iter().enumerate() {
        if node.start == node.end
            || grammar.is_gap(node.symbol)
            || !grammar.facts(node.symbol).has_choice()
        {
            continue;
        }
        match spans.last_mut() {
            Some(last) if last.nodes.end == at && last.bytes == node.span() => last.nodes.end += 1,
            _ => spans.push(Span { nodes: at..at + 1, bytes: node.span() }),
        }
    }
    spans
}
