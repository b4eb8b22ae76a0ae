//! An output folder that appears whole or not at all.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use anyhow::{Context, Result, bail, ensure};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::{flag, low_level};
use tempfile::TempDir;

use super::{Crew, Stages};
use crate::files::PARTIAL_PREFIX;

pub struct NewFolder {
    /// As the user gave it.
    shown: PathBuf,
    /// With links resolved, as far as it exists.
    path: PathBuf,
}

impl NewFolder {
    /// Checks that `path` can be written, so that no work is done in vain. Nothing is left behind.
    pub fn claim(path: &Path) -> Result<NewFolder> {
        let cannot = || format!("cannot use {} as a folder", path.display());
        let absolute = std::path::absolute(path).with_context(cannot)?;
        let existing = absolute.ancestors().find(|above| above.exists()).with_context(cannot)?;
        let (real, rest) =
            (existing.canonicalize().with_context(cannot)?, absolute.strip_prefix(existing)?);
        let mut entries = fs::read_dir(&real).with_context(cannot)?.flatten();
        // What a killed run left is no reason to refuse.
        let is_ours =
            |entry: fs::DirEntry| entry.file_name().to_string_lossy().starts_with(PARTIAL_PREFIX);
        ensure!(
            existing != absolute || entries.all(is_ours),
            "{} already holds files; name a new or empty folder",
            path.display()
        );
        staging(&real).with_context(cannot)?;
        Ok(NewFolder {
            shown: path.to_owned(),
            path: real.components().chain(rest.components()).collect(),
        })
    }

    /// Whether this folder is `other` or lies within it.
    pub fn is_within(&self, other: &Path) -> bool {
        other.canonicalize().is_ok_and(|other| self.path.starts_with(other))
    }

    /// Whether either folder lies within the other.
    pub fn overlaps(&self, other: &NewFolder) -> bool {
        self.path.starts_with(&other.path) || other.path.starts_with(&self.path)
    }

    /// Writes `files`, whose paths are relative and lie directly in this folder or in `subfolders`.
    pub fn write(
        self,
        subfolders: &[&str],
        files: &[(PathBuf, Vec<u8>)],
        jobs: usize,
        stages: Stages,
    ) -> Result<()> {
        let interruption = Interruption::defer()?;
        let tick = stages("writing", Some(files.len()));
        let write = || {
            let parent = self.path.parent().unwrap_or(&self.path);
            fs::create_dir_all(parent)?;
            let existed = self.path.exists();
            let staged = staging(if existed { &self.path } else { parent })?;
            subfolders.iter().try_for_each(|name| fs::create_dir(staged.path().join(name)))?;
            Crew::new(jobs, || Ok(()))?.map(files, |(), (name, bytes)| {
                interruption.check()?;
                tick();
                fs::write(staged.path().join(name), bytes)
                    .with_context(|| name.display().to_string())
            })?;
            if !existed {
                return Ok(fs::rename(staged.path(), &self.path)?);
            }
            // The folder itself may be a mount point, or some shell's working directory.
            let entries: Vec<_> = fs::read_dir(staged.path())?.collect::<Result<_, _>>()?;
            let mut moves =
                entries.iter().map(|e| fs::rename(e.path(), self.path.join(e.file_name())));
            anyhow::Ok(moves.try_for_each(|moved| moved)?)
        };
        let written = write().with_context(|| format!("cannot write {}", self.shown.display()));
        drop(tick);
        interruption.deliver()?;
        written
    }
}

fn staging(parent: &Path) -> std::io::Result<TempDir> {
    let permissions = fs::Permissions::from_mode(0o777);
    tempfile::Builder::new().prefix(PARTIAL_PREFIX).permissions(permissions).tempdir_in(parent)
}

/// Holds back the signals that end a program, until what is half done has been cleared away.
struct Interruption {
    signal: Arc<AtomicUsize>,
    over: Arc<AtomicBool>,
}

impl Interruption {
    fn defer() -> Result<Interruption> {
        let own = Interruption { signal: Arc::default(), over: Arc::default() };
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            flag::register_conditional_default(signal, own.over.clone())?;
            flag::register_usize(signal, own.signal.clone(), signal as usize)?;
        }
        Ok(own)
    }

    fn check(&self) -> Result<()> {
        if self.signal.load(SeqCst) != 0 {
            bail!("interrupted");
        }
        Ok(())
    }

    fn deliver(self) -> Result<()> {
        self.over.store(true, SeqCst);
        match self.signal.load(SeqCst) {
            0 => Ok(()),
            signal => Ok(low_level::emulate_default_handler(signal as i32)?),
        }
    }
}
