//! Gets inputs to the target: rewritten, in slices, and under the timeout that suits.

use std::ops::Range;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::diff::backlog::Inbox;
use super::faults::{Crashes, FirstFaults};
use super::first_runs::FirstRuns;
use super::hangs::{Hangs, Suspect};
use super::plan::Plan;
use super::rewrite::Rewriter;
use super::targets::Targets;
use crate::executor::{Batch, Comparison, Cost, Outcome};
use crate::stages::corpus::Input;

/// A batch is cut into slices of about this long, so that a slow target still shows progress.
const SLICE: Duration = Duration::from_millis(200);
/// How many inputs to rewrite ahead. Those after a find are rewritten again.
const REWRITTEN_AHEAD: u64 = 64;

pub struct Execution<'p> {
    pub target: Targets,
    /// The inputs on which several targets have disagreed.
    pub inbox: Inbox,
    pub rewriter: Rewriter<'p>,
    rewritten: Batch,
    /// The last run, if it crashed or hung. Examining it then costs no second run.
    last_fault: Option<(Input, Outcome)>,
    /// `None` once a run has finished.
    pub first_faults: Option<FirstFaults>,
    pub crashes: Crashes,
    pub hangs: Hangs,
    /// `None` once they have been looked at.
    pub first_runs: Option<FirstRuns>,
    pub any_finished: bool,
    /// Runs that were cut off since this was last taken.
    pub timeouts: u64,
}

impl<'p> Execution<'p> {
    pub fn new(plan: &'p Plan, target: Targets) -> Result<Execution<'p>> {
        let adaptive = plan.target.timeout.is_none() && plan.executions.is_none();
        Ok(Execution {
            hangs: Hangs::new(target.timeout(), adaptive, target.map_len()),
            target,
            inbox: Inbox::default(),
            rewriter: Rewriter::new(plan)?,
            rewritten: Batch::default(),
            last_fault: None,
            first_faults: Some(FirstFaults::default()),
            crashes: Crashes::default(),
            first_runs: Some(FirstRuns::default()),
            any_finished: false,
            timeouts: 0,
        })
    }

    /// How many inputs to run before the job looks up again.
    pub fn slice_length(&self) -> u64 {
        // Slices of rewritten inputs ignore the clock: a library may count its calls.
        if !self.rewriter.is_identity() {
            return REWRITTEN_AHEAD;
        }
        self.hangs.mean().map_or(1, |mean| (SLICE.as_nanos() / mean.as_nanos().max(1)) as u64)
    }

    /// Screens `range`, or as much of it as comes before an input that the rewriting drops. Such
    /// an input costs nothing.
    pub fn screen(
        &mut self,
        batch: &Batch,
        range: Range<usize>,
        seen: &[u8],
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>> {
        self.target.set_timeout(self.hangs.short());
        self.last_fault = None;
        let before = costs.len();
        let (sent, slice) = if self.rewriter.is_identity() {
            (batch, range.clone())
        } else {
            self.rewritten.clear();
            for index in range.clone() {
                let Some(sent) = self.rewriter.apply(batch.get(index))? else { break };
                self.rewritten.push(sent);
            }
            (&self.rewritten, 0..self.rewritten.len())
        };
        let found = match slice.is_empty() {
            true => None,
            false => self.target.screen_range(sent, slice.clone(), seen, costs)?,
        };
        for (at, sighting) in self.target.sightings.drain(..) {
            let drawn = batch.get(range.start + at - slice.start);
            self.inbox.push(Input::new(drawn, sent.get(at)), sighting);
        }
        let faulted = matches!(found, Some((_, Outcome::Crash(_) | Outcome::Hang)));
        let finished = &costs[before..costs.len() - usize::from(faulted)];
        self.hangs.measure(finished);
        self.first_faults.take_if(|_| !finished.is_empty());
        self.any_finished |= !finished.is_empty();
        if let Some(first) = &mut self.first_runs {
            range.clone().zip(finished).for_each(|(at, cost)| first.add(batch.get(at), cost.edges));
        }
        let Some((at, outcome)) = found else {
            if costs.len() - before == slice.len() && slice.len() < range.len() {
                costs.push(Cost::default());
            }
            return Ok(None);
        };
        let index = range.start + at - slice.start;
        if faulted {
            self.note_fault(Input::new(batch.get(index), sent.get(at)), &outcome);
        }
        Ok(Some((index, outcome)))
    }

    /// Runs an input that has been rewritten.
    pub fn execute(&mut self, input: &Input) -> Result<Outcome> {
        let outcome = self.target.run(input.sent())?;
        if let Some((_, sighting)) = self.target.sightings.pop() {
            self.inbox.push(input.clone(), sighting);
        }
        match outcome {
            Outcome::Crash(_) | Outcome::Hang => self.note_fault(input.clone(), &outcome),
            _ => (self.last_fault, self.first_faults, self.any_finished) = (None, None, true),
        }
        Ok(outcome)
    }

    /// Rewrites and runs an input. `None` if the rewriting drops it.
    pub fn run(&mut self, drawn: &[u8]) -> Result<Option<(Input, Outcome)>> {
        let Some(input) = self.rewriter.input(drawn)? else { return Ok(None) };
        Ok(Some((input.clone(), self.execute(&input)?)))
    }

    /// Like `run`, but an input that was the last to run, and faulted, is not run again.
    pub fn outcome_of(&mut self, drawn: &[u8]) -> Result<Option<(Input, Outcome)>> {
        let known = self.last_fault.take().filter(|(input, _)| input.drawn == drawn);
        let ran = if known.is_some() { known } else { self.run(drawn)? };
        self.last_fault = None;
        Ok(ran)
    }

    /// What a run that was cut off really does, or `None` if that is not worth knowing or saving.
    pub fn confirm(
        &mut self,
        input: &Input,
        seen: &[u8],
        elapsed: Duration,
    ) -> Result<Option<Outcome>> {
        let timeout = self.target.timeout();
        let longer = match self.hangs.judge(self.target.coverage(), seen, timeout, elapsed) {
            Suspect::Ignore => return Ok(None),
            Suspect::Save => return Ok(Some(Outcome::Hang)),
            Suspect::Retry(longer) => longer,
        };
        self.target.set_timeout(longer);
        let began = Instant::now();
        let outcome = self.execute(input)?;
        self.target.set_timeout(timeout);
        self.last_fault = None;
        self.hangs.retried(self.target.coverage(), longer, began.elapsed());
        Ok((outcome != Outcome::Hang || longer >= self.hangs.full).then_some(outcome))
    }

    pub fn comparisons(&mut self, drawn: &[u8]) -> Result<Vec<Comparison>> {
        self.last_fault = None;
        self.rewriter.apply(drawn)?.map_or(Ok(Vec::new()), |sent| self.target.comparisons(sent))
    }

    /// For inputs that are not draws. The next screening goes back to the short timeout.
    pub fn allow_the_full_timeout(&mut self) {
        self.target.set_timeout(self.hangs.full);
    }

    fn note_fault(&mut self, input: Input, outcome: &Outcome) {
        match outcome {
            Outcome::Crash(crash) => self.crashes.notice(&input, crash, self.target.coverage()),
            _ => self.timeouts += 1,
        }
        if let Some(faults) = &mut self.first_faults {
            faults.note(outcome, self.target.timeout());
        }
        self.last_fault = Some((input, outcome.clone()));
    }
}
