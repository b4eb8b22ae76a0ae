//! Answers the generaliser's questions by running the target, for as long as each stage may take.

use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result};
use vennfuzz_mutate::generalise::{Oracle, Rate, Seen, Stage};

use crate::executor::frame::Frame;
use crate::executor::{Outcome, Target};
use crate::maps::reached;
use crate::minimize::{Rewrite, Stages, WorkerPool};

/// Drawn programs often loop. Unless the user says otherwise, a run is given up after so many
/// times what the slowest crash took, and no sooner than this.
const SLOWDOWN: u32 = 10;
const SHORTEST_TIMEOUT: Duration = Duration::from_millis(100);

pub struct Options<'a> {
    pub jobs: usize,
    pub seed: u64,
    /// The most candidates for shrinking one crash, and again for its pattern.
    pub runs: u64,
    /// For each cause.
    pub time: Duration,
    /// How many fresh instances to try.
    pub trials: usize,
    /// A text counts as crashing if one of this many runs does. By default it is measured.
    pub tries: Option<u32>,
    pub words: Vec<Vec<u8>>,
    /// Inputs that do not crash, by which to judge what a regex to avoid would cost.
    pub ordinary: Vec<Vec<u8>>,
    pub rewrite: Rewrite<'a>,
    pub is_interrupted: &'a (dyn Fn() -> bool + Sync),
    pub stages: Stages<'a>,
}

pub(super) struct Runs<'a> {
    pool: WorkerPool<Target>,
    options: &'a Options<'a>,
    pub frame: Frame,
    pub tries: u32,
    /// The signatures being studied. The place of a flaky crash may vary, so any other uses up a try.
    pub labels: Vec<u64>,
    /// Whether each run is the first of its process.
    afresh: bool,
    /// When the stage began, and how long it may take.
    allowed: (Instant, Duration),
    tick: Option<Box<dyn Fn() + Sync>>,
    slowest: Duration,
    failure: Option<Error>,
}

/// What a stage is called, and its share of the time for one cause.
fn plan(stage: Stage) -> (&'static str, f64) {
    match stage {
        Stage::Shrinking => ("shrinking, runs", 0.22),
        Stage::Generalising => ("generalising, runs", 0.24),
        Stage::Checking => ("checking the pattern, runs", 0.1),
        Stage::Surveying => ("running ordinary inputs", 0.05),
        Stage::Measuring => ("trying fresh instances", 0.08),
        Stage::Matching => ("finding a regex to match, runs", 0.23),
        Stage::Avoiding => ("finding a regex to avoid, runs", 0.08),
    }
}

impl<'a> Runs<'a> {
    pub fn new(pool: WorkerPool<Target>, options: &'a Options<'a>) -> Runs<'a> {
        Runs {
            pool,
            options,
            frame: Frame::default(),
            tries: 1,
            labels: Vec::new(),
            afresh: false,
            allowed: (Instant::now(), Duration::ZERO),
            tick: None,
            slowest: Duration::ZERO,
            failure: None,
        }
    }

    fn run_afresh(&mut self, text: &[u8]) -> Result<Outcome> {
        let text =
            (self.options.rewrite)(text).context("--transform does not apply to the input")?;
        let target = &mut self.pool.workers[0];
        target.restart();
        let outcome = target.run(&self.frame.wrap(&text))?;
        if matches!(outcome, Outcome::Crash(_)) {
            self.slowest = self.slowest.max(Duration::from_nanos(target.cost().nanos));
        }
        Ok(outcome)
    }

    /// Runs a text until it crashes or hangs. Also says how many runs came before the last.
    pub fn first_crash(&mut self, text: &[u8], attempts: usize) -> Result<(Outcome, usize)> {
        let mut missed = 0;
        loop {
            let outcome = self.run_afresh(text)?;
            if matches!(outcome, Outcome::Crash(_) | Outcome::Hang) || missed + 1 >= attempts {
                return Ok((outcome, missed));
            }
            missed += 1;
        }
    }

    /// How often a text crashes with one of these signatures.
    pub fn repeat(&mut self, text: &[u8], labels: &[u64], times: usize) -> Result<Rate> {
        let mut rate = Rate::default();
        while rate.trials < times && !(self.options.is_interrupted)() {
            let outcome = self.run_afresh(text)?;
            rate.trials += usize::from(!(self.options.is_interrupted)());
            let shows =
                matches!(outcome, Outcome::Crash(crash) if labels.contains(&crash.signature()));
            rate.reproduced = (rate.reproduced + usize::from(shows)).min(rate.trials);
        }
        Ok(rate)
    }

    pub fn shorten_timeout(&mut self) {
        let timeout = self.slowest.saturating_mul(SLOWDOWN).max(SHORTEST_TIMEOUT);
        self.pool.workers.iter_mut().for_each(|own| own.set_timeout(own.timeout().min(timeout)));
    }

    /// The pool, or the error that ended the runs.
    pub fn finish(self) -> Result<WorkerPool<Target>> {
        self.failure.map_or(Ok(self.pool), Err)
    }
}

impl Oracle for Runs<'_> {
    fn ask(&mut self, texts: &[&[u8]]) -> Option<Vec<Seen>> {
        let Runs { pool, options, frame, tries, labels, afresh, allowed, tick, failure, .. } = self;
        if failure.is_some() || allowed.0.elapsed() >= allowed.1 || (options.is_interrupted)() {
            return None;
        }
        let (rewrite, tick) = (options.rewrite, tick.as_deref());
        let answers = pool.map(texts, |target, text| {
            tick.iter().for_each(|tick| tick());
            let Some(text) = rewrite(text) else { return Ok(Seen::Void) };
            let mut seen = Seen::Absent;
            for _ in 0..*tries {
                if *afresh {
                    target.restart();
                }
                match target.run(&frame.wrap(&text))? {
                    Outcome::Crash(crash) => seen = Seen::Shows(crash.signature()),
                    Outcome::Hang => break,
                    _ => {}
                }
                if matches!(seen, Seen::Shows(label) if labels.contains(&label)) {
                    break;
                }
            }
            Ok(seen)
        });
        // Ctrl-C may have reached the target too, and ended its run.
        answers
            .map_err(|error| *failure = Some(error).filter(|_| !(options.is_interrupted)()))
            .ok()
            .filter(|_| !(options.is_interrupted)())
    }

    fn width(&self) -> usize {
        self.pool.workers.len()
    }

    fn begin(&mut self, stage: Stage) {
        let ((doing, share), time) = (plan(stage), self.options.time);
        // What a stage leaves goes to the next, until work on another crash begins.
        let left = self.allowed.1.saturating_sub(self.allowed.0.elapsed()).min(time / 2);
        let left = if stage == Stage::Shrinking { Duration::ZERO } else { left };
        self.allowed = (Instant::now(), time.mul_f64(share) + left);
        // A crash that needs what earlier runs left behind would be no use to anyone.
        self.afresh = stage != Stage::Surveying;
        self.tick = None;
        self.tick = Some((self.options.stages)(doing, None));
    }

    fn edges(&mut self) -> Option<Vec<u32>> {
        let target = &self.pool.workers[0];
        (!target.is_black_box())
            .then(|| reached(target.coverage()).map(|edge| edge as u32).collect())
    }
}
