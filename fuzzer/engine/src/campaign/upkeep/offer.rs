//! Tries an input that is no draw.

use anyhow::Result;

use crate::campaign::runner::Job;
use crate::executor::MAX_INPUT;
use crate::stages::context::{Context, Submission, Verdict};
use crate::stages::runner::{Origin, Record};

pub const IMPORT: &str = "import";

/// The text of a file from elsewhere. Its frame becomes the current one.
pub fn unwrap<'a>(cx: &mut Context<Job>, file: &'a [u8]) -> &'a [u8] {
    cx.runner.execution.rewriter.framer.unwrap(file, |text| cx.fuzzer.is_valid(text))
}

/// Submits a text in the current frame if that has not been tried, respelled if only that meets the constraints. `None` if no
/// spelling does.
pub fn offer(
    cx: &mut Context<Job>,
    input: &[u8],
    (family, origin): (&str, Origin),
    force: bool,
) -> Result<Option<Verdict>> {
    let job = &mut *cx.runner;
    if job.recorder.known.contains(&job.execution.rewriter.framer.key(input)) {
        return Ok(Some(Verdict::Nothing));
    }
    let admitted = (input.len() <= MAX_INPUT)
        .then(|| job.judge.for_target(input, job.plan.steering.valid_only));
    let Some(Ok(Some(bytes))) = admitted else { return Ok(None) };
    if job.recorder.known.contains(&job.execution.rewriter.framer.key(&bytes)) {
        return Ok(Some(Verdict::Nothing));
    }
    job.execution.allow_the_full_timeout();
    let submission = Submission { bytes: &bytes, origin, force, tree: None };
    let verdict = cx.submit(submission, |fuzzer| Record {
        valid: fuzzer.is_valid(&bytes),
        ..Record::of(family)
    })?;
    cx.runner.recorder.known.insert(cx.runner.execution.rewriter.framer.key(input));
    cx.runner.publish(false)?;
    Ok(Some(verdict))
}
