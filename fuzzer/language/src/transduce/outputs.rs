//! Reads outputs off a lattice, a byte at a time, following every run that wrote the same prefix.

use rustc_hash::FxHashSet;

use super::lattice::{Lattice, NEVER, Node};

/// The least of the shortest outputs. Only edges of shortest paths are followed, so each node is
/// met at one length of output, and is then struck out.
pub fn shortest(lattice: &mut Lattice) -> Option<Vec<u8>> {
    let length = *lattice.remaining.first()?;
    let mut output = Vec::with_capacity(length as usize);
    let (mut pending, mut next) = (vec![Node::FIRST], Vec::new());
    for left in (1..=length).rev() {
        let mut least = u8::MAX;
        while let Some(node) = pending.pop() {
            if std::mem::replace(&mut lattice.remaining[node.index as usize], NEVER) == NEVER {
                continue;
            }
            lattice.edges(node, |to, writes| {
                match (writes, lattice.remaining[to.index as usize]) {
                    (None, remaining) if remaining == left => pending.push(to),
                    (Some(bytes), remaining)
                        if remaining == left - 1 && *bytes.start() <= least =>
                    {
                        if std::mem::replace(&mut least, *bytes.start()) != least {
                            next.clear();
                        }
                        next.push(to);
                    }
                    _ => {}
                }
            });
        }
        output.push(least);
        std::mem::swap(&mut pending, &mut next);
    }
    Some(output)
}

/// An edge that writes any one byte from the first to the second, and the node it leads to.
type Writing = (u8, u8, Node);

/// Every output, by a depth-first search for each length in turn. Memory does not grow with the
/// number of outputs.
pub struct Outputs {
    lattice: Lattice,
    /// The length being listed, and the least greater one that was seen to have an output.
    length: u32,
    longer: u32,
    prefix: Vec<u8>,
    /// For each length of the prefix: the edges that write next, and the least byte not yet tried.
    stack: Vec<(Vec<Writing>, u16)>,
}

impl Outputs {
    pub(super) fn new(lattice: Lattice) -> Outputs {
        let longer = lattice.remaining.first().copied().unwrap_or(NEVER);
        Outputs { lattice, length: 0, longer, prefix: Vec::new(), stack: Vec::new() }
    }

    /// Goes to the nodes that the prefix leads to.
    fn enter(&mut self, mut pending: Vec<Node>) {
        let (mut seen, mut writing) = (FxHashSet::default(), Vec::new());
        while let Some(node) = pending.pop() {
            if !seen.insert(node.index) {
                continue;
            }
            self.lattice.edges(node, |to, writes| {
                let written = self.prefix.len() as u32 + u32::from(writes.is_some());
                let total = self.lattice.remaining[to.index as usize].saturating_add(written);
                match writes {
                    _ if total > self.length => self.longer = self.longer.min(total),
                    Some(bytes) => writing.push((*bytes.start(), *bytes.end(), to)),
                    None => pending.push(to),
                }
            });
        }
        self.stack.push((writing, 0));
    }
}

impl Iterator for Outputs {
    type Item = Vec<u8>;

    fn next(&mut self) -> Option<Vec<u8>> {
        loop {
            let nodes = match self.stack.last_mut() {
                None if self.longer == NEVER => return None,
                None => {
                    self.length = std::mem::replace(&mut self.longer, NEVER);
                    vec![Node::FIRST]
                }
                Some((writing, untried)) => {
                    let open = writing.iter().filter(|&&(_, high, _)| u16::from(high) >= *untried);
                    let Some(byte) = open.map(|&(low, ..)| low.max(*untried as u8)).min() else {
                        self.stack.pop();
                        self.prefix.pop();
                        continue;
                    };
                    *untried = u16::from(byte) + 1;
                    self.prefix.push(byte);
                    let taken =
                        writing.iter().filter(|&&(low, high, _)| (low..=high).contains(&byte));
                    taken.map(|&(.., to)| to).collect()
                }
            };
            self.enter(nodes);
            // Every node entered can end within the length, so a full prefix is an output.
            if self.prefix.len() == self.length as usize {
                return Some(self.prefix.clone());
            }
        }
    }
}
