//! The marks that runs leave. One that no agreeing run has left belongs to some cause.

use xxhash_rust::xxh3::xxh3_64;

use super::experiment::Marks;
use crate::executor::Target;
use crate::maps::reached;

/// A black box's complaints are hashed to this many marks.
const COMPLAINTS: u64 = 1 << 16;

/// Those of the target's last run.
pub fn marks_of(target: &mut Target) -> Marks {
    if !target.is_black_box() {
        return reached(target.coverage()).map(|edge| edge as u32).collect();
    }
    // Its map holds its exit code, which says too little alone, and the shape of what it printed.
    let complains = !target.output().is_empty();
    Vec::from_iter(complains.then(|| (xxh3_64(target.coverage()) % COMPLAINTS) as u32))
}

#[derive(Default, Clone)]
pub struct MarkSet(Vec<bool>);

impl MarkSet {
    /// Says how many were new.
    pub fn add(&mut self, marks: &[u32]) -> usize {
        let len = marks.last().map_or(0, |&last| last as usize + 1).max(self.0.len());
        self.0.resize(len, false);
        marks.iter().filter(|&&mark| !std::mem::replace(&mut self.0[mark as usize], true)).count()
    }

    pub fn has(&self, mark: u32) -> bool {
        self.0.get(mark as usize).is_some_and(|&has| has)
    }
}
