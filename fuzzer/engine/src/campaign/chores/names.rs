//! Reads the names in the target's memory, once, after it has run the first entry of the queue.

use anyhow::Result;
use libafl::corpus::Corpus;
use libafl::state::HasCorpus;

use crate::campaign::runner::Job;
use crate::executor::Kind;
use crate::stages::context::{Context, Work};

#[derive(Default)]
pub struct NamesStage {
    is_done: bool,
}

impl Work<Job<'_>> for NamesStage {
    fn work(
        &mut self,
        Context { fuzzer, runner: job, state, .. }: &mut Context<Job>,
    ) -> Result<()> {
        let Some(first) = state.corpus().first().filter(|_| !self.is_done && !job.is_done()) else {
            return Ok(());
        };
        self.is_done = true;
        if job.execution.target.kind() == Kind::Library && job.plan.steering.wants("word") {
            // A fresh worker holds no words of other inputs.
            let input = state.corpus().cloned_input_for_id(first)?;
            job.execution.target.restart();
            job.execution.execute(&input)?;
            let mut names = job.execution.target.memory_strings();
            names.retain(|name| memchr::memmem::find(input.sent(), name).is_none());
            fuzzer.grammar.core().learn_names(&names);
        }
        Ok(())
    }
}
