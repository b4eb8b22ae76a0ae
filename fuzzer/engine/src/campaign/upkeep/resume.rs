//! Takes up what earlier runs left in the folder.

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64;

use super::offer::IMPORT;
use super::recheck::resume_fault;
use crate::campaign::folder::Subfolder;
use crate::campaign::frames::Framer;
use crate::campaign::plan::Frames;
use crate::campaign::recorder::Recorder;
use crate::campaign::records::Line;
use crate::campaign::runner::Job;
use crate::executor::Outcome;
use crate::stages::context::{Context, Submission, Work};
use crate::stages::runner::{Origin, Record};

pub struct ResumeStage;

impl Work<Job<'_>> for ResumeStage {
    fn work(&mut self, cx: &mut Context<Job>) -> Result<()> {
        let recorder = &mut cx.runner.recorder;
        let lines = recorder.folder.recover()?;
        let on = |subfolder: Subfolder| lines.iter().filter(move |line| subfolder.holds(line));
        announce(recorder, on(Subfolder::Queue).count());
        let status = &mut recorder.tally.status;
        (status.queue, status.hangs, status.crashes) =
            (on(Subfolder::Queue).count(), on(Subfolder::Hangs).count(), 0);
        status.imported = on(Subfolder::Queue).filter(|line| line.family == IMPORT).count();
        for line in on(Subfolder::Hangs) {
            recorder.known.insert(xxh3_64(&recorder.folder.load(line)?.drawn));
        }
        if status.hangs > 0 && is_same_build(recorder) {
            cx.runner.execution.hangs.saved(recorder.checkpoint.hung_edges.iter().copied());
        }
        restore_frame(cx.runner)?;
        let hangs = on(Subfolder::Hangs).filter(|_| cx.runner.plan.fail_on_hang);
        let faults: Vec<&Line> = on(Subfolder::Crashes).chain(hangs).collect();
        faults.into_iter().try_for_each(|line| resume_fault(cx.runner, line))?;

        let mut left_out = 0;
        for line in on(Subfolder::Queue) {
            if cx.runner.is_done() {
                return Ok(());
            }
            left_out += usize::from(!resume_entry(cx, line)?);
            cx.runner.publish(false)?;
        }
        if left_out > 0 {
            cx.runner.recorder.note(format!(
                "{left_out} queue entries now break a constraint, crash, hang or are rejected; \
                 they stay in the folder, unused"
            ));
        }
        restore(cx);
        let job = &mut *cx.runner;
        (job.resumed, job.recorder.tally.status.edges) = (true, cx.fuzzer.novelty().edges());
        if let Some(total) = job.plan.executions {
            let (jobs, index) = (job.plan.jobs as u64, job.index as u64);
            let share = total / jobs + u64::from(index < total % jobs);
            job.last_execution = job.execution.target.executions().saturating_add(share);
        }
        Ok(())
    }
}

/// Takes up the frame that an earlier run found, if this one could have looked for it.
fn restore_frame(job: &mut Job) -> Result<()> {
    let may_look = match job.plan.frames {
        Frames::Find => true,
        Frames::IfNeeded => !job.plan.steering.valid_only,
        Frames::Given(_) | Frames::Never => false,
    };
    job.recorder.checkpoint.frame.take_if(|_| !may_look);
    if let Some(frame) = job.recorder.checkpoint.frame.clone() {
        job.execution.rewriter.framer = Framer::found(frame, job.guard(), &job.plan.limits)?;
    }
    Ok(())
}

fn is_same_build(recorder: &Recorder) -> bool {
    recorder.checkpoint.target_fingerprint == recorder.folder.identity.target_fingerprint
}

fn announce(recorder: &Recorder, entries: usize) {
    let folder = &recorder.folder;
    let (Some(earlier), now) = (&folder.earlier, &folder.identity) else { return };
    recorder.note(format!("resuming {} with {entries} queue entries", folder.path.display()));
    if earlier.grammar.is_empty() {
        return;
    }
    if earlier.grammar_fingerprint != now.grammar_fingerprint {
        let what = "the queue is parsed again, and the steering starts afresh";
        recorder.note(format!("the grammar has changed: {what}"));
    }
    if earlier.target_fingerprint != now.target_fingerprint {
        let what = "coverage is measured again";
        recorder.note(format!("the target has changed: {what}"));
    }
}

/// Runs a saved entry and gives it back to the corpus, unless it no longer fits.
fn resume_entry(cx: &mut Context<Job>, line: &Line) -> Result<bool> {
    let job = &mut *cx.runner;
    let (saved, framer) = (job.recorder.folder.load(line)?, &mut job.execution.rewriter.framer);
    let own = framer.frame_of(&saved);
    // An entry from before a frame was found stays bare. Any other may be a file with its frame.
    let is_bare = job.recorder.checkpoint.frame.is_some() && line.family != "unknown";
    let drawn = match own.or(is_bare.then(Default::default)) {
        Some(frame) => {
            framer.current = frame;
            saved.drawn
        }
        None => framer.unwrap(&saved.drawn, |text| cx.fuzzer.is_valid(text)).to_vec(),
    };
    if !job.admits(&drawn) {
        return Ok(false);
    }
    match job.execution.run(&drawn)? {
        Some((input, Outcome::Exited(_))) => {
            job.execution.hangs.measure_kept(job.execution.target.cost());
            job.recorder.known.insert(job.execution.rewriter.framer.key(&drawn));
            cx.take_back(input, line.file.clone())?;
            Ok(true)
        }
        Some((_, Outcome::Crash(_) | Outcome::Hang)) => {
            let fault =
                Submission { bytes: &drawn, origin: Origin::Draw, force: false, tree: None };
            let record = Record {
                regex: line.regex.clone(),
                regex_id: line.regex_id,
                ..Record::of(&line.family)
            };
            cx.submit(fault, |fuzzer| Record { valid: fuzzer.is_valid(&drawn), ..record })?;
            Ok(false)
        }
        Some((_, Outcome::Rejected)) | None => Ok(false),
    }
}

/// What was learned includes which inputs have been tried and which words only hit known faults,
/// so it holds for neither another language nor another build.
fn restore(cx: &mut Context<Job>) {
    let recorder = &mut cx.runner.recorder;
    if recorder.checkpoint.language_fingerprint != cx.runner.plan.language_fingerprint() {
        recorder.checkpoint.rules.clear();
    } else if is_same_build(recorder) {
        match serde_json::from_value(recorder.checkpoint.learned.take()) {
            Ok(learned) => cx.fuzzer.restore(learned),
            Err(_) => recorder
                .note("what the steering had learned cannot be read: it starts afresh".into()),
        }
    }
}
