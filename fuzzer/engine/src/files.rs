//! Reading folders of inputs, and writing files whole or not at all.

use std::fs;
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rustc_hash::FxHashSet;

/// Starts the name of a file that is still being written.
pub const PARTIAL_PREFIX: &str = ".vennfuzz-partial-";

/// Writes beside `path` and renames, so that no reader and no kill ever sees half a file.
pub fn write_whole(path: &Path, bytes: &[u8]) -> Result<()> {
    let folder =
        path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let write = || {
        let mut partial = tempfile::Builder::new()
            .prefix(PARTIAL_PREFIX)
            .permissions(fs::Permissions::from_mode(0o666))
            .tempfile_in(folder)?;
        partial.as_file_mut().write_all(bytes)?;
        partial.persist(path).map_err(|failure| failure.error)
    };
    write().map(drop).with_context(|| format!("cannot write {}", path.display()))
}

pub fn read(path: &Path) -> Result<Vec<u8>> {
    fs::read(path).with_context(|| format!("cannot read {}", path.display()))
}

/// The files that `paths` name, with folders searched to any depth, in a fixed order.
///
/// Links are followed, but no folder is entered twice. Hidden folders are passed over, since
/// version control and AFL++ keep their own state in them.
pub fn list(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let (mut found, mut entered) = (Vec::new(), FxHashSet::default());
    let mut pending: Vec<(PathBuf, bool)> =
        paths.iter().rev().map(|path| (path.clone(), true)).collect();
    while let Some((path, named)) = pending.pop() {
        let cannot_read = || format!("cannot read {}", path.display());
        let about = fs::metadata(&path).with_context(cannot_read)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if !about.is_dir() {
            if named || (about.is_file() && !name.starts_with(PARTIAL_PREFIX)) {
                found.push(path);
            }
        } else if (named || !name.starts_with('.')) && entered.insert((about.dev(), about.ino())) {
            let entries =
                fs::read_dir(&path).and_then(|entries| entries.map(|e| Ok(e?.path())).collect());
            let mut entries: Vec<PathBuf> = entries.with_context(cannot_read)?;
            entries.sort();
            pending.extend(entries.into_iter().rev().map(|entry| (entry, false)));
        }
    }
    Ok(found)
}
