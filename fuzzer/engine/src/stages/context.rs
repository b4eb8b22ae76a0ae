//! What a stage works with, and the one way into the corpus.

use std::sync::Arc;

use anyhow::Result;
use libafl::corpus::{Corpus, CorpusId};
use libafl::executors::ExitKind;
use libafl::fuzzer::{ExecuteInputResult, ExecutionProcessor, HasFeedback, HasScheduler};
use libafl::stages::{Restartable, Stage, StagesTuple};
use libafl::state::HasCorpus;
use vennfuzz_libafl::Lesson;

use super::corpus::{Input, State};
use super::fuzzer::Fuzzer;
use super::runner::{Examined, Origin, Record, Runner};
use crate::campaign::events::Events;
use crate::executor::{Batch, Cost, Outcome};

/// The four things that LibAFL hands to a stage.
pub struct Context<'a, R> {
    pub fuzzer: &'a mut Fuzzer,
    pub runner: &'a mut R,
    pub state: &'a mut State,
    pub events: &'a mut Events,
}

/// A stage, with errors that keep their causes.
pub trait Work<R> {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()>;
}

/// Makes a LibAFL stage of it.
pub struct Staged<W>(pub W);

impl<R, W: Work<R>> Stage<R, Events, State, Fuzzer> for Staged<W> {
    fn perform(
        &mut self,
        fuzzer: &mut Fuzzer,
        runner: &mut R,
        state: &mut State,
        events: &mut Events,
    ) -> Result<(), libafl::Error> {
        self.0.work(&mut Context { fuzzer, runner, state, events }).map_err(|error| {
            fuzzer.failure = Some(error);
            libafl::Error::SkipRemainingStages
        })
    }
}

/// The target dies in a process of its own, so a stage is never restarted halfway.
impl<W> Restartable<State> for Staged<W> {
    fn should_restart(&mut self, _: &mut State) -> Result<bool, libafl::Error> {
        Ok(true)
    }

    fn clear_progress(&mut self, _: &mut State) -> Result<(), libafl::Error> {
        Ok(())
    }
}

/// An input that is put before the feedbacks.
pub struct Submission<'a> {
    pub bytes: &'a [u8],
    pub origin: Origin<'a>,
    /// It is kept if it finishes, whatever its coverage.
    pub force: bool,
    /// Its tree, if it is a candidate. Other inputs are parsed later.
    pub tree: Option<Arc<vennfuzz_mutate::Input>>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Nothing,
    Kept {
        new_edges: usize,
    },
    /// A crash or a hang. `new` if it was saved, and not taken for a known one.
    Fault {
        new: bool,
    },
}

impl<R: Runner> Context<'_, R> {
    /// Performs each of the stages once.
    pub fn perform(
        &mut self,
        stages: &mut impl StagesTuple<R, Events, State, Fuzzer>,
    ) -> Result<()> {
        stages.perform_all(self.fuzzer, self.runner, self.state, self.events)?;
        self.fuzzer.failure.take().map_or(Ok(()), Err)
    }

    pub(super) fn screen(
        &mut self,
        batch: &Batch,
        from: usize,
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>> {
        self.runner.screen(batch, from, self.fuzzer.novelty().seen(), costs)
    }

    /// Whether the last run reached an edge that is new.
    pub(super) fn has_new_edges(&self) -> bool {
        self.fuzzer.novelty().new_edges(self.runner.coverage()).next().is_some()
    }

    /// Runs an input, and saves it if the feedbacks want it. Only then is its `record` made, since
    /// that may take a parse.
    pub fn submit(
        &mut self,
        submission: Submission,
        record: impl FnOnce(&Fuzzer) -> Record,
    ) -> Result<Verdict> {
        let Submission { bytes, origin, force, tree } = submission;
        let (input, outcome) = match self.runner.examine(bytes, self.fuzzer.novelty().seen())? {
            Examined::Nothing => return Ok(Verdict::Nothing),
            Examined::KnownFault => return Ok(Verdict::Fault { new: false }),
            Examined::Ran(input, outcome) => (input, outcome),
        };
        let exit = match outcome {
            Outcome::Crash(_) => ExitKind::Crash,
            Outcome::Hang => ExitKind::Timeout,
            _ => ExitKind::Ok,
        };
        let edges = self.fuzzer.novelty().edges();
        let id = self.feed(&input, exit, force, tree)?;
        let (new_edges, verdict) = match id {
            None if exit == ExitKind::Ok => return Ok(Verdict::Nothing),
            None => {
                let new_edges = self.fuzzer.novelty().new_edges(self.runner.coverage()).count();
                (new_edges, Verdict::Fault { new: true })
            }
            Some(_) => {
                let new_edges = self.fuzzer.novelty().edges() - edges;
                (new_edges, Verdict::Kept { new_edges })
            }
        };
        let record = Record { new_edges, ..record(self.fuzzer) };
        let file = self.runner.save(&input, &outcome, origin, record)?;
        // A peer has already told everyone.
        id.map_or(Ok(()), |id| self.name(id, file, (origin != Origin::Peer).then_some(input)))?;
        Ok(verdict)
    }

    /// Takes back an entry of an earlier run, which has just been run and has finished. It is shared
    /// again, for the jobs and machines that were not there when it was found.
    pub fn take_back(&mut self, input: Input, file: String) -> Result<()> {
        let id = self.feed(&input, ExitKind::Ok, true, None)?;
        id.map_or(Ok(()), |id| self.name(id, file, Some(input)))
    }

    fn name(&mut self, id: CorpusId, file: String, to_share: Option<Input>) -> Result<()> {
        *self.state.corpus().get(id)?.borrow_mut().filename_mut() = Some(file);
        Ok(to_share.map_or(Ok(()), |input| self.events.share(self.state, input))?)
    }

    /// Hands the last run to LibAFL. The id is its place in the queue, if it got one.
    fn feed(
        &mut self,
        input: &Input,
        exit: ExitKind,
        force: bool,
        tree: Option<Arc<vennfuzz_mutate::Input>>,
    ) -> Result<Option<CorpusId>> {
        let Context { fuzzer, runner, state, events } = self;
        let is_discoverer = fuzzer.novelty().new_edges(runner.coverage()).next().is_some();
        let Fuzzer { libafl, observers, grammar, pace, rule_uses, .. } = &mut **fuzzer;
        observers.0.copy_from_slice(runner.coverage());
        let result = match libafl.check_results(*state, *events, input, observers, &exit)? {
            ExecuteInputResult::None if force => ExecuteInputResult::Corpus,
            result => result,
        };
        libafl.feedback_mut().second.next =
            tree.clone().map_or(Lesson::Later, |input| Lesson::Tree { input, is_discoverer });
        let id = libafl.process_execution(*state, *events, input, &result, &exit, observers)?;
        let Some(id) = id else { return Ok(None) };
        // A find with only new hit counts says nothing about which edges are rare.
        let coverage = if is_discoverer || tree.is_none() { runner.coverage() } else { &[] };
        let (work, parsed) =
            (pace.work(&runner.cost(), None), tree.as_ref().is_none_or(|tree| tree.has_tree()));
        libafl.scheduler_mut().add(id, coverage, work, input.drawn.len(), parsed);
        match tree {
            Some(tree) => rule_uses.add(&grammar.core(), &tree),
            None => _ = grammar.core().cache.insert(&input.drawn),
        }
        Ok(Some(id))
    }
}
