//! Chooses the next regex from coverage, and draws inputs under it.

mod interface;

pub use interface::{Options, Progress, Record, Runner, Standing, Verdict};
