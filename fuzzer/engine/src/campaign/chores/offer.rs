//! Tries an input that is no draw.

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64;

use crate::campaign::runner::Job;
use crate::executor::MAX_INPUT;
use crate::stages::context::{Context, Submission, Verdict};
use crate::stages::runner::{Origin, Record};

pub const IMPORT: &str = "import";

/// Submits it if it has not been tried, respelled if only that meets the constraints. `None` if no
/// spelling does.
pub fn offer(
    cx: &mut Context<Job>,
    input: &[u8],
    (family, origin): (&str, Origin),
    force: bool,
) -> Result<Option<Verdict>> {
    let job = &mut *cx.runner;
    if job.recorder.known.contains(&xxh3_64(input)) {
        return Ok(Some(Verdict::Nothing));
    }
    let admitted = (input.len() <= MAX_INPUT)
        .then(|| job.judge.for_target(input, job.plan.steering.valid_only));
    let Some(Ok(Some(bytes))) = admitted else { return Ok(None) };
    if job.recorder.known.contains(&xxh3_64(&bytes)) {
        return Ok(Some(Verdict::Nothing));
    }
    job.execution.allow_the_full_timeout();
    let submission = Submission { bytes: &bytes, origin, force, tree: None };
    let verdict = cx.submit(submission, |fuzzer| Record {
        valid: fuzzer.is_valid(&bytes),
        ..Record::of(family)
    })?;
    cx.runner.recorder.known.insert(xxh3_64(input));
    cx.runner.publish(false)?;
    Ok(Some(verdict))
}
