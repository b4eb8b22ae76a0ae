//! One frame.

use std::fmt;

use memchr::memmem;
use serde::{Deserialize, Serialize};

use crate::executor::Comparison;

#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Frame {
    pub prefix: Vec<u8>,
    pub suffix: Vec<u8>,
}

impl Frame {
    pub fn wrap(&self, text: &[u8]) -> Vec<u8> {
        [&self.prefix, text, &self.suffix].concat()
    }

    /// What `whole` has on either side of the first `text` in it.
    pub fn around(whole: &[u8], text: &[u8]) -> Option<Frame> {
        let at = memmem::find(whole, text)?;
        Some(Frame { prefix: whole[..at].to_vec(), suffix: whole[at + text.len()..].to_vec() })
    }

    pub fn len(&self) -> usize {
        self.prefix.len() + self.suffix.len()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The prefix for 0, and the suffix for 1.
    pub(super) fn side(&mut self, side: usize) -> &mut Vec<u8> {
        if side == 0 { &mut self.prefix } else { &mut self.suffix }
    }

    pub(super) fn with(&self, side: usize, change: impl FnOnce(&mut Vec<u8>)) -> Frame {
        let mut frame = self.clone();
        change(frame.side(side));
        frame
    }

    /// Copies in which one value that the target compared is replaced by what it was compared with.
    pub fn answering(&self, comparisons: &[Comparison]) -> Vec<Frame> {
        let mut frames = Vec::new();
        for (seen, wanted) in comparisons.iter().flat_map(spellings) {
            for (side, bytes) in [&self.prefix, &self.suffix].into_iter().enumerate() {
                for at in memmem::find_iter(bytes, &seen).filter(|_| !seen.is_empty()) {
                    let span = at..at + seen.len();
                    frames.push(self.with(side, |bytes| drop(bytes.splice(span, wanted.clone()))));
                }
            }
        }
        frames
    }
}

/// How the two values would be written in an input: what the target saw, and what it wanted.
pub(super) fn spellings(comparison: &Comparison) -> Vec<(Vec<u8>, Vec<u8>)> {
    match comparison {
        Comparison::Bytes { left, right } => {
            vec![(left.clone(), right.clone()), (right.clone(), left.clone())]
        }
        &Comparison::Integers { width, left, right, .. } => {
            // C widens a byte before it compares it.
            let needed = ((left | right).max(1).ilog2() as usize / 8 + 1).next_power_of_two();
            let mut pairs = Vec::new();
            for width in [needed, usize::from(width)] {
                let [left, right] =
                    [left, right].map(|value| value.to_le_bytes()[..width].to_vec());
                let reversed = |bytes: &[u8]| bytes.iter().rev().copied().collect::<Vec<_>>();
                pairs.extend([(reversed(&left), reversed(&right)), (left, right)]);
            }
            pairs.dedup();
            pairs
        }
    }
}

impl fmt::Display for Frame {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sides = [(&self.prefix, "before"), (&self.suffix, "after")];
        let shown = sides.iter().filter(|(bytes, _)| !bytes.is_empty());
        let shown = shown.map(|(bytes, place)| format!("`{}` {place}", bytes.escape_ascii()));
        write!(f, "{} the text", shown.collect::<Vec<_>>().join(" and "))
    }
}
