//! Draws longer than a table is wide, in time that grows in step with their length.
//!
//! A *chunk* is an ordinary draw from a table of bytes. Some of its subtrees become *holes*, which
//! share out the bytes that are lacking and are drawn again in the same way. Whether a symbol has a
//! string of some great length is guessed from the end of its row, so a draw can fail and be tried
//! again. What it gives is always right.

use rand::{Rng, RngExt};

use super::chance::{Onward, choose};
use super::table::{Table, Text};
use crate::grammar::{Grammar, Node, RuleId, Symbol};

/// The chunks that are tried for one hole. The first few leave lexemes as short as they were drawn.
const TRIES: usize = 200;
const STRUCTURAL_TRIES: usize = 8;
/// Each level of nesting makes a hole's share this much less, since parsers refuse great depth.
const NESTED: f64 = 0.25;

#[derive(Debug)]
pub(super) struct Long {
    rules: Vec<Onward>,
    lexemes: Vec<Onward>,
    /// Whether each rule can grow by recursion, and not only by a longer lexeme.
    structural: Vec<bool>,
}

/// A node of a chunk that is still to be written out.
struct Item {
    node: Node,
    depth: usize,
    /// For a hole, the length that it must have.
    length: Option<usize>,
}

struct Chunk {
    text: Vec<u8>,
    written: usize,
    items: std::vec::IntoIter<Item>,
}

impl Long {
    pub fn new(grammar: &Grammar, table: &Table) -> Long {
        let onward = |symbol, longest: Option<usize>| {
            let (row, _, shortest) = table.about(symbol);
            Onward::new(table.row(row), longest.unwrap_or(usize::MAX) - shortest)
        };
        let rules = grammar.rule_ids().zip(grammar.longest());
        let rules =
            rules.map(|(id, longest)| onward(Symbol::Rule(id), longest.map(|n| n as usize)));
        let lexemes =
            grammar.lexeme_ids().map(|id| onward(Symbol::Lexeme(id), grammar[id].dfa.longest()));
        let mut structural = vec![false; grammar.rules.len()];
        for component in grammar.rule_components() {
            let first = RuleId(component[0] as u32);
            let recurses = component.len() > 1
                || grammar.children(first).any(|child| child == first || structural[child.index()]);
            component.into_iter().for_each(|rule| structural[rule] = recurses);
        }
        Long { rules: rules.collect(), lexemes: lexemes.collect(), structural }
    }

    fn onward(&self, symbol: Symbol) -> Onward {
        match symbol {
            Symbol::Rule(id) => self.rules[id.index()],
            Symbol::Lexeme(id) => self.lexemes[id.index()],
        }
    }

    /// Whether a symbol seems to have a string of this length. Within the table it is certain.
    pub fn fits(&self, table: &Table, symbol: Symbol, length: usize) -> bool {
        let (row, _, shortest) = table.about(symbol);
        let weight = |excess| self.onward(symbol).weight(table.row(row), excess);
        length.checked_sub(shortest).is_some_and(|excess| weight(excess) > 0.0)
    }

    /// Appends a string of a length that fits, and its derivation if there are `nodes`.
    /// Returns false, having appended nothing, if it finds none.
    pub fn draw(
        &self,
        table: &Table,
        (symbol, length): (Symbol, usize),
        rng: &mut impl Rng,
        text: &mut Vec<u8>,
        mut nodes: Option<&mut Vec<Node>>,
    ) -> bool {
        let before = (text.len(), nodes.as_ref().map_or(0, |nodes| nodes.len()));
        let node = Node { symbol, alternative: 0, start: 0, end: 0, size: 1 };
        let items = vec![Item { node, depth: 0, length: Some(length) }].into_iter();
        let (mut chunks, mut open) =
            (vec![Chunk { text: Vec::new(), written: 0, items }], Vec::new());
        text.reserve(length);
        while let Some(chunk) = chunks.last_mut() {
            let Some(Item { node, depth, length }) = chunk.items.next() else {
                text.extend(&chunk.text[chunk.written..]);
                chunks.pop();
                continue;
            };
            text.extend(&chunk.text[chunk.written..node.start as usize]);
            chunk.written = if length.is_some() { node.end } else { node.start } as usize;
            if let Some(nodes) = nodes.as_deref_mut() {
                close(&mut open, depth, text.len(), nodes);
                if length.is_none() || node.symbol.rule().is_none() {
                    open.push((nodes.len(), depth));
                    nodes.push(Node { start: text.len() as u32, ..node });
                }
            }
            let Some(length) = length else { continue };
            let drawn = match node.symbol {
                Symbol::Lexeme(id) => match &table.lexemes[id.index()].text {
                    Text::Open(walk) => walk.draw_long(length - walk.shortest, rng, text),
                    _ => false,
                },
                rule => (self.chunk(table, (rule, length), depth, nodes.is_some(), rng))
                    .map(|chunk| chunks.push(chunk))
                    .is_some(),
            };
            if !drawn {
                text.truncate(before.0);
                nodes.into_iter().for_each(|nodes| nodes.truncate(before.1));
                return false;
            }
        }
        nodes.into_iter().for_each(|nodes| close(&mut open, 0, text.len(), nodes));
        true
    }

    /// A chunk whose holes make up `length`. Its items are those, and with `tree` the nodes around.
    fn chunk(
        &self,
        table: &Table,
        (symbol, length): (Symbol, usize),
        depth: usize,
        tree: bool,
        rng: &mut impl Rng,
    ) -> Option<Chunk> {
        let (row, _, shortest) = table.about(symbol);
        let (mut text, mut nodes) = (Vec::new(), Vec::new());
        for attempt in 0..TRIES {
            let excess = match length - shortest {
                excess if excess < table.width => excess,
                _ => {
                    let least = if attempt % 4 == 3 { 1 } else { table.width / 2 };
                    let possible =
                        (least..table.width).map(|at| (at, f64::from(table.row(row)[at] > 0.0)));
                    let Some(excess) = choose(possible, rng) else { continue };
                    excess
                }
            };
            text.clear();
            nodes.clear();
            table.draw(symbol, excess as u32, excess, rng, &mut text, &mut nodes);
            let lacking = length - text.len();
            let (mut items, weights) =
                self.items(table, &nodes, lacking, attempt < STRUCTURAL_TRIES, rng);
            if self.share_out(table, &mut items, weights, lacking) {
                let mut hole_end = 0;
                let kept = items.into_iter().enumerate().filter(|(at, item)| {
                    let outside = *at >= hole_end;
                    if item.length.is_some() {
                        hole_end = at + item.node.size as usize;
                    }
                    outside && (tree || item.length.is_some())
                });
                let mut kept: Vec<Item> =
                    kept.map(|(_, item)| Item { depth: depth + item.depth, ..item }).collect();
                kept.shrink_to_fit();
                return Some(Chunk { text, written: 0, items: kept.into_iter() });
            }
        }
        None
    }

    /// An item for each node, and weights for those that may become holes: the outermost subtrees
    /// that can grow, and that are lexemes or have at most half of the chunk's excess.
    fn items(
        &self,
        table: &Table,
        nodes: &[Node],
        lacking: usize,
        structural: bool,
        rng: &mut impl Rng,
    ) -> (Vec<Item>, Vec<(usize, f64)>) {
        let excess = |node: &Node| node.span().len() - table.about(node.symbol).2;
        let (mut items, mut holes) = (Vec::with_capacity(nodes.len()), Vec::new());
        // The ancestors: where each ends, its symbol and its nesting, to which a list adds nothing.
        let (mut above, mut hole_end) = (Vec::<(usize, Symbol, i32)>::new(), 1);
        for (at, node) in nodes.iter().enumerate() {
            while above.pop_if(|ancestor| ancestor.0 <= at).is_some() {}
            let continues = above.last().is_some_and(|parent| parent.1 == node.symbol);
            let nesting = above.last().map_or(0, |parent| parent.2) + i32::from(!continues);
            items.push(Item { node: *node, depth: above.len(), length: None });
            above.push((at + node.size as usize, node.symbol, nesting));
            let grows = self.onward(node.symbol).most() > excess(node)
                && (!structural
                    || node.symbol.rule().is_some_and(|rule| self.structural[rule.index()]));
            // A lexeme is drawn at any length in one go, so it may have all of the excess.
            let smaller = node.symbol.rule().is_none() || 2 * excess(node) <= excess(&nodes[0]);
            if lacking > 0 && at >= hole_end && grows && smaller {
                hole_end = at + node.size as usize;
                holes.push((at, nesting, continues));
            }
        }
        let outermost = holes.iter().map(|hole| hole.1).min().unwrap_or(0);
        let weight = |&(at, nesting, continues): &(usize, i32, bool)| {
            // The outermost list keeps nearly all, so its items stay far shorter than the whole.
            let list = if continues && nesting == outermost { lacking / table.width } else { 1 };
            (
                at,
                NESTED.powi(nesting - outermost)
                    * (0.01 + rng.random::<f64>())
                    * (list.max(1) as f64).sqrt(),
            )
        };
        (items, holes.iter().map(weight).collect())
    }

    /// Gives holes lengths that fit, and that add up to `lacking` bytes more than they have.
    fn share_out(
        &self,
        table: &Table,
        items: &mut [Item],
        mut holes: Vec<(usize, f64)>,
        mut lacking: usize,
    ) -> bool {
        let spare = |node: &Node| {
            self.onward(node.symbol).most() - (node.span().len() - table.about(node.symbol).2)
        };
        holes.sort_by(|a, b| a.1.total_cmp(&b.1));
        // Those that cannot take it all go first, and take at least what the rest cannot.
        holes.sort_by_key(|hole| spare(&items[hole.0].node) >= lacking);
        let mut weight_left: f64 = holes.iter().map(|hole| hole.1).sum();
        let mut spare_left: u128 =
            holes.iter().map(|hole| spare(&items[hole.0].node) as u128).sum();
        for &(at, weight) in &holes {
            let node = items[at].node;
            spare_left -= spare(&node) as u128;
            let least = (lacking as u128).saturating_sub(spare_left) as usize;
            let share = ((lacking as f64 * weight / weight_left) as usize)
                .clamp(least, lacking)
                .min(spare(&node));
            let mut near = (least.max(1).max(share.saturating_sub(table.width))..=share).rev();
            if let Some(share) =
                near.find(|share| self.fits(table, node.symbol, node.span().len() + share))
            {
                items[at].length = Some(node.span().len() + share);
                lacking -= share;
            }
            weight_left -= weight;
        }
        lacking == 0
    }
}

/// Ends the open nodes that are at least this deep.
fn close(open: &mut Vec<(usize, usize)>, depth: usize, end: usize, nodes: &mut [Node]) {
    while let Some((at, _)) = open.pop_if(|node| node.1 >= depth) {
        (nodes[at].end, nodes[at].size) = (end as u32, (nodes.len() - at) as u32);
    }
}
