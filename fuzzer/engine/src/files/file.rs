//! One file that a user named as an output.

use std::ffi::{OsStr, OsString};
use std::fs::{self, Metadata};
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::place::{is_read_only, partial_beside, rename_new, resolve};

/// The files that a command reads, which its output must not be, under any name.
#[derive(Default)]
pub struct Sources(Vec<((u64, u64), &'static str)>);

impl Sources {
    /// `role` completes "the output is …". Paths that name nothing are ignored.
    pub fn and(
        mut self,
        role: &'static str,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Self {
        let found = paths.into_iter().filter_map(|path| path.as_ref().metadata().ok());
        self.0.extend(found.map(|about| ((about.dev(), about.ino()), role)));
        self
    }

    /// Every file that a command's words name, in `--flag=FILE` and in shell scripts too.
    pub fn and_command(self, role: &'static str, words: &[OsString]) -> Self {
        let pieces = words.iter().flat_map(|word| {
            let pieces = word.as_bytes().split(|byte| b" \t\n=<>|&;()'\"".contains(byte));
            let quoted = word.to_str().and_then(shlex::split).into_iter().flatten();
            let pieces = pieces.map(|piece| OsStr::from_bytes(piece).to_owned());
            pieces.chain(quoted.map(OsString::from)).chain([word.clone()])
        });
        self.and(role, pieces)
    }
}

/// Tells one state of a file from another.
type Stamp = (u64, u64, u64, i64, i64, u32);

fn stamp(about: &Metadata) -> Stamp {
    (about.dev(), about.ino(), about.len(), about.mtime(), about.mtime_nsec(), about.mode())
}

pub struct OutputFile {
    /// As the user gave it.
    shown: PathBuf,
    path: PathBuf,
    /// What is there: the only thing that may be replaced.
    expected: Option<Metadata>,
}

impl OutputFile {
    /// Checks that `path` may be written, so that no work is done in vain. An existing file is
    /// taken for an earlier result, unless it is among `sources`, read-only or a program.
    pub fn claim(path: &Path, sources: &Sources) -> Result<OutputFile> {
        let output = OutputFile::claim_for_program(path, sources)?;
        let mut start = Vec::new();
        let _ = fs::File::open(&output.path).and_then(|file| file.take(4).read_to_end(&mut start));
        let is_executable = output.expected.as_ref().is_some_and(|about| about.mode() & 0o111 != 0);
        ensure!(
            !(is_executable && (start == b"\x7fELF" || start.starts_with(b"#!"))),
            "{} is a program, so it was left alone; name another file",
            path.display()
        );
        Ok(output)
    }

    /// As [`OutputFile::claim`], where an earlier result is a program.
    pub fn claim_for_program(path: &Path, sources: &Sources) -> Result<OutputFile> {
        let name = path.display();
        let real = resolve(path).with_context(|| format!("cannot write {name}"))?;
        let expected = real.metadata().ok();
        if let Some(about) = &expected {
            ensure!(about.is_file(), "{name} is not a plain file; name a file");
            if let Some((_, role)) =
                sources.0.iter().find(|own| own.0 == (about.dev(), about.ino()))
            {
                bail!("{name} is {role}; name another file");
            }
            ensure!(!is_read_only(about), "{name} is read-only; name another file");
        }
        partial_beside(&real).with_context(|| format!("cannot write {name}"))?;
        Ok(OutputFile { shown: path.to_owned(), path: real, expected })
    }

    /// Writes the file whole or not at all, through any link and with the mode that it had. It may
    /// be written again. If someone else has changed it meanwhile, theirs stays, and the error
    /// says where `bytes` are.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let name = self.shown.display().to_string();
        self.replace(bytes).with_context(|| format!("cannot write {name}"))
    }

    fn replace(&mut self, bytes: &[u8]) -> Result<()> {
        let mut partial = partial_beside(&self.path)?;
        if let Some(old) = &self.expected {
            // Only root can give a file away; anyone else keeps what they can.
            let _ = std::os::unix::fs::fchown(partial.as_file(), Some(old.uid()), Some(old.gid()));
            partial.as_file().set_permissions(old.permissions())?;
        }
        partial.write_all(bytes)?;
        let written = partial.as_file().metadata()?;
        match self.path.symlink_metadata() {
            Err(_) => rename_new(partial.path(), &self.path)?,
            Ok(now) if Some(stamp(&now)) == self.expected.as_ref().map(stamp) => {
                fs::rename(partial.path(), &self.path)?;
            }
            Ok(_) => {
                let spare = self.path.with_added_extension(std::process::id().to_string());
                rename_new(partial.path(), &spare)?;
                bail!("it was changed meanwhile, so the result is in {}", spare.display());
            }
        }
        self.expected = Some(written);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_appears_or_changes_meanwhile_stays_and_so_does_the_result() {
        for existed in [false, true] {
            let scratch = tempfile::tempdir().unwrap();
            let path = scratch.path().join("out");
            let mut output = OutputFile::claim(&path, &Sources::default()).unwrap();
            if existed {
                output.write(b"first").unwrap();
                output.write(b"second").unwrap();
            }
            fs::write(&path, "someone else's").unwrap();
            let error = format!("{:#}", output.write(b"result").unwrap_err());
            assert_eq!(fs::read(&path).unwrap(), b"someone else's");
            assert_eq!(fs::read(error.rsplit(' ').next().unwrap()).unwrap(), b"result");
        }
    }
}
