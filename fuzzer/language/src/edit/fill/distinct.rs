//! The answers as a graph with one path for each, however many derivations and edits lead to it.
//!
//! A node pairs a set of the lattice's nodes with a parser's state. Parser states are named by
//! their content and not by their position, so edits that leave the same things open meet again.
//! The forest prunes what leads to no answer. The size is exponential in the distance at worst.

use std::collections::BTreeMap;
use std::ops::Range;

use num_bigint::BigUint;
use num_traits::Zero;
use rustc_hash::{FxHashMap, FxHashSet};

use super::earley::{Item, Sets, Waiter};
use super::forest::Forest;
use super::lattice::Lattice;
use super::letters::{Letter, Letters};
use super::network::Network;
use super::{Budget, NONE};
use crate::error::Result;
use crate::intern::Interner;

#[derive(Debug, Clone)]
struct Node {
    /// The distance of the answer that ends here.
    stop: Option<u32>,
    edges: Range<u32>,
}

/// Node 0 is the start.
#[derive(Debug, Default)]
pub struct Distinct {
    nodes: Vec<Node>,
    /// An index into `choices`, and a node.
    edges: Vec<(u32, u32)>,
    choices: Vec<Box<[Letter]>>,
    /// For each node, the number of answers from there on, and the least and greatest distance.
    counts: Vec<BigUint>,
    reach: Vec<(u32, u32)>,
    /// Parents come before their children.
    order: Vec<u32>,
}

/// Letters that the network cannot tell apart, and that lead to the same set of lattice nodes.
#[derive(Clone, Copy)]
struct Way {
    kind: u32,
    letter: Letter,
    choice: u32,
    subset: u32,
}

struct Explorer<'a> {
    lattice: &'a Lattice,
    sets: Sets<'a>,
    set_numbers: FxHashMap<Box<[Waiter]>, u32>,
    /// A parser's state: the items that have just read a letter.
    kernels: Interner<Vec<Item>>,
    /// For each kernel: what can read next, and whether the input may end.
    settled: Vec<Option<(Box<[Item]>, bool)>>,
    steps: FxHashMap<(u32, u32), u32>,
    kinds: Vec<u32>,
    subsets: Interner<Vec<u32>>,
    ways: FxHashMap<u32, Vec<Way>>,
    choices: Interner<Box<[Letter]>>,
    /// What the forest uses: letters of each arc, and states at lattice nodes.
    used_letters: FxHashMap<u32, Letters>,
    used_states: FxHashSet<(u32, u32)>,
    pairs: Interner<(u32, u32)>,
}

impl Distinct {
    pub fn new(
        (network, lattice, forest): (&Network, &Lattice, &Forest),
        budget: &mut Budget,
    ) -> Result<Distinct> {
        let mut explorer = Explorer::new(network, lattice, forest);
        let mut graph = Distinct::default();
        while graph.nodes.len() < explorer.pairs.len() {
            let first = graph.edges.len();
            let stop = explorer.expand(graph.nodes.len() as u32, &mut graph.edges, budget)?;
            graph.nodes.push(Node { stop, edges: first as u32..graph.edges.len() as u32 });
            budget.hold(14 + graph.edges.len() - first)?;
        }
        graph.order = (0..graph.nodes.len() as u32).collect();
        graph.order.sort_by_cached_key(|&node| explorer.subsets[explorer.pairs[node].1][0]);
        graph.choices = explorer.choices.into_values();
        graph.count_back();
        Ok(graph)
    }

    fn edges(&self, node: u32) -> impl Iterator<Item = (&[Letter], u32)> {
        let range = &self.nodes[node as usize].edges;
        let edges = self.edges[range.start as usize..range.end as usize].iter();
        edges.map(|&(choice, to)| (&*self.choices[choice as usize], to))
    }

    fn count_back(&mut self) {
        let mut counts = vec![BigUint::ZERO; self.nodes.len()];
        let mut reach = vec![(NONE, 0); self.nodes.len()];
        for &node in self.order.iter().rev() {
            let stop = self.nodes[node as usize].stop;
            let mut count = BigUint::from(u8::from(stop.is_some()));
            let mut range = stop.map_or((NONE, 0), |distance| (distance, distance));
            for (letters, to) in self.edges(node) {
                count += &counts[to as usize] * letters.len();
                range = (range.0.min(reach[to as usize].0), range.1.max(reach[to as usize].1));
            }
            (counts[node as usize], reach[node as usize]) = (count, range);
        }
        (self.counts, self.reach) = (counts, reach);
    }

    pub fn count(&self) -> &BigUint {
        &self.counts[0]
    }

    /// How many answers are at each distance that has any.
    pub fn by_distance(&self) -> BTreeMap<u32, BigUint> {
        let (mut paths, mut totals) = (vec![BigUint::ZERO; self.nodes.len()], BTreeMap::new());
        paths[0] = 1u8.into();
        for &node in self.order.iter().filter(|&&node| !self.counts[node as usize].is_zero()) {
            let (here, (least, most)) =
                (std::mem::take(&mut paths[node as usize]), self.reach[node as usize]);
            if here.is_zero() {
                continue;
            } else if least == most {
                *totals.entry(least).or_default() += here * &self.counts[node as usize];
                continue;
            }
            self.edges(node).for_each(|(letters, to)| paths[to as usize] += &here * letters.len());
            if let Some(distance) = self.nodes[node as usize].stop {
                *totals.entry(distance).or_default() += here;
            }
        }
        totals
    }

    /// The answer with a rank below the count, and its distance.
    pub fn unrank(&self, mut rank: BigUint) -> (Vec<Letter>, u32) {
        let (mut text, mut node) = (Vec::new(), 0);
        'path: loop {
            for (letters, to) in self.edges(node) {
                let each = &self.counts[to as usize];
                if rank < each * letters.len() {
                    text.push(
                        letters[usize::try_from(&rank / each).expect("it is below a length")],
                    );
                    (rank, node) = (rank % each, to);
                    continue 'path;
                }
                rank -= each * letters.len();
            }
            return (text, self.nodes[node as usize].stop.expect("the rank is below the count"));
        }
    }

    /// The answers at one distance, in a fixed order.
    pub fn into_list(self, distance: u32) -> impl Iterator<Item = Vec<Letter>> {
        let empty = (self.nodes[0].stop == Some(distance)).then(Vec::new);
        // For each letter of the text and one more: the edges still open, and a place in the first.
        let (mut text, mut stack) = (Vec::new(), vec![(self.nodes[0].edges.clone(), 0)]);
        empty.into_iter().chain(std::iter::from_fn(move || {
            loop {
                let (edges, place) = stack.last_mut()?;
                if edges.start == edges.end {
                    stack.pop();
                    text.pop();
                    continue;
                }
                let (choice, to) = self.edges[edges.start as usize];
                let (least, most) = self.reach[to as usize];
                match self.choices[choice as usize].get(*place) {
                    Some(&letter) if (least..=most).contains(&distance) => {
                        *place += 1;
                        text.push(letter);
                        stack.push((self.nodes[to as usize].edges.clone(), 0));
                        if self.nodes[to as usize].stop == Some(distance) {
                            return Some(text.clone());
                        }
                    }
                    _ => (edges.start, *place) = (edges.start + 1, 0),
                }
            }
        }))
    }
}

impl<'a> Explorer<'a> {
    fn new(network: &'a Network, lattice: &'a Lattice, forest: &Forest) -> Explorer<'a> {
        let mut classes_of =
            vec![Vec::new(); network.alphabet().iter().last().map_or(0, |l| l as usize + 1)];
        for (number, class) in network.classes.iter().enumerate() {
            class.letters.iter().for_each(|letter| classes_of[letter as usize].push(number));
        }
        let mut kinds = Interner::default();
        let mut used_letters = FxHashMap::<u32, Letters>::default();
        for &(arc, class) in &forest.arcs {
            let shared = lattice.shared(lattice.arcs[arc as usize].label, network.letters(class));
            used_letters.entry(arc).or_default().add(&shared.into_iter().collect());
        }
        let sets = Sets::new(network);
        Explorer {
            lattice,
            kernels: Interner::starting_with(sets.start()),
            sets,
            set_numbers: FxHashMap::default(),
            settled: Vec::new(),
            steps: FxHashMap::default(),
            kinds: classes_of.into_iter().map(|classes| kinds.number(classes)).collect(),
            subsets: Interner::starting_with(vec![0]),
            ways: FxHashMap::default(),
            choices: Interner::default(),
            used_letters,
            used_states: forest.items.iter().map(|&(item, end)| (item.state, end)).collect(),
            pairs: Interner::starting_with((0, 0)),
        }
    }

    /// Appends a node's edges, and returns the distance of the answer that ends there.
    fn expand(
        &mut self,
        node: u32,
        edges: &mut Vec<(u32, u32)>,
        budget: &mut Budget,
    ) -> Result<Option<u32>> {
        let (kernel, subset) = self.pairs[node];
        let (readers, whole) = self.settle(kernel, budget)?;
        let ways = self.ways.remove(&subset).map_or_else(|| self.find_ways(subset, budget), Ok)?;
        let mut alive = Vec::new();
        for way in &ways {
            let mut fresh = 0;
            let next = *self.steps.entry((kernel, way.kind)).or_insert_with(|| {
                let mut items = self.sets.after(&readers, way.letter);
                items.sort_unstable();
                items.dedup();
                fresh = 2 + readers.len() / 4 + items.len();
                self.kernels.number(items)
            });
            let (items, targets) = (&self.kernels[next], &self.subsets[way.subset]);
            budget.hold(fresh)?;
            budget.spend(8 + 2 * items.len() * targets.len())?;
            let used =
                |&to: &u32| items.iter().any(|item| self.used_states.contains(&(item.state, to)));
            alive.clear();
            alive.extend(targets.iter().copied().filter(used));
            if !alive.is_empty() {
                let all = alive.len() == targets.len();
                let subset = if all { way.subset } else { self.subsets.number_of(&alive[..]) };
                edges.push((way.choice, self.pairs.number((next, subset))));
            }
        }
        self.ways.insert(subset, ways);
        self.settled[kernel as usize] = Some((readers, whole));
        let stops =
            self.subsets[subset].iter().filter_map(|&node| self.lattice.stops[node as usize]);
        Ok(stops.min().filter(|_| whole))
    }

    /// Takes a kernel's readers out of `settled`, or works them out.
    fn settle(&mut self, kernel: u32, budget: &mut Budget) -> Result<(Box<[Item]>, bool)> {
        self.settled.resize(self.kernels.len(), None);
        if let Some(known) = self.settled[kernel as usize].take() {
            return Ok(known);
        }
        let mut items = self.kernels[kernel].clone();
        self.sets.close(&mut items, budget)?;
        let (whole, waiters) = (self.sets.is_whole(&items), self.sets.waiters(&items));
        let set = match self.set_numbers.get(&waiters) {
            Some(&set) => set,
            None => self.sets.add(waiters.clone(), budget)?,
        };
        self.set_numbers.insert(waiters, set);
        self.sets.keep_readers(&mut items, set);
        budget.hold(8 + items.len())?;
        Ok((items.into(), whole))
    }

    fn find_ways(&mut self, subset: u32, budget: &mut Budget) -> Result<Vec<Way>> {
        let mut moves = Vec::new();
        for arc in self.subsets[subset].iter().flat_map(|&node| self.lattice.leaving(node)) {
            let letters = self.used_letters.get(&(arc as u32)).into_iter().flat_map(Letters::iter);
            moves.extend(letters.map(|letter| (letter, self.lattice.arcs[arc].to)));
        }
        moves.sort_unstable();
        moves.dedup();
        let (mut groups, mut targets) = (BTreeMap::<_, Vec<Letter>>::new(), Vec::new());
        for same in moves.chunk_by(|a, b| a.0 == b.0) {
            targets.clear();
            targets.extend(same.iter().map(|&(_, to)| to));
            let key = (self.kinds[same[0].0 as usize], self.subsets.number_of(&targets[..]));
            groups.entry(key).or_default().push(same[0].0);
        }
        budget.spend(12 * moves.len())?;
        budget.hold(16 + 2 * groups.len())?;
        let ways = groups.into_iter().map(|((kind, subset), letters)| Way {
            kind,
            letter: letters[0],
            choice: self.choices.number(letters.into()),
            subset,
        });
        Ok(ways.collect())
    }
}
