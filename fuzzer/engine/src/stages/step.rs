//! What the stages of one step hand on to each other.

use std::sync::Arc;

use libafl::corpus::CorpusId;
use vennfuzz_mutate::{Candidates, Hints, Input, Op, Parent};

#[derive(Default)]
pub struct Step {
    /// Counts from 1.
    pub number: u64,
    /// The queue entry that gets the credit, if the candidates are made from one.
    pub entry: Option<CorpusId>,
    /// That entry's input, or the stacked mutation that stands in for it.
    pub parent: Parent,
    pub stacked: Option<Stacked>,
    pub hints: Hints,
    /// The campaign's work when the step began.
    pub work_before: f64,
    /// How many candidates to make. 0 once a stage has made them.
    pub wanted: usize,
    pub candidates: Candidates,
    /// Whether constructs that the target rejects are kept out of them.
    pub subtracts: bool,
    /// Operators that were drawn, and need logs of comparisons.
    pub probing: Vec<Op>,
    /// How many inputs were listed for this step, and whether the list ends with them.
    pub listed: (u64, bool),
    /// How many candidates share a run, if more than one do.
    pub bundle_size: usize,
    /// The candidates that were saved, each with its new edges.
    pub finds: Vec<(usize, usize)>,
    pub reward: f64,
    /// Whether the campaign let every candidate run.
    pub all_ran: bool,
}

/// A candidate that found nothing, and yet stands in for its parent for a step. Some faults are two
/// changes away, with no edge to reward the first.
#[derive(Clone)]
pub struct Stacked {
    pub entry: CorpusId,
    pub input: Arc<Input>,
    pub met_comparison: bool,
}

impl Step {
    /// For a stage whose candidates come from no parent.
    pub fn take_over(&mut self) {
        (self.entry, self.stacked, self.wanted) = (None, None, 0);
        self.parent = Parent::default();
    }
}
