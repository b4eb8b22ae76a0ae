//! What a job reports of the targets that it compares.

use serde::{Deserialize, Serialize};

/// What one target did with an input.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Response {
    /// `None` if it crashed, hung or did not say the same each time.
    pub accepts: Option<bool>,
    /// How the run ended, as `replay` says it, or `unstable`.
    pub ending: String,
    /// If it is compared: the start of its output, and a hash of the whole if that is longer.
    pub stdout: Option<(Vec<u8>, Option<u64>)>,
    /// The last line on its stderr.
    pub stderr: String,
}

/// The inputs of one cause on which targets disagree.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Difference {
    /// The shortest, relative to the job's folder. It is empty until one is saved.
    pub file: String,
    /// That input, before any rewriting.
    pub text: Vec<u8>,
    /// One for each target.
    pub responses: Vec<Response>,
    /// What the grammar has against it. `None` if it is valid.
    pub objection: Option<String>,
    /// What experiments on it showed.
    pub note: Option<String>,
    /// The campaign stopped before it was fully shrunk.
    pub is_unfinished: bool,
    pub known: bool,
    /// How many inputs of this run were traced to it.
    pub inputs: u64,
    /// Records of two jobs that share one of these have one cause.
    pub keys: Vec<u64>,
}

impl Difference {
    pub fn is_like(&self, other: &Difference) -> bool {
        self.text == other.text
            || self.keys.iter().any(|key| other.keys.contains(key))
            || ((self.is_unfinished || other.is_unfinished) && self.has_verdicts(&other.responses))
    }

    /// Whether the same targets accept it.
    pub fn has_verdicts(&self, responses: &[Response]) -> bool {
        self.responses.iter().zip(responses).all(|(own, other)| own.accepts == other.accepts)
    }
}

/// A target that did not give the same answer to one input each time.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Unstable {
    /// Counted from 0.
    pub target: usize,
    /// The shortest such input, relative to the job's folder.
    pub file: String,
    pub bytes: usize,
    /// Whether its verdict changed, and not only its output.
    pub in_verdict: bool,
}

/// What one target has done with the inputs of this run.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct TargetStatus {
    pub accepted: u64,
    pub rejected: u64,
    /// Whether it has printed anything for an input that it accepted.
    pub has_printed: bool,
    /// Both are 0 if it reports no edges.
    pub edges: usize,
    pub instrumented: usize,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct DiffStatus {
    /// The causes so far.
    pub differences: usize,
    /// The inputs of this run on which targets disagreed, confirmed or not.
    pub disagreements: u64,
    /// Runs of single targets, to confirm, shrink and group.
    pub triage_runs: u64,
    pub targets: Vec<TargetStatus>,
}

impl DiffStatus {
    /// Adds another job's.
    pub fn add(&mut self, job: &DiffStatus) {
        self.disagreements += job.disagreements;
        self.triage_runs += job.triage_runs;
        self.targets.resize(job.targets.len(), TargetStatus::default());
        for (all, own) in self.targets.iter_mut().zip(&job.targets) {
            all.accepted += own.accepted;
            all.rejected += own.rejected;
            all.has_printed |= own.has_printed;
            (all.edges, all.instrumented) = (all.edges.max(own.edges), own.instrumented);
        }
    }
}
