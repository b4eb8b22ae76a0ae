//! Shrinks one input while the target does the same with it.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use vennfuzz_language::shrink::{Effort, Shrinker, Shrunk, Verdict};

use super::{Rewrite, Stages, WorkerPool};
use crate::executor::{Crash, Outcome, Spec, Target};

/// An input that does not crash is run this often, to find the edges that come and go.
const CALIBRATIONS: usize = 4;

pub struct Options<'a> {
    pub jobs: usize,
    pub runs: u64,
    pub time: Option<Duration>,
    pub rewrite: Rewrite<'a>,
}

/// What must stay the same.
pub enum Behaviour {
    Crash(Box<Crash>),
    Hang,
    /// How the run ends, and for each edge whether it is hit: `None` where that varies.
    Edges(Outcome, Vec<Option<bool>>),
}

pub struct Minimised {
    pub behaviour: Behaviour,
    pub shrunk: Shrunk,
    /// Every run of the target, the first and the last check included.
    pub executions: u64,
    pub blind: bool,
}

impl Behaviour {
    fn of(target: &mut Target, input: &[u8]) -> Result<Behaviour> {
        let outcome = match target.run(input)? {
            Outcome::Crash(crash) => return Ok(Behaviour::Crash(crash)),
            Outcome::Hang => return Ok(Behaviour::Hang),
            finished => finished,
        };
        let mut edges: Vec<_> = target.coverage().iter().map(|&hits| Some(hits > 0)).collect();
        for _ in 1..CALIBRATIONS {
            if let Outcome::Crash(crash) = target.run(input)? {
                return Ok(Behaviour::Crash(crash));
            }
            for (edge, &hits) in edges.iter_mut().zip(target.coverage()) {
                edge.take_if(|hit| *hit != (hits > 0));
            }
        }
        Ok(Behaviour::Edges(outcome, edges))
    }

    fn is_shown_by(&self, target: &mut Target, input: &[u8]) -> Result<bool> {
        Ok(match (self, target.run(input)?) {
            (Behaviour::Crash(old), Outcome::Crash(new)) => {
                (old.signal, old.signature()) == (new.signal, new.signature())
            }
            (Behaviour::Hang, outcome) => outcome == Outcome::Hang,
            (Behaviour::Edges(old, edges), new) => {
                let agrees =
                    |(hit, &hits): (&Option<bool>, &u8)| hit.is_none_or(|hit| hit == (hits > 0));
                *old == new && edges.iter().zip(target.coverage()).all(agrees)
            }
            _ => false,
        })
    }
}

pub fn minimise(
    spec: &Spec,
    shrinker: &Shrinker,
    input: &[u8],
    options: &Options,
    stages: Stages,
) -> Result<Minimised> {
    let mut pool = WorkerPool::new(options.jobs, || Target::open(spec))?;
    let (began, tick) = (Instant::now(), stages("shrinking, runs", None));
    let rewritten = (options.rewrite)(input).context("--transform does not apply to the input")?;
    let behaviour = Behaviour::of(&mut pool.workers[0], &rewritten)?;
    let shows = |target: &mut Target, text: &[u8], afresh: bool| {
        tick();
        if afresh {
            target.restart();
        }
        (options.rewrite)(text).map_or(Ok(false), |text| behaviour.is_shown_by(target, &text))
    };
    let effort = Effort { runs: options.runs, width: options.jobs, thorough: true };
    let mut attempt = |afresh: bool| -> Result<Option<Shrunk>> {
        let shrunk = shrinker.shrink_with(input, effort, |candidates| {
            if options.time.is_some_and(|time| began.elapsed() >= time) {
                return Ok(Verdict::Stop);
            }
            let held = pool.map(candidates, |target, text| shows(target, text, afresh))?;
            anyhow::Ok(
                held.iter().position(|&held| held).map_or(Verdict::NoneHolds, Verdict::Holds),
            )
        })?;
        let stands = shrunk.text == input || shows(&mut pool.workers[0], &shrunk.text, true)?;
        Ok(stands.then_some(shrunk))
    };
    // A result may owe something to what earlier runs left in the process. Then start each anew.
    let shrunk = match attempt(false)? {
        None => attempt(true)?,
        stands => stands,
    };
    let shrunk = shrunk.context("the target does not do the same each time with the same input")?;
    let executions = pool.workers.iter().map(Target::executions).sum();
    let blind = pool.workers[0].is_blind();
    Ok(Minimised { behaviour, shrunk, executions, blind })
}
