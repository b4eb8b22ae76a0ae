//! A job's differences: one for each cause, with the shortest input that shows it.

use std::sync::Arc;

use anyhow::Result;
use rustc_hash::FxHashSet;
use vennfuzz_language::judge::Judge;

use super::bench::{Bench, Pair};
use crate::campaign::diff::answer::{Contrast, Reply};
use crate::campaign::diff::records::Difference;
use crate::campaign::folder::{DIFFERENCE_RECORDS, DRAWN, names};
use crate::campaign::job_event::{Ending, JobEvent};
use crate::campaign::runner::Job;
use crate::minimize::causes::{Causes, Likeness, Reduced, objection};
use crate::stages::corpus::Input;

pub const DIFFERENCES: &str = "differences";

/// Where an input comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source<'a> {
    Sighting,
    /// `--known`.
    Known,
    /// An earlier run left it in this file.
    Stored(&'a str),
}

pub struct Findings {
    pub causes: Causes,
    /// In the order of their numbers in `causes`.
    list: Vec<Difference>,
    /// The ways to disagree that some finding shows.
    shown: FxHashSet<Contrast>,
}

impl Findings {
    pub fn new(judge: &Arc<Judge>) -> Findings {
        Findings { causes: Causes::new(judge), list: Vec::new(), shown: FxHashSet::default() }
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn shows(&self, contrast: Contrast) -> bool {
        self.shown.contains(&contrast)
    }

    /// Counts an input that needs no shrinking, if its cause is listed already.
    pub fn count(&mut self, cause: usize) -> bool {
        let finding = &mut self.list[cause];
        finding.inputs += u64::from(!finding.file.is_empty());
        !finding.file.is_empty()
    }

    /// Shrinks the bench's input, and gives it to its cause, which may be new. Says whether it was
    /// confirmed.
    pub fn place(&mut self, bench: &mut Bench, contrast: Contrast, source: Source) -> Result<bool> {
        let text = &bench.first.drawn;
        let reduced = self.causes.reduce(contrast.label(), text, &mut Pair(bench, contrast))?;
        // One that is half shrunk may have any cause, so it is only better than nothing.
        if reduced.likeness.is_none() && self.shows(contrast) && source == Source::Sighting {
            return Ok(false);
        }
        let Some(input) = bench.input(&reduced.text)? else { return Ok(false) };
        let same_text = self.list.iter().position(|finding| finding.text == reduced.text);
        let cause = match reduced.cause.or(same_text) {
            Some(cause) => cause,
            None => self.by_other_pairs(bench, contrast, &input)?.unwrap_or(self.list.len()),
        };
        let is_better = self.list.get(cause).is_none_or(|old| {
            reduced.text.len() < old.text.len() || (old.file.is_empty() && source != Source::Known)
        });
        let is_better = is_better && self.adopt(bench, contrast, (&reduced, &input), cause)?;
        if cause == self.list.len() {
            return Ok(false);
        }
        self.link(&reduced, cause);
        let finding = &mut self.list[cause];
        finding.known |= source == Source::Known;
        finding.inputs += u64::from(source == Source::Sighting);
        if is_better && source != Source::Known {
            save(bench.job, finding, &input, source)?;
            self.store(bench.job)?;
        }
        Ok(true)
    }

    /// A cause that splits the targets as this input does, and explains it for another pair of them.
    /// One target's other faults can spoil the experiments for its pairs.
    fn by_other_pairs(
        &self,
        bench: &mut Bench,
        done: Contrast,
        input: &Input,
    ) -> Result<Option<usize>> {
        let replies = bench.ask_all(input)?;
        let verdicts = || replies.iter().map(Reply::accepts);
        let splits_alike =
            |own: &Difference| own.responses.iter().map(|own| own.accepts).eq(verdicts());
        for other in Contrast::all(&replies).filter(|&other| other != done) {
            if self.list.iter().any(splits_alike) {
                let pair = &mut Pair(bench, other);
                let cause = self.causes.describe(other.label(), input.drawn.clone(), pair)?.cause;
                if cause.is_some_and(|cause| splits_alike(&self.list[cause])) {
                    return Ok(cause);
                }
            }
        }
        Ok(None)
    }

    /// Makes an input its cause's example, if that is confirmed.
    fn adopt(
        &mut self,
        bench: &mut Bench,
        contrast: Contrast,
        (reduced, input): (&Reduced, &Input),
        cause: usize,
    ) -> Result<bool> {
        let (replies, responses) = bench.confirm(input)?;
        let contrasts: Vec<Contrast> = Contrast::all(&replies).collect();
        if !contrasts.contains(&contrast) {
            return Ok(false);
        }
        match self.list.get(cause) {
            None => self.list.push(Difference::default()),
            // The example also stands for the other pairs that it sets apart.
            Some(old) if !old.file.is_empty() && !old.has_verdicts(&responses) => return Ok(false),
            Some(_) => {}
        }
        let finding = &mut self.list[cause];
        finding.text.clone_from(&reduced.text);
        finding.responses = responses;
        finding.objection = objection(&bench.job.judge, &reduced.text);
        finding.note = reduced.likeness.as_ref().and_then(Likeness::in_words);
        finding.is_unfinished = reduced.likeness.is_none();
        self.link(reduced, cause);
        self.shown.extend(&contrasts);
        for other in contrasts.into_iter().filter(|&other| other != contrast) {
            let pair = &mut Pair(bench, other);
            let alike = self.causes.describe(other.label(), reduced.text.clone(), pair)?;
            if alike.cause.is_none() {
                self.link(&alike, cause);
            }
        }
        Ok(true)
    }

    fn link(&mut self, reduced: &Reduced, cause: usize) {
        self.causes.add(reduced, cause);
        let keys = &mut self.list[cause].keys;
        keys.extend(reduced.key().filter(|key| !keys.contains(key)));
    }

    /// Tells the latest figures of each.
    pub fn publish(&self, job: &Job) -> Result<()> {
        self.saved().for_each(|own| tell(job, own));
        self.store(job)
    }

    fn store(&self, job: &Job) -> Result<()> {
        job.recorder.folder.write_json(DIFFERENCE_RECORDS, &self.saved().collect::<Vec<_>>())
    }

    fn saved(&self) -> impl Iterator<Item = &Difference> {
        self.list.iter().filter(|own| !own.file.is_empty())
    }
}

fn save(job: &mut Job, finding: &mut Difference, input: &Input, source: Source) -> Result<()> {
    let folder = &job.recorder.folder;
    if finding.file.is_empty() {
        finding.file = match source {
            Source::Stored(file) => file.to_owned(),
            _ => {
                let numbers =
                    stored_names(job)?.into_iter().filter_map(|own| own.parse::<u64>().ok());
                format!("{DIFFERENCES}/{:06}", numbers.max().map_or(0, |last| last + 1))
            }
        };
    }
    if input.rewritten.is_some() || folder.path.join(DRAWN).join(&finding.file).exists() {
        folder.write(&format!("{DRAWN}/{}", finding.file), &input.drawn)?;
    }
    folder.write(&finding.file, input.sent())?;
    tell(job, finding);
    if job.plan.stop_on_crash && !finding.known {
        job.ending.get_or_insert(Ending::Difference);
    }
    Ok(())
}

/// The names of the files that a job has saved, in order.
pub fn stored_names(job: &Job) -> Result<Vec<String>> {
    let mut names = names(&job.recorder.folder.path.join(DIFFERENCES))?;
    names.retain(|name| name.len() == 6 && name.bytes().all(|byte| byte.is_ascii_digit()));
    Ok(names)
}

fn tell(job: &Job, finding: &Difference) {
    (job.recorder.tell)(JobEvent::Difference(Box::new(finding.clone())));
}
