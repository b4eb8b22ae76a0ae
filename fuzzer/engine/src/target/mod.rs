//! The programs under test, and the ways to run them.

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

/// Inputs to run one after another, in one buffer.
#[derive(Debug, Clone, Default)]
pub struct Batch {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Batch {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
    }

    pub fn push(&mut self, input: &[u8]) {
        self.bytes.extend_from_slice(input);
        self.ends.push(self.bytes.len());
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn get(&self, index: usize) -> &[u8] {
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[index]]
    }
}

/// What one run of a batch took, measured with and without a clock.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Cost {
    pub nanos: u64,
    /// The sum of the raw edge counters.
    pub hits: u32,
    /// The edges that were hit at all.
    pub edges: u32,
}

/// Two values that the target compared.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Comparison {
    /// `width` is in bytes. With `constant`, `right` is a constant of the program or a switch case.
    Integers {
        width: u8,
        left: u64,
        right: u64,
        constant: bool,
    },
    Bytes {
        left: Vec<u8>,
        right: Vec<u8>,
    },
}
