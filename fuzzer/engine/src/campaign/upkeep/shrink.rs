//! Runs a fault again, and shrinks it within a few seconds.

use std::time::{Duration, Instant};

use anyhow::Result;
use vennfuzz_language::shrink::{Effort, Shrinker, Verdict};

use crate::campaign::folder::triage_file;
use crate::campaign::records::Triage;
use crate::campaign::runner::Job;
use crate::executor::Outcome;
use crate::executor::frame::Frame;
use crate::stages::corpus::Input;

pub const ATTEMPTS: usize = 3;
/// Shrinking ends at the first of these. `tmin` goes further.
const RUNS: u64 = 400;
const HANGS: u32 = 2;
const TIME: Duration = Duration::from_secs(2);
/// One fault that corrupts the heap crashes in dozens of places. So all shrinking together gets the time
/// for a few faults and this share of the campaign's, and after that each fault the least.
const FIRST_FAULTS: u32 = 4;
const SHARE: f64 = 0.05;
const LEAST_TIME: Duration = Duration::from_millis(200);
/// While a hang is shrunk, a run is taken to hang after the campaign's short timeout, and at the
/// latest after this part of the full one.
const HANG_SHARE: u32 = 10;

/// The crash, or for a record of a hang the hang, if the input gives one in a fresh process. A hang
/// gets one attempt, since it costs the whole timeout.
pub fn reproduce(
    job: &mut Job,
    input: &Input,
    triage: &Triage,
    attempts: usize,
) -> Result<Option<Outcome>> {
    job.execution.allow_the_full_timeout();
    for _ in 0..if triage.is_hang() { 1 } else { attempts } {
        job.execution.target.restart();
        match job.execution.execute(input)? {
            outcome @ Outcome::Crash(_) if !triage.is_hang() => return Ok(Some(outcome)),
            Outcome::Hang if triage.is_hang() => return Ok(Some(Outcome::Hang)),
            Outcome::Hang => break,
            _ => {}
        }
    }
    Ok(None)
}

pub fn is_same(outcome: &Outcome, triage: &Triage) -> bool {
    match outcome {
        Outcome::Crash(crash) => crash.signature() == triage.signature,
        outcome => *outcome == Outcome::Hang && triage.is_hang(),
    }
}

/// Shrinks the text within its frame, and saves and returns the whole bytes.
pub fn shrink(job: &mut Job, input: &Input, triage: &mut Triage) -> Result<Vec<u8>> {
    let (began, mut hangs, mut smallest) = (Instant::now(), 0, input.clone());
    let (stop, has_clock) = (job.stop, !job.plan.is_repeatable() || triage.is_hang());
    let earned = TIME * FIRST_FAULTS + job.recorder.tally.began.elapsed().mul_f64(SHARE);
    let time = earned.saturating_sub(job.execution.crashes.spent_shrinking).clamp(LEAST_TIME, TIME);
    // A fault that is found as the campaign stops still gets a moment.
    let is_late = || {
        let spent = began.elapsed();
        (has_clock && spent > time) || (stop.is_requested() && spent > TIME / 4)
    };
    let keeps_texts = job.execution.rewriter.keeps_texts();
    let framer = &mut job.execution.rewriter.framer;
    // A crash from the search for a frame may have one of other lengths than the job's.
    let is_right = |frame: &Frame| !keeps_texts || frame.wrap(&input.drawn) == input.sent();
    let other = || Frame::around(input.sent(), &input.drawn).filter(|_| keeps_texts);
    let own = framer.frame_of(input).filter(is_right).or_else(other);
    let step_frame = std::mem::replace(&mut framer.current, own.unwrap_or_default());
    if triage.is_hang() {
        let hangs = &job.execution.hangs;
        let timeout = hangs.short().min(hangs.full / HANG_SHARE);
        job.execution.target.set_timeout(timeout.max(Duration::from_millis(10)));
    }
    // These runs count towards `-E`, and must leave most of a short campaign to fuzzing.
    let runs = job.plan.executions.map_or(RUNS, |all| (all / 4).clamp(RUNS / 4, RUNS));
    let effort = Effort { runs, width: 1, thorough: true };
    let shrinker = Shrinker::new(job.judge.clone());
    shrinker.shrink_until(&input.drawn, effort, &is_late, |candidates| -> Result<Verdict> {
        let Some(candidate) = job.execution.rewriter.input(candidates[0])? else {
            return Ok(Verdict::NoneHolds);
        };
        let outcome = job.execution.execute(&candidate)?;
        let holds = is_same(&outcome, triage);
        hangs += u32::from(outcome == Outcome::Hang && !holds);
        if holds && candidate.drawn.len() <= smallest.drawn.len() {
            smallest = candidate;
        }
        Ok(match () {
            _ if holds => Verdict::Holds(0),
            _ if hangs >= HANGS => Verdict::Stop,
            _ => Verdict::NoneHolds,
        })
    })?;
    job.execution.rewriter.framer.current = step_frame;
    job.execution.crashes.spent_shrinking += began.elapsed();
    // Candidates ran in a process that others had used, so one may fail only after those.
    if smallest.sent() != input.sent() {
        let again = reproduce(job, &smallest, triage, ATTEMPTS)?;
        let is_cut_short = triage.is_hang() && stop.is_requested();
        if is_cut_short || again.is_none_or(|outcome| !is_same(&outcome, triage)) {
            smallest = input.clone();
        }
    }
    let file = triage_file(&triage.file, "min");
    job.recorder.folder.write(&file, smallest.sent())?;
    (triage.shrunk, triage.shrunk_bytes) = (Some(file), Some(smallest.sent().len()));
    Ok(smallest.sent().to_vec())
}
