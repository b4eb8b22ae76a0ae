//! The programs under test, and the ways to run them.
//!
//! [`Target`] is the way in. Behind it a `driver` for each [`Kind`] talks to a `server` in another
//! process (see `child`), `watch` holds runs to their limits, and `crash` explains how they ended.

mod adapter;
mod affinity;
mod binary;
mod child;
mod cmplog;
mod command;
mod counters;
mod crash;
mod driver;
mod exchange;
mod forkserver;
mod handle;
mod handshake;
mod library;
mod post_process;
mod procfs;
mod program;
mod server;
mod spec;
mod watch;

use std::fmt;

pub use adapter::{EdgeObserver, TargetExecutor};
pub(crate) use binary::clang_runtime;
pub use child::serve_if_asked;
pub use handle::Target;
pub use post_process::PostProcessor;
pub use spec::{DEFAULT_MEMORY_MB, DEFAULT_TIMEOUT, Spec};
pub use vennfuzz_mutate::{Batch, Comparison};

/// The longest input, in bytes.
pub const MAX_INPUT: usize = 64 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Library,
    Forkserver,
    Command,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Kind::Library => "a shared library",
            Kind::Forkserver => "an AFL++ binary",
            Kind::Command => "a plain command",
        })
    }
}

/// How one run ended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Outcome {
    /// The target finished. The code is a program's exit status, or 0 for a harness.
    Exited(i32),
    /// The harness returned -1: keep this input out of the corpus.
    Rejected,
    Crash(Box<Crash>),
    Hang,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Outcome::Exited(0) => f.write_str("ok"),
            Outcome::Exited(code) => write!(f, "exit {code}"),
            Outcome::Rejected => f.write_str("rejected"),
            Outcome::Crash(crash) => write!(f, "crash: {crash}"),
            Outcome::Hang => f.write_str("hang"),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Crash {
    pub signal: Option<i32>,
    /// What went wrong, in a few words: `SIGSEGV`, `out of memory`, `heap-buffer-overflow`, `panic`.
    pub kind: String,
    /// Where, as far as is known. Crashes of one kind and place are one fault.
    pub place: String,
    /// The end of what the target printed.
    pub message: String,
}

impl Crash {
    /// The same for crashes of one kind and place, in every run.
    pub fn signature(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64([&self.kind[..], &self.place].join("\0").as_bytes())
    }
}

impl fmt::Display for Crash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place[..] {
            "" => f.write_str(&self.kind),
            place => write!(f, "{} in {place}", self.kind),
        }
    }
}

/// What one run of a batch took, measured with and without a clock.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Cost {
    pub nanos: u64,
    /// The sum of the raw edge counters.
    pub hits: u32,
    /// The edges that were hit at all.
    pub edges: u32,
}
