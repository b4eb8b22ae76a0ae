//! Replays any fuzzer's files on one build. Only runs that finish add edges.

use std::io::{Read, Seek, Write, stdin};
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result};
use serde_json::json;

use crate::harness::{self, Harness};
use crate::worker::{self, End, Worker};

pub fn run(target: &Path) -> Result<()> {
    let files = stdin().lines().collect::<Result<Vec<_>, _>>()?;
    let worker = Worker::get(Harness::load(target)?, Duration::from_secs(1))?;
    // SAFETY: zero is false.
    let seen: &[AtomicBool] = unsafe { worker::shared(worker.harness.edges) };
    let edges = || seen.iter().filter(|edge| edge.load(Relaxed)).count();
    let cursor = &worker.shared.cursor;
    while cursor.load(Relaxed) < files.len() {
        let mut output = tempfile::tempfile()?;
        let end = worker.fork(&output, || {
            while let Some(file) = files.get(cursor.fetch_add(1, Relaxed)) {
                output.set_len(0)?;
                (&output).rewind()?;
                worker.run(&std::fs::read(file).with_context(|| file.clone())?);
                for (edge, _) in harness::hits(worker.harness.counts()) {
                    seen[edge as usize].store(true, Relaxed);
                }
                writeln!(&worker.results, "{}", json!({"edges": edges()}))?;
            }
            Ok(())
        })?;
        let fault = match end {
            End::Finished => break,
            End::Crash => "crash",
            End::Hang => "hang",
        };
        let mut stderr = Vec::new();
        output.rewind()?;
        output.take(4096).read_to_end(&mut stderr)?;
        let stderr = String::from_utf8_lossy(&stderr);
        writeln!(
            &worker.results,
            "{}",
            json!({"edges": edges(), "fault": fault, "stderr": stderr})
        )?;
    }
    Ok(())
}
