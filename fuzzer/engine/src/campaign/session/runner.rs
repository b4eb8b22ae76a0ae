//! Runs inputs for the steering. Draws go to the target in batches, with no work here for each.

use std::ops::Range;
use std::time::Duration;

use anyhow::Result;
use libafl::fuzzer::ExecutesInput;

use super::keep::Origin;
use super::{Session, history, history_mut};
use crate::campaign::input::Input;
use crate::executor::{Batch, Comparison, Cost, Outcome};
use crate::maps::unseen;
use crate::steering::{Record, Runner, Verdict};

/// A batch is cut into slices of about this long, so that a slow target still shows progress.
const SLICE: Duration = Duration::from_millis(200);
/// How many inputs to rewrite ahead. Those after a find are rewritten again.
const REWRITTEN_AHEAD: usize = 64;

impl Runner for Session<'_, '_, '_> {
    fn screen(
        &mut self,
        batch: &Batch,
        from: usize,
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>> {
        let mut next = from;
        while next < batch.len() && !self.is_over() {
            self.report()?;
            self.set_timeout(self.books.hangs.short());
            let before = costs.len();
            let end = batch.len().min(next.saturating_add(self.slice_length()));
            if let Some(found) = self.screen_slice(batch, next..end, costs)? {
                return Ok(Some(found));
            }
            next += costs.len() - before;
        }
        Ok(None)
    }

    fn coverage(&self) -> &[u8] {
        self.target().coverage()
    }

    fn seen(&self) -> &[u8] {
        &history(self.state, self.executor).history_map
    }

    fn submit(&mut self, input: &[u8], record: Record, force: bool) -> Result<Verdict> {
        self.evaluate(input, Origin::Draw, force, |_| record)
    }

    fn pass_over(&mut self) {
        let history = history_mut(self.state, self.executor);
        let coverage = self.executor.target().coverage();
        for edge in unseen(coverage, &history.history_map).collect::<Vec<_>>() {
            self.books.passed_over.push((edge, coverage[edge]));
            history.history_map[edge] |= coverage[edge];
        }
    }

    fn recall_passed_over(&mut self) {
        let history = history_mut(self.state, self.executor);
        for (edge, bucket) in self.books.passed_over.drain(..) {
            history.history_map[edge] &= !bucket;
        }
    }

    fn comparisons(&mut self, input: &[u8]) -> Result<Vec<Comparison>> {
        if !self.target().compares() {
            return Ok(Vec::new());
        }
        self.books.last_fault = None;
        match self.books.rewriter.apply(input)? {
            Some(sent) => self.executor.target_mut().comparisons(sent),
            None => Ok(Vec::new()),
        }
    }

    fn is_over(&self) -> bool {
        self.books.is_over(self.target()) || self.looks_broken()
    }
}

impl Session<'_, '_, '_> {
    /// Runs one input. Nothing is saved.
    pub(super) fn run(&mut self, input: &[u8]) -> Result<Outcome> {
        self.report()?;
        match self.books.rewriter.input(input)? {
            Some(input) => self.execute(&input),
            None => Ok(Outcome::Rejected),
        }
    }

    pub(super) fn set_timeout(&mut self, timeout: Duration) {
        if timeout != self.target().timeout() {
            self.executor.target_mut().set_timeout(timeout);
        }
    }

    fn slice_length(&self) -> usize {
        let left = self.books.last_execution.saturating_sub(self.target().executions());
        let fitting =
            self.books.hangs.mean().map_or(1, |mean| SLICE.as_nanos() / mean.as_nanos().max(1));
        // Slices of rewritten inputs ignore the clock: a library may count its calls.
        let fitting =
            if self.books.rewriter.is_identity() { fitting as u64 } else { REWRITTEN_AHEAD as u64 };
        fitting.min(left).max(1) as usize
    }

    /// Screens `range`, or as much of it as comes before an input that the rewriting drops. Such
    /// an input costs nothing.
    fn screen_slice(
        &mut self,
        batch: &Batch,
        range: Range<usize>,
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>> {
        let (books, before) = (&mut *self.books, costs.len());
        books.last_fault = None;
        let (sent, slice) = if books.rewriter.is_identity() {
            (batch, range.clone())
        } else {
            books.rewritten.clear();
            for index in range.clone() {
                let Some(sent) = books.rewriter.apply(batch.get(index))? else { break };
                books.rewritten.push(sent);
            }
            (&books.rewritten, 0..books.rewritten.len())
        };
        let seen = &history(self.state, self.executor).history_map;
        let found = match slice.is_empty() {
            true => None,
            false => self.executor.target_mut().screen_range(sent, slice.clone(), seen, costs)?,
        };
        let faulted = matches!(found, Some((_, Outcome::Crash(_) | Outcome::Hang)));
        let finished = &costs[before..costs.len() - usize::from(faulted)];
        books.hangs.measure(finished);
        books.first_faults.take_if(|_| !finished.is_empty());
        let Some((at, outcome)) = found else {
            if costs.len() - before == slice.len() && slice.len() < range.len() {
                costs.push(Cost::default());
            }
            return Ok(None);
        };
        let index = range.start + at - slice.start;
        if faulted {
            let input = Input::new(batch.get(index), sent.get(at));
            self.note_fault(input, &outcome);
        }
        Ok(Some((index, outcome)))
    }

    /// Runs one input through LibAFL's executor, whose observers then hold its coverage.
    pub(super) fn execute(&mut self, input: &Input) -> Result<Outcome> {
        self.fuzzer.execute_input(self.state, self.executor, self.events, input)?;
        let outcome = self.executor.outcome().clone();
        match outcome {
            Outcome::Crash(_) | Outcome::Hang => self.note_fault(input.clone(), &outcome),
            _ => (self.books.last_fault, self.books.first_faults) = (None, None),
        }
        Ok(outcome)
    }

    fn note_fault(&mut self, input: Input, outcome: &Outcome) {
        match outcome {
            Outcome::Crash(crash) => self.books.crashes.notice(&input, crash),
            _ => self.books.tally.status.timeouts += 1,
        }
        if let Some(faults) = &mut self.books.first_faults {
            faults.note(outcome, self.executor.target().timeout());
        }
        self.books.last_fault = Some((input, outcome.clone()));
    }
}
