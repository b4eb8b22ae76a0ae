//! The kept inputs, and what they have reached.

use serde::{Deserialize, Serialize};

use crate::harness::Hit;

#[derive(Serialize, Deserialize)]
pub struct Find<I> {
    pub input: I,
    pub hits: Vec<Hit>,
    /// Its length times its running time.
    pub cost: u64,
}

pub struct Entry<I> {
    pub input: I,
    cost: u64,
    /// The edges that no entry reaches more cheaply. AFL favours an entry that has any.
    pub best_at: usize,
}

pub struct Queue<I> {
    pub entries: Vec<Entry<I>>,
    /// For each edge, the buckets reached.
    pub seen: Vec<u8>,
    /// Whether only a new edge makes a find, and no new hit count.
    edges_only: bool,
    cheapest: Vec<Option<usize>>,
}

impl<I> Queue<I> {
    pub fn new(edges: usize, edges_only: bool) -> Self {
        Queue { entries: Vec::new(), seen: vec![0; edges], edges_only, cheapest: vec![None; edges] }
    }

    pub fn add(&mut self, find: Find<I>) {
        let mut best_at = 0;
        for (edge, bucket) in find.hits {
            self.seen[edge as usize] |= if self.edges_only { u8::MAX } else { bucket };
            let cheapest = &mut self.cheapest[edge as usize];
            if cheapest.is_none_or(|rival| self.entries[rival].cost > find.cost) {
                best_at += 1;
                if let Some(rival) = cheapest.replace(self.entries.len()) {
                    self.entries[rival].best_at -= 1;
                }
            }
        }
        self.entries.push(Entry { input: find.input, cost: find.cost, best_at });
    }

    pub fn edges(&self) -> usize {
        self.seen.iter().filter(|&&buckets| buckets != 0).count()
    }
}
