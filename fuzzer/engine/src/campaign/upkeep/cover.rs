//! Opens a comparison with a covering corpus and its near misses, as `conform` makes them.
//!
//! Parsers differ most where lenient ones are known to, and a black box gives no coverage to lead
//! there. A slow one gets only some hundreds of inputs a minute.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use anyhow::Result;
use rand::SeedableRng;
use vennfuzz_language::Limits;
use vennfuzz_language::cover::{Order, Suite, near_misses};
use vennfuzz_language::judge::Judge;
use vennfuzz_mutate::{NEAR_MISS, Rng};

use super::offer::offer;
use crate::campaign::runner::Job;
use crate::stages::context::{Context, Work};
use crate::stages::runner::Origin;

const FAMILY: &str = "cover";
const VALID: usize = 150;
const MISSES_FOR_EACH: usize = 2;
/// They get this many runs for each that the steering has had, and may be this many ahead.
const SHARE: u64 = 2;
const AHEAD: u64 = 8;

#[derive(Default)]
pub struct CoverStage {
    /// A large grammar's cover takes long, so it is made beside the campaign.
    inputs: Option<Receiver<Vec<u8>>>,
    offered: u64,
}

impl Work<Job<'_>> for CoverStage {
    fn work(&mut self, cx: &mut Context<Job>) -> Result<()> {
        let plan = cx.runner.plan;
        if plan.diff.is_none() || plan.steering.off || cx.runner.index > 0 {
            return Ok(());
        }
        let inputs = self.inputs.get_or_insert_with(|| start(cx.runner));
        let patience = Duration::from_millis(if plan.is_repeatable() { 100 } else { 0 });
        loop {
            let steered = cx.runner.execution.target.executions().saturating_sub(self.offered);
            // What is listed or sampled to its end must not end the campaign before these have run.
            let is_due = self.offered < steered * SHARE + AHEAD || cx.fuzzer.used_up().is_some();
            if cx.runner.is_done() || !is_due {
                return Ok(());
            }
            match inputs.recv_timeout(patience) {
                Ok(input) => _ = offer(cx, &input, (FAMILY, Origin::Draw), false)?,
                Err(RecvTimeoutError::Timeout) if plan.is_repeatable() => continue,
                Err(_) => return Ok(()),
            }
            self.offered += 1;
        }
    }
}

fn start(job: &Job) -> Receiver<Vec<u8>> {
    let (judge, limits, seed) = (job.judge.clone(), job.plan.limits.clone(), job.plan.seed);
    let misses = if job.plan.steering.wants(NEAR_MISS) { VALID * MISSES_FOR_EACH } else { 0 };
    let (words, (sender, receiver)) = (job.plan.steering.dictionary.clone(), mpsc::channel());
    std::thread::spawn(move || {
        // Where a limit refuses the cover, the campaign goes on without it.
        let inputs = make(&judge, &limits, (&words, misses), seed).unwrap_or_default();
        inputs.into_iter().try_for_each(|input| sender.send(input))
    });
    receiver
}

fn make(
    judge: &Judge,
    limits: &Limits,
    (words, misses): (&[Vec<u8>], usize),
    seed: u64,
) -> Result<Vec<Vec<u8>>> {
    let rng = &mut Rng::seed_from_u64(seed);
    let order = Order { depth: 2, count: Some(VALID), layout: true, ..Order::default() };
    let suite = Suite::new(judge, order, Vec::new(), rng, limits, &|| {})?;
    let valid: Vec<&[u8]> = suite.inputs.iter().map(|input| &input.text[..]).collect();
    let words = &words[..words.len().min(misses / 4)];
    let mut misses = near_misses(judge, &valid, words, misses, rng, &|| {})?.into_iter();
    let mut inputs = Vec::new();
    for text in valid {
        inputs.push(text.to_vec());
        inputs.extend(misses.by_ref().take(MISSES_FOR_EACH).map(|miss| miss.text));
    }
    inputs.extend(misses.map(|miss| miss.text));
    Ok(inputs)
}
