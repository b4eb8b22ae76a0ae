//! The stages that look after a job: they take inputs in, check crashes and write checkpoints.
//! No input from elsewhere reaches the target unless the user's constraints admit it.

pub mod checkpoint;
pub mod cover;
pub mod differences;
pub mod frames;
pub mod health;
pub mod import;
pub mod names;
mod offer;
mod recheck;
pub mod resume;
pub mod seeds;
pub mod setup;
mod shrink;
pub mod triage;
