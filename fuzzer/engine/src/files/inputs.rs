//! Finds the inputs in folders, and tells them from the records that fuzzers keep beside them.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rustc_hash::FxHashSet;
use vennfuzz_setup::text::{printable, warn};

use super::place::PARTIAL_PREFIX;

/// The folders of a fuzzing job that hold inputs. vennfuzz and AFL++ name them alike.
const JOB_INPUTS: [&str; 3] = ["queue", "crashes", "hangs"];

/// The files that `paths` name, with folders searched to any depth, in a fixed order.
///
/// A path that is named must exist. Within a folder, what cannot be read is passed over with a
/// warning, and the records of `corpus`, `conform` and campaigns are left out. Links are followed,
/// but no folder is entered twice. Hidden folders are passed over, since version control and AFL++
/// keep their own state in them.
pub fn list(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let (mut found, mut entered) = (Vec::new(), FxHashSet::default());
    let mut pending: Vec<(PathBuf, bool)> =
        paths.iter().rev().map(|path| (path.clone(), true)).collect();
    while let Some((path, named)) = pending.pop() {
        let mut visit = || {
            let about = fs::metadata(&path)?;
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if about.is_dir() {
                if (named || !name.starts_with('.')) && entered.insert((about.dev(), about.ino())) {
                    pending.extend(entries(&path)?.into_iter().rev().map(|entry| (entry, false)));
                }
            } else if named || (about.is_file() && !name.starts_with(PARTIAL_PREFIX)) {
                if !named {
                    File::open(&path)?;
                }
                found.push(path.clone());
            }
            io::Result::Ok(())
        };
        match visit() {
            Err(error) if !named => {
                let name = printable(path.as_os_str().as_encoded_bytes());
                warn(format_args!("passed over {name}, which cannot be read: {error}"));
            }
            visited => visited.with_context(|| format!("cannot read {}", path.display()))?,
        }
    }
    Ok(found)
}

/// The job's folder, if `file` is among a campaign's crashes.
pub fn campaign_of_crash(file: &Path) -> Option<PathBuf> {
    let crashes = file.parent()?.canonicalize().ok().filter(|own| own.ends_with("crashes"))?;
    crashes.parent().filter(|job| is_job(job)).map(Path::to_owned)
}

fn is_job(folder: &Path) -> bool {
    let marks = ["campaign.json", "fuzzer_stats", "fuzzer_setup"];
    folder.join("queue").is_dir() && marks.iter().any(|mark| folder.join(mark).is_file())
}

/// What a folder holds, less its records.
fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut entries: Vec<PathBuf> =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>()?;
    if is_job(folder) {
        entries.retain(|entry| JOB_INPUTS.iter().any(|name| entry.ends_with(name)));
    }
    let is_record = |entry: &PathBuf| match entry.file_name().and_then(|name| name.to_str()) {
        Some("manifest.json" | "report.json") => starts_as_record(entry),
        Some("report.html") => entries.iter().any(|other| is_job(other)),
        // afl-fuzz leaves one among its crashes.
        Some("README.txt") => folder.ends_with("crashes"),
        _ => false,
    };
    let mut inputs: Vec<PathBuf> = entries.iter().filter(|own| !is_record(own)).cloned().collect();
    inputs.sort();
    Ok(inputs)
}

/// A user's own `manifest.json` is an input like any other.
fn starts_as_record(path: &Path) -> bool {
    let mut start = Vec::new();
    if path.is_file() {
        let _ = File::open(path).and_then(|file| file.take(200).read_to_end(&mut start));
    }
    start.retain(|byte| !byte.is_ascii_whitespace());
    start.starts_with(br#"{"version":"#)
        && memchr::memmem::find(&start, br#","vennfuzz":""#).is_some()
}
