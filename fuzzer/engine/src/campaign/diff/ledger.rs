//! The differences of all jobs together. Each job groups its own, so several may have one cause.

use std::path::PathBuf;

use super::records::{Difference, Unstable};

/// Each record is with its job's folder.
#[derive(Default)]
pub struct Ledger {
    records: Vec<(PathBuf, Difference)>,
    /// The shortest example for each target.
    pub unstable: Vec<(PathBuf, Unstable)>,
}

impl Ledger {
    /// Keeps the latest record of each file, and says whether its cause is new.
    pub fn add(&mut self, folder: PathBuf, new: &Difference) -> bool {
        let is_old = self.records.iter().any(|(at, old)| *at != folder && old.is_like(new));
        match self.records.iter_mut().find(|(at, old)| *at == folder && old.file == new.file) {
            Some((_, old)) => {
                old.clone_from(new);
                false
            }
            None => {
                self.records.push((folder, new.clone()));
                !is_old
            }
        }
    }

    /// Says whether the target was taken to be stable.
    pub fn add_unstable(&mut self, folder: PathBuf, new: Unstable) -> bool {
        let is_first = self.unstable.iter().all(|(_, old)| old.target != new.target);
        self.unstable.push((folder, new));
        self.unstable.sort_by_key(|(_, own)| (own.target, own.bytes));
        self.unstable.dedup_by_key(|(_, own)| own.target);
        is_first
    }

    /// The shortest record of each cause, the shortest first.
    pub fn differences(&self) -> Vec<(PathBuf, Difference)> {
        let mut records: Vec<_> = self.records.iter().collect();
        records.sort_by_key(|(_, own)| (own.is_unfinished, own.text.len()));
        let mut causes: Vec<(PathBuf, Difference)> = Vec::new();
        for (folder, record) in records {
            match causes.iter_mut().find(|(at, cause)| at != folder && cause.is_like(record)) {
                Some((_, cause)) => {
                    cause.inputs += record.inputs;
                    cause.known |= record.known;
                    cause.keys.extend(&record.keys);
                }
                None => causes.push((folder.clone(), record.clone())),
            }
        }
        causes
    }
}
