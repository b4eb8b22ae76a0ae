//! Runs the faults of earlier runs again. No fingerprint can show that they still hold: a script, a
//! shared library or a setting may have changed.

use anyhow::Result;

use super::shrink::{ATTEMPTS, is_same, reproduce};
use super::triage::{announce, has_enough_hangs, in_triage, shrink_and_name};
use crate::campaign::folder::{Subfolder, read_if_there, triage_file};
use crate::campaign::records::{HANG, Line, Triage};
use crate::campaign::runner::Job;
use crate::executor::{Kind, Outcome};
use crate::stages::corpus::Input;

/// A crash that comes and goes must not pass for fixed.
const ATTEMPTS_ON_THE_SAME_BUILD: usize = 10;

pub fn resume_fault(job: &mut Job, line: &Line) -> Result<()> {
    let folder = &job.recorder.folder;
    let stored = folder.read_json::<Triage>(&triage_file(&line.file, "json")).unwrap_or_default();
    let mut triage = stored
        .filter(|triage| triage.file == line.file)
        .unwrap_or_else(|| Triage::unexamined(&line.file));
    if Subfolder::Hangs.holds(line) {
        triage.kind = HANG.to_owned();
        if has_enough_hangs(job) {
            return Ok(());
        }
    }
    let found = folder.load(line)?;
    let shrunk_file = triage_file(&line.file, "min");
    let shrunk = read_if_there(&folder.path.join(&shrunk_file))?;
    (triage.bytes, triage.shrunk_bytes) = (found.sent().len(), shrunk.as_ref().map(Vec::len));
    triage.shrunk = shrunk.as_ref().map(|_| shrunk_file);
    let shrunk = shrunk.map(|bytes| Input::new(&bytes, &bytes));
    in_triage(job, |job| {
        recheck(job, &found, shrunk.as_ref(), &mut triage)?;
        let known = &job.plan.known;
        triage.known = match triage.is_hang() {
            true => [&found].into_iter().chain(&shrunk).any(|input| known.has_hang(input.sent())),
            false => known.has_crash(triage.signature),
        };
        announce(job, triage)
    })
}

fn recheck(
    job: &mut Job,
    found: &Input,
    shrunk: Option<&Input>,
    triage: &mut Triage,
) -> Result<()> {
    let build = job.recorder.folder.identity.target_fingerprint;
    let is_same_build = triage.target_fingerprint == build;
    // Only the whole bytes of the shrunk copy are kept. It was made from an admitted text, or not.
    let may_run_found = job.admits(&found.drawn);
    let shrunk = shrunk.filter(|input| match found.rewritten {
        Some(_) => may_run_found && job.guard().is_none(),
        None => job.admits(&input.drawn),
    });
    if !may_run_found && shrunk.is_none() {
        // A library's fingerprint covers its code, so what was known of this build still holds.
        let still_holds = is_same_build && job.execution.target.kind() == Kind::Library;
        triage.skipped = !triage.fixed && !still_holds;
        if triage.skipped {
            job.recorder.warn(format!(
                "{} is {}, and does not count",
                triage.title(),
                triage.verdict()
            ));
        }
        return Ok(());
    }
    let attempts =
        if is_same_build && !triage.fixed { ATTEMPTS_ON_THE_SAME_BUILD } else { ATTEMPTS };
    let mut outcomes = [None, None];
    for (outcome, input) in outcomes.iter_mut().zip([shrunk, may_run_found.then_some(found)]) {
        if let Some(input) = input.filter(|_| !job.stop.is_requested()) {
            *outcome = reproduce(job, input, triage, attempts)?;
        }
        // The shrunk copy is enough if it shows the fault that is on record.
        if outcome.as_ref().is_some_and(|outcome| is_same(outcome, triage)) {
            break;
        }
    }
    if job.stop.is_requested() {
        return Ok(());
    }
    let (was_fixed, was_certain) = (triage.fixed, triage.reproduces == Some(true));
    let [of_shrunk, of_found] = outcomes;
    let reproduces = of_shrunk.is_some() || of_found.is_some();
    (triage.target_fingerprint, triage.reproduces, triage.skipped) =
        (build, Some(reproduces), false);
    // One that never failed by itself cannot be seen to be fixed, unless the target is new.
    triage.fixed = !reproduces && (was_fixed || was_certain || !is_same_build || triage.is_hang());
    if let Some(Outcome::Crash(crash)) = of_found.as_ref().or(of_shrunk.as_ref()) {
        triage.describe(crash);
        // It is this record's, under whatever name it has now.
        job.execution.crashes.known.insert(triage.signature);
        job.execution.crashes.hits.entry(triage.signature).or_default().count = 0;
    }
    if of_found.is_some() && of_shrunk.is_none_or(|outcome| !is_same(&outcome, triage)) {
        shrink_and_name(job, found, triage)?;
    }
    if triage.fixed && !was_fixed {
        job.recorder.note(format!("the target no longer has: {}", triage.title()));
    }
    Ok(())
}
