//! Earley's predicted items. They depend only on the rules awaited and on the lookahead, so each
//! such set is worked out once and shared by every place and every input that needs it.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::table::{Dot, Lookahead, Slot, Table};

/// Past this many dots, the cache is dropped between inputs.
const KEPT: usize = 4 << 20;

#[derive(Debug, Default)]
pub struct Predictions {
    known: FxHashMap<Box<[u32]>, u32>,
    sets: Vec<(Range<u32>, Range<u32>)>,
    /// Dots before a rule, with that rule, sorted within each set.
    waiting: Vec<(u32, Dot)>,
    /// Dots before a lexeme.
    scanning: Vec<Dot>,
}

impl Predictions {
    /// The number of the set that the sorted, distinct `rules` predict. `rules` is scratch.
    #[inline]
    pub fn of(&mut self, table: &Table, rules: &mut Vec<u32>, next: Lookahead) -> u32 {
        rules.push(next.map_or(u32::MAX, u32::from));
        match self.known.get(&rules[..]) {
            Some(&set) => set,
            None => self.add(table, rules, next),
        }
    }

    #[cold]
    fn add(&mut self, table: &Table, key: &[u32], next: Lookahead) -> u32 {
        let mut pending = key[..key.len() - 1].to_vec();
        let mut seen: FxHashSet<u32> = pending.iter().copied().collect();
        let (waiting, scanning) = (self.waiting.len(), self.scanning.len());
        while let Some(rule) = pending.pop() {
            for dot in table.starts(rule).flat_map(|start| table.opening(start)) {
                let place = table.place(dot);
                match place.slot {
                    _ if !table.begins(place, next) => {}
                    Slot::Rule(child) => {
                        self.waiting.push((child, dot));
                        if seen.insert(child) {
                            pending.push(child);
                        }
                    }
                    Slot::Lexeme(_) => self.scanning.push(dot),
                    Slot::End(_) => {}
                }
            }
        }
        self.waiting[waiting..].sort_unstable();
        self.sets.push((
            waiting as u32..self.waiting.len() as u32,
            scanning as u32..self.scanning.len() as u32,
        ));
        self.known.insert(key.into(), self.sets.len() as u32 - 1);
        self.sets.len() as u32 - 1
    }

    /// The predicted items of a set that wait for `rule`.
    #[inline]
    pub fn waiting(&self, set: u32, rule: u32) -> &[(u32, Dot)] {
        let range = &self.sets[set as usize].0;
        let all = &self.waiting[range.start as usize..range.end as usize];
        &all[equal_range(all, rule, |&(awaited, _)| awaited)]
    }

    #[inline]
    pub fn scanning(&self, set: u32) -> &[Dot] {
        let range = &self.sets[set as usize].1;
        &self.scanning[range.start as usize..range.end as usize]
    }

    pub fn size(&self) -> usize {
        self.waiting.len() + self.scanning.len() + 8 * self.sets.len()
    }

    pub fn trim(&mut self) {
        if self.size() > KEPT {
            *self = Predictions::default();
        }
    }
}

/// Where the entries with this key stand in a list sorted by key. Most lists are very short.
#[inline]
pub fn equal_range<T>(sorted: &[T], wanted: u32, key: impl Fn(&T) -> u32) -> Range<usize> {
    let start = match sorted.len() {
        0..=8 => sorted.iter().take_while(|entry| key(entry) < wanted).count(),
        _ => sorted.partition_point(|entry| key(entry) < wanted),
    };
    start..start + sorted[start..].iter().take_while(|entry| key(entry) == wanted).count()
}
