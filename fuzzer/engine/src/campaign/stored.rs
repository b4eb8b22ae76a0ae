//! Reads campaign folders for the report.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use vennfuzz_setup::text::warn;

use super::afl::{self, Sample};
use super::diff::ledger::Ledger;
use super::diff::records::Difference;
use super::folder::{
    CHECKPOINT, DIFFERENCE_RECORDS, Subfolder, names, read_identity, read_json, saved_lines,
    triage_file, variant_file,
};
use super::records::{Checkpoint, Identity, Line, Triage};

/// What one job's folder holds, read without a lock: its campaign may be running.
pub struct Stored {
    pub path: PathBuf,
    pub identity: Identity,
    pub checkpoint: Checkpoint,
    pub lines: Vec<Line>,
    pub crashes: Vec<Triage>,
    pub samples: Vec<Sample>,
}

impl Stored {
    /// Each job's folder in `out`, or `out` itself if it is one.
    pub fn read_all(out: &Path) -> Result<Vec<Stored>> {
        ensure!(out.is_dir(), "{} is not a folder; name the one given to `fuzz -o`", out.display());
        let inner = names(out)?.into_iter().map(|name| out.join(name)).filter(|path| path.is_dir());
        let mut jobs = Vec::new();
        for path in [out.to_owned()].into_iter().chain(inner) {
            if let Some(identity) = read_identity(&path)? {
                jobs.push(Stored::read(path, identity)?);
            }
        }
        ensure!(
            !jobs.is_empty(),
            "{} holds no vennfuzz campaign; name the folder given to `fuzz -o`",
            out.display()
        );
        Ok(jobs)
    }

    fn read(path: PathBuf, identity: Identity) -> Result<Stored> {
        let lines = saved_lines(&path)?;
        let mut checkpoint: Checkpoint = read_or_warn(&path.join(CHECKPOINT)).unwrap_or_default();
        // The checkpoint is a few seconds behind the files.
        let count =
            |subfolder: Subfolder| lines.iter().filter(|line| subfolder.holds(line)).count();
        checkpoint.status.queue = count(Subfolder::Queue);
        checkpoint.status.hangs = count(Subfolder::Hangs);
        let mut crashes = Vec::new();
        for line @ Line { file, .. } in lines.iter().filter(|line| !Subfolder::Queue.holds(line)) {
            // A hang has a record only if it was taken for a fault.
            let triage = read_or_warn(&path.join(triage_file(file, "json")));
            let unexamined = || Subfolder::Crashes.holds(line).then(|| Triage::unexamined(file));
            let Some(triage) = triage.or_else(unexamined) else { continue };
            let shrunk = triage.shrunk.as_ref().map(|_| triage_file(file, "min"));
            let variants = (0..triage.variants.len()).map(|at| variant_file(file, at)).collect();
            crashes.push(Triage { file: file.clone(), shrunk, variants, ..triage });
        }
        Ok(Stored { samples: afl::read_plot(&path)?, path, identity, checkpoint, lines, crashes })
    }

    /// What `diff` found in `jobs`: one record for each cause, with its job's folder.
    pub fn differences(jobs: &[Stored]) -> Vec<(PathBuf, Difference)> {
        let mut ledger = Ledger::default();
        for Stored { path, .. } in jobs {
            let records: Option<Vec<Difference>> = read_or_warn(&path.join(DIFFERENCE_RECORDS));
            records.iter().flatten().for_each(|record| _ = ledger.add(path.clone(), record));
        }
        ledger.differences()
    }

    /// One crash for each fault in `jobs`: the one with the smallest input, unfixed if any is.
    pub fn faults(jobs: &[Stored]) -> Vec<(&Stored, &Triage)> {
        let rank = |crash: &Triage| (!crash.is_live(), crash.shrunk_bytes.unwrap_or(crash.bytes));
        let (mut faults, mut places) = (Vec::new(), FxHashMap::default());
        for job in jobs {
            for crash in &job.crashes {
                let at = *places.entry(crash.signature).or_insert(faults.len());
                if at == faults.len() {
                    faults.push((job, crash));
                } else if rank(crash) < rank(faults[at].1) {
                    faults[at] = (job, crash);
                }
            }
        }
        faults
    }
}

fn read_or_warn<T: DeserializeOwned>(path: &Path) -> Option<T> {
    read_json(path).unwrap_or_else(|error| {
        warn(format_args!(
            "{error:#}; what it held is left out, and resuming the campaign mends it"
        ));
        None
    })
}
