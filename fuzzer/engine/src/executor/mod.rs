//! The programs under test, and the ways to run them.
//!
//! [`Target`] is the way in. Behind it a `driver` for each [`Kind`] talks to a `server` in another
//! process (see `child`), `watch` holds runs to their limits, and `crash` explains how they ended.

mod affinity;
mod atheris;
mod binary;
mod child;
mod cmplog;
mod command;
mod counters;
#[cfg(test)]
mod counters_tests;
mod crash;
mod driver;
mod exchange;
mod forkserver;
pub mod frame;
pub mod given;
mod handle;
mod handshake;
mod heap;
mod libfuzzer_flags;
mod library;
mod outcome;
mod overlooked;
mod post_process;
mod printed;
mod procfs;
mod program;
mod protocol;
mod sanitizers;
mod server;
mod spec;
mod stack;
mod startup;
mod watch;

pub use child::probes;
pub use child::serve_if_asked;
pub use crash::symbols::{demangle, dwarf};
pub use handle::Target;
pub use outcome::{Crash, Kind, Outcome};
pub use overlooked::Overlooked;
pub use post_process::PostProcessor;
pub use protocol::{Cost, MAX_INPUT};
pub(crate) use sanitizers::{clang_runtime, locate};
pub use spec::{DEFAULT_MEMORY_MB, DEFAULT_TIMEOUT, Spec};
pub use vennfuzz_mutate::{Batch, Comparison};
