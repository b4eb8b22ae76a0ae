//! What the `vennfuzz` program and its plug-in share: the flags that name a language, the strings
//! in a target's binary, and messages that keep users' bytes as text.
//!
//! This crate has no stable API.
#![doc(hidden)]
#![forbid(unsafe_code)]

pub mod constraints;
pub mod grammar;
pub mod language;
pub mod limits;
pub mod strings;
pub mod text;
