//! Chooses which kept input to work on: one that reaches rare edges, and has had little work yet.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

#[derive(Default)]
pub struct Parents {
    edges: Vec<Edge>,
    /// The edges that some entry reaches.
    reached: Vec<u32>,
    entries: Vec<Standing>,
    /// Running totals of the entries' weights.
    totals: Vec<f64>,
    choices_left: usize,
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
}

impl Parents {
    pub fn add(&mut self, coverage: &[u8], cost: f64, length: usize, has_tree: bool) {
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
        self.choices_left = self.choices_left.min(4 + self.entries.len() / 512);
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

    pub fn choose(&mut self, rng: &mut ChaCha8Rng) -> Option<usize> {
        if self.choices_left == 0 || self.totals.is_empty() {
            self.weigh();
        }
        self.choices_left -= 1;
        let goal = self.totals.last()? * rng.random::<f64>();
        Some(self.totals.partition_point(|&total| total <= goal).min(self.totals.len() - 1))
    }

    fn weigh(&mut self) {
        self.choices_left = 8 + self.entries.len() / 64;
        let mut rarity = vec![0.0f32; self.entries.len()];
        for edge in self.reached.iter().map(|&at| self.edges[at as usize]) {
            rarity[edge.best as usize] += 1.0 / edge.entries as f32;
        }
        let usual_work = self.entries.iter().map(|entry| entry.work).sum::<f64>()
            / self.entries.len() as f64
            + 1e6;
        let mut total = 0.0;
        self.totals.clear();
        self.totals.extend(self.entries.iter().zip(rarity).map(|(entry, rarity)| {
            let promise = (f64::from(rarity.sqrt()) + 0.05) * (1.0 + entry.reward).sqrt();
            let worn = 0.5 + entry.work / usual_work;
            total += promise / (worn * worn) * if entry.has_tree { 1.0 } else { 0.3 };
            total
        }));
    }
}
