//! One job: the LibAFL fuzzer put together, and its life from resuming to the last checkpoint.

use std::sync::Arc;

use anyhow::{Context as _, Result};
use libafl::events::SendExiting;
use libafl_bolts::tuples::tuple_list;
use rand::SeedableRng;
use vennfuzz_language::judge::Judge;
use vennfuzz_mutate::Rng;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::events::Events;
use super::execution::Execution;
use super::folder::Folder;
use super::job_event::{Ending, JobEvent};
use super::plan::Plan;
use super::recorder::Recorder;
use super::runner::Job;
use super::stop::Stop;
use super::targets::Targets;
use super::upkeep::checkpoint::{self, CheckpointStage};
use super::upkeep::cover::CoverStage;
use super::upkeep::differences::DifferenceStage;
use super::upkeep::frames::{ChooseFrameStage, MutateFrameStage};
use super::upkeep::health::HealthStage;
use super::upkeep::import::ImportStage;
use super::upkeep::names::NamesStage;
use super::upkeep::resume::ResumeStage;
use super::upkeep::seeds::SeedStage;
use super::upkeep::setup::SetupStage;
use super::upkeep::triage::TriageStage;
use crate::stages::context::{Context, Staged};
use crate::stages::corpus::State;
use crate::stages::fuzzer::{Fuzzer, Pace};
use crate::stages::runner::Runner;

/// Runs a job to its end, which it reports through `tell` like everything else.
pub fn run(
    plan: &Plan,
    index: usize,
    folder: Folder,
    equipment: Result<(Targets, Events)>,
    stop: &Stop,
    tell: &dyn Fn(JobEvent),
) {
    let ending = equipment.and_then(|(mut target, mut events)| {
        target.set_stop(stop.flag.clone());
        let open = || {
            Ok(Job {
                plan,
                index,
                recorder: Recorder::open(plan, index, folder, tell)?,
                execution: Execution::new(plan, target)?,
                judge: Arc::new(Judge::new(&plan.product, &plan.limits)?),
                stop,
                ending: None,
                last_execution: u64::MAX,
                resumed: false,
            })
        };
        let ending = open().and_then(|job| fuzz(job, &mut events));
        events.send_exiting().context("cannot leave the broker").and(ending)
    });
    tell(match ending {
        Ok(ending) => JobEvent::Ended(ending),
        Err(error) => JobEvent::Failed(format!("{error:#}{}", advice(&error))),
    });
}

fn advice(error: &anyhow::Error) -> &'static str {
    use std::io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    match error.root_cause().downcast_ref::<std::io::Error>().map(std::io::Error::kind) {
        Some(StorageFull | QuotaExceeded | FileTooLarge) => {
            "\nWhat was saved is intact: make room, then run the same command to resume."
        }
        _ => "",
    }
}

fn fuzz(mut job: Job, events: &mut Events) -> Result<Option<Ending>> {
    let (mut fuzzer, mut state) = assemble(&job)?;
    fuzzer.regexes.last_id = job.recorder.regexes.1;
    let cx = &mut Context { fuzzer: &mut fuzzer, runner: &mut job, state: &mut state, events };
    let outcome = perform_stages(cx);
    let saved = checkpoint::finish(cx);
    outcome.and(saved).map(|()| job.why_done())
}

/// The campaign's loop.
fn perform_stages(cx: &mut Context<Job>) -> Result<()> {
    let mut start = tuple_list!(Staged(ResumeStage), Staged(SeedStage::default()));
    let mut upkeep = tuple_list!(
        Staged(SetupStage::default()),
        Staged(MutateFrameStage::default()),
        Staged(CoverStage::default()),
        Staged(DifferenceStage::default()),
        Staged(TriageStage),
        Staged(HealthStage),
        Staged(NamesStage::default()),
        Staged(CheckpointStage::default()),
        Staged(ImportStage::default()),
    );
    let (choose_parent, rest) = crate::stages::steering();
    let mut steering = (choose_parent, (Staged(ChooseFrameStage), rest));

    cx.runner.recorder.tally.begin();
    cx.perform(&mut start)?;
    cx.perform(&mut upkeep)?;
    while !cx.runner.is_done() {
        if !cx.runner.is_over() {
            cx.perform(&mut steering)?;
        }
        cx.perform(&mut upkeep)?;
        if let Some(inputs) = cx.fuzzer.used_up() {
            cx.runner.ending.get_or_insert(Ending::UsedUp { inputs });
        }
    }
    cx.perform(&mut upkeep)
}

fn assemble(job: &Job) -> Result<(Fuzzer, State)> {
    let (plan, target) = (job.plan, &job.execution.target);
    let mut options = plan.steering.clone();
    options.dictionary.extend(target.dictionary());
    (options.strings, options.compares) = (target.strings(), target.compares());
    // Instances that share a seed, and one that resumes, must not draw the same inputs again.
    let (mut rng, name) = (Rng::seed_from_u64(plan.seed), plan.job_name(job.index));
    rng.set_stream(xxh3_64_with_seed(name.as_bytes(), job.recorder.tally.status.executions));
    let pace = Pace::new(plan.is_repeatable(), target.is_black_box());
    Fuzzer::new((plan.product.clone(), &plan.limits), options, (pace, target.map_len()), rng)
}
