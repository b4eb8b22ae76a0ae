//! Brings the job's figures up to date, and saves what a resumed job could not work out again.

use std::time::Duration;

use anyhow::Result;

use crate::campaign::folder::CHECKPOINT;
use crate::campaign::records::RuleUse;
use crate::campaign::runner::Job;
use crate::campaign::tally::Timer;
use crate::stages::context::{Context, Work};
use crate::stages::runner::Runner;
use crate::stages::standings::standings;

pub struct CheckpointStage {
    ranking: Timer,
    saving: Timer,
}

impl Default for CheckpointStage {
    fn default() -> CheckpointStage {
        CheckpointStage {
            ranking: Timer::every(Duration::from_millis(200)),
            saving: Timer::every(Duration::from_secs(2)),
        }
    }
}

impl Work<Job<'_>> for CheckpointStage {
    fn work(&mut self, cx: &mut Context<Job>) -> Result<()> {
        if let Some(started) = self.ranking.start() {
            rank(cx);
            self.ranking.done(started);
        }
        cx.runner.publish(false)?;
        if let Some(started) = self.saving.start() {
            save(cx)?;
            self.saving.done(started);
        }
        Ok(())
    }
}

/// The job's last figures and checkpoint, however it ended.
pub fn finish(cx: &mut Context<Job>) -> Result<()> {
    if let Some(in_use) = &cx.fuzzer.regexes.in_use {
        cx.runner.log_regex(&in_use.retirement())?;
    }
    rank(cx);
    cx.runner.publish(true)?;
    save(cx)
}

fn rank(cx: &mut Context<Job>) {
    if cx.runner.resumed {
        cx.runner.recorder.tally.status.regex.clone_from(&cx.fuzzer.regexes.status);
        cx.runner.recorder.tally.status.families = standings(&cx.fuzzer.grammar.core());
    }
}

fn save(Context { fuzzer, runner: job, .. }: &mut Context<Job>) -> Result<()> {
    let recorder = &mut job.recorder;
    recorder.tally.refresh(&job.execution.target);
    let checkpoint = &mut recorder.checkpoint;
    checkpoint.status = recorder.tally.status.clone();
    if job.resumed {
        let uses = fuzzer.rule_uses.0.iter().copied().chain(std::iter::repeat(0));
        // A resumed queue is parsed bit by bit, and until then the earlier counts are better.
        let mut earlier = std::mem::take(&mut checkpoint.rules).into_iter();
        checkpoint.rules = (job.plan.product.source.rules.iter().zip(uses))
            .filter(|(rule, _)| !rule.helper)
            .map(|(rule, inputs)| RuleUse {
                name: rule.name.to_string(),
                inputs: earlier.next().map_or(inputs, |earlier| earlier.inputs.max(inputs)),
            })
            .collect();
        checkpoint.learned = serde_json::to_value(fuzzer.learned())?;
        checkpoint.language_fingerprint = job.plan.language_fingerprint();
        checkpoint.hung_edges = job.execution.hangs.saved_edges();
        checkpoint.target_fingerprint = recorder.folder.identity.target_fingerprint;
    }
    recorder.folder.write_json(CHECKPOINT, checkpoint)
}
