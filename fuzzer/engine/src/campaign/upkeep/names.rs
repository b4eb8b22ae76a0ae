//! Reads the names in the target's memory, once, while it runs the first entry of the queue.

use std::time::Duration;

use anyhow::Result;
use libafl::corpus::Corpus;
use libafl::state::HasCorpus;
use memchr::memmem;

use crate::campaign::runner::Job;
use crate::executor::{Batch, Kind};
use crate::stages::context::{Context, Work};
use crate::stages::corpus::Input;
use crate::stages::runner::Runner;

/// Most of a run has the heap in full use, so one of a few readings meets that.
const READINGS: usize = 12;
const PAUSE: Duration = Duration::from_micros(1300);
/// How long the worker runs without waiting: several slices of the scheduler's.
const TURN: Duration = Duration::from_millis(40);
const MOST_RUNS: u64 = 1024;

/// Shorter words of the environment, such as `local`, are no secrets.
const LONGEST_COMMON: usize = 7;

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
        // What a heap holds depends on addresses and on the clock, so it would spoil a repeat.
        let is_wanted = job.plan.steering.wants("word") && !job.plan.is_repeatable();
        if is_wanted && job.execution.target.kind() == Kind::Library {
            // A fresh worker holds no words of other inputs.
            let input = state.corpus().cloned_input_for_id(first)?;
            job.execution.target.restart();
            job.execution.execute(&input)?;
            let mut names = read(job, &input)?;
            // The environment may hold secrets, which must not end up in a corpus.
            let mut foreign: Vec<u8> = Vec::new();
            std::env::vars_os().for_each(|(_, value)| foreign.extend(value.as_encoded_bytes()));
            let is_secret =
                |name: &[u8]| name.len() > LONGEST_COMMON && memmem::find(&foreign, name).is_some();
            names.retain(|name| !is_secret(name));
            fuzzer.grammar.core().learn_names(&names);
        }
        Ok(())
    }
}

/// A harness may wipe its heap at the end, so the heap is also read while the input runs again and
/// again.
fn read(job: &mut Job, input: &Input) -> Result<Vec<Vec<u8>>> {
    let Some(reader) = job.execution.target.name_reader() else { return Ok(Vec::new()) };
    // On a busy core the reader may only get its turn when the worker waits, so that must be seldom.
    let runs = TURN.as_nanos() as u64 / job.cost().nanos.max(1);
    let (mut batch, all_seen) = (Batch::default(), vec![u8::MAX; job.coverage().len()]);
    (0..runs.clamp(1, MOST_RUNS)).for_each(|_| batch.push(&input.drawn));
    std::thread::scope(|scope| {
        let after_a_pause = move |_| {
            std::thread::sleep(PAUSE);
            reader()
        };
        let reading = scope.spawn(move || (0..READINGS).flat_map(after_a_pause).collect());
        while !reading.is_finished() && !job.is_done() {
            job.screen(&batch, 0, &all_seen, &mut Vec::new())?;
        }
        Ok(reading.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
