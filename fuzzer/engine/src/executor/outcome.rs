//! The kinds of target, and what comes of a run.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Library,
    Forkserver,
    Command,
    /// A Python script that calls `atheris.Fuzz`.
    Atheris,
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Kind::Library => "a shared library",
            Kind::Forkserver => "an AFL++ binary",
            Kind::Command => "a plain command",
            Kind::Atheris => "an Atheris harness",
        })
    }
}

/// How one run ended.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Outcome {
    /// The target finished. The code is a program's exit status, or 0 for a harness.
    Exited(i32),
    /// The harness returned -1: keep this input out of the corpus.
    Rejected,
    Crash(Box<Crash>),
    Hang,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Outcome::Exited(0) => f.write_str("ok"),
            Outcome::Exited(code) => write!(f, "exit {code}"),
            Outcome::Rejected => f.write_str("rejected"),
            Outcome::Crash(crash) => write!(f, "crash: {crash}"),
            Outcome::Hang => f.write_str("hang"),
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Crash {
    pub signal: Option<i32>,
    /// What went wrong, in a few words: `SIGSEGV`, `out of memory`, `heap-buffer-overflow`, `panic`.
    pub kind: String,
    /// Where, as far as is known. Crashes of one kind and place are one fault.
    pub place: String,
    /// The end of what the target printed.
    pub message: String,
}

impl Crash {
    /// The same for crashes of one kind and place, in every run.
    pub fn signature(&self) -> u64 {
        xxhash_rust::xxh3::xxh3_64([&self.kind[..], &self.place].join("\0").as_bytes())
    }
}

impl fmt::Display for Crash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.place[..] {
            "" => f.write_str(&self.kind),
            place => write!(f, "{} in {place}", self.kind),
        }
    }
}
