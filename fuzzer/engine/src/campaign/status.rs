//! A campaign's figures.

use serde::{Deserialize, Serialize};

use super::diff::records::DiffStatus;
use crate::executor::Overlooked;
use crate::stages::regexes::RegexStatus;
use crate::stages::standings::Standing;

/// The figures of one job, or of several together.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    /// Over every run of the campaign.
    pub seconds: f64,
    pub executions: u64,
    /// Those since this run began, and whether any of them ended without a fault.
    pub latest_executions: u64,
    pub any_finished: bool,
    /// Of those, the ones that a flag would have made crashes.
    pub overlooked: Vec<Overlooked>,
    /// Why this run may have tested less than it seems to.
    pub doubts: Vec<String>,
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
    /// The regex that coverage chose last.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub regex: Option<RegexStatus>,
    /// Where targets are compared.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub diff: Option<DiffStatus>,
}

impl Status {
    /// Jobs share their finds, so coverage and the queue are the best job's and not a sum.
    pub fn of_all<'a>(jobs: impl IntoIterator<Item = &'a Status>) -> Status {
        let jobs: Vec<&Status> = jobs.into_iter().collect();
        let (mut all, part) = (Status::default(), 1.0 / jobs.len().max(1) as f64);
        for job in jobs {
            all.seconds = all.seconds.max(job.seconds);
            all.executions += job.executions;
            all.latest_executions += job.latest_executions;
            all.any_finished |= job.any_finished;
            Overlooked::add_all(&job.overlooked, &mut all.overlooked);
            if all.doubts.is_empty() {
                all.doubts.clone_from(&job.doubts);
            }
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
            all.regex = all.regex.or(job.regex.clone());
            job.diff.iter().for_each(|diff| all.diff.get_or_insert_default().add(diff));
            let newest = job.last_find >= all.last_find;
            all.last_find = all.last_find.max(job.last_find);
            job.families.iter().for_each(|standing| all.add_family(standing, part, newest));
        }
        all
    }

    /// What a summary must not leave out.
    pub fn warnings(&self) -> Vec<String> {
        let overlooked = self.overlooked.iter().map(|runs| runs.warning(self.latest_executions));
        self.doubts.iter().cloned().chain(overlooked).collect()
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
