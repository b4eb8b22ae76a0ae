//! Spares the runs that would try one edit on every copy of a repeated piece.
//!
//! A crash often needs many copies of something, such as 250 arguments. What fails on two of them
//! will fail on the rest, and trying it there would take most of the runs.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cuts::common_ends;

/// A piece of up to so many bytes is repeated where so many copies come before an edit.
const LONGEST_PIECE: usize = 32;
const COPIES: usize = 3;
const TRIES: u32 = 2;

/// For each edit within a repetition of the present text, how often it has been tried.
#[derive(Default)]
pub struct Repeats(FxHashMap<u64, u32>);

impl Repeats {
    /// Counts a try, and says whether it is worth a run.
    pub fn admit(&mut self, old: &[u8], new: &[u8]) -> bool {
        let (start, after) = common_ends(old, new);
        let (end, inserted) = (old.len() - after, &new[start..new.len() - after]);
        let repeats = |&piece: &usize| {
            let stretch = &old[start - COPIES * piece..end];
            stretch[piece..] == stretch[..stretch.len() - piece]
        };
        let Some(piece) = (1..=LONGEST_PIECE.min(start / COPIES)).find(repeats) else {
            return true;
        };
        // Each halving of the number of copies that go is a new edit.
        let size = ((end - start) % piece, ((end - start) / piece).checked_ilog2());
        let edit = FxBuildHasher.hash_one((&old[start - piece..start], inserted, size));
        let tries = self.0.entry(edit).or_default();
        *tries += 1;
        *tries <= TRIES
    }
}
