//! The power schedule. It chooses which kept input to work on: one that reaches rare edges, and has had little work yet.

use libafl::Error;
use libafl::corpus::{Corpus, CorpusId};
use libafl::schedulers::Scheduler;
use libafl::state::{HasCorpus, HasRand};
use rand::RngExt;
use vennfuzz_mutate::Rng;
use vennfuzz_mutate::intersect::Ending;

use super::corpus::{Input, State};
use super::tuning::INPUT_OVERHEAD;
use super::tuning::schedule::*;

#[derive(Default)]
pub struct PowerSchedule {
    /// Whether the next parent should be one outside the language, if there is any.
    pub wants_unparsed: bool,
    edges: Vec<Edge>,
    /// The edges that some entry reaches.
    reached: Vec<u32>,
    /// By corpus id.
    entries: Vec<Standing>,
    /// Entries with the running totals of their weights: those in the language, and the unparsed.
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
    fav_factor: f32,
}

#[derive(Default)]
struct Standing {
    /// The work of one run.
    cost: f64,
    /// The work spent on its children, and what they found.
    work: f64,
    reward: f64,
    has_tree: bool,
    ending: Ending,
    /// Most of its children stop a bundle, as where it does not compile.
    spoils_bundles: bool,
    is_discoverer: bool,
}

impl PowerSchedule {
    pub fn add(&mut self, id: CorpusId, coverage: &[u8], cost: f64, length: usize, has_tree: bool) {
        let edges_before = self.reached.len();
        debug_assert_eq!(id.0, self.entries.len(), "the corpus only grows");
        let number = id.0 as u32;
        let fav_factor = cost as f32
            * (length + INPUT_OVERHEAD) as f32
            * if has_tree { 1.0 } else { UNPARSED_PENALTY };
        self.entries.push(Standing { cost, has_tree, ..Standing::default() });
        self.edges.resize(self.edges.len().max(coverage.len()), Edge::default());
        for at in crate::maps::reached(coverage) {
            let edge = &mut self.edges[at];
            if edge.entries == 0 {
                self.reached.push(at as u32);
            }
            if edge.entries == 0 || fav_factor < edge.fav_factor {
                (edge.best, edge.fav_factor) = (number, fav_factor);
            }
            edge.entries += 1;
        }
        self.entries[number as usize].is_discoverer = self.reached.len() > edges_before;
        self.discoverers += usize::from(self.reached.len() > edges_before);
        // Until the next weighing, its new edges are taken for all that is rare about it.
        self.enlist(number, (self.reached.len() - edges_before) as f32);
    }

    /// Whether it was the first to reach some edge.
    pub fn is_discoverer(&self, entry: CorpusId) -> bool {
        self.entries[entry.0].is_discoverer
    }

    pub fn cost(&self, entry: CorpusId) -> f64 {
        self.entries[entry.0].cost
    }

    pub fn set_has_tree(&mut self, entry: CorpusId, has_tree: bool) {
        self.entries[entry.0].has_tree = has_tree;
    }

    pub fn set_ending(&mut self, entry: CorpusId, ending: Ending) {
        self.entries[entry.0].ending = ending;
        self.entries[entry.0].spoils_bundles |= ending == Ending::IsRejected;
    }

    pub fn spoils_bundles(&self, entry: CorpusId) -> bool {
        self.entries[entry.0].spoils_bundles
    }

    pub fn set_spoils_bundles(&mut self, entry: CorpusId) {
        self.entries[entry.0].spoils_bundles = true;
    }

    pub fn credit(&mut self, entry: CorpusId, work: f64, reward: f64) {
        self.entries[entry.0].work += work;
        self.entries[entry.0].reward += reward;
    }

    fn choose(&mut self, unparsed: bool, rng: &mut Rng) -> Option<CorpusId> {
        if self.choices_left == 0 || self.totals.iter().all(Vec::is_empty) {
            self.weigh();
        }
        self.choices_left -= 1;
        let totals = &self.totals[usize::from(unparsed)];
        let goal = totals.last()?.0 * rng.random::<f64>();
        let at = totals.partition_point(|&(total, _)| total <= goal).min(totals.len() - 1);
        Some(CorpusId(totals[at].1 as usize))
    }

    fn weigh(&mut self) {
        self.choices_left = CHOICES_A_WEIGHING + self.entries.len() / ENTRIES_A_CHOICE;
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
        let others = (self.entries.len() - self.discoverers) as f64;
        let least = (self.discoverers as f64 / (DISCOVERER_PARTS * others + 1.0))
            .powi(WEAR)
            .min(LEAST_RARITY);
        let least =
            if entry.is_discoverer { LEAST_RARITY } else { least.max(f64::from(f32::EPSILON)) };
        let promise = (f64::from(rarity.min(MOST_RARITY)) + least) * (1.0 + entry.reward).sqrt();
        let promise = match entry.ending {
            Ending::Finishes => promise,
            Ending::Fails => promise * FAILING,
            Ending::IsRejected => promise * REJECTED,
        };
        let worn = FRESHNESS + entry.work / (self.usual_work + LEAST_USUAL_WORK);
        let totals = &mut self.totals[usize::from(!entry.has_tree)];
        let before = totals.last().map_or(0.0, |&(total, _)| total);
        totals.push((before + promise / worn.powi(WEAR), number));
    }
}

impl Scheduler<Input, State> for PowerSchedule {
    /// LibAFL passes no coverage here, so `add` does the work.
    fn on_add(&mut self, _: &mut State, _: CorpusId) -> Result<(), Error> {
        Ok(())
    }

    fn next(&mut self, state: &mut State) -> Result<CorpusId, Error> {
        let (first, rng) = (self.wants_unparsed, state.rand_mut());
        let id = self.choose(first, rng).or_else(|| self.choose(!first, rng));
        self.set_current_scheduled(state, id)?;
        id.ok_or_else(|| Error::empty("the queue is empty"))
    }

    fn set_current_scheduled(
        &mut self,
        state: &mut State,
        id: Option<CorpusId>,
    ) -> Result<(), Error> {
        *state.corpus_mut().current_mut() = id;
        Ok(())
    }
}
