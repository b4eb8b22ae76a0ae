//! Faults that are known, and so fail no run. Each is given as a file that shows it.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::executor::{Outcome, Spec, Target, given};

/// A file that shows no fault is run this often, in case its crash comes and goes.
const ATTEMPTS: usize = 3;

/// The files are run on the present build, so a fault stays known when its line numbers move.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Known {
    signatures: BTreeSet<u64>,
    /// A hang has no place, so it is known by the hash of its input.
    hangs: BTreeSet<u64>,
}

impl Known {
    /// The faults that the files show, and the files that show none.
    pub fn examine(spec: &Spec, paths: &[PathBuf]) -> Result<(Known, Vec<PathBuf>)> {
        if paths.is_empty() {
            return Ok(Default::default());
        }
        let mut target = Target::open(spec)?;
        Known::examine_by(paths, |input| {
            target.restart();
            Ok((target.run(input)?, false))
        })
    }

    /// `run` makes a run in a fresh process, and also says whether that showed something else.
    pub(crate) fn examine_by(
        paths: &[PathBuf],
        mut run: impl FnMut(&[u8]) -> Result<(Outcome, bool)>,
    ) -> Result<(Known, Vec<PathBuf>)> {
        let (mut known, mut harmless) = (Known::default(), Vec::new());
        'files: for path in paths {
            let input = given::read(path)?;
            for _ in 0..ATTEMPTS {
                match run(&input).with_context(|| path.display().to_string())? {
                    (Outcome::Crash(crash), _) => _ = known.signatures.insert(crash.signature()),
                    (Outcome::Hang, _) => _ = known.hangs.insert(xxh3_64(&input)),
                    (_, true) => {}
                    (_, false) => continue,
                };
                continue 'files;
            }
            harmless.push(path.clone());
        }
        Ok((known, harmless))
    }

    /// Whether crashes with this signature are known.
    pub fn has_crash(&self, signature: u64) -> bool {
        self.signatures.contains(&signature)
    }

    /// Whether this input is known to hang.
    pub fn has_hang(&self, input: &[u8]) -> bool {
        self.hangs.contains(&xxh3_64(input))
    }

    /// Whether a run of `input` ended in a known fault.
    pub fn has(&self, input: &[u8], outcome: &Outcome) -> bool {
        match outcome {
            Outcome::Crash(crash) => self.has_crash(crash.signature()),
            Outcome::Hang => self.has_hang(input),
            _ => false,
        }
    }
}
