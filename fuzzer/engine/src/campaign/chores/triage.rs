//! Keeps one crash for each fault, and finds out whether it reproduces and how small it can be.

use std::time::{Duration, Instant};

use anyhow::Result;
use vennfuzz_language::shrink::Shrinker;

use crate::campaign::folder::triage_file;
use crate::campaign::news::News;
use crate::campaign::records::{Line, Triage};
use crate::campaign::runner::Job;
use crate::executor::{Crash, Outcome};
use crate::files::write_whole;
use crate::stages::context::{Context, Work};
use crate::stages::corpus::Input;
use crate::stages::runner::{Origin, Record};

const ATTEMPTS_TO_REPRODUCE: usize = 3;
/// Shrinking ends at the first of these. `tmin` goes further.
const SHRINK_RUNS: u64 = 400;
const SHRINK_HANGS: u32 = 2;
const SHRINK_TIME: Duration = Duration::from_secs(2);

/// Saves the faults that nobody submitted, and checks each crash that is waiting.
pub struct TriageStage;

impl Work<Job<'_>> for TriageStage {
    fn work(&mut self, Context { fuzzer, runner: job, .. }: &mut Context<Job>) -> Result<()> {
        loop {
            if let Some((input, crash)) = job.execution.crashes.noticed.pop() {
                if !job.execution.crashes.knows(&crash) {
                    let record =
                        Record { valid: fuzzer.is_valid(&input.drawn), ..Record::of("trim") };
                    job.save_crash(&input, &crash, Origin::Draw, record)?;
                }
            } else if !job.execution.crashes.unchecked.is_empty() {
                let (input, triage) = job.execution.crashes.unchecked.remove(0);
                check(job, &input, triage)?;
            } else {
                return Ok(());
            }
        }
    }
}

/// Takes up a crash of an earlier run. It is run again if the target has been rebuilt.
pub fn resume_crash(job: &mut Job, line: &Line) -> Result<()> {
    let folder = &job.recorder.folder;
    let stored = folder.read_json::<Triage>(&triage_file(&line.file, "json")).unwrap_or_default();
    let mut triage = stored
        .filter(|triage| triage.file == line.file)
        .unwrap_or_else(|| Triage::unexamined(&line.file));
    let input = folder.load(line)?;
    triage.bytes = input.sent().len();
    let is_current = triage.target_fingerprint == folder.identity.target_fingerprint;
    if !(is_current && triage.reproduces.is_some()) && job.admits(&input.drawn) {
        return check(job, &input, triage);
    }
    // The paths and flags in its command may have changed.
    job.store(&mut triage)?;
    announce(job, triage);
    Ok(())
}

fn check(job: &mut Job, input: &Input, mut triage: Triage) -> Result<()> {
    // These runs are meant to crash, so only one that finishes says anything of the target.
    let first_faults = job.execution.first_faults.clone();
    job.execution.allow_the_full_timeout();
    let build = job.recorder.folder.identity.target_fingerprint;
    let rebuilt = std::mem::replace(&mut triage.target_fingerprint, build) != build;
    let again = reproduce(job, input)?;
    triage.reproduces = Some(again.is_some());
    triage.fixed = again.is_none() && rebuilt;
    match again {
        Some(crash) if rebuilt || crash.signature() == triage.signature => {
            triage.describe(&crash);
            job.count(&triage);
            shrink(job, input, &mut triage)?;
        }
        // A different crash has been noticed, and gets an entry of its own.
        Some(_) => triage.reproduces = Some(false),
        None if rebuilt => {
            job.recorder.note(format!("the rebuilt target no longer has: {}", triage.title()))
        }
        None => {}
    }
    job.execution.first_faults = job.execution.first_faults.take().and(first_faults);
    job.store(&mut triage)?;
    announce(job, triage);
    Ok(())
}

fn reproduce(job: &mut Job, input: &Input) -> Result<Option<Box<Crash>>> {
    for _ in 0..ATTEMPTS_TO_REPRODUCE {
        job.execution.target.restart();
        if let Outcome::Crash(crash) = job.execution.execute(input)? {
            return Ok(Some(crash));
        }
    }
    Ok(None)
}

fn shrink(job: &mut Job, input: &Input, triage: &mut Triage) -> Result<()> {
    let (began, mut hangs, mut smallest) = (Instant::now(), 0, input.clone());
    let shrinker = Shrinker::new(job.judge.clone());
    shrinker.shrink(&input.drawn, SHRINK_RUNS, |candidate| -> Result<bool> {
        let late = match job.plan.is_repeatable() {
            true => job.stop.is_requested(),
            false => began.elapsed() > SHRINK_TIME,
        };
        if late || hangs >= SHRINK_HANGS {
            return Ok(false);
        }
        let Some(candidate) = job.execution.rewriter.input(candidate)? else { return Ok(false) };
        let outcome = job.execution.execute(&candidate)?;
        hangs += u32::from(outcome == Outcome::Hang);
        let same =
            matches!(outcome, Outcome::Crash(crash) if crash.signature() == triage.signature);
        if same && candidate.drawn.len() <= smallest.drawn.len() {
            smallest = candidate;
        }
        Ok(same)
    })?;
    // Candidates ran in a process that others had used, so one may crash only after those.
    if reproduce(job, &smallest)?.is_none_or(|crash| crash.signature() != triage.signature) {
        smallest = input.clone();
    }
    let file = triage_file(&triage.file, "min");
    write_whole(&job.recorder.folder.path.join(&file), smallest.sent())?;
    (triage.shrunk, triage.shrunk_bytes) = (Some(file), Some(smallest.sent().len()));
    Ok(())
}

fn announce(job: &mut Job, triage: Triage) {
    if !triage.fixed {
        job.count(&triage);
        (job.recorder.tell)(News::Crash(Box::new(triage)));
    }
}
