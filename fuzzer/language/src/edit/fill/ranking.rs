//! The texts of a forest, each once, by the likelihood of their best derivation.
//!
//! It is Huang and Chiang's lazy k-best algorithm. Each node drops the texts that it already has,
//! by a hash that concatenates, so ambiguity does not multiply the work. A wide choice of letters
//! gives only its first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::forest::{Edge, Forest, Part};
use super::lattice::{Label, Lattice};
use super::letters::Letter;
use super::network::{Cost, Network};
use super::{Budget, NONE};
use crate::error::Result;
use crate::grammar::components;

const NEVER: u64 = u64::MAX;

/// A polynomial hash modulo 2^61 - 1, and the base to the power of the length.
#[derive(Clone, Copy)]
struct Print(u64, u64);

impl Print {
    const EMPTY: Print = Print(0, 1);
    const MODULUS: u64 = (1 << 61) - 1;

    fn of(letter: Letter) -> Print {
        Print(u64::from(letter) + 1, 0x1234_9e37_79b9_7f4b)
    }

    fn then(self, next: Print) -> Print {
        let times = |a: u64, b: u64| {
            let product = u128::from(a) * u128::from(b);
            ((product >> 61) as u64 + (product as u64 & Print::MODULUS)) % Print::MODULUS
        };
        Print((times(self.0, next.1) + next.0) % Print::MODULUS, times(self.1, next.1))
    }
}

/// An edge of a node, with the rank of the text that each of its parts takes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Choice {
    cost: u64,
    edge: u32,
    ranks: [u32; 2],
}

#[derive(Default)]
struct List {
    found: Vec<(Choice, Print)>,
    seen: FxHashSet<u64>,
    candidates: BinaryHeap<Reverse<Choice>>,
    /// The choice taken last, whose neighbours are not yet candidates.
    taken: Option<Choice>,
}

pub struct Ranking<'a> {
    forest: &'a Forest,
    /// The edges of the root, and of the nodes on a cycle, with the cycles taken out.
    replaced: FxHashMap<u32, Vec<Edge>>,
    leaves: Vec<Vec<Letter>>,
    best: Vec<u64>,
    lists: Vec<Option<Box<List>>>,
    listed: u32,
    /// Whether some wide choice was cut down, so that there may be more texts than are listed.
    pub abridged: bool,
}

fn children(edge: &Edge) -> impl Iterator<Item = u32> + use<> {
    let right = if let Part::Node(node) = edge.right { node } else { NONE };
    [edge.left, right].into_iter().filter(|&node| node != NONE)
}

impl<'a> Ranking<'a> {
    /// Ranks the answers at one distance. Among letters, those of least `preference` come first.
    pub fn new(
        (network, lattice, forest): (&Network, &Lattice, &'a Forest),
        distance: u32,
        preference: impl Fn(Letter) -> u32,
        budget: &mut Budget,
    ) -> Result<Ranking<'a>> {
        let mut abridged = false;
        let leaves = forest.leaves.iter().map(|&(label, class)| {
            let (mut letters, class) = (Vec::new(), &network.classes[class as usize]);
            letters.extend(lattice.shared(label, &class.letters));
            letters.sort_by_key(|&letter| preference(letter));
            if matches!(label, Label::Fresh(_)) && letters.len() > class.narrow {
                abridged = true;
                letters.truncate(class.narrow.min(1));
            }
            letters
        });
        let (leaves, root) = (leaves.collect(), forest.items.len());
        let roots = forest.roots.iter().filter(|root| root.0 == distance).map(|root| root.1);
        budget.hold(8 * root)?;
        let mut ranking = Ranking {
            forest,
            replaced: FxHashMap::from_iter([(root as u32, roots.collect())]),
            leaves,
            best: vec![NEVER; root + 1],
            lists: (0..=root).map(|_| None).collect(),
            listed: 0,
            abridged,
        };
        let below = |node| forest.edges(node as u32).iter().flat_map(children).map(|n| n as usize);
        for component in components(root, below) {
            if component.len() > 1 || below(component[0]).any(|node| node == component[0]) {
                ranking.untangle(&component, budget)?;
            }
            for node in component {
                let costs = ranking.edges(node as u32).iter().map(|edge| ranking.first_cost(edge));
                ranking.best[node] = costs.min().unwrap_or(NEVER);
            }
        }
        Ok(ranking)
    }

    fn edges(&self, node: u32) -> &[Edge] {
        self.replaced.get(&node).map_or_else(|| self.forest.edges(node), Vec::as_slice)
    }

    /// Gives each node on a cycle the edges by which all of them leave it.
    fn untangle(&mut self, cycle: &[usize], budget: &mut Budget) -> Result<()> {
        let members: FxHashSet<u32> = cycle.iter().map(|&node| node as u32).collect();
        for node in cycle.iter().map(|&node| node as u32) {
            let (mut heap, mut done) =
                (BinaryHeap::from([Reverse((0, node))]), FxHashSet::default());
            let mut exits = Vec::new();
            while let Some(Reverse((so_far, at))) = heap.pop() {
                for edge in if done.insert(at) { self.forest.edges(at) } else { &[] } {
                    let cost = Cost::saturating_add(so_far, edge.cost);
                    match children(edge).find(|child| members.contains(child)) {
                        Some(next) => heap.push(Reverse((cost, next))),
                        None => exits.push(Edge { cost, ..*edge }),
                    }
                }
            }
            budget.hold(2 * exits.len() + done.len())?;
            self.replaced.insert(node, exits);
        }
        Ok(())
    }

    fn first_cost(&self, edge: &Edge) -> u64 {
        match edge.right {
            Part::Leaf(leaf) if self.leaves[leaf as usize].is_empty() => NEVER,
            _ => children(edge)
                .fold(edge.cost.into(), |sum, n| self.best[n as usize].saturating_add(sum)),
        }
    }

    /// The next text, or `None` after the last.
    pub fn next(&mut self, budget: &mut Budget) -> Result<Option<Vec<Letter>>> {
        let root = (Part::Node(self.lists.len() as u32 - 1), self.listed);
        let mut wanted = vec![root];
        while let Some(&(part, rank)) = wanted.last() {
            match (part, self.text(part, rank)) {
                (Part::Node(node), Err(Unknown)) => wanted.extend(self.work_on(node, budget)?),
                _ => drop(wanted.pop()),
            }
        }
        if !matches!(self.text(root.0, root.1), Ok(Some(_))) {
            return Ok(None);
        }
        self.listed += 1;
        let (mut letters, mut pending) = (Vec::new(), vec![root]);
        while let Some((part, rank)) = pending.pop() {
            match part {
                Part::Nothing => {}
                Part::Leaf(leaf) => letters.push(self.leaves[leaf as usize][rank as usize]),
                Part::Node(node) => {
                    let list = self.lists[node as usize].as_ref().expect("its text was found");
                    pending.extend(self.parts(node, list.found[rank as usize].0).into_iter().rev());
                }
            }
        }
        Ok(Some(letters))
    }

    fn parts(&self, node: u32, choice: Choice) -> [(Part, u32); 2] {
        let edge = self.edges(node)[choice.edge as usize];
        let left = if edge.left == NONE { Part::Nothing } else { Part::Node(edge.left) };
        [(left, choice.ranks[0]), (edge.right, choice.ranks[1])]
    }

    /// The cost and hash of a part's text of this rank, or `None` if it has too few.
    fn text(&self, part: Part, rank: u32) -> std::result::Result<Option<(u64, Print)>, Unknown> {
        Ok(match part {
            Part::Nothing => (rank == 0).then_some((0, Print::EMPTY)),
            Part::Leaf(leaf) => {
                self.leaves[leaf as usize].get(rank as usize).map(|&l| (0, Print::of(l)))
            }
            Part::Node(node) => {
                let list = self.lists[node as usize].as_ref().ok_or(Unknown)?;
                match list.found.get(rank as usize) {
                    None if list.taken.is_some() || !list.candidates.is_empty() => {
                        return Err(Unknown);
                    }
                    found => found.map(|&(choice, print)| (choice.cost, print)),
                }
            }
        })
    }

    /// Takes a node one step towards its next text, or returns a text that has to be found first.
    fn work_on(&mut self, node: u32, budget: &mut Budget) -> Result<Option<(Part, u32)>> {
        budget.spend(20)?;
        let mut list = match self.lists[node as usize].take() {
            Some(list) => list,
            None => {
                budget.hold(32 + 3 * self.edges(node).len())?;
                let firsts = (0..).zip(self.edges(node)).map(|(edge, parts)| Choice {
                    cost: self.first_cost(parts),
                    edge,
                    ranks: [0, 0],
                });
                let candidates =
                    firsts.filter(|choice| choice.cost != NEVER).map(Reverse).collect();
                Box::new(List { candidates, ..List::default() })
            }
        };
        let known = list.found.len();
        let needed = self.advance(node, &mut list).err();
        budget.hold(12 * (list.found.len() - known))?;
        self.lists[node as usize] = Some(list);
        Ok(needed)
    }

    fn advance(&self, node: u32, list: &mut List) -> std::result::Result<(), (Part, u32)> {
        let whole = |choice: Choice| {
            let [left, right] = self.parts(node, choice);
            let text = |(part, rank)| self.text(part, rank).map_err(|Unknown| (part, rank));
            let own = u64::from(self.edges(node)[choice.edge as usize].cost);
            let both = text(left)?.zip(text(right)?);
            Ok(both.map(|(a, b)| (Choice { cost: own + a.0 + b.0, ..choice }, a.1.then(b.1))))
        };
        if let Some(taken @ Choice { ranks: [left, right], .. }) = list.taken {
            let across = whole(Choice { ranks: [left, right + 1], ..taken })?;
            let down =
                if right == 0 { whole(Choice { ranks: [left + 1, 0], ..taken })? } else { None };
            list.candidates
                .extend(across.into_iter().chain(down).map(|(choice, _)| Reverse(choice)));
            list.taken = None;
        }
        if let Some(&Reverse(best)) = list.candidates.peek() {
            let found = whole(best)?;
            list.taken = list.candidates.pop().map(|Reverse(best)| best);
            list.found.extend(found.filter(|(_, print)| list.seen.insert(print.0)));
        }
        Ok(())
    }
}

/// It has not been worked out whether a node has a text of some rank.
struct Unknown;
