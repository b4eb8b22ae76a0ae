//! What a caller gives the shrinker, and gets back.

/// What a test says of several candidates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    /// This is the first of them for which it holds.
    Holds(usize),
    NoneHolds,
    /// Stop, and keep the best so far.
    Stop,
}

#[derive(Debug, Clone, Copy)]
pub struct Effort {
    /// The most candidates to test.
    pub runs: u64,
    /// How many candidates the test takes at once. The result does not depend on it.
    pub width: usize,
    /// Whether to try the many changes that seldom gain more than a few bytes.
    pub thorough: bool,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Shrunk {
    pub text: Vec<u8>,
    /// The candidates tested, less those that a wide test looked at needlessly.
    pub runs: u64,
    /// Whether `text` is in the grammar.
    pub valid: bool,
    /// Whether every change was tried, before the runs were used up or the test said to stop.
    pub finished: bool,
}
