//! Everything that runs a target: executors, steering, campaigns and minimisers.
//!
//! This crate serves the `vennfuzz` program. It has no stable API of its own.
#![doc(hidden)]
#![deny(unsafe_code)]

pub mod build;
pub mod campaign;
pub mod corpora;
pub mod files;
mod maps;
pub mod steering;
#[allow(unsafe_code)]
pub mod target;
pub mod text;
