//! Writes the text and the derivation of one subtree, and keeps its length within bounds.

use std::ops::Range;

use crate::random::Rng;
use vennfuzz_language::Lengths;
use vennfuzz_language::balanced::Balanced;
use vennfuzz_language::grammar::{Node, Symbol};

#[derive(Default)]
pub struct Writer {
    pub text: Vec<u8>,
    pub nodes: Vec<Node>,
    /// The parts of the text that the regex fixes.
    pub fixed: Vec<Range<usize>>,
    open: Vec<usize>,
    room: Range<usize>,
    /// The length that the text will have if everything still to come is as planned.
    planned: usize,
}

impl Writer {
    /// Starts on a subtree whose length must end up in `room`. Fails if the plan is too long.
    pub fn begin(&mut self, room: Range<usize>, planned: usize) -> Option<()> {
        self.text.clear();
        self.nodes.clear();
        self.fixed.clear();
        self.open.clear();
        (self.room, self.planned) = (room, planned);
        (planned < self.room.end).then_some(())
    }

    /// Changes the length of one part of the plan, unless that leads out of the room.
    #[inline]
    pub fn replan(&mut self, old: usize, new: usize) -> bool {
        let planned = self.planned - old + new;
        let fits = if new < old { planned >= self.room.start } else { planned < self.room.end };
        if fits {
            self.planned = planned;
        }
        fits
    }

    /// Draws a part that was planned at its shortest into the buffers given, for the caller to copy.
    pub fn draw(
        &mut self,
        balanced: &Balanced,
        symbol: Symbol,
        growth: usize,
        rng: &mut Rng,
        (text, nodes): (&mut Vec<u8>, &mut Vec<Node>),
    ) {
        text.clear();
        nodes.clear();
        let others = self.planned - balanced.shortest(symbol);
        let max = Some(self.room.end - 1 - others);
        // If this part cannot make up what the input lacks in length, a later one may.
        let lacking = self.room.start.saturating_sub(others);
        if !balanced.draw(symbol, Lengths { min: lacking, max }, growth, rng, text, nodes) {
            balanced.draw(symbol, Lengths { min: 0, max }, growth, rng, text, nodes);
        }
        self.planned = others + text.len();
    }

    pub fn is_in_room(&self) -> bool {
        self.room.contains(&self.text.len())
    }

    #[inline]
    pub fn open(&mut self, symbol: Symbol, alternative: u32) {
        let start = self.text.len() as u32;
        self.open.push(self.nodes.len());
        self.nodes.push(Node { symbol, alternative, start, end: start, size: 1 });
    }

    #[inline]
    pub fn close(&mut self) {
        let at = self.open.pop().expect("a node is open");
        (self.nodes[at].end, self.nodes[at].size) =
            (self.text.len() as u32, (self.nodes.len() - at) as u32);
    }

    #[inline]
    pub fn leaf(&mut self, symbol: Symbol, text: &[u8]) {
        let alternative = if symbol.rule().is_some() { crate::input::LOOSE } else { 0 };
        let start = self.text.len() as u32;
        self.text.extend_from_slice(text);
        self.nodes.push(Node { symbol, alternative, start, end: self.text.len() as u32, size: 1 });
    }

    /// Copies the subtree `at` of another tree, whose text is `text`.
    #[inline]
    pub fn copy(&mut self, text: &[u8], nodes: &[Node], at: usize) {
        let root = nodes[at];
        let shift = (self.text.len() as u32).wrapping_sub(root.start);
        let moved = |node: &Node| Node {
            start: node.start.wrapping_add(shift),
            end: node.end.wrapping_add(shift),
            ..*node
        };
        self.nodes.extend(nodes[at..][..root.size as usize].iter().map(moved));
        self.text.extend_from_slice(&text[root.span()]);
    }

    /// Marks what was written since `from` as fixed by the regex.
    #[inline]
    pub fn fix_since(&mut self, from: usize) {
        self.fix(from..self.text.len());
    }

    #[inline]
    pub fn fix(&mut self, range: Range<usize>) {
        match self.fixed.last_mut() {
            Some(last) if last.end == range.start => last.end = range.end,
            _ => self.fixed.push(range),
        }
    }

    /// The nodes that are open, from the innermost out.
    pub fn ancestors(&self) -> impl Iterator<Item = &Node> {
        self.open.iter().rev().map(|&at| &self.nodes[at])
    }
}

impl AsMut<Writer> for Writer {
    fn as_mut(&mut self) -> &mut Writer {
        self
    }
}

/// Copies the subtree `at` node by node. `replace` may write something else in a node's place, and
/// answers whether it did. With `fix`, what is copied counts as fixed by the regex.
pub fn rewrite<W: AsMut<Writer>>(
    owner: &mut W,
    (text, nodes): (&[u8], &[Node]),
    at: usize,
    fix: bool,
    mut replace: impl FnMut(&mut W, usize) -> bool,
) {
    let mut ends: Vec<(usize, usize)> = Vec::with_capacity(24);
    let (mut next, mut copied) = (at, nodes[at].start as usize);
    // Loose nodes hold text that belongs to none of their children.
    let mut copy_up_to = |writer: &mut Writer, end: usize, then_skip_to: usize| {
        let from = writer.text.len();
        if copied < end {
            writer.text.extend_from_slice(&text[copied..end]);
            if fix {
                writer.fix_since(from);
            }
        }
        copied = then_skip_to;
    };
    loop {
        let node = &nodes[next];
        copy_up_to(owner.as_mut(), node.start as usize, node.start as usize);
        if replace(owner, next) {
            copy_up_to(owner.as_mut(), 0, node.end as usize);
            next += node.size as usize;
        } else {
            owner.as_mut().open(node.symbol, node.alternative);
            ends.push((next + node.size as usize, node.end as usize));
            next += 1;
        }
        while let Some((_, end)) = ends.pop_if(|(last, _)| *last == next) {
            copy_up_to(owner.as_mut(), end, end);
            owner.as_mut().close();
        }
        if ends.is_empty() {
            return;
        }
    }
}
