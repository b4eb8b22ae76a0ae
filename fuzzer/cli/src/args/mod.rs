//! Flags that several subcommands share.

pub mod generated;
pub mod language;
pub mod seed;
pub mod target;
pub mod template;
pub mod transform;
pub mod weights;
pub mod written;
