//! Building targets and running them.

pub mod fixtures;
