//! The executor that a job's stages are given: its target, its folder, and when to stop.

use std::sync::Arc;

use anyhow::Result;
use vennfuzz_language::Constraints;
use vennfuzz_language::judge::Judge;
use xxhash_rust::xxh3::xxh3_64;

use super::execution::Execution;
use super::faults::FirstFaults;
use super::folder::{Subfolder, triage_file};
use super::job_event::{Ending, JobEvent};
use super::plan::Plan;
use super::recorder::Recorder;
use super::records::{HANG, Triage};
use super::stop::Stop;
use super::tally::unix_time;
use crate::executor::{Batch, Comparison, Cost, Crash, MAX_INPUT, Outcome};
use crate::maps::reached;
use crate::stages::corpus::Input;
use crate::stages::regexes::RegexLine;
use crate::stages::runner::{Examined, Origin, Record, Runner};

pub struct Job<'p> {
    pub plan: &'p Plan,
    pub index: usize,
    pub execution: Execution<'p>,
    pub recorder: Recorder<'p>,
    /// Holds whatever is not a draw to the user's constraints.
    pub judge: Arc<Judge>,
    pub stop: &'p Stop,
    pub ending: Option<Ending>,
    /// The target's count of executions at which this job has done its share of `-E`.
    pub last_execution: u64,
    /// Until the whole queue is back, the fuzzer knows less than the checkpoint does.
    pub resumed: bool,
}

impl Runner for Job<'_> {
    fn screen(
        &mut self,
        batch: &Batch,
        from: usize,
        seen: &[u8],
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>> {
        let mut next = from;
        while next < batch.len() && !self.is_over() {
            self.publish(false)?;
            let left = self.last_execution.saturating_sub(self.execution.target.executions());
            let length = self.execution.slice_length().min(left).max(1) as usize;
            let (before, end) = (costs.len(), batch.len().min(next.saturating_add(length)));
            if let Some(found) = self.execution.screen(batch, next..end, seen, costs)? {
                return Ok(Some(found));
            }
            next += costs.len() - before;
        }
        Ok(None)
    }

    fn examine(&mut self, drawn: &[u8], seen: &[u8]) -> Result<Examined> {
        let Some((input, outcome)) = self.execution.outcome_of(drawn)? else {
            return Ok(Examined::Nothing);
        };
        let outcome = match outcome {
            // It may only have been cut off by the request to stop.
            Outcome::Hang if self.stop.is_requested() => None,
            Outcome::Hang if self.recorder.known.contains(&xxh3_64(drawn)) => None,
            Outcome::Hang => {
                let confirmed =
                    self.execution.confirm(&input, seen, self.recorder.tally.began.elapsed())?;
                confirmed.filter(|outcome| *outcome != Outcome::Hang || !self.stop.is_requested())
            }
            outcome => Some(outcome),
        };
        Ok(match outcome {
            None => Examined::KnownFault,
            Some(Outcome::Crash(crash)) if self.execution.crashes.knows(&crash) => {
                Examined::KnownFault
            }
            Some(Outcome::Rejected) => Examined::Nothing,
            Some(outcome) => Examined::Ran(input, outcome),
        })
    }

    fn coverage(&self) -> &[u8] {
        self.execution.target.coverage()
    }

    fn cost(&self) -> Cost {
        self.execution.target.cost()
    }

    fn comparisons(&mut self, input: &[u8]) -> Result<Vec<Comparison>> {
        self.execution.comparisons(input)
    }

    fn save(
        &mut self,
        input: &Input,
        outcome: &Outcome,
        origin: Origin,
        record: Record,
    ) -> Result<String> {
        let Execution { target, hangs, .. } = &mut self.execution;
        let recorder = &mut self.recorder;
        match outcome {
            Outcome::Crash(crash) => self.save_crash(input, crash, origin, record),
            Outcome::Hang => {
                let file = recorder.save((Subfolder::Hangs, ""), input, origin, record, target)?;
                hangs.saved(reached(target.coverage()));
                recorder.tally.status.hangs += 1;
                recorder.tally.status.last_hang = unix_time();
                let spec = self.plan.specs()[target.culprit(None).unwrap_or(0)];
                let replay = spec.replay_line(&recorder.folder.path.join(&file));
                if self.plan.fail_on_hang {
                    self.record(input, Triage { kind: HANG.into(), ..Triage::unexamined(&file) })?;
                } else {
                    (recorder.tell)(JobEvent::Hang { replay });
                }
                Ok(file)
            }
            Outcome::Exited(_) | Outcome::Rejected => {
                let new_edges = if self.resumed { record.new_edges } else { 0 };
                let file = recorder.save((Subfolder::Queue, ""), input, origin, record, target)?;
                hangs.measure_kept(target.cost());
                let status = &mut recorder.tally.status;
                (status.queue, status.last_find) = (status.queue + 1, unix_time());
                status.edges += new_edges;
                status.imported +=
                    usize::from(matches!(origin, Origin::Peer | Origin::Neighbour(..)));
                Ok(file)
            }
        }
    }

    fn log_regex(&mut self, line: &RegexLine) -> Result<()> {
        self.recorder.regexes.0.write(line)
    }

    fn is_over(&self) -> bool {
        self.is_done()
            || self.execution.first_faults.as_ref().is_some_and(FirstFaults::are_too_many)
    }
}

impl Job<'_> {
    /// Unlike `is_over`, it does not give up on a target that looks broken.
    pub fn is_done(&self) -> bool {
        self.stop.is_requested() || self.why_done().is_some()
    }

    /// Why the job has ended, unless it has not or was told to.
    pub fn why_done(&self) -> Option<Ending> {
        let is_spent = self.execution.target.executions() >= self.last_execution;
        self.ending.or(is_spent.then_some(Ending::Executions))
    }

    pub fn publish(&mut self, last: bool) -> Result<()> {
        let status = &mut self.recorder.tally.status;
        status.any_finished = self.execution.any_finished;
        status.timeouts += std::mem::take(&mut self.execution.timeouts);
        status.timeout_ms = self.execution.hangs.short().as_millis() as u64;
        self.recorder.publish(&mut self.execution.target, last)
    }

    /// The judge, if the user has set any constraint.
    pub fn guard(&self) -> Option<Arc<Judge>> {
        let Constraints { list, lengths } = &self.plan.product.constraints;
        (!list.is_empty() || *lengths != Default::default()).then(|| self.judge.clone())
    }

    /// Whether these very bytes may go to the target. Bytes that cannot be judged within the parser's
    /// limits might break a constraint.
    pub fn admits(&self, input: &[u8]) -> bool {
        let check = if self.plan.steering.valid_only { Judge::is_valid } else { Judge::admits };
        input.len() <= MAX_INPUT && check(&self.judge, input).unwrap_or(false)
    }

    /// Saves a crash, and leaves it for triage to check.
    pub fn save_crash(
        &mut self,
        input: &Input,
        crash: &Crash,
        origin: Origin,
        record: Record,
    ) -> Result<String> {
        let (prefix, target) =
            (format!("sig:{:02},", crash.signal.unwrap_or(0)), &self.execution.target);
        let file =
            self.recorder.save((Subfolder::Crashes, &prefix), input, origin, record, target)?;
        let mut triage = Triage::unexamined(&file);
        triage.describe(crash);
        self.recorder.tally.status.last_crash = unix_time();
        self.record(input, triage).map(|()| file)
    }

    /// Writes the first record of a fault, and leaves it for triage to check.
    fn record(&mut self, input: &Input, mut triage: Triage) -> Result<()> {
        triage.bytes = input.sent().len();
        triage.target_fingerprint = self.recorder.folder.identity.target_fingerprint;
        triage.known = self.plan.known.has_crash(triage.signature)
            || (triage.is_hang() && self.plan.known.has_hang(input.sent()));
        self.store(&mut triage)?;
        if !triage.is_hang() {
            self.count(&triage);
        }
        (self.recorder.tell)(JobEvent::Record(Box::new(triage.clone())));
        self.execution.crashes.unchecked.push((input.clone(), triage));
        Ok(())
    }

    /// Writes a crash's record, with the command that replays it.
    pub fn store(&self, triage: &mut Triage) -> Result<()> {
        let folder = &self.recorder.folder;
        let smallest = folder.path.join(triage.shrunk.as_ref().unwrap_or(&triage.file));
        let culprit =
            self.execution.target.culprit((!triage.is_hang()).then_some(triage.signature));
        let specs = self.plan.specs();
        triage.target = culprit.or(triage.target).filter(|&at| at < specs.len());
        triage.replay = specs[triage.target.unwrap_or(0)].replay_line(&smallest);
        folder.write_json(&triage_file(&triage.file, "json"), triage)
    }

    /// Counts a crash's fault as one that the target has.
    pub fn count(&mut self, triage: &Triage) {
        if !triage.is_hang() {
            self.execution.crashes.known.insert(triage.signature);
            self.recorder.tally.status.crashes = self.execution.crashes.known.len();
        }
        if self.plan.stop_on_crash && !triage.known {
            self.ending = Some(Ending::Crash);
        }
    }
}
