//! Inputs that wait to be run, each with what it takes to make an entry of it if it pays.

use std::ops::Range;

use vennfuzz_language::grammar::Node;

use super::entry::Role;
use super::template::Template;
use crate::target::Batch;

#[derive(Default)]
pub struct Drafts {
    pub batch: Batch,
    pub list: Vec<Draft>,
    pub nodes: Vec<Node>,
    pub fixed: Vec<Range<usize>>,
}

pub struct Draft {
    pub arm: usize,
    pub shape: Shape,
    /// The role in which a word was tried.
    pub role: Option<Role>,
}

#[derive(Clone)]
pub enum Shape {
    /// The parent with its subtree `at` replaced, or a whole new input. Ranges are into [`Drafts`].
    Tree { at: Option<usize>, nodes: Range<usize>, regex: Regex },
    /// Bytes that are parsed only if they pay. Without a template they are a near miss.
    Text(Option<Template>),
}

#[derive(Clone)]
pub enum Regex {
    /// The replaced span is free but for these ranges.
    Hole {
        fixed: Range<usize>,
    },
    Given(Template),
}

impl Drafts {
    pub fn clear(&mut self) {
        self.batch.clear();
        self.list.clear();
        self.nodes.clear();
        self.fixed.clear();
    }
}

/// Remembers what has been run, in fixed memory. It forgets old inputs when it is crowded, and
/// takes a new one for an old one only if their 64-bit hashes are equal.
pub struct Tried {
    hashes: Vec<u64>,
}

impl Tried {
    const PLACES: usize = 1 << 22;

    pub fn new() -> Tried {
        Tried { hashes: vec![0; Tried::PLACES] }
    }

    /// Whether the input is new. From now on it is not.
    #[inline]
    pub fn insert(&mut self, input: &[u8]) -> bool {
        let hash = xxhash_rust::xxh3::xxh3_64(input);
        let bucket = &mut self.hashes[(hash as usize % Tried::PLACES) & !7..][..8];
        if bucket.contains(&hash) {
            return false;
        }
        bucket.copy_within(..7, 1);
        bucket[0] = hash;
        true
    }
}
