//! What a job knows of the faults that its runs have met.

use std::time::Duration;

use rustc_hash::FxHashSet;

use super::records::Triage;
use crate::executor::{Crash, Outcome};
use crate::stages::corpus::Input;

/// A target looks broken once this many runs have all been faults, or a few have hung for this long.
const MOST_FAULTS: u32 = 24;
const LONGEST_HUNG: Duration = Duration::from_secs(3);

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

#[derive(Default)]
pub struct Crashes {
    /// The signatures of the saved faults that are not fixed.
    pub known: FxHashSet<u64>,
    /// New faults from any run. Those met while trimming or shrinking are submitted by nobody.
    pub noticed: Vec<(Input, Crash)>,
    /// Saved, and waiting to be run again.
    pub unchecked: Vec<(Input, Triage)>,
}

impl Crashes {
    pub fn knows(&self, crash: &Crash) -> bool {
        self.known.contains(&crash.signature())
    }

    pub fn notice(&mut self, input: &Input, crash: &Crash) {
        let waiting = self.noticed.iter().any(|(_, other)| other.signature() == crash.signature());
        if !waiting && !self.knows(crash) {
            self.noticed.push((input.clone(), crash.clone()));
        }
    }
}
