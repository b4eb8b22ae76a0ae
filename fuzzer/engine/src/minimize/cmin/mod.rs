//! Keeps the fewest files, and then the fewest bytes, that have a corpus's coverage.

mod features;
mod shrink;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
pub use features::Excuse;
use features::{Meter, Worker};
use vennfuzz_language::judge::Judge;

use super::setcover::{self, Cover, Set, tally};
use super::{Stages, WorkerPool};
use crate::executor::Spec;
use crate::files;

/// Derivations are held for this many files at a time.
const CHUNK: usize = 512;
/// How often a chosen file is run again.
const REPLAYS: usize = 2;
/// How often the choice is made again, when replays show that it rested on luck.
const ROUNDS: u32 = 4;
/// An edge that this many files have shown only now and then is no longer sought in others.
const STRIKES: u32 = 3;

pub struct Options {
    pub target: Option<Spec>,
    pub judge: Option<Arc<Judge>>,
    /// With a grammar, the most rules in a path.
    pub depth: usize,
    pub edges_only: bool,
    pub jobs: usize,
    pub solver_time: Duration,
    /// The most runs spent on shrinking each kept file, if they are to be shrunk.
    pub shrink: Option<u64>,
}

pub struct Minimised {
    /// The number of each kept file, and its content.
    pub kept: Vec<(usize, Vec<u8>)>,
    pub cover: Cover,
    pub set_aside: BTreeMap<usize, Excuse>,
    pub bytes_before: u64,
    pub bytes_chosen: u64,
    pub edges: usize,
    pub rule_goals: usize,
    /// Edges that one file hit in one run and not in another.
    pub flaky_edges: BTreeSet<u32>,
    /// Other edges, whose hit counts varied.
    pub flaky_counts: BTreeSet<u32>,
    /// Edges that some run hit, and that the kept files do not hit every time.
    pub unsure_edges: usize,
    pub blind: bool,
}

/// What is known of the files so far.
struct Survey<'a> {
    paths: &'a [PathBuf],
    meter: Meter,
    pool: WorkerPool<Worker>,
    /// The features that every run of each file had.
    sets: Vec<Set>,
    sizes: Vec<u64>,
    set_aside: BTreeMap<usize, Excuse>,
    /// For each feature that came and went, in how many files it did.
    strikes: BTreeMap<u32, u32>,
}

pub fn minimise(paths: &[PathBuf], options: &Options, stages: Stages) -> Result<Minimised> {
    let mut survey = Survey::new(paths, options, stages)?;
    let seen = tally(&survey.sets);
    let cover = survey.choose(options.solver_time, stages)?;
    let read = |&file: &usize| Ok((file, files::read(&paths[file])?));
    let mut kept: Vec<_> = cover.chosen.iter().map(read).collect::<Result<_>>()?;
    let held = tally(cover.chosen.iter().map(|&file| &survey.sets[file]));
    if let Some(runs) = options.shrink {
        kept = shrink::all(&mut survey, kept, &seen, runs, stages)?;
    }

    let Survey { meter, strikes, sizes, set_aside, .. } = survey;
    let present = |counts: &[u32]| -> Vec<u32> {
        (0..).zip(counts).filter(|(_, n)| **n > 0).map(|(feature, _)| feature).collect()
    };
    let edges = |counts| present(counts).into_iter().filter(|&f| meter.is_edge(f)).count();
    let (flaky, counts): (Vec<u32>, Vec<u32>) = strikes.keys().partition(|&&f| meter.is_edge(f));
    let [flaky_edges, counts] =
        [flaky, counts].map(|list| list.into_iter().map(Meter::edge_of).collect::<BTreeSet<_>>());
    Ok(Minimised {
        kept,
        set_aside,
        bytes_before: sizes.iter().sum(),
        bytes_chosen: cover.chosen.iter().map(|&file| sizes[file]).sum(),
        edges: edges(&seen),
        rule_goals: present(&seen).into_iter().filter(|&f| meter.is_rule_goal(f)).count(),
        unsure_edges: edges(&seen) - edges(&held),
        flaky_counts: &counts - &flaky_edges,
        flaky_edges,
        blind: meter.blind,
        cover,
    })
}

impl<'a> Survey<'a> {
    fn new(paths: &'a [PathBuf], options: &Options, stages: Stages) -> Result<Self> {
        let pool = WorkerPool::new(options.jobs, || Worker::open(options.target.as_ref()))?;
        let mut survey = Survey {
            paths,
            meter: Meter::new(&pool.workers[0], options),
            pool,
            sets: Vec::new(),
            sizes: Vec::new(),
            set_aside: BTreeMap::new(),
            strikes: BTreeMap::new(),
        };
        let (meter, tick) = (&survey.meter, stages("measuring", Some(paths.len())));
        for chunk in paths.chunks(CHUNK) {
            let readings = survey.pool.map(chunk, |worker, path| {
                let input = files::read(path)?;
                let reading =
                    meter.read(worker, &input).with_context(|| path.display().to_string())?;
                tick();
                Ok((input.len() as u64, reading))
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
        Ok(survey)
    }

    fn is_wanted(&self, feature: u32) -> bool {
        let allowed = if self.meter.is_edge(feature) { STRIKES } else { 1 };
        self.strikes.get(&feature).is_none_or(|&strikes| strikes < allowed)
    }

    /// Solves the set cover, replays the files chosen, and solves again if they fell short.
    fn choose(&mut self, mut time: Duration, stages: Stages) -> Result<Cover> {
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
            let input = files::read(&self.paths[file])?;
            self.meter.steady(worker, &input, &self.sets[file], REPLAYS)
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
