//! Reading inputs and writing results.
//!
//! Whatever a user names with `-o` is written through [`OutputFile`] or [`OutputFolder`]. They
//! resolve the path before they judge it, and never replace a file that they did not expect.

mod file;
mod folder;
mod inputs;
mod interruption;
mod place;

use std::fs;
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Context, Result};
pub use file::{OutputFile, Sources};
pub use folder::{Content, OpenFolder, OutputFolder};
pub use inputs::{campaign_of_crash, list};
pub use interruption::Interruption;
pub use place::PARTIAL_PREFIX;
use vennfuzz_language::Limits;
use vennfuzz_language::cover::FILE_SIZE;

/// For files that are the program's own, such as a campaign's records. Writes beside `path` and
/// renames, so that no reader and no kill ever sees half a file.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let write = || {
        let mut partial = place::partial_beside(path)?;
        partial.write_all(bytes)?;
        partial.persist(path).map_err(|failure| failure.error)
    };
    write().map(drop).with_context(|| format!("cannot write {}", path.display()))
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

/// As [`read`], but refuses a file over the limit before the memory is spent.
pub fn read_within(path: &Path, limits: &Limits) -> Result<Vec<u8>> {
    let read = || -> Result<Vec<u8>> {
        let (file, mut bytes) = (fs::File::open(path)?, Vec::new());
        limits.check(FILE_SIZE, file.metadata()?.len() as usize)?;
        // A pipe has no size to ask for.
        file.take(limits.get(FILE_SIZE).saturating_add(1)).read_to_end(&mut bytes)?;
        limits.check(FILE_SIZE, bytes.len())?;
        Ok(bytes)
    };
    read().with_context(|| format!("cannot read {}", path.display()))
}
