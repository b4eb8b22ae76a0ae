//! What the steering asks of a campaign, and what it tells it.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::executor::{Batch, Comparison, Cost, Outcome};

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Fresh balanced samples only.
    pub off: bool,
    /// Every family gets the same share of the draws, whatever it finds.
    pub fixed_shares: bool,
    /// Names of families to leave out.
    pub without: Vec<String>,
    /// No near misses.
    pub valid_only: bool,
    /// No choice may depend on the clock.
    pub repeatable: bool,
    /// The target reports no edges, so rules and rule paths count as coverage too.
    pub blind: bool,
    /// Entries of `-x` dictionaries, and of the target's own.
    pub dictionary: Vec<Vec<u8>>,
    /// The strings in the target's binary.
    pub strings: Vec<Vec<u8>>,
}

/// The campaign, as the steering sees it. Every method that runs the target counts the runs, and
/// rewrites inputs on their way out if the user asked for that.
pub trait Runner {
    /// Runs `batch` from `from` on, pushing a cost for each run, and stops after the first input
    /// that crashes, hangs or reaches new coverage: that one's index and outcome are returned.
    /// Nothing is saved, and the new coverage stays new. It also stops when the campaign is over.
    fn screen(
        &mut self,
        batch: &Batch,
        from: usize,
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>>;

    /// The map of the last run, after `submit` or a `screen` that returned an input:
    /// for each edge, 0 or the one bit of its hit-count bucket.
    fn coverage(&self) -> &[u8];

    /// For each edge, the buckets that kept inputs have reached.
    fn seen(&self) -> &[u8];

    /// Runs one input through the feedbacks, and saves it with its record if they want it, or if
    /// it finishes and `force` is set.
    fn submit(&mut self, input: &[u8], record: Record, force: bool) -> Result<Verdict>;

    /// Takes the hit counts of the last run for known, and saves nothing.
    fn pass_over(&mut self);

    /// Makes the hit counts that were passed over new again.
    fn recall_passed_over(&mut self);

    /// Runs one input and lists what the target compared. Empty if the target cannot tell.
    fn comparisons(&mut self, input: &[u8]) -> Result<Vec<Comparison>>;

    /// Whether the time or the executions are used up, or the user has stopped the campaign.
    fn is_over(&self) -> bool;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Nothing,
    /// It became the next queue entry.
    Kept {
        new_edges: usize,
    },
    /// A crash or a hang. `new` if it was saved, and not taken for a known one.
    Fault {
        new: bool,
    },
}

/// How an input came about: its line of `steering.jsonl`, less what only the campaign knows.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Record {
    pub family: String,
    /// The constraint that it was drawn under, as `--match` takes it.
    pub regex: Option<String>,
    /// Whether the grammar accepts it.
    pub valid: bool,
    /// The number of the queue entry that it was made from.
    pub parent: Option<usize>,
    /// For a near miss, the edits from its parent.
    pub distance: Option<usize>,
    /// Regexes that no part of it was allowed to match.
    pub avoid: Vec<String>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Progress {
    Going,
    /// The language is finite, and each of its inputs has been tried.
    UsedUp {
        inputs: u64,
    },
}

/// How one family of regexes has paid.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Standing {
    pub family: String,
    pub runs: u64,
    pub finds: u64,
    pub new_edges: u64,
    /// Its present share of the work, from 0 to 1.
    pub share: f64,
    /// The regex of its latest find, shortened for display.
    pub latest: Option<String>,
}
