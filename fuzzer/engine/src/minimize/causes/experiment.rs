//! What grouping asks of the two sides that disagree: two targets, or a target and its grammar.

use anyhow::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Seen {
    /// They disagree in the way that is being studied.
    Shows,
    /// It is a rejection that is being studied, and neither side rejects this text.
    Accepted,
    Other,
    /// The constraints or the rewriting keep it from the target.
    NotRun,
}

/// What a run left behind, in ascending order: its edges, or the gist of a black box's complaint.
pub type Marks = Vec<u32>;

pub trait Experiment {
    /// A text may come more than once. One that breaks the user's constraints must not be run.
    fn see(&mut self, text: &[u8]) -> Result<Seen>;

    /// Those of each side.
    fn marks(&mut self, text: &[u8]) -> Result<[Marks; 2]>;

    /// Whether the side has left this mark in any run on which both agreed.
    fn is_ordinary(&self, side: usize, mark: u32) -> bool;

    /// Whether to stop, and keep the best so far.
    fn is_over(&self) -> bool;

    /// How many texts are worth running at once.
    fn width(&self) -> usize {
        1
    }

    /// Says that `see` is about to be asked of these.
    fn prepare(&mut self, _texts: &[&[u8]]) -> Result<()> {
        Ok(())
    }

    fn shows(&mut self, text: &[u8]) -> Result<bool> {
        Ok(self.see(text)? == Seen::Shows)
    }
}
