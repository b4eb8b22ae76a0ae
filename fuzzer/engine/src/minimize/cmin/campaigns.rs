//! Picks, from the crashes that campaigns saved, one input for each fault.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::campaign::Stored;
use crate::files::campaign_of_crash;

/// The smallest input for each fault among `paths`, which may be a shrunk copy that the campaign
/// keeps elsewhere. A crash with no record, such as AFL++'s, is a fault of its own.
pub fn old_crashes(paths: &[PathBuf]) -> Vec<PathBuf> {
    let (mut jobs, mut smallest, mut unknown) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
    for path in paths {
        let Some(folder) = campaign_of_crash(path) else { continue };
        let job = jobs
            .entry(folder.clone())
            .or_insert_with(|| Stored::read_all(&folder).unwrap_or_default());
        let name = path.file_name().unwrap_or_default();
        let mut records = job.iter().flat_map(|job| &job.crashes);
        let Some(record) = records.find(|own| folder.join(&own.file).ends_with(name)) else {
            unknown.push(path.clone());
            continue;
        };
        // Nothing says that a crash which never came again by itself has been fixed.
        if record.reproduces == Some(false) && !record.fixed {
            continue;
        }
        let shrunk = record.shrunk.as_ref().map(|file| folder.join(file));
        for file in [path.clone()].into_iter().chain(shrunk) {
            let Ok(about) = file.metadata() else { continue };
            let best = smallest.entry(record.signature).or_insert((about.len(), file.clone()));
            if about.len() < best.0 {
                *best = (about.len(), file);
            }
        }
    }
    smallest.into_values().map(|(_, file)| file).chain(unknown).collect()
}
