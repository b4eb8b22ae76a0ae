//! Runs single inputs for a stage that needs the coverage of each.

use anyhow::Result;
use vennfuzz_mutate::intersect::Target;
use vennfuzz_mutate::{Op, RegexId, Template};

use super::fuzzer::Fuzzer;
use super::runner::Runner;
use crate::executor::{Batch, Cost, Outcome};

/// Runs one input. The runner then holds its coverage. `None` if it was rejected, or did not run.
pub fn run_alone(
    fuzzer: &Fuzzer,
    runner: &mut impl Runner,
    input: &[u8],
) -> Result<(Option<Outcome>, Cost)> {
    let (mut batch, mut costs) = (Batch::default(), Vec::new());
    batch.push(input);
    // Against an empty history every run is new, so screening stops at it.
    let stopped = runner.screen(&batch, 0, fuzzer.novelty().nothing_seen(), &mut costs)?;
    Ok((stopped.map(|(_, outcome)| outcome), costs.pop().unwrap_or_default()))
}

/// The target for the intersector. A probe that finds something becomes a candidate of the step.
pub struct Prober<'a, R> {
    fuzzer: &'a mut Fuzzer,
    runner: &'a mut R,
    /// The regex that the probes are drawn under, if any.
    regex: Option<RegexId>,
    runs: u64,
    pub work: f64,
    failure: Option<anyhow::Error>,
}

impl<'a, R> Prober<'a, R> {
    pub fn new(fuzzer: &'a mut Fuzzer, runner: &'a mut R, regex: Option<RegexId>) -> Self {
        Prober { fuzzer, runner, regex, runs: 0, work: 0.0, failure: None }
    }

    /// How many runs it made, and their work.
    pub fn finish(self) -> Result<(u64, f64)> {
        self.failure.map_or(Ok((self.runs, self.work)), Err)
    }
}

impl<R: Runner> Target for Prober<'_, R> {
    fn run(&mut self, input: &[u8]) -> Option<&[u8]> {
        (self.failure.is_none() && input.len() <= self.fuzzer.max_len).then_some(())?;
        let ran = run_alone(self.fuzzer, self.runner, input);
        let (outcome, cost) = ran.map_err(|error| self.failure = Some(error)).ok()?;
        self.work += self.fuzzer.pace.work(&cost, outcome.as_ref());
        self.runs += u64::from(outcome.is_some());
        let (finished, coverage) = (matches!(outcome?, Outcome::Exited(_)), self.runner.coverage());
        if !finished || self.fuzzer.novelty().new_edges(coverage).next().is_some() {
            let candidates = &mut self.fuzzer.step.candidates;
            match self.regex {
                Some(id) => candidates.push_drawn(input, Op::VALUES, id),
                None => candidates.push_text(
                    input,
                    Op::BESIDE,
                    Some(Template::hole(0..input.len(), &[])),
                ),
            }
        }
        finished.then_some(coverage)
    }
}
