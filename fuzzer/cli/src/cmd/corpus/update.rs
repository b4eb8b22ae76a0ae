//! A corpus that an earlier run wrote, and the changes that bring it up to date.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use vennfuzz_engine::files::{self, Content, OpenFolder, OutputFile, OutputFolder, Sources};
use vennfuzz_engine::minimize::sha256;
use vennfuzz_language::Limits;

use super::manifest::{Entry, File, MANIFEST, PARTS};
use super::shared::{FORMAT, json_bytes, shown};
use crate::output::warn;

pub struct Earlier {
    folder: OpenFolder,
    output: OutputFile,
    pub manifest: Value,
    /// For each of `PARTS`, the files that are still as they were written.
    pub files: [Vec<File>; 3],
    /// Their names.
    own: HashSet<String>,
}

/// How many files stayed, went and came.
pub struct Changes {
    pub kept: usize,
    pub removed: usize,
    pub added: usize,
}

impl Earlier {
    pub fn open(folder: OutputFolder, name: &Path, limits: &Limits) -> Result<Earlier> {
        let (path, name) = (folder.path().join(MANIFEST), name.display());
        let stored = fs::read(&path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok());
        let is_ours = |own: &Value| own["vennfuzz"].is_string() && own["valid"].is_array();
        let manifest = stored.filter(is_ours).with_context(|| {
            format!("{name} has no sound {MANIFEST} from `corpus`, so --update cannot tell which files are its own")
        })?;
        ensure!(
            manifest["version"].as_u64().is_some_and(|version| version <= FORMAT.into()),
            "{name} was written by a newer vennfuzz; update it with that"
        );
        let (folder, output) = (folder.open()?, OutputFile::claim(&path, &Sources::default())?);
        let (mut files, mut own) = (PARTS.map(|_| Vec::new()), HashSet::new());
        for (part, files) in PARTS.iter().zip(&mut files) {
            for entry in manifest[part].as_array().into_iter().flatten() {
                let entry: Entry = serde_json::from_value(entry.clone())
                    .with_context(|| format!("{} is damaged", path.display()))?;
                // The manifest must not be able to name a file elsewhere.
                ensure!(
                    entry
                        .file
                        .split_once('/')
                        .is_some_and(|(own, rest)| own == *part && !rest.contains('/')),
                    "{} is damaged: it lists {} as {part}",
                    path.display(),
                    entry.file
                );
                let file = as_written(&folder.path().join(&entry.file), entry, limits);
                files.extend(file.filter(|file| own.insert(file.entry.file.clone())));
            }
        }
        Ok(Earlier { folder, output, manifest, files, own })
    }

    /// Whether something that is not one of its own files has this name.
    pub fn is_foreign(&self, name: &str) -> bool {
        !self.own.contains(name) && self.folder.holds(name.as_ref())
    }

    /// Files go first, then the manifest is written, and then files come. So after a kill it lists
    /// at worst some that are missing, which the next update makes anew.
    pub fn replace(mut self, files: &[&File], manifest: &Value) -> Result<Changes> {
        let old: HashMap<_, _> =
            self.files.iter().flatten().map(|own| (&own.entry.file, &own.bytes)).collect();
        let (same, new): (Vec<&File>, Vec<&File>) =
            files.iter().partition(|file| old.get(&file.entry.file) == Some(&&file.bytes));
        let kept: HashSet<_> = same.iter().map(|file| &file.entry.file).collect();
        let stale = old.keys().filter(|name| !kept.contains(*name));
        let stale: Vec<PathBuf> = stale.map(|name| self.folder.path().join(name)).collect();
        for path in &stale {
            let is_read_only = path.metadata().is_ok_and(|about| about.permissions().readonly());
            ensure!(
                !is_read_only,
                "{} is out of date, but read-only; nothing was changed",
                shown(path)
            );
        }
        for path in &stale {
            fs::remove_file(path).with_context(|| format!("cannot remove {}", shown(path)))?;
        }
        // With nothing to say, the manifest stays as it is, and so does the command that made it.
        self.manifest["command"] = manifest["command"].clone();
        if self.manifest != *manifest {
            self.output.write(format!("{manifest:#}\n").as_bytes())?;
        }
        for file in &new {
            let name = Path::new(&file.entry.file);
            fs::create_dir_all(self.folder.path().join(name.parent().unwrap_or(name)))?;
            self.folder.add(name, &Content::Bytes(file.bytes.clone()))?;
        }
        Ok(Changes { kept: kept.len(), removed: stale.len(), added: new.len() })
    }
}

/// `None` if the file is gone, or has been changed and so is now the user's.
fn as_written(path: &Path, entry: Entry, limits: &Limits) -> Option<File> {
    let is_plain = path.symlink_metadata().ok()?.is_file();
    let bytes = is_plain.then(|| files::read_within(path, limits).ok()).flatten();
    let Some(bytes) =
        bytes.filter(|own| entry.sha256.as_ref().is_none_or(|hash| *hash == sha256(own)))
    else {
        warn(format_args!("{} has been changed, so it stays and leaves the manifest", shown(path)));
        return None;
    };
    let text = entry.text.as_ref().and_then(json_bytes).unwrap_or_else(|| bytes.clone());
    Some(File { entry, text, bytes })
}
