//! Measures each file, and chooses those that have all that is wanted.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use rustc_hash::FxHashSet;

use super::features::{Excuse, Meter, Worker};
use super::options::{Input, Options, Role};
use crate::minimize::setcover::{self, Cover, Set, tally};
use crate::minimize::{Stages, WorkerPool};

/// Derivations are held for this many files at a time.
const CHUNK: usize = 512;
/// How often a chosen file is run again.
const REPLAYS: usize = 2;
/// How often the choice is made again, when replays show that it rested on luck.
const ROUNDS: u32 = 4;
/// An edge that this many files have shown only now and then is no longer sought in others.
const STRIKES: u32 = 3;

/// What is known of the files so far.
pub struct Survey<'a> {
    inputs: &'a [Input],
    pub meter: Meter,
    pub pool: WorkerPool<Worker>,
    /// The features that every run of each file had.
    pub sets: Vec<Set>,
    pub sizes: Vec<u64>,
    pub set_aside: BTreeMap<usize, Excuse>,
    /// The features of the files that stay in any case.
    pub given: FxHashSet<u32>,
    /// For each feature that came and went, in how many files it did.
    pub strikes: BTreeMap<u32, u32>,
}

impl<'a> Survey<'a> {
    pub fn new(inputs: &'a [Input], options: &Options, stages: Stages) -> Result<Self> {
        let pool = WorkerPool::new(options.jobs, || Worker::open(options.target.as_ref()))?;
        let mut survey = Survey {
            inputs,
            meter: Meter::new(&pool.workers[0], options),
            pool,
            sets: Vec::new(),
            sizes: Vec::new(),
            set_aside: BTreeMap::new(),
            given: FxHashSet::default(),
            strikes: BTreeMap::new(),
        };
        let (meter, tick) = (&survey.meter, stages("measuring", Some(inputs.len())));
        for chunk in inputs.chunks(CHUNK) {
            let readings = survey.pool.map(chunk, |worker, Input { path, .. }| {
                tick();
                Ok(match meter.load(path) {
                    Ok(input) => {
                        let reading = meter.read(worker, &input);
                        (input.len() as u64, reading.with_context(|| path.display().to_string())?)
                    }
                    Err(excuse) => (path.metadata().map_or(0, |about| about.len()), Err(excuse)),
                })
            })?;
            for (size, reading) in readings {
                // Rule paths are numbered here, in order, so that the jobs have no say in it.
                let set = reading.map(|reading| meter.features(reading)).unwrap_or_else(|excuse| {
                    survey.set_aside.insert(survey.sets.len(), excuse);
                    Set::default()
                });
                survey.sets.push(set);
                survey.sizes.push(size);
            }
        }
        drop(tick);
        survey.credit_those_that_stay(stages)?;
        Ok(survey)
    }

    fn with_role(&self, wanted: impl Fn(Role) -> bool) -> Vec<usize> {
        let measured = (0..self.inputs.len()).filter(|file| !self.set_aside.contains_key(file));
        measured.filter(|&file| wanted(self.inputs[file].role)).collect()
    }

    /// A pinned file is credited with what it has every time. One that is present gets whatever it
    /// has at times too, or each later run would add files for the same flaky features.
    fn credit_those_that_stay(&mut self, stages: Stages) -> Result<()> {
        self.replay(&self.with_role(|role| matches!(role, Role::Pinned | Role::OldCrash)), stages)?;
        let staying = self.with_role(|role| role != Role::Candidate);
        self.given.extend(staying.iter().flat_map(|&file| self.sets[file].iter()));
        let present = self.with_role(|role| role == Role::Present);
        let tick = stages("replaying", Some(present.len()));
        for chunk in present.chunks(CHUNK).filter(|_| self.meter.has_edges()) {
            let again = self.pool.map(chunk, |worker, &file| {
                tick();
                let Ok(input) = self.meter.load(&self.inputs[file].path) else {
                    return Ok(Vec::new());
                };
                Ok(self.meter.run(worker, &input)?.unwrap_or_default())
            })?;
            self.given.extend(again.into_iter().flatten());
        }
        Ok(())
    }

    pub fn is_wanted(&self, feature: u32) -> bool {
        let allowed = if self.meter.is_edge(feature) { STRIKES } else { 1 };
        !self.given.contains(&feature)
            && self.strikes.get(&feature).is_none_or(|&strikes| strikes < allowed)
    }

    /// Solves the set cover, replays the files chosen, and solves again if they fell short.
    pub fn choose(&mut self, mut time: Duration, stages: Stages) -> Result<Cover> {
        let (mut replayed, mut cover) = (BTreeSet::new(), Cover::default());
        for round in 0..=ROUNDS {
            let (began, solving) = (Instant::now(), stages("solving", None));
            let fresh = setcover::solve(&self.sets, &self.sizes, |f| self.is_wanted(f), time);
            time = time.saturating_sub(began.elapsed());
            cover = if round == 0 || fresh.is_fewest() { fresh } else { self.better(cover, fresh) };
            drop(solving);

            let new: Vec<_> =
                cover.chosen.iter().copied().filter(|&f| replayed.insert(f)).collect();
            if round == ROUNDS || !self.replay(&new, stages)? {
                break;
            }
        }
        Ok(cover)
    }

    /// The solver's time may have gone on the `old` cover. So that is mended, with other files
    /// for what it now lacks, and kept if it still beats the `fresh` one.
    fn better(&self, old: Cover, fresh: Cover) -> Cover {
        let mut chosen = old.chosen;
        chosen.retain(|file| !self.set_aside.contains_key(file));
        let held = tally(chosen.iter().map(|&file| &self.sets[file]));
        let lacking = |f: u32| self.is_wanted(f) && held.get(f as usize).is_none_or(|&n| n == 0);
        chosen.extend(setcover::solve(&self.sets, &self.sizes, lacking, Duration::ZERO).chosen);
        chosen.sort_unstable();
        if chosen.len() < fresh.chosen.len() {
            Cover { chosen, lightest: false, ..fresh }
        } else {
            fresh
        }
    }

    /// Runs files again, keeps of each only what every run had, and says whether any lost anything.
    fn replay(&mut self, chosen: &[usize], stages: Stages) -> Result<bool> {
        if !self.meter.has_edges() {
            return Ok(false);
        }
        let tick = stages("replaying", Some(chosen.len()));
        let replays = self.pool.map(chosen, |worker, &file| {
            tick();
            match self.meter.load(&self.inputs[file].path) {
                Ok(input) => self.meter.steady(worker, &input, &self.sets[file], REPLAYS),
                Err(excuse) => Ok(Err(excuse)),
            }
        })?;
        let mut lost = false;
        for (&file, replay) in chosen.iter().zip(replays) {
            let (steady, varying) = replay.unwrap_or_else(|excuse| {
                self.set_aside.insert(file, excuse);
                Default::default()
            });
            varying.into_iter().for_each(|feature| *self.strikes.entry(feature).or_default() += 1);
            lost |= self.sets[file] != steady;
            self.sets[file] = steady;
        }
        Ok(lost)
    }
}
