//! Shrinks one input while a target does the same with it, or while a command passes.

mod behaviour;
mod command;
mod oracle;

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
pub use behaviour::Behaviour;
pub use command::TestCommand;
use oracle::{Oracle, Wrapped};
use vennfuzz_language::shrink::{Effort, Shrinker, Shrunk, Verdict};

use super::{Rewrite, WorkerPool};
use crate::executor::{Spec, Target};

pub struct Options<'a> {
    pub jobs: usize,
    pub runs: u64,
    /// A crash or a pass counts if one of this many runs has it.
    pub tries: u32,
    pub time: Option<Duration>,
    pub rewrite: Rewrite<'a>,
    pub is_interrupted: &'a (dyn Fn() -> bool + Sync),
}

/// Is told the shortest text so far, and how many candidates have just been tried.
pub type Watcher<'a> = &'a mut dyn FnMut(&[u8], usize) -> Result<()>;

pub struct Minimised {
    /// `None` where a command decided.
    pub behaviour: Option<Behaviour>,
    pub shrunk: Shrunk,
    /// Every run, the first and the last check included.
    pub executions: u64,
    pub black_box: bool,
}

const UNSTEADY: &str = "the same input does not give the same result each time; \
                        with --tries N, one of N runs is enough";

pub fn minimise(
    spec: &Spec,
    shrinker: &Shrinker,
    input: &[u8],
    options: &Options,
    watcher: Watcher,
) -> Result<Minimised> {
    let mut pool = WorkerPool::new(options.jobs, || Target::open(spec))?;
    let mut job = Job { shrinker, options, watcher, began: Instant::now() };
    let first = Behaviour::of(&mut pool.workers[0], &job.rewritten(input)?, options.tries)?;
    let mut oracle = behaviour::Same { behaviour: first, afresh: false };
    let mut shrunk = job.shrink(&mut pool, &mut oracle, input)?;
    // A result may owe something to what earlier runs left in the process. Then start each anew.
    oracle.afresh = true;
    if !job.stands(&mut pool, &oracle, input, &shrunk)? {
        shrunk = job.shrink(&mut pool, &mut oracle, input)?;
        anyhow::ensure!(job.stands(&mut pool, &oracle, input, &shrunk)?, UNSTEADY);
    }
    let executions = pool.workers.iter().map(Target::executions).sum();
    let black_box = pool.workers[0].is_black_box();
    Ok(Minimised { behaviour: Some(oracle.behaviour), shrunk, executions, black_box })
}

pub fn reduce(
    mut command: TestCommand,
    shrinker: &Shrinker,
    input: &[u8],
    options: &Options,
    watcher: Watcher,
) -> Result<Minimised> {
    let mut pool = WorkerPool::new(options.jobs, || Ok(0))?;
    let mut job = Job { shrinker, options, watcher, began: Instant::now() };
    let first = job.rewritten(input)?;
    command.calibrate(&mut pool.workers[0], &first, options.tries, options.is_interrupted)?;
    let shrunk = job.shrink(&mut pool, &mut command, input)?;
    anyhow::ensure!(job.stands(&mut pool, &command, input, &shrunk)?, UNSTEADY);
    Ok(Minimised {
        behaviour: None,
        shrunk,
        executions: pool.workers.iter().sum(),
        black_box: true,
    })
}

struct Job<'a, 'w> {
    shrinker: &'a Shrinker,
    options: &'a Options<'a>,
    watcher: Watcher<'w>,
    began: Instant,
}

impl Options<'_> {
    fn holds<O: Oracle>(
        &self,
        oracle: &O,
        worker: &mut O::Worker,
        text: &[u8],
    ) -> Result<Option<Wrapped>> {
        let Some(text) = (self.rewrite)(text) else { return Ok(None) };
        for _ in 0..if oracle.may_be_flaky() { self.tries } else { 1 } {
            let held = oracle.holds(worker, &text, self.is_interrupted)?;
            // Ctrl-C may have reached the target too, and ended its run.
            if (self.is_interrupted)() {
                break;
            } else if held.is_some() {
                return Ok(held);
            }
        }
        Ok(None)
    }
}

impl Job<'_, '_> {
    fn rewritten(&self, input: &[u8]) -> Result<Vec<u8>> {
        (self.options.rewrite)(input).context("--transform does not apply to the input")
    }

    fn shrink<O: Oracle>(
        &mut self,
        pool: &mut WorkerPool<O::Worker>,
        oracle: &mut O,
        input: &[u8],
    ) -> Result<Shrunk> {
        let Job { shrinker, options, watcher, began } = self;
        let is_over = || {
            (options.is_interrupted)() || options.time.is_some_and(|time| began.elapsed() >= time)
        };
        let (mut best, mut spent) = (input.to_vec(), 0);
        loop {
            let effort = Effort { runs: options.runs - spent, width: options.jobs, thorough: true };
            let mut has_changed = false;
            let shrunk = shrinker.shrink_until(&best.clone(), effort, &is_over, |candidates| {
                let held =
                    pool.map(candidates, |worker, text| options.holds(oracle, worker, text))?;
                let first = held.into_iter().enumerate().find_map(|(at, held)| Some((at, held?)));
                let verdict = first.map_or(Verdict::NoneHolds, |(at, wrapped)| {
                    has_changed |= !wrapped.is_empty();
                    oracle.admit(wrapped);
                    best = candidates[at].to_vec();
                    Verdict::Holds(at)
                });
                watcher(&best, candidates.len()).map(|()| verdict)
            })?;
            spent += shrunk.runs;
            // Candidates that failed before the oracle knew better deserve another turn.
            if !has_changed || !shrunk.finished {
                let finished = shrunk.finished && !(options.is_interrupted)();
                return Ok(Shrunk { runs: spent, finished, ..shrunk });
            }
        }
    }

    /// Checks the result once more. After an interruption it has to do as it is.
    fn stands<O: Oracle>(
        &self,
        pool: &mut WorkerPool<O::Worker>,
        oracle: &O,
        input: &[u8],
        shrunk: &Shrunk,
    ) -> Result<bool> {
        let is_interrupted = self.options.is_interrupted;
        Ok(shrunk.text == input
            || is_interrupted()
            || self.options.holds(oracle, &mut pool.workers[0], &shrunk.text)?.is_some()
            || is_interrupted())
    }
}
