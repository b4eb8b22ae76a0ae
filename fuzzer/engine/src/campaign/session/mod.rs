//! A job at work: LibAFL's parts and the job's own books, lent to one stage.

mod intake;
mod keep;
mod runner;
mod triage;
mod usable;

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use libafl::HasNamedMetadata;
use libafl::feedbacks::MapFeedbackMetadata;
use libafl::state::HasExecutions;
use libafl_bolts::Named;
use rustc_hash::FxHashSet;
use vennfuzz_language::judge::Judge;
use vennfuzz_language::{Constraint, Constraints};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::Plan;
use super::afl::AflFiles;
use super::events::Events;
use super::folder::{CHECKPOINT, Folder};
use super::hangs::Hangs;
use super::input::{Input, Rewriter};
use super::job::{Fuzzer, State};
use super::news::{Ending, News};
use super::oversee::Stop;
use super::records::{Checkpoint, RuleUse};
use super::tally::{Chore, Tally};
use crate::executor::{Batch, Outcome, Target, TargetExecutor};
use crate::steering::Steering;
use triage::Crashes;
use usable::FirstFaults;

pub struct Session<'a, 'f, 'p> {
    pub fuzzer: &'a mut Fuzzer<'f>,
    pub executor: &'a mut TargetExecutor,
    pub state: &'a mut State,
    pub events: &'a mut Events,
    pub books: &'a mut Books<'p>,
}

/// All that a job keeps track of besides LibAFL's state and the steering.
pub struct Books<'p> {
    pub plan: &'p Plan,
    pub index: usize,
    pub tally: Tally,
    pub ending: Option<Ending>,
    pub failure: Option<anyhow::Error>,
    stop: &'p Stop,
    tell: &'p dyn Fn(News),
    /// The target's count of executions at which this job has done its share of `-E`.
    last_execution: u64,

    folder: Folder,
    afl: AflFiles,
    /// The last one written, or read at the start.
    checkpoint: Checkpoint,
    /// Until the whole queue is back, the steering knows less than the checkpoint does.
    resumed: bool,
    /// The file of each queue number. They differ from ids once a resumed entry is left out.
    queue: Vec<String>,
    /// Hashes of the saved inputs, and of those from elsewhere that have been tried.
    known: FxHashSet<u64>,
    /// The edges and buckets that count as seen though no entry was saved for them.
    passed_over: Vec<(usize, u8)>,

    /// Holds whatever is not a draw to the user's constraints.
    judge: Arc<Judge>,
    rewriter: Rewriter<'p>,
    rewritten: Batch,
    /// The last run, if it crashed or hung. Submitting it then costs no second run.
    last_fault: Option<(Input, Outcome)>,
    /// `None` once a run has finished.
    first_faults: Option<FirstFaults>,
    crashes: Crashes,
    hangs: Hangs,

    report: Chore,
    rank: Chore,
    save: Chore,
    sync: Chore,
}

impl<'p> Books<'p> {
    pub fn open(
        plan: &'p Plan,
        index: usize,
        folder: Folder,
        target: &Target,
        stop: &'p Stop,
        tell: &'p dyn Fn(News),
    ) -> Result<Books<'p>> {
        let checkpoint = folder.read_json(CHECKPOINT).unwrap_or_else(|error| {
            tell(News::Warning(format!("{error:#}; the steering starts afresh from the queue")));
            None
        });
        let checkpoint: Checkpoint = checkpoint.unwrap_or_default();
        let adaptive = plan.target.timeout.is_none() && plan.executions.is_none();
        Ok(Books {
            plan,
            index,
            tally: Tally::new(checkpoint.status.clone()),
            ending: None,
            failure: None,
            stop,
            tell,
            last_execution: u64::MAX,
            afl: AflFiles::create(plan, &folder, plan.main_node && index == 0)?,
            folder,
            checkpoint,
            resumed: false,
            queue: Vec::new(),
            known: FxHashSet::default(),
            passed_over: Vec::new(),
            judge: Arc::new(Judge::new(&plan.product, &plan.limits)?),
            rewriter: Rewriter::new(plan)?,
            rewritten: Batch::default(),
            last_fault: None,
            first_faults: Some(FirstFaults::default()),
            crashes: Crashes::default(),
            hangs: Hangs::new(target.timeout(), adaptive, target.map_len()),
            report: Chore::every(Duration::from_millis(200)),
            rank: Chore::every(Duration::from_millis(200)),
            save: Chore::every(Duration::from_secs(2)),
            sync: Chore::every(Duration::from_secs(2)),
        })
    }

    pub fn is_over(&self, target: &Target) -> bool {
        self.stop.is_requested()
            || self.ending.is_some()
            || self.failure.is_some()
            || target.executions() >= self.last_execution
    }

    /// Why the job ended, unless it was told to.
    pub fn outcome(&mut self, target: &Target) -> Result<Option<Ending>> {
        let done = (target.executions() >= self.last_execution).then_some(Ending::Executions);
        self.failure.take().map_or(Ok(self.ending.or(done)), Err)
    }

    fn language_fingerprint(&self) -> u64 {
        let Constraints { list, lengths } = &self.plan.product.constraints;
        let flags: Vec<_> = list.iter().map(Constraint::flag).collect();
        let text = format!("{flags:?} {} {:?}", lengths.min, lengths.max);
        xxh3_64_with_seed(text.as_bytes(), self.folder.identity.grammar_fingerprint)
    }

    fn note(&self, text: String) {
        (self.tell)(News::Note(text));
    }

    fn warn(&self, text: String) {
        (self.tell)(News::Warning(text));
    }
}

impl Session<'_, '_, '_> {
    fn target(&self) -> &Target {
        self.executor.target()
    }

    /// Takes up what earlier runs left, and then the seeds.
    pub fn start(&mut self, steering: &mut Steering) -> Result<()> {
        let (name, map_len) = (self.executor.edges().name(), self.target().map_len());
        *self.state.named_metadata_mut(name)? = MapFeedbackMetadata::<u8>::new(map_len);
        self.resume(steering)?;
        if let Some(total) = self.books.plan.executions {
            let (jobs, index) = (self.books.plan.jobs as u64, self.books.index as u64);
            let share = total / jobs + u64::from(index < total % jobs);
            self.books.last_execution = self.target().executions().saturating_add(share);
        }
        self.take_seeds(steering)?;
        self.tidy(steering)
    }

    /// The work between steps, which would disturb the steering in the middle of one.
    pub fn tidy(&mut self, steering: &mut Steering) -> Result<()> {
        self.triage(steering)?;
        self.check_usable()?;
        if let Some(started) = self.books.rank.start() {
            self.books.tally.status.families = steering.standings();
            self.books.rank.done(started);
        }
        self.report()?;
        if let Some(started) = self.books.save.start() {
            self.save_checkpoint(steering)?;
            self.books.save.done(started);
        }
        Ok(())
    }

    pub fn finish(&mut self, steering: &mut Steering) -> Result<()> {
        if self.books.failure.is_none() {
            self.triage(steering)?;
        }
        if self.books.resumed {
            self.books.tally.status.families = steering.standings();
        }
        self.publish(true)?;
        self.save_checkpoint(steering)
    }

    /// Publishes the figures if that is due.
    fn report(&mut self) -> Result<()> {
        let Some(started) = self.books.report.start() else { return Ok(()) };
        self.publish(false)?;
        self.books.report.done(started);
        Ok(())
    }

    fn publish(&mut self, last: bool) -> Result<()> {
        let (books, edges) =
            (&mut *self.books, history(self.state, self.executor).num_covered_map_indexes);
        books.tally.refresh(self.executor.target());
        let status = &mut books.tally.status;
        if books.resumed {
            status.edges = edges;
        }
        status.timeout_ms = books.hangs.short().as_millis() as u64;
        *self.state.executions_mut() = status.executions;
        (books.tell)(News::Status(Box::new(status.clone())));
        books.afl.update(status, last)
    }

    fn save_checkpoint(&mut self, steering: &Steering) -> Result<()> {
        let books = &mut *self.books;
        books.tally.refresh(self.executor.target());
        let language = books.language_fingerprint();
        let checkpoint = &mut books.checkpoint;
        checkpoint.status = books.tally.status.clone();
        if books.resumed {
            let rules = books.plan.product.source.rules.iter().zip(steering.rule_uses());
            // A resumed queue is parsed bit by bit, and until then the earlier counts are better.
            let mut earlier = std::mem::take(&mut checkpoint.rules).into_iter();
            checkpoint.rules = rules
                .filter(|(rule, _)| !rule.helper)
                .map(|(rule, inputs)| RuleUse {
                    name: rule.name.to_string(),
                    inputs: earlier.next().map_or(inputs, |earlier| earlier.inputs.max(inputs)),
                })
                .collect();
            checkpoint.learned = serde_json::to_value(steering.learned())?;
            checkpoint.language_fingerprint = language;
            checkpoint.hung_edges = books.hangs.saved_edges();
            checkpoint.target_fingerprint = books.folder.identity.target_fingerprint;
        }
        books.folder.write_json(CHECKPOINT, checkpoint)
    }
}

/// The map feedback's record of what the queue reaches.
fn history<'s>(state: &'s State, executor: &TargetExecutor) -> &'s MapFeedbackMetadata<u8> {
    state.named_metadata(executor.edges().name()).expect("the map feedback added it to the state")
}

fn history_mut<'s>(
    state: &'s mut State,
    executor: &TargetExecutor,
) -> &'s mut MapFeedbackMetadata<u8> {
    let name = executor.edges().name();
    state.named_metadata_mut(name).expect("the map feedback added it to the state")
}
