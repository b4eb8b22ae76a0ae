//! A shared library that Python preloads, and that Atheris then calls in place of libFuzzer. It
//! plays host and worker as the engine does for a native library, by the same protocol.

mod callbacks;
mod host;
mod system;
mod worker;

/// The engine's own files, of which each side uses a part.
#[allow(dead_code)]
#[path = "../../engine/src/executor"]
mod executor {
    pub mod counters;
    #[path = "child/log.rs"]
    pub mod log;
    pub mod protocol;
}
