//! Chooses which kept input to work on: one that reaches rare edges, and has had little work yet.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

#[derive(Default)]
pub struct Parents {
    edges: Vec<Edge>,
    /// The edges that some entry reaches.
    reached: Vec<u32>,
    entries: Vec<Standing>,
    /// Entries with the running totals of their weights: those in the language, and the strays.
    totals: [Vec<(f64, u32)>; 2],
    choices_left: usize,
    usual_work: f64,
    discoverers: usize,
}

#[derive(Clone, Copy, Default)]
struct Edge {
    /// How many entries reach it, and the cheapest of them.
    entries: u32,
    best: u32,
    burden: f32,
}

#[derive(Default)]
struct Standing {
    /// The work of one run.
    cost: f64,
    /// The work spent on its children, and what they found.
    work: f64,
    reward: f64,
    has_tree: bool,
    is_discoverer: bool,
}

impl Parents {
    pub fn add(&mut self, coverage: &[u8], cost: f64, length: usize, has_tree: bool) {
        let edges_before = self.reached.len();
        let number = self.entries.len() as u32;
        // An input outside the grammar can only be edited, so it is the best only if it is alone.
        let burden = cost as f32 * (length + 8) as f32 * if has_tree { 1.0 } else { 16.0 };
        self.entries.push(Standing { cost, has_tree, ..Standing::default() });
        self.edges.resize(self.edges.len().max(coverage.len()), Edge::default());
        for at in crate::maps::reached(coverage) {
            let edge = &mut self.edges[at];
            if edge.entries == 0 {
                self.reached.push(at as u32);
            }
            if edge.entries == 0 || burden < edge.burden {
                (edge.best, edge.burden) = (number, burden);
            }
            edge.entries += 1;
        }
        self.entries[number as usize].is_discoverer = self.reached.len() > edges_before;
        self.discoverers += usize::from(self.reached.len() > edges_before);
        // Until the next weighing, its new edges are taken for all that is rare about it.
        self.enlist(number, (self.reached.len() - edges_before) as f32);
    }

    /// Whether it was the first to reach some edge.
    pub fn is_discoverer(&self, entry: usize) -> bool {
        self.entries[entry].is_discoverer
    }

    pub fn cost(&self, entry: usize) -> f64 {
        self.entries[entry].cost
    }

    pub fn set_has_tree(&mut self, entry: usize, has_tree: bool) {
        self.entries[entry].has_tree = has_tree;
    }

    pub fn credit(&mut self, entry: usize, work: f64, reward: f64) {
        self.entries[entry].work += work;
        self.entries[entry].reward += reward;
    }

    pub fn choose(&mut self, stray: bool, rng: &mut ChaCha8Rng) -> Option<usize> {
        if self.choices_left == 0 || self.totals.iter().all(Vec::is_empty) {
            self.weigh();
        }
        self.choices_left -= 1;
        let totals = &self.totals[usize::from(stray)];
        let goal = totals.last()?.0 * rng.random::<f64>();
        let at = totals.partition_point(|&(total, _)| total <= goal).min(totals.len() - 1);
        Some(totals[at].1 as usize)
    }

    fn weigh(&mut self) {
        self.choices_left = 8 + self.entries.len() / 64;
        let mut rarity = vec![0.0f32; self.entries.len()];
        for edge in self.reached.iter().map(|&at| self.edges[at as usize]) {
            rarity[edge.best as usize] += 1.0 / edge.entries as f32;
        }
        self.usual_work = self.entries.iter().map(|entry| entry.work).sum::<f64>()
            / self.entries.len().max(1) as f64;
        self.totals.iter_mut().for_each(Vec::clear);
        rarity.into_iter().zip(0..).for_each(|(rarity, number)| self.enlist(number, rarity));
    }

    fn enlist(&mut self, number: u32, rarity: f32) {
        let entry = &self.entries[number as usize];
        // Work evens out at the cube root of promise. However many entries have no edge of their
        // own, together they should get about a quarter of it.
        let others = (self.entries.len() - self.discoverers) as f64;
        let least = (self.discoverers as f64 / (3.0 * others + 1.0)).powi(3).min(0.05);
        let least = if entry.is_discoverer { 0.05 } else { least.max(1e-9) };
        let promise = (f64::from(rarity.min(8.0)) + least) * (1.0 + entry.reward).sqrt();
        let worn = 0.25 + entry.work / (self.usual_work + 1e6);
        let totals = &mut self.totals[usize::from(!entry.has_tree)];
        let before = totals.last().map_or(0.0, |&(total, _)| total);
        totals.push((before + promise / worn.powi(3), number));
    }
}
