//! A fuzzing campaign: the LibAFL fuzzer and its folder.
//!
//! A campaign is one or more *jobs*, each a fuzzer with a folder of its own. Jobs pass finds to one
//! another through LLMP, and report to a *monitor*, which keeps the clock and tells the user.

mod afl;
mod broker;
mod diff;
pub(crate) mod events;
mod execution;
mod faults;
mod first_runs;
mod folder;
mod frames;
mod hangs;
mod job;
mod job_event;
mod launch;
mod monitor;
mod plan;
mod recorder;
mod records;
mod regex_log;
mod rewrite;
mod runner;
mod shared_memory;
mod status;
mod stop;
mod stored;
mod tally;
mod targets;
mod upkeep;

use std::sync::mpsc;

use anyhow::Result;

pub use vennfuzz_mutate::{Options as Steering, families, family_named};

pub use afl::Sample;
pub use diff::answer::Compare;
pub use diff::records::{DiffStatus, Difference, Response, Unstable};
pub use folder::earlier_extension;
pub use job_event::{Ending, Summary, Watcher};
pub use plan::{Diff, Frames, Link, Plan};
pub use records::{Identity, Line, RuleUse, Triage};
pub use regex_log::{PayingRegex, paying_regexes};
pub use status::Status;
pub use stored::Stored;
pub use tally::unix_time;

use crate::executor::PostProcessor;
pub use crate::stages::regexes::RegexStatus;
pub use crate::stages::standings::Standing;
use events::Events;
use folder::Folder;
use stop::Stop;

/// Runs a campaign to its end. With several jobs this forks, so call it with no other thread.
pub fn run(plan: &Plan, watcher: &mut dyn Watcher) -> Result<Summary> {
    // Whatever can be refused is tried before a folder is touched.
    let target = plan.open_targets()?;
    if let Some(library) = &plan.post_process {
        PostProcessor::open(library, plan.seed)?;
    }
    let listener = (plan.jobs > 1 || plan.link.is_some()).then(|| broker::bind(plan.link));
    let listener = listener.transpose()?;
    let identity = plan.identity(&target);
    let claim = |job| Folder::claim(plan.out.join(plan.job_name(job)), &identity);
    let mut folders = (0..plan.jobs).map(claim).collect::<Result<Vec<_>>>()?;
    let stop = Stop::on_signals()?;

    if let Some(listener) = listener {
        drop(target);
        return launch::run(plan, folders, listener, &stop, watcher);
    }
    let (sender, receiver) = mpsc::channel();
    std::thread::scope(|scope| {
        let monitor = scope.spawn(|| monitor::watch(plan, receiver, &stop, watcher));
        let tell = move |event| drop(sender.send((0, event)));
        job::run(plan, 0, folders.remove(0), Ok((target, Events::alone())), &stop, &tell);
        drop(tell);
        monitor.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
