//! The mutator of vennfuzz inside another fuzzer, its *host*: AFL++ or libFuzzer.
//!
//! The library's interface is its C functions, and `docs/plugin.md` is its manual. It must not link
//! the engine, whose coverage callbacks would take the place of the host's.
#![doc(hidden)]
#![deny(unsafe_code)]

#[allow(unsafe_code)]
mod edge;

mod afl;
mod libfuzzer;
mod plugin;
mod settings;
mod target;
