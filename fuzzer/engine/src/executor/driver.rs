//! What the kinds of target have in common.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::Result;

use super::stack::{Stack, Statements};
use super::watch::Bounds;
use super::{Batch, Comparison, Cost};

/// How a run ended, before the user's notion of a crash is applied.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    /// A harness returned, and the process lives on.
    Returned,
    Rejected,
    Exited(i32),
    Signalled(i32),
    Hang,
    OutOfMemory,
    /// A harness returned, and had lost memory.
    Leaked,
    /// An Atheris harness let an exception escape.
    Threw,
    /// The server died during the run.
    Lost,
}

impl End {
    pub fn from_status(status: u32) -> End {
        match status as i32 & 0xffff {
            status if libc::WIFSTOPPED(status) => End::Returned,
            status if libc::WIFSIGNALED(status) => End::Signalled(libc::WTERMSIG(status)),
            status => End::Exited(libc::WEXITSTATUS(status)),
        }
    }
}

pub trait Driver: Send {
    /// Runs one input, and publishes its coverage.
    fn run(&mut self, input: &[u8], bounds: &Bounds) -> Result<(End, Cost)>;

    /// Runs one or more inputs from the start of `range`, pushing their costs. All but the last
    /// were of no interest. If the last may be, its end is returned and its coverage published.
    fn skim(
        &mut self,
        batch: &Batch,
        range: Range<usize>,
        _seen: &[u8],
        bounds: &Bounds,
        costs: &mut Vec<Cost>,
    ) -> Result<Option<End>> {
        let (end, cost) = self.run(batch.get(range.start), bounds)?;
        costs.push(cost);
        Ok(Some(end))
    }

    fn comparisons(
        &mut self,
        input: &[u8],
        bounds: &Bounds,
    ) -> Result<Option<(Vec<Comparison>, Cost)>>;

    fn coverage(&self) -> &[u8];

    /// What the last run printed. After `skim`, that follows what earlier runs did.
    fn stderr(&mut self) -> &[u8];

    /// The stack of the last run, which was of `input` and died of a signal or, in a library,
    /// called `exit`.
    fn stack(&mut self, input: &[u8], bounds: &Bounds) -> Stack;

    /// Which of `statements` led to that death, if the driver can find out.
    fn fatal_statement(
        &mut self,
        _input: &[u8],
        _statements: &Statements,
        _bounds: &Bounds,
    ) -> Option<u64> {
        None
    }

    /// Makes the next run the first of its process.
    fn restart(&mut self);

    /// The process that made the last run, if it lives and its heap is the target's own.
    fn native_worker(&self) -> Option<nix::unistd::Pid> {
        None
    }

    /// What the user should hear of, if that is new since the last call.
    fn take_warning(&mut self) -> Option<String> {
        None
    }

    /// The most that any of the target's processes has been seen to hold.
    fn peak_memory(&self) -> u64;
}

/// What opening a target found out.
#[derive(Default)]
pub struct Facts {
    pub edges: usize,
    pub compares: bool,
    pub dictionary: Vec<Vec<u8>>,
    /// The constants of a Python harness, which has no binary to find them in.
    pub strings: Vec<Vec<u8>>,
    /// Instrumented libraries or modules that it loads.
    pub libraries: Vec<PathBuf>,
}
