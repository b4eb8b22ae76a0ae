//! What `cmin` is asked to do.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use vennfuzz_language::Limits;
use vennfuzz_language::judge::Judge;

use crate::executor::Spec;
use crate::executor::frame::Framing;

/// In a file of this many bytes most counters wrap, so its hit counts are chance and would keep it
/// from shrinking. Each run that shrinking is allowed also stands for this many bytes at most.
pub const LARGE: usize = 64 << 10;

pub struct Options {
    pub target: Option<Spec>,
    pub judge: Option<Arc<Judge>>,
    /// With a grammar, the most rules in a path.
    pub depth: usize,
    pub edges_only: bool,
    pub jobs: usize,
    pub solver_time: Duration,
    /// The most runs spent on shrinking each kept file, if they are to be shrunk.
    pub shrink: Option<u64>,
    pub limits: Limits,
    pub framing: Option<Framing>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// It is kept if it is needed.
    Candidate,
    /// It is already in the corpus that is added to.
    Present,
    /// It is kept whatever it does.
    Pinned,
    /// It once crashed the target, and is pinned if it no longer does.
    OldCrash,
}

#[derive(Debug, Clone)]
pub struct Input {
    pub path: PathBuf,
    pub role: Role,
}
