//! What a job knows of the faults that its runs have met.

use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use super::records::Triage;
use crate::executor::{Crash, Outcome};
use crate::maps::reached;
use crate::stages::corpus::Input;

/// A target looks broken once this many runs have all been faults, or a few have hung for this long.
const MOST_FAULTS: u32 = 24;
const LONGEST_HUNG: Duration = Duration::from_secs(3);

/// One check may fail for several causes, so a fault keeps this many more inputs.
pub const MOST_VARIANTS: usize = 7;

/// The faults before any run has finished.
#[derive(Clone, Default)]
pub struct FirstFaults {
    count: u32,
    hung_for: Duration,
    pub crash: Option<Box<Crash>>,
}

impl FirstFaults {
    pub fn note(&mut self, outcome: &Outcome, timeout: Duration) {
        self.count += 1;
        match outcome {
            Outcome::Crash(crash) => self.crash = Some(crash.clone()),
            _ => self.hung_for += timeout,
        }
    }

    pub fn are_too_many(&self) -> bool {
        self.count >= MOST_FAULTS || (self.count > 2 && self.hung_for >= LONGEST_HUNG)
    }
}

/// The runs that have met one fault, since its record was last written.
#[derive(Default)]
pub struct Hits {
    pub count: u64,
    /// Inputs that took an edge that no earlier one did.
    pub variants: Vec<Vec<u8>>,
    paths: usize,
    edges: FxHashSet<usize>,
}

#[derive(Default)]
pub struct Crashes {
    /// The signatures of the saved faults that are not fixed.
    pub known: FxHashSet<u64>,
    /// New faults from any run. Those met while trimming or shrinking are submitted by nobody.
    pub noticed: Vec<(Input, Crash)>,
    /// Saved, and waiting to be run again.
    pub unchecked: Vec<(Input, Triage)>,
    /// The records of those that have been, and are live.
    pub checked: Vec<Triage>,
    pub hits: FxHashMap<u64, Hits>,
    /// Triage is running inputs that are meant to crash, and they are no hits.
    pub in_triage: bool,
    pub spent_shrinking: Duration,
}

impl Crashes {
    pub fn knows(&self, crash: &Crash) -> bool {
        self.known.contains(&crash.signature())
    }

    pub fn notice(&mut self, input: &Input, crash: &Crash, coverage: &[u8]) {
        let is_known = self.knows(crash);
        let hits = self.hits.entry(crash.signature()).or_default();
        hits.count += u64::from(!self.in_triage || !is_known);
        if hits.paths == 0 || (hits.paths <= MOST_VARIANTS && !self.in_triage) {
            let before = hits.edges.len();
            hits.edges.extend(reached(coverage));
            if hits.edges.len() > before {
                hits.variants.extend((hits.paths > 0).then(|| input.sent().to_vec()));
                hits.paths += 1;
            }
        }
        let waiting = self.noticed.iter().any(|(_, other)| other.signature() == crash.signature());
        if !waiting && !is_known {
            self.noticed.push((input.clone(), crash.clone()));
        }
    }
}
