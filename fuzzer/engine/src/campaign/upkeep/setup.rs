//! Checks that the first inputs got into the target, and looks for a frame if they did not.

use std::time::Duration;

use anyhow::Result;
use libafl::state::HasRand;
use rand::seq::SliceRandom;
use vennfuzz_mutate::NEAR_MISS;
use vennfuzz_setup::text::{printable, shell_word};

use super::frames::FRAME;
use super::seeds::SeedStage;
use crate::campaign::first_runs::FirstRuns;
use crate::campaign::frames::Framer;
use crate::campaign::plan::Frames;
use crate::campaign::runner::Job;
use crate::executor::frame::{Effort, FoundFrame, Search};
use crate::executor::{Kind, Target};
use crate::stages::context::{Context, Submission, Work};
use crate::stages::runner::{Origin, Record};

/// The check waits for this many distinct inputs, or a tenth as many of a plain command.
const INPUTS: usize = 160;
/// A search for a frame takes at most this much time, and a quarter of `-V` or `-E`.
const LONGEST_SEARCH: Duration = Duration::from_secs(8);

#[derive(Default)]
pub struct SetupStage {
    /// How many edges had been reached when the doubt arose.
    doubted_at: Option<usize>,
}

impl Work<Job<'_>> for SetupStage {
    fn work(&mut self, cx: &mut Context<Job>) -> Result<()> {
        let (job, edges) = (&mut *cx.runner, cx.fuzzer.novelty().edges());
        let is_black_box = job.execution.target.is_black_box();
        let has_passed = |then: &mut usize| match is_black_box {
            true => cx.fuzzer.novelty().seen()[0] != 0,
            false => edges > 2 * *then + 8,
        };
        if self.doubted_at.take_if(has_passed).is_some() {
            job.recorder.tally.status.doubts.clear();
        }
        let is_last = job.is_done();
        let wanted = if is_black_box { INPUTS / 10 } else { INPUTS };
        // A small language, or a slow target, may never give that many.
        let is_late = job.execution.target.executions() > 8 * wanted as u64
            || (!job.plan.is_repeatable()
                && job.recorder.tally.began.elapsed() > LONGEST_SEARCH / 4);
        let is_due = |runs: &mut FirstRuns| {
            is_last || runs.len() >= wanted || (is_late && runs.are_enough())
        };
        let Some(runs) = job.execution.first_runs.take_if(is_due) else { return Ok(()) };
        if !look_for_frame(cx, &runs)?
            && let Some(doubt) = doubt(cx, &runs)
        {
            self.doubted_at = Some(cx.fuzzer.novelty().edges());
            cx.runner.recorder.warn(doubt.clone());
            cx.runner.recorder.tally.status.doubts.push(doubt);
        }
        Ok(())
    }
}

fn doubt(cx: &mut Context<Job>, runs: &FirstRuns) -> Option<String> {
    let (job, novelty, count) = (&mut *cx.runner, cx.fuzzer.novelty(), runs.len());
    let example = runs.texts().min_by_key(|text| text.len().abs_diff(12))?;
    let example = printable(&example[..example.len().min(60)]);
    let (target, status) = (&mut job.execution.target, &job.recorder.tally.status);
    let advice = match job.plan.frames {
        Frames::Given(_) => "check --prefix and --suffix against the harness",
        Frames::Find => {
            "no frame was found: if the harness wants bytes around the text, give them with --prefix and --suffix"
        }
        _ => {
            "if the harness wants bytes around the text, give --find-frame, or --prefix and --suffix"
        }
    };
    let (reached, all) = (novelty.edges(), target.edge_count());
    match () {
        _ if !runs.are_enough() || !status.any_finished => None,
        // A plain command's map starts with a place for exit status 0.
        _ if target.is_black_box() => (novelty.seen()[0] == 0).then(|| {
            let printed = target.output();
            let words = printed.lines().next_back().map(|line| format!(" (\"{line}\")"));
            format!(
                "the target failed on each of its first {count} inputs, such as `{example}`{}; check \
                 its arguments, and that the grammar is that of its input",
                words.unwrap_or_default()
            )
        }),
        _ if status.queue == 0 => {
            Some(format!("the harness rejected each of its first {count} inputs, such as `{example}`; {advice}"))
        }
        _ if runs.take_one_path() && 4 * reached < 3 * all && status.crashes == 0 => Some(format!(
            "the first {count} inputs, such as `{example}`, took the same short path ({reached} of \
             {all} edges); {advice}; else check that the parser is instrumented"
        )),
        _ => None,
    }
}

/// Says whether one was found.
fn look_for_frame(cx: &mut Context<Job>, runs: &FirstRuns) -> Result<bool> {
    let (plan, job) = (cx.runner.plan, &mut *cx.runner);
    let (target, rewriter) = (&job.execution.target, &job.execution.rewriter);
    let may_spoil =
        plan.steering.wants(NEAR_MISS) || (!plan.steering.valid_only && runs.take_one_path());
    let insists = match plan.frames {
        _ if job.is_done() || rewriter.framer.framing.is_some() || !rewriter.keeps_texts() => {
            return Ok(false);
        }
        Frames::Find => true,
        Frames::IfNeeded if may_spoil && !target.is_black_box() => target.takes_values(),
        _ => return Ok(false),
    };
    let mut texts: Vec<Vec<u8>> = runs.texts().cloned().collect();
    texts.shuffle(&mut cx.state.rand().clone());
    let texts: Vec<Vec<u8>> =
        texts.into_iter().filter(|text| cx.fuzzer.is_valid(text)).take(48).collect();
    let effort = Effort { runs: affordable_runs(job), insists };
    job.execution.allow_the_full_timeout();
    let (guard, stop, last) = (job.guard(), job.stop, job.last_execution);
    let allows =
        |whole: &[u8]| guard.as_ref().is_none_or(|judge| judge.admits(whole).unwrap_or(false));
    let is_over = |target: &Target| stop.is_requested() || target.executions() >= last;
    let found = Search::run(job.execution.target.first_mut(), &texts, effort, &allows, &is_over)?;

    let framer = |frame: FoundFrame| Framer::found(frame, guard.clone(), &plan.limits);
    let crashes =
        found.crashes.iter().filter(|(.., is_valid)| *is_valid || !plan.steering.valid_only);
    for (frame, text, _) in crashes {
        cx.runner.execution.rewriter.framer = framer(frame.clone().into())?;
        let crash = Submission { bytes: text, origin: Origin::Draw, force: false, tree: None };
        cx.submit(crash, |fuzzer| Record { valid: fuzzer.is_valid(text), ..Record::of(FRAME) })?;
    }
    cx.runner.execution.rewriter.framer = framer(found.frame.clone().unwrap_or_default())?;
    let Some(frame) = found.frame else { return Ok(false) };
    let flags = ["--prefix", "--suffix"].iter().zip(frame.patterns());
    let flags = flags.filter_map(|(flag, regex)| Some(format!("{flag} {}", shell_word(regex?))));
    cx.runner.recorder.note(format!(
        "the harness wants a frame, such as {}; other commands take it as {}",
        frame.usual,
        flags.collect::<Vec<_>>().join(" ")
    ));
    cx.runner.recorder.checkpoint.frame = Some(frame);
    // What has been run so far never reached the parser.
    cx.fuzzer.grammar.core().cache.clear();
    for text in &texts {
        let input = Submission { bytes: text, origin: Origin::Draw, force: false, tree: None };
        cx.submit(input, |_| Record { valid: true, ..Record::of(FRAME) })?;
    }
    SeedStage::default().work(cx).map(|()| true)
}

fn affordable_runs(job: &Job) -> u64 {
    let most = match job.execution.target.kind() {
        Kind::Library => 20_000,
        Kind::Forkserver | Kind::Atheris => 6_000,
        Kind::Command => 1_500,
    };
    if let Some(executions) = job.plan.executions {
        return most.min(executions / job.plan.jobs as u64 / 4);
    }
    let time = job.plan.duration.map_or(LONGEST_SEARCH, |all| LONGEST_SEARCH.min(all / 4));
    let mean = job.execution.hangs.mean().unwrap_or_default();
    most.min((time.as_nanos() / mean.as_nanos().max(1)) as u64)
}
