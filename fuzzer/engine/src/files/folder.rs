//! A folder that a user named as an output.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::interruption::Interruption;
use super::place::{
    PARTIAL_PREFIX, is_read_only, partial_beside, partial_folder_in, rename_new, resolve,
};

pub enum Content {
    Bytes(Vec<u8>),
    CopyOf(PathBuf),
}

impl Content {
    fn write_to(&self, file: &mut File) -> io::Result<()> {
        match self {
            Content::Bytes(bytes) => file.write_all(bytes),
            Content::CopyOf(path) => io::copy(&mut File::open(path)?, file).map(drop),
        }
    }
}

/// A folder that has been judged fit to write to. Nothing has been made yet.
pub struct OutputFolder {
    /// As the user gave it.
    shown: PathBuf,
    path: PathBuf,
    must_be_empty: bool,
}

impl OutputFolder {
    /// Checks that `path` is new or empty and can be written, so that no work is done in vain.
    pub fn claim(path: &Path) -> Result<OutputFolder> {
        let folder = OutputFolder { must_be_empty: true, ..OutputFolder::claim_to_add(path)? };
        folder.check_empty()?;
        Ok(folder)
    }

    /// As [`OutputFolder::claim`], for a folder that may hold files.
    pub fn claim_to_add(path: &Path) -> Result<OutputFolder> {
        let check = || {
            let real = resolve(path)?;
            let existing = real.ancestors().find(|above| above.exists()).unwrap_or(&real);
            ensure!(!real.metadata().is_ok_and(|about| is_read_only(&about)), "it is read-only");
            partial_folder_in(existing)?;
            Ok(real)
        };
        let real = check().with_context(|| format!("cannot use {} as a folder", path.display()))?;
        Ok(OutputFolder { shown: path.to_owned(), path: real, must_be_empty: false })
    }

    /// Where it is, with links and `..` resolved.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What a killed run left does not count.
    pub fn is_empty(&self) -> Result<bool> {
        let is_partial =
            |entry: fs::DirEntry| entry.file_name().to_string_lossy().starts_with(PARTIAL_PREFIX);
        match fs::read_dir(&self.path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(true),
            entries => Ok(entries.with_context(|| self.cannot())?.flatten().all(is_partial)),
        }
    }

    fn check_empty(&self) -> Result<()> {
        ensure!(
            !self.must_be_empty || self.is_empty()?,
            "{} already holds files; name a new or empty folder",
            self.shown.display()
        );
        Ok(())
    }

    fn cannot(&self) -> String {
        format!("cannot write {}", self.shown.display())
    }

    /// Whether this folder is `other` or lies within it.
    pub fn is_within(&self, other: &Path) -> bool {
        resolve(other).is_ok_and(|other| self.path.starts_with(other))
    }

    /// Whether either folder lies within the other.
    pub fn overlaps(&self, other: &OutputFolder) -> bool {
        self.path.starts_with(&other.path) || other.path.starts_with(&self.path)
    }

    /// Makes the folder, and keeps other runs from writing to it for as long as the result lives.
    pub fn open(self) -> Result<OpenFolder> {
        let lock = fs::create_dir_all(&self.path).and_then(|()| File::open(&self.path));
        let lock = lock.with_context(|| self.cannot())?;
        // Where folders cannot be locked, still no file is replaced.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            bail!(
                "another run is writing to {}; wait for it, or name another",
                self.shown.display()
            );
        }
        self.check_empty()?;
        Ok(OpenFolder { folder: self, _lock: lock })
    }

    /// Writes `files`, whose paths are relative and lie directly in this folder or in `subfolders`.
    /// They appear together, once all are whole. `tick` is called for each.
    pub fn write(
        self,
        subfolders: &[&str],
        files: &[(PathBuf, Content)],
        jobs: usize,
        tick: &(dyn Fn() + Sync),
    ) -> Result<()> {
        let (interruption, cannot) = (Interruption::defer()?, self.cannot());
        let write = || {
            let parent = self.path.parent().unwrap_or(&self.path);
            fs::create_dir_all(parent)?;
            let existed = self.path.exists();
            let staged = partial_folder_in(if existed { &self.path } else { parent })?;
            subfolders.iter().try_for_each(|name| fs::create_dir(staged.path().join(name)))?;
            let write_one = |(name, content): &(PathBuf, Content)| {
                ensure!(!interruption.has_come(), "interrupted");
                tick();
                File::create_new(staged.path().join(name))
                    .and_then(|mut file| content.write_to(&mut file))
                    .with_context(|| name.display().to_string())
            };
            std::thread::scope(|scope| {
                let shares = files.chunks(files.len().div_ceil(jobs).max(1));
                let threads: Vec<_> =
                    shares.map(|own| scope.spawn(|| own.iter().try_for_each(write_one))).collect();
                threads.into_iter().try_for_each(|thread| thread.join().expect("writing panicked"))
            })?;
            if !existed && rename_new(staged.path(), &self.path).is_ok() {
                return Ok(());
            }
            // The folder itself may be a mount point, or some shell's working directory.
            let open = self.open()?;
            for entry in fs::read_dir(staged.path())?.collect::<Result<Vec<_>, _>>()? {
                rename_new(&entry.path(), &open.path().join(entry.file_name()))?;
            }
            anyhow::Ok(())
        };
        let written = write().context(cannot);
        interruption.deliver()?;
        written
    }
}

/// A folder that takes one whole file at a time.
pub struct OpenFolder {
    folder: OutputFolder,
    _lock: File,
}

impl OpenFolder {
    pub fn path(&self) -> &Path {
        &self.folder.path
    }

    /// Whether anything has this name, be it a dangling link.
    pub fn holds(&self, name: &Path) -> bool {
        self.path().join(name).symlink_metadata().is_ok()
    }

    /// Fails if the name is taken.
    pub fn add(&self, name: &Path, content: &Content) -> Result<()> {
        let path = self.path().join(name);
        let write = || {
            let mut partial = partial_beside(&path)?;
            content.write_to(partial.as_file_mut())?;
            rename_new(partial.path(), &path)?;
            partial.disable_cleanup(true);
            io::Result::Ok(())
        };
        write().with_context(|| format!("cannot write {}", self.folder.shown.join(name).display()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn of_two_runs_into_one_folder_the_second_is_refused() {
        for exists in [false, true] {
            let scratch = tempfile::tempdir().unwrap();
            let path = scratch.path().join("out");
            if exists {
                fs::create_dir(&path).unwrap();
            }
            let claims =
                ["first", "second"].map(|text| (OutputFolder::claim(&path).unwrap(), text));
            let written = claims.map(|(folder, text)| {
                let files = ["same", text].map(|name| (name.into(), Content::Bytes(text.into())));
                folder.write(&[], &files, 2, &|| {}).is_ok()
            });
            assert_eq!(written, [true, false]);
            assert_eq!(fs::read(path.join("same")).unwrap(), b"first");
            assert_eq!(fs::read_dir(&path).unwrap().count(), 2);
            assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 1);
        }
    }
}
