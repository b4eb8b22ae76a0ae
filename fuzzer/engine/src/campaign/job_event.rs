//! What jobs tell the monitor, and what it tells the user.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::diff::records::{Difference, Unstable};
use super::records::Triage;
use super::status::Status;

/// Why a campaign stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    Time,
    Executions,
    Interrupted,
    Crash,
    Difference,
    UsedUp { inputs: u64 },
}

impl Ending {
    pub fn is_find(self) -> bool {
        matches!(self, Ending::Crash | Ending::Difference)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub enum JobEvent {
    Status(Box<Status>),
    Note(String),
    Warning(String),
    /// The state of the link to another machine.
    Link(String),
    /// The job has made its first run.
    Started,
    /// A fault that is saved and has not been checked yet, or later figures of one that has.
    Record(Box<Triage>),
    Crash(Box<Triage>),
    Hang {
        replay: String,
    },
    /// A new one, or later figures of one.
    Difference(Box<Difference>),
    Unstable(Unstable),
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
    /// Called once for each cause, with the folder of the job that found it.
    fn difference(&mut self, folder: &Path, difference: &Difference);
    /// Ends the process with this summary, since a job has not obeyed the request to stop.
    fn abandon(&mut self, summary: Summary) -> !;
}

pub struct Summary {
    pub ending: Ending,
    pub status: Status,
    /// One for each fault that has not been fixed, with the folder of the job that found it.
    pub crashes: Vec<(PathBuf, Triage)>,
    /// Likewise, one for each cause, and for each target that is unstable.
    pub differences: Vec<(PathBuf, Difference)>,
    pub unstable: Vec<(PathBuf, Unstable)>,
}
