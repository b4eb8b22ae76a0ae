//! Confirms, shrinks and groups the inputs on which the targets disagree.

mod bench;
mod findings;

use std::time::Instant;

use anyhow::Result;
use bench::{Bench, Memory, Pair};
use findings::{DIFFERENCES, Findings, Source, stored_names};
use rustc_hash::FxHashMap;

use crate::campaign::diff::answer::{Answer, Contrast};
use crate::campaign::diff::backlog::{Backlog, Suspect};
use crate::campaign::folder::as_drawn;
use crate::campaign::runner::Job;
use crate::files;
use crate::stages::context::{Context, Work};
use crate::stages::corpus::Input;

/// For each unit of work on the search, triage may spend this much on inputs that are unlike all
/// before, of which this much since it last found a cause, and this much on other inputs.
const SHARE_FOR_NEW: f64 = 1.5;
const SHARE_IN_VAIN: f64 = 0.5;
const SHARE_FOR_OTHERS: f64 = 0.15;
/// Under `-E`, work is runs of a target, and triage is given this many to begin with.
const FIRST_RUNS: f64 = 3000.0;
/// A way to disagree that has no finding gets this many looks whatever they cost. It gets no more,
/// since an unstable target is behind it by then.
const FREE_LOOKS: u32 = 2;

#[derive(Default)]
pub struct DifferenceStage(Option<Triager>);

struct Triager {
    findings: Findings,
    backlog: Backlog,
    memory: Memory,
    /// How many suspects of each contrast have been examined.
    looks: FxHashMap<Contrast, u32>,
    seconds: f64,
    /// How many causes there are, and what had been spent when the last was found.
    last_find: (usize, f64),
}

impl Work<Job<'_>> for DifferenceStage {
    fn work(&mut self, Context { runner: job, .. }: &mut Context<Job>) -> Result<()> {
        if job.plan.diff.is_none() {
            return Ok(());
        }
        let step_frame = job.execution.rewriter.framer.current.clone();
        let triager = match &mut self.0 {
            Some(triager) => triager,
            none => none.insert(Triager::resume(job)?),
        };
        triager.work(job)?;
        job.execution.rewriter.framer.current = step_frame;
        if job.is_done() {
            triager.findings.publish(job)?;
        }
        Ok(())
    }
}

impl Triager {
    /// Takes in the known differences, and then those of earlier runs.
    fn resume(job: &mut Job) -> Result<Triager> {
        let (backlog, memory, looks) = Default::default();
        let mut triager = Triager {
            findings: Findings::new(&job.judge),
            backlog,
            memory,
            looks,
            seconds: 0.0,
            last_find: (0, 0.0),
        };
        for path in job.plan.diff.iter().flat_map(|diff| &diff.known) {
            let (whole, judge) = (files::read(path)?, job.judge.clone());
            let is_valid = |text: &[u8]| judge.parser().accepts(text).unwrap_or(false);
            let text = job.execution.rewriter.framer.unwrap(&whole, is_valid);
            if let Some(input) = job.execution.rewriter.input(text)? {
                triager.take_in(job, &input, Source::Known)?;
            }
        }
        for name in stored_names(job)? {
            let (folder, file) = (&job.recorder.folder.path, format!("{DIFFERENCES}/{name}"));
            let path = folder.join(&file);
            let input = Input::new(&files::read(&as_drawn(folder, &file))?, &files::read(&path)?);
            let path = path.display();
            if !job.admits(&input.drawn) {
                job.recorder.warn(format!("{path} breaks a constraint, and does not count"));
            } else if !triager.take_in(job, &input, Source::Stored(&file))? {
                job.recorder.note(format!("the targets no longer differ on {path}"));
            }
        }
        Ok(triager)
    }

    /// Says whether the targets differ on a file.
    fn take_in(&mut self, job: &mut Job, input: &Input, source: Source) -> Result<bool> {
        let bench = &mut bench(job, &mut self.memory, input);
        let replies = bench.ask_all(input)?;
        let mut is_placed = false;
        // A known file may hold several causes, each between other targets.
        for contrast in Contrast::all(&replies) {
            if !is_placed || source == Source::Known {
                is_placed |= self.findings.place(bench, contrast, source)?;
            }
        }
        Ok(is_placed)
    }

    fn work(&mut self, job: &mut Job) -> Result<()> {
        loop {
            let began = Instant::now();
            let (spent, searched) = self.work_so_far(job);
            let may_go_on = !job.stop.is_requested() && job.ending.is_none_or(|own| !own.is_find());
            if self.findings.len() > self.last_find.0 {
                self.last_find = (self.findings.len(), spent);
            }
            // The last sightings get a look too, as far as they are new.
            let searched_for_new = if job.is_done() { 2.0 * searched } else { searched };
            let for_new = spent <= searched_for_new * SHARE_FOR_NEW
                && spent - self.last_find.1 <= searched_for_new * SHARE_IN_VAIN;
            let for_others = spent <= searched * SHARE_FOR_OTHERS;
            self.sort_inbox(job, may_go_on && for_new);
            let Triager { findings, looks, backlog, .. } = self;
            let is_wanted = |suspect: &Suspect, is_new: bool| match () {
                _ if has_free_look(findings, looks, suspect.contrast) => {
                    job.ending.is_none_or(|own| !own.is_find())
                }
                _ => may_go_on && if is_new { for_new } else { for_others },
            };
            let suspect = backlog.pop_if(is_wanted);
            let is_idle = suspect.map(|suspect| self.examine(job, &suspect)).transpose()?.is_none();
            self.seconds += began.elapsed().as_secs_f64();
            if is_idle {
                return Ok(());
            }
        }
    }

    /// What triage and the search have taken: seconds, or runs if the clock may not matter.
    fn work_so_far(&self, job: &mut Job) -> (f64, f64) {
        let (panel, targets) = job.execution.target.parts();
        match job.plan.is_repeatable() {
            true => (
                panel.status.triage_runs as f64,
                (panel.rounds * targets.len() as u64) as f64 + FIRST_RUNS,
            ),
            false => {
                (self.seconds, job.recorder.tally.began.elapsed().as_secs_f64() - self.seconds)
            }
        }
    }

    /// Parses the sightings. Without `all`, only those that get a free look.
    fn sort_inbox(&mut self, job: &mut Job, all: bool) {
        let mut inbox = std::mem::take(&mut job.execution.inbox);
        while let Some((input, sighting)) = inbox.pop() {
            let is_first = |own| has_free_look(&self.findings, &self.looks, own);
            if !all && !Contrast::all(&sighting.replies).any(is_first) {
                job.execution.inbox.push(input, sighting);
                continue;
            }
            for contrast in Contrast::all(&sighting.replies) {
                let impression =
                    self.findings.causes.first_impression(contrast.label(), &input.drawn);
                let replies = contrast.targets.map(|target| &sighting.replies[target]);
                self.backlog.push(Suspect {
                    input: input.clone(),
                    contrast,
                    answers: replies.map(|reply| reply.answer),
                    marks: replies.map(|reply| reply.marks.clone()),
                    is_new: sighting.is_new,
                    impression,
                });
            }
        }
    }

    fn examine(&mut self, job: &mut Job, suspect: &Suspect) -> Result<()> {
        let Suspect { input, contrast, answers, marks: [first, second], .. } = suspect;
        *self.looks.entry(*contrast).or_default() += 1;
        let specs = job.plan.specs();
        let bench = &mut bench(job, &mut self.memory, input);
        let cause = self.findings.causes.recognise(
            contrast.label(),
            [first, second],
            &Pair(bench, *contrast),
        );
        if cause.is_some_and(|cause| self.findings.count(cause)) {
            return Ok(());
        }
        let mut is_repeated = true;
        for (&target, &earlier) in contrast.targets.iter().zip(answers) {
            let again = bench.ask(target, input)?.answer;
            is_repeated &= bench.repeats(target, input, [earlier, again])?;
        }
        let [first, second] = contrast.targets;
        if specs[first] == specs[second] {
            // Whatever tells two copies of one program apart, it is not the input.
            let in_verdict = answers.contains(&Some(Answer::Rejects));
            [first, second]
                .into_iter()
                .try_for_each(|own| bench.note_unstable(own, input, in_verdict))?;
        } else if is_repeated {
            self.findings.place(bench, *contrast, Source::Sighting)?;
        }
        Ok(())
    }
}

fn has_free_look(
    findings: &Findings,
    looks: &FxHashMap<Contrast, u32>,
    contrast: Contrast,
) -> bool {
    !findings.shows(contrast) && looks.get(&contrast).is_none_or(|&looks| looks < FREE_LOOKS)
}

/// For work on one input, in its own frame.
fn bench<'b, 'p>(job: &'b mut Job<'p>, memory: &'b mut Memory, first: &'b Input) -> Bench<'b, 'p> {
    job.execution.allow_the_full_timeout();
    let framer = &mut job.execution.rewriter.framer;
    framer.current = framer.frame_of(first).unwrap_or_else(|| framer.usual.clone());
    Bench { job, memory, first, hangs: 0, first_side: 0 }
}
