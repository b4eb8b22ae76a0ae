//! `fuzz` and `report`, and the commands that the manual shows.

mod afl;
mod bad_calls;
mod basics;
mod frames;
mod install;
mod kills;
mod manual;
mod report;
mod resuming;
pub mod rig;
mod scaling;
mod seeds;
mod triage;
mod verdicts;
