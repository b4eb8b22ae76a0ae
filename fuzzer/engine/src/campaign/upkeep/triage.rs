//! Keeps one crash for each fault, and finds out whether it reproduces and how small it can be.

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64;

use super::shrink::{ATTEMPTS, is_same, reproduce, shrink};
use crate::campaign::faults::MOST_VARIANTS;
use crate::campaign::folder::variant_file;
use crate::campaign::job_event::JobEvent;
use crate::campaign::records::Triage;
use crate::campaign::runner::Job;
use crate::stages::context::{Context, Work};
use crate::stages::corpus::Input;
use crate::stages::runner::{Origin, Record};

/// Checking a hang takes seconds, so once this many fail the campaign, further ones are only counted.
const MOST_HANGS: usize = 3;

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
                in_triage(job, |job| check(job, &input, triage))?;
            } else {
                return add_hits(job);
            }
        }
    }
}

/// These runs are meant to fail, so only one that finishes says anything of the target.
pub fn in_triage(job: &mut Job, work: impl FnOnce(&mut Job) -> Result<()>) -> Result<()> {
    let first_faults = job.execution.first_faults.clone();
    job.execution.crashes.in_triage = true;
    let done = work(job);
    job.execution.crashes.in_triage = false;
    job.execution.first_faults = job.execution.first_faults.take().and(first_faults);
    done
}

pub fn has_enough_hangs(job: &Job) -> bool {
    let checked = job.execution.crashes.checked.iter();
    checked.filter(|fault| fault.is_hang() && !fault.known).count() >= MOST_HANGS
}

fn check(job: &mut Job, input: &Input, mut triage: Triage) -> Result<()> {
    if triage.is_hang() && (job.stop.is_requested() || has_enough_hangs(job)) {
        // It has run out the whole timeout once, and stays listed as not checked again.
        job.count(&triage);
        return Ok(());
    }
    let again = reproduce(job, input, &triage, ATTEMPTS)?;
    // A different crash has been noticed, and gets an entry of its own.
    let is_same = again.is_some_and(|outcome| is_same(&outcome, &triage));
    // A run that was cut short by the request to stop shows nothing.
    let is_unsure = job.stop.is_requested() && is_same == triage.is_hang();
    triage.reproduces = (!is_unsure).then_some(is_same);
    triage.fixed = triage.is_hang() && !is_same;
    if triage.reproduces == Some(true) {
        shrink_and_name(job, input, &mut triage)?;
    }
    announce(job, triage)
}

/// A hang has no place, so hangs that shrink to the same bytes are one fault.
pub fn shrink_and_name(job: &mut Job, input: &Input, triage: &mut Triage) -> Result<()> {
    let smallest = shrink(job, input, triage)?;
    if triage.is_hang() {
        triage.signature = xxh3_64(&smallest);
        triage.known |= job.plan.known.has_hang(&smallest);
    }
    Ok(())
}

/// Stores a record that has been checked, and counts its fault if it is live.
pub fn announce(job: &mut Job, mut triage: Triage) -> Result<()> {
    job.store(&mut triage)?;
    if triage.is_live() {
        job.count(&triage);
        job.execution.crashes.checked.push(triage.clone());
    }
    let event = if triage.is_live() { JobEvent::Crash } else { JobEvent::Record };
    (job.recorder.tell)(event(Box::new(triage)));
    Ok(())
}

/// Brings the records up to date when a fault has a new variant, and at the end.
fn add_hits(job: &mut Job) -> Result<()> {
    for at in 0..job.execution.crashes.checked.len() {
        let (is_last, crashes) = (job.is_done(), &mut job.execution.crashes);
        let triage = &mut crashes.checked[at];
        let Some(hits) = crashes.hits.get_mut(&triage.signature) else { continue };
        let is_due =
            !hits.variants.is_empty() || hits.count > triage.hits || (is_last && hits.count > 0);
        if !is_due {
            continue;
        }
        triage.hits += std::mem::take(&mut hits.count);
        for variant in
            hits.variants.drain(..).take(MOST_VARIANTS.saturating_sub(triage.variants.len()))
        {
            let file = variant_file(&triage.file, triage.variants.len());
            job.recorder.folder.write(&file, &variant)?;
            triage.variants.push(file);
        }
        let mut triage = triage.clone();
        job.store(&mut triage)?;
        (job.recorder.tell)(JobEvent::Record(Box::new(triage)));
    }
    Ok(())
}
