//! Runs a lexer rule as ANTLR does: all ways at once, kept in order of preference.
//!
//! The order matters only to non-greedy loops. Once a way has matched, each later way that has been
//! through such a loop is dropped. That is why `'<' .*? '>'` ends at the first `>`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::chars::Chars;
use super::network::{Network, Node, NodeId, STOP};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Way {
    pub node: NodeId,
    /// The calls to return from, by number. 0 is none.
    stack: u32,
    lazy: bool,
}

const MATCHED: Way = Way { node: STOP, stack: 0, lazy: false };

#[derive(Clone, Copy)]
struct Frame {
    next: NodeId,
    below: u32,
    /// The recursive calls in this frame and below it.
    depth: usize,
}

/// Where a match starts, and whether it may pass guards.
#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub node: NodeId,
    pub guarded: bool,
}

pub struct Run<'a> {
    guarded: bool,
    network: &'a Network,
    frames: Vec<Frame>,
    numbers: FxHashMap<(NodeId, u32, bool), u32>,
    seen: FxHashSet<Way>,
    /// How many more ways may be looked at. At 0 the answers are worthless.
    pub steps_left: usize,
}

pub fn holds(set: &Chars, c: char) -> bool {
    let ranges = set.ranges();
    ranges.get(ranges.partition_point(|range| range.end() < c)).is_some_and(|r| r.start() <= c)
}

pub fn has_matched(ways: &[Way]) -> bool {
    ways.contains(&MATCHED)
}

impl<'a> Run<'a> {
    pub fn new(network: &'a Network, steps_left: usize) -> Run<'a> {
        let frames = vec![Frame { next: STOP, below: 0, depth: 0 }];
        Run {
            guarded: false,
            network,
            frames,
            numbers: FxHashMap::default(),
            seen: FxHashSet::default(),
            steps_left,
        }
    }

    pub fn start(&mut self, Entry { node, guarded }: Entry) -> Vec<Way> {
        self.guarded = guarded;
        self.spread(vec![Way { node, stack: 0, lazy: false }], false)
    }

    /// The ways after a character. Also gives the deepest recursion among those that read it.
    pub fn step(&mut self, ways: &[Way], c: char) -> (Vec<Way>, usize) {
        let moved = ways.iter().filter_map(|&way| match self.network.nodes[way.node as usize] {
            Node::Char { set, next } if holds(&self.network.sets[set as usize], c) => {
                Some(Way { node: next, ..way })
            }
            _ => None,
        });
        let moved: Vec<Way> = moved.collect();
        self.steps_left = self.steps_left.saturating_sub(ways.len());
        let deepest = moved.iter().map(|way| self.frames[way.stack as usize].depth).max();
        (self.spread(moved, false), deepest.unwrap_or(0))
    }

    /// Whether some way matches by reading the end of the input.
    pub fn matches_at_end(&mut self, ways: &[Way]) -> bool {
        let waits =
            |way: &&Way| matches!(self.network.nodes[way.node as usize], Node::EndOfInput { .. });
        let waiting: Vec<Way> = ways.iter().filter(waits).copied().collect();
        has_matched(&self.spread(waiting, true))
    }

    /// Follows choices, calls and returns, depth first, up to the nodes that read something.
    fn spread(&mut self, mut pending: Vec<Way>, at_end: bool) -> Vec<Way> {
        pending.reverse();
        self.seen.clear();
        let (mut found, mut matched) = (Vec::new(), false);
        while let Some(way) = pending.pop().filter(|_| self.steps_left > 0) {
            self.steps_left -= 1;
            if (matched && way.lazy) || !self.seen.insert(way) {
                continue;
            }
            match &self.network.nodes[way.node as usize] {
                Node::Stop if way.stack == 0 => {
                    found.extend((!matched).then_some(MATCHED));
                    matched = true;
                }
                Node::Stop => {
                    let Frame { next, below, .. } = self.frames[way.stack as usize];
                    pending.push(Way { node: next, stack: below, ..way });
                }
                &Node::EndOfInput { next } if at_end => pending.push(Way { node: next, ..way }),
                &Node::Guard { next } => {
                    pending.extend(self.guarded.then_some(Way { node: next, ..way }))
                }
                Node::Char { .. } | Node::EndOfInput { .. } => found.push(way),
                Node::Choice { ways, lazy } => {
                    let lazy = way.lazy || *lazy;
                    pending.extend(ways.iter().rev().map(|&node| Way { node, lazy, ..way }));
                }
                &Node::Call { rule, next, recursive } => {
                    let stack = self.push(way.stack, next, recursive);
                    pending.push(Way { node: rule, stack, ..way });
                }
            }
        }
        found
    }

    /// A call at the end of a rule needs no frame, which keeps right recursion regular.
    fn push(&mut self, below: u32, next: NodeId, recursive: bool) -> u32 {
        if next == STOP {
            return below;
        }
        *self.numbers.entry((next, below, recursive)).or_insert_with(|| {
            let depth = self.frames[below as usize].depth + usize::from(recursive);
            self.frames.push(Frame { next, below, depth });
            self.frames.len() as u32 - 1
        })
    }
}

/// The length of the longest match at the start of `text`, at any depth of nesting.
/// With `at_end`, only a match that reads the end of the input counts.
pub fn longest_match(network: &Network, start: Entry, text: &[u8], at_end: bool) -> Option<usize> {
    // A rule can be so ambiguous that the ways double with each character.
    let doubling = 10_000_000.min(1 << text.len().min(24));
    // A left-recursive rule uses up any budget, so a short text gets a small one.
    let steady = text.len().saturating_mul(1000).saturating_add(64 * network.nodes.len());
    let mut run = Run::new(network, steady.max(doubling));
    let mut ways = run.start(start);
    let (mut at, mut longest) = (0, None);
    while let Some(c) = first_char(&text[at..]).filter(|_| !ways.is_empty()) {
        at += c.len_utf8();
        ways = run.step(&ways, c).0;
        longest = if has_matched(&ways) { Some(at) } else { longest };
    }
    if at_end { (at == text.len() && run.matches_at_end(&ways)).then_some(at) } else { longest }
}

fn first_char(text: &[u8]) -> Option<char> {
    text[..text.len().min(4)].utf8_chunks().next()?.valid().chars().next()
}
