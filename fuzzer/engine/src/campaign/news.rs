//! What jobs tell the overseer, and what it tells the user.

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::records::Triage;
use crate::steering::Standing;

/// The figures of one job, or of several together.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    /// Over every run of the campaign.
    pub seconds: f64,
    pub executions: u64,
    /// Executions a second since this run began.
    pub speed: f64,
    /// The part of this run's time that went to the target, from 0 to 1.
    pub target_share: f64,
    /// Bytes resident at the peak, in the fuzzer and the target together.
    pub peak_memory: u64,
    pub edges: usize,
    /// The edges that the target has; 0 if it reports none.
    pub instrumented: usize,
    pub queue: usize,
    pub imported: usize,
    /// Faults, less those that a rebuilt target has fixed.
    pub crashes: usize,
    pub hangs: usize,
    /// Runs that were cut off, saved or not.
    pub timeouts: u64,
    pub timeout_ms: u64,
    /// Unix time, or 0 for never.
    pub last_find: u64,
    pub last_crash: u64,
    pub last_hang: u64,
    pub families: Vec<Standing>,
}

impl Status {
    /// Jobs share their finds, so coverage and the queue are the best job's and not a sum.
    pub fn of_all<'a>(jobs: impl IntoIterator<Item = &'a Status>) -> Status {
        let jobs: Vec<&Status> = jobs.into_iter().collect();
        let (mut all, part) = (Status::default(), 1.0 / jobs.len().max(1) as f64);
        for job in jobs {
            all.seconds = all.seconds.max(job.seconds);
            all.executions += job.executions;
            all.speed += job.speed;
            all.target_share += job.target_share * part;
            all.peak_memory += job.peak_memory;
            all.edges = all.edges.max(job.edges);
            all.instrumented = all.instrumented.max(job.instrumented);
            all.queue = all.queue.max(job.queue);
            all.imported += job.imported;
            all.crashes += job.crashes;
            all.hangs += job.hangs;
            all.timeouts += job.timeouts;
            all.timeout_ms = all.timeout_ms.max(job.timeout_ms);
            all.last_crash = all.last_crash.max(job.last_crash);
            all.last_hang = all.last_hang.max(job.last_hang);
            let newest = job.last_find >= all.last_find;
            all.last_find = all.last_find.max(job.last_find);
            job.families.iter().for_each(|standing| all.add_family(standing, part, newest));
        }
        all
    }

    fn add_family(&mut self, standing: &Standing, part: f64, newest: bool) {
        let at = self.families.iter().position(|sum| sum.family == standing.family);
        let at = at.unwrap_or_else(|| {
            self.families.push(Standing { family: standing.family.clone(), ..Default::default() });
            self.families.len() - 1
        });
        let sum = &mut self.families[at];
        sum.runs += standing.runs;
        sum.finds += standing.finds;
        sum.new_edges += standing.new_edges;
        sum.share += standing.share * part;
        if standing.latest.is_some() && (newest || sum.latest.is_none()) {
            sum.latest.clone_from(&standing.latest);
        }
    }
}

/// Why a campaign stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    Time,
    Executions,
    Interrupted,
    Crash,
    UsedUp { inputs: u64 },
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum News {
    Status(Box<Status>),
    Note(String),
    Warning(String),
    /// The state of the link to another machine.
    Link(String),
    Crash(Box<Triage>),
    Hang {
        replay: String,
    },
    /// A job's last word, unless it is killed. It gives no reason if it was told to stop.
    Ended(Option<Ending>),
    Failed(String),
}

/// Shows a campaign to the user.
pub trait Watcher: Send {
    /// Called a few times a second, with how long this run has lasted.
    fn status(&mut self, status: &Status, elapsed: Duration);
    fn note(&mut self, text: &str);
    fn warn(&mut self, text: &str);
    /// Called once for each fault, those of earlier runs too.
    fn crash(&mut self, crash: &Triage);
    fn hang(&mut self, replay: &str);
}

pub struct Summary {
    pub ending: Ending,
    pub status: Status,
    /// One for each fault that has not been fixed, with the folder of the job that found it.
    pub crashes: Vec<(PathBuf, Triage)>,
}
