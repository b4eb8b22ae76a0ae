//! Filling the chart from left to right: Earley's algorithm on a network. It meets only the items
//! that some prefix leads to, so it is near linear where few edits are open at once.

use rustc_hash::{FxHashMap, FxHashSet};

use super::lattice::Lattice;
use super::letters::{Letter, Letters};
use super::network::Network;
use super::{Budget, Chart, NONE};
use crate::error::Result;
use crate::parse::predictions::equal_range;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Item {
    pub state: u32,
    /// The set at which the state's rule was called.
    pub origin: u32,
}

/// A rule that is called, and the item that goes on after it.
pub type Waiter = (u32, Item);

/// What some calls lead to before anything is read.
struct Prediction {
    /// Rules, sorted, each with the state that goes on after it.
    waiting: Vec<(u32, u32)>,
    reading: Vec<u32>,
}

/// Earley's sets, of which only the calls are kept.
pub struct Sets<'a> {
    network: &'a Network,
    sets: Vec<(Box<[Waiter]>, u32)>,
    predictions: Vec<Prediction>,
    prediction_numbers: FxHashMap<Vec<u32>, u32>,
    /// The items of the closure in hand: a row of bits for each origin that occurs in it.
    row_of: Vec<u32>,
    rows: Vec<u64>,
    origins: Vec<u32>,
    /// How often a finished rule has met an item that waits for it.
    joins: u64,
}

impl<'a> Sets<'a> {
    pub fn new(network: &'a Network) -> Sets<'a> {
        let (sets, predictions, prediction_numbers, rows, origins) = Default::default();
        Sets {
            network,
            sets,
            predictions,
            prediction_numbers,
            row_of: vec![NONE],
            rows,
            origins,
            joins: 0,
        }
    }

    /// What an input begins with.
    pub fn start(&self) -> Vec<Item> {
        vec![Item { state: self.network.rules[0].0, origin: 0 }]
    }

    /// What a part of an input begins with: any state, called from anywhere.
    pub fn anywhere(&mut self, budget: &mut Budget) -> Result<Vec<Item>> {
        let origin = self.sets.len() as u32;
        let all: Vec<_> =
            (0..self.network.states.len() as u32).map(|state| Item { state, origin }).collect();
        self.add(self.waiters(&all), budget)?;
        Ok(all)
    }

    pub fn is_whole(&self, closed: &[Item]) -> bool {
        closed.iter().any(|item| item.state == self.network.rules[0].1)
    }

    /// Drops repeats, and adds every item that follows by skips and by returns from rules.
    pub fn close(&mut self, items: &mut Vec<Item>, budget: &mut Budget) -> Result<()> {
        self.close_within(items, |_| true, budget)
    }

    /// The same, through only the states that are `of_use`.
    fn close_within(
        &mut self,
        items: &mut Vec<Item>,
        of_use: impl Fn(u32) -> bool,
        budget: &mut Budget,
    ) -> Result<()> {
        let words = self.network.states.len().div_ceil(64);
        let (row_of, rows, origins) = (&mut self.row_of, &mut self.rows, &mut self.origins);
        let mut is_new = |item: Item| {
            if !of_use(item.state) {
                return false;
            }
            let row = &mut row_of[item.origin as usize];
            if *row == NONE {
                *row = origins.len() as u32;
                origins.push(item.origin);
                rows.resize(rows.len().max(origins.len() * words), 0);
            }
            let (word, bit) = (
                &mut rows[*row as usize * words + item.state as usize / 64],
                1 << (item.state % 64),
            );
            std::mem::replace(word, *word | bit) & bit == 0
        };
        let (mut steps, mut done) = (0, 0);
        items.retain(|&item| is_new(item));
        while let Some(&Item { state, origin }) = items.get(done) {
            done += 1;
            let state = self.network.state(state);
            let skipped = state.skips.iter().map(|&(state, _)| Item { state, origin });
            items.extend(skipped.filter(|&item| is_new(item)));
            let Some(rule) = state.ends.filter(|&rule| rule != 0) else { continue };
            let (waiters, prediction) = &self.sets[origin as usize];
            let waiters = &waiters[equal_range(waiters, rule, |waiter| waiter.0)];
            let predicted = &self.predictions[*prediction as usize].waiting;
            let predicted = &predicted[equal_range(predicted, rule, |waiter| waiter.0)];
            steps += waiters.len() + predicted.len();
            items.extend(waiters.iter().map(|waiter| waiter.1).filter(|&item| is_new(item)));
            let resumed = predicted.iter().map(|&(_, state)| Item { state, origin });
            items.extend(resumed.filter(|&item| is_new(item)));
        }
        for item in items.iter() {
            self.rows
                [self.row_of[item.origin as usize] as usize * words + item.state as usize / 64] = 0;
        }
        self.origins.drain(..).for_each(|origin| self.row_of[origin as usize] = NONE);
        self.joins += steps as u64;
        budget.spend(steps + 8 * items.len())
    }

    /// The calls that closed items make, sorted.
    pub fn waiters(&self, closed: &[Item]) -> Box<[Waiter]> {
        let calls = closed.iter().filter_map(|&item| {
            let (rule, state) = self.network.state(item.state).call?;
            Some((rule, Item { state, ..item }))
        });
        let mut waiters: Vec<_> = calls.collect();
        waiters.sort_unstable();
        waiters.dedup();
        waiters.into()
    }

    /// Makes the next set, and returns its number.
    pub fn add(&mut self, waiters: Box<[Waiter]>, budget: &mut Budget) -> Result<u32> {
        let mut rules: Vec<u32> = waiters.iter().map(|waiter| waiter.0).collect();
        rules.dedup();
        let mut held = 4 + 2 * waiters.len();
        let prediction = *self.prediction_numbers.entry(rules).or_insert_with_key(|rules| {
            let prediction = predict(self.network, rules);
            held += 4 * (prediction.waiting.len() + prediction.reading.len());
            self.predictions.push(prediction);
            self.predictions.len() as u32 - 1
        });
        self.sets.push((waiters, prediction));
        self.row_of.push(NONE);
        budget.hold(held).map(|()| self.sets.len() as u32 - 1)
    }

    /// Turns closed items into those that can read next: of them, and of what their set predicts.
    pub fn keep_readers(&self, closed: &mut Vec<Item>, set: u32) {
        closed.retain(|item| !self.network.state(item.state).reads.is_empty());
        let predicted = &self.predictions[self.sets[set as usize].1 as usize].reading;
        closed.extend(predicted.iter().map(|&state| Item { state, origin: set }));
    }

    /// Turns items that have just read into those that can read next. Says if the input may end.
    pub fn settle(&mut self, items: &mut Vec<Item>, budget: &mut Budget) -> Result<bool> {
        self.close(items, budget)?;
        let (whole, set) = (self.is_whole(items), self.add(self.waiters(items), budget)?);
        self.keep_readers(items, set);
        budget.spend(2 * items.len()).map(|()| whole)
    }

    /// Appends where `readers` get by reading a class that `fits`.
    #[inline]
    pub fn read(&self, readers: &[Item], fits: impl Fn(&Letters) -> bool, after: &mut Vec<Item>) {
        for &item in readers {
            let reads = self.network.state(item.state).reads.iter();
            let fitting = reads.filter(|read| fits(self.network.letters(read.class)));
            after.extend(fitting.map(|read| Item { state: read.to, ..item }));
        }
    }

    pub fn after(&self, readers: &[Item], letter: Letter) -> Vec<Item> {
        let mut after = Vec::new();
        self.read(readers, |letters| letters.contains(letter), &mut after);
        after
    }

    /// Shows `visit` each node's closed items, for as long as it answers `true`. Returns the
    /// readers at the nodes where an answer may stop.
    pub fn sweep(
        &mut self,
        lattice: &Lattice,
        budget: &mut Budget,
        mut visit: impl FnMut(&Self, u32, &[Item], &mut Budget) -> Result<bool>,
    ) -> Result<Vec<Item>> {
        let (mut arrivals, mut last_readers) = (vec![Vec::new(); lattice.nodes()], Vec::new());
        arrivals[0] = self.start();
        let lookahead = self.network.lookahead();
        for node in 0..lattice.nodes() as u32 {
            let mut items = std::mem::take(&mut arrivals[node as usize]);
            let arcs = &lattice.arcs[lattice.leaving(node)];
            let of_use = |state: u32| match arcs {
                [only] if lattice.stops[node as usize].is_none() => {
                    lattice.meets(only.label, &lookahead[state as usize])
                }
                _ => true,
            };
            self.close_within(&mut items, of_use, budget)?;
            if !visit(self, node, &items, budget)? {
                break;
            }
            self.add(self.waiters(&items), budget)?;
            self.keep_readers(&mut items, node);
            for arc in arcs {
                budget.spend(2 * items.len())?;
                let fits = |letters: &Letters| lattice.meets(arc.label, letters);
                self.read(&items, fits, &mut arrivals[arc.to as usize]);
            }
            if lattice.stops[node as usize].is_some() {
                last_readers.extend(items);
            }
        }
        Ok(last_readers)
    }
}

fn predict(network: &Network, rules: &[u32]) -> Prediction {
    let mut pending: Vec<u32> = rules.iter().map(|&rule| network.rules[rule as usize].0).collect();
    let (mut seen, mut waiting, mut reading) = (FxHashSet::default(), Vec::new(), Vec::new());
    while let Some(number) = pending.pop() {
        if !seen.insert(number) {
            continue;
        }
        let state = network.state(number);
        pending.extend(state.skips.iter().map(|&(to, _)| to));
        pending.extend(state.call.map(|(rule, _)| network.rules[rule as usize].0));
        waiting.extend(state.call);
        reading.extend((!state.reads.is_empty()).then_some(number));
    }
    waiting.sort_unstable();
    Prediction { waiting, reading }
}

/// `None` if it gave up. It asks `gives_up` at each node, with the steps spent on joining items.
pub fn fill(
    network: &Network,
    lattice: &Lattice,
    budget: &mut Budget,
    gives_up: impl Fn(usize, u64) -> bool,
) -> Result<Option<Chart>> {
    let mut chart = Vec::with_capacity(lattice.nodes());
    Sets::new(network).sweep(lattice, budget, |sets, node, closed, budget| {
        if gives_up(node as usize, sets.joins) {
            return Ok(false);
        }
        budget.hold(2 * closed.len())?;
        chart.push(sorted(closed.to_vec()));
        Ok(true)
    })?;
    Ok((chart.len() == lattice.nodes()).then_some(chart))
}

pub fn sorted(mut items: Vec<Item>) -> Box<[Item]> {
    items.sort_unstable_by_key(|item| u64::from(item.state) << 32 | u64::from(item.origin));
    items.into()
}
