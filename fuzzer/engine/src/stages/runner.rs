//! What the stages ask of a campaign, and what they tell it.

use anyhow::Result;

use super::corpus::Input;
use super::regexes::RegexLine;
use crate::executor::{Batch, Comparison, Cost, Outcome};

/// The target and the output folder, as the stages see them. Every method that runs the target
/// counts the runs, and rewrites inputs on their way out if the user asked for that.
pub trait Runner {
    /// Runs `batch` from `from` on, pushing a cost for each run, and stops after the first input
    /// that crashes, hangs or has coverage that `seen` lacks: that one's index and outcome are
    /// returned. Nothing is saved. It also stops when the campaign is over.
    fn screen(
        &mut self,
        batch: &Batch,
        from: usize,
        seen: &[u8],
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>>;

    /// Runs one input that may be saved, unless it was the last to run and faulted.
    fn examine(&mut self, drawn: &[u8], seen: &[u8]) -> Result<Examined>;

    /// The map of the last run, after `examine` or a `screen` that returned an input:
    /// for each edge, 0 or the one bit of its hit-count bucket.
    fn coverage(&self) -> &[u8];

    /// What that run took.
    fn cost(&self) -> Cost;

    /// Runs one input and lists what the target compared. Empty if the target cannot tell.
    fn comparisons(&mut self, input: &[u8]) -> Result<Vec<Comparison>>;

    /// Saves the input that was examined last, and returns the name of its file.
    fn save(
        &mut self,
        input: &Input,
        outcome: &Outcome,
        origin: Origin,
        record: Record,
    ) -> Result<String>;

    /// Adds a line to the record of the regexes that coverage chose.
    fn log_regex(&mut self, line: &RegexLine) -> Result<()>;

    /// Whether the time or the executions are used up, or the user has stopped the campaign.
    fn is_over(&self) -> bool;
}

pub enum Examined {
    /// It was dropped on its way to the target, or the target rejected it.
    Nothing,
    /// A crash or a hang that is not worth saving.
    KnownFault,
    /// It finished, or is a new fault.
    Ran(Input, Outcome),
}

/// Where an input came from, which its file is named after.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin<'a> {
    Draw,
    /// A seed file of this name, or its repair.
    Seed(&'a str),
    /// Another job or machine, through the broker.
    Peer,
    /// An entry of another instance in the output folder.
    Neighbour(&'a str, usize),
}

/// How an input came about: its line of `steering.jsonl`, less its own file.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Record {
    pub family: String,
    /// A regex that it matches and that says how it was made, as `--match` takes it.
    pub regex: Option<String>,
    /// The line of `regexes.jsonl` for that regex, if it was intersected before the draw.
    pub regex_id: Option<u64>,
    /// Whether the grammar accepts it.
    pub valid: bool,
    pub new_edges: usize,
    /// The file of the queue entry that it was made from.
    pub parent: Option<String>,
    /// For a near miss, the edits from its parent.
    pub distance: Option<usize>,
    /// Regexes that no part of it was allowed to match.
    pub avoid: Vec<String>,
}

impl Record {
    pub fn of(family: &str) -> Record {
        Record { family: family.to_owned(), ..Record::default() }
    }
}
