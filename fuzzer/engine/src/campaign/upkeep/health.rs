//! Tells a target that cannot run at all from one with faults.

use anyhow::{Result, bail};
use vennfuzz_language::exact::Language;

use crate::campaign::runner::Job;
use crate::executor::Outcome;
use crate::stages::context::{Context, Work};

pub struct HealthStage;

impl Work<Job<'_>> for HealthStage {
    fn work(&mut self, cx: &mut Context<Job>) -> Result<()> {
        check_usable(cx.runner)
    }
}

fn run(job: &mut Job, input: &[u8]) -> Result<Outcome> {
    Ok(job.execution.run(input)?.map_or(Outcome::Rejected, |(_, outcome)| outcome))
}

/// Refuses a target that finishes no input. The shortest one is its last chance, or the empty
/// one if the user lets that be run; if not, the constraints may simply ask for nothing but crashes.
fn check_usable(job: &mut Job) -> Result<()> {
    let Some(faults) = job.execution.first_faults.take_if(|faults| faults.are_too_many()) else {
        return Ok(());
    };
    let plan = job.plan;
    job.execution.allow_the_full_timeout();
    // The first draws are long, so one common fault can be in all of them.
    let language = Language::of_product(&plan.product, &plan.limits).ok();
    let shortest = language.and_then(|all| all.list(plan.product.filter.lengths).next()?.ok());
    if let Some(shortest) = shortest
        && matches!(run(job, &shortest)?, Outcome::Exited(_) | Outcome::Rejected)
    {
        return Ok(());
    }
    let outcome = if job.admits(b"") {
        run(job, b"")?
    } else if faults.crash.is_some() && !plan.product.constraints.list.is_empty() {
        job.recorder.warn("every input so far has crashed the target".to_owned());
        return Ok(());
    } else {
        faults.crash.map_or(Outcome::Hang, Outcome::Crash)
    };
    let signature =
        if let Outcome::Crash(crash) = &outcome { Some(crash.signature()) } else { None };
    let culprit = job.execution.target.culprit(signature).unwrap_or(0);
    let target = plan.specs()[culprit].command[0].display();
    match outcome {
        Outcome::Crash(crash) => bail!(
            "{target} crashes on every input: {crash}\n{}\n\
                 Check that it runs by itself, and within the memory that -m allows.",
            crash.message.trim_end()
        ),
        Outcome::Hang => {
            bail!("{target} hangs on every input; if it is only slow, raise the timeout with -t")
        }
        Outcome::Exited(_) | Outcome::Rejected => Ok(()),
    }
}
