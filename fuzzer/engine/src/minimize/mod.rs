//! Minimising corpora and single inputs, and checking a parser against its grammar.

pub mod causes;
pub mod cmin;
pub mod conform;
pub mod coverage;
pub mod explain;
mod framed;
mod hash;
pub mod known;
mod pool;
pub mod setcover;
pub mod tmin;

pub use framed::unframed;
pub use hash::{grammar_hash, sha256};
pub use pool::WorkerPool;

/// Begins a stage of the work, of so many steps if that is known, and returns what counts a step.
/// The stage is over when that is dropped.
pub type Stages<'a> = &'a dyn Fn(&str, Option<usize>) -> Box<dyn Fn() + Sync>;

/// Rewrites an input on its way to the target. `None` if it cannot be rewritten.
pub type Rewrite<'a> = &'a (dyn Fn(&[u8]) -> Option<Vec<u8>> + Sync);

/// Edge counters have eight bits, so an edge that an input hits 256 times looks missed. It shows
/// again when the input is shortened, and then with many hits: 32 or more, by this bucket.
fn may_have_wrapped(bucket: u8) -> bool {
    bucket >= 64
}
