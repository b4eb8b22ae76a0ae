//! What a job's first runs say about its target.

use std::collections::BTreeMap;

/// With fewer inputs than this nothing can be said, and more than that say no more.
const FEWEST: usize = 16;
const MOST: usize = 256;
const LONGEST: usize = 2000;

/// Each distinct text, with the number of edges that it reached.
#[derive(Default)]
pub struct FirstRuns(BTreeMap<Vec<u8>, u32>);

impl FirstRuns {
    pub fn add(&mut self, text: &[u8], edges: u32) {
        if self.0.len() < MOST && text.len() <= LONGEST {
            self.0.insert(text.to_vec(), edges);
        }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn are_enough(&self) -> bool {
        self.0.len() >= FEWEST
    }

    pub fn texts(&self) -> impl Iterator<Item = &Vec<u8>> {
        self.0.keys()
    }

    /// Whether nearly all reached the same number of edges, or one of two numbers: a harness may
    /// turn the very shortest away sooner.
    pub fn take_one_path(&self) -> bool {
        let mut counts = BTreeMap::<u32, usize>::new();
        self.0.values().for_each(|&edges| *counts.entry(edges).or_default() += 1);
        let mut counts: Vec<usize> = counts.into_values().collect();
        counts.sort_unstable();
        self.are_enough() && counts.iter().rev().take(2).sum::<usize>() * 10 >= self.0.len() * 9
    }
}
