//! The user's input files, and what their names and first bytes say about them.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use vennfuzz_setup::text::{printable, shell_word};

use super::protocol::MAX_INPUT;

/// Reads a file for a target, and spends no memory on one that is too large for any.
pub fn read(path: &Path) -> Result<Vec<u8>> {
    let name = printable(path.as_os_str().as_encoded_bytes());
    let check = |length: u64| {
        let most = MAX_INPUT >> 20;
        ensure!(
            length <= MAX_INPUT as u64,
            "{name} is larger than the {most} MiB that a target can be given"
        );
        Ok(())
    };
    check(path.metadata().map_or(0, |about| about.len()))?;
    let mut bytes = Vec::new();
    // A pipe has no size to ask for.
    std::fs::File::open(path)
        .and_then(|file| file.take(MAX_INPUT as u64 + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {name}"))?;
    check(bytes.len() as u64).map(|()| bytes)
}

/// `json` for `a.json`. Numbers are no suffixes, and nor is the `min` of a shrunk crash.
fn suffix(file: &Path) -> Option<&str> {
    let is_word = |suffix: &&str| {
        suffix.len() <= 12
            && suffix.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"+_".contains(&byte))
            && suffix.bytes().any(|byte| byte.is_ascii_alphabetic())
    };
    file.extension()?.to_str().filter(is_word).filter(|&suffix| suffix != "min")
}

pub fn usual_suffix(files: &[impl AsRef<Path>]) -> Option<String> {
    let mut counts = BTreeMap::<&str, usize>::new();
    for suffix in files.iter().filter_map(|file| suffix(file.as_ref())) {
        *counts.entry(suffix).or_default() += 1;
    }
    counts.into_iter().rev().max_by_key(|&(_, count)| count).map(|(suffix, _)| suffix.to_owned())
}

/// A warning for each of `named` that is an archive, which may have been meant as a folder.
pub fn archive_warnings(named: &[impl AsRef<Path>]) -> Vec<String> {
    named.iter().filter_map(|path| archive_warning(path.as_ref())).collect()
}

fn archive_warning(path: &Path) -> Option<String> {
    let mut start = Vec::new();
    path.is_file().then_some(())?;
    std::fs::File::open(path).ok()?.take(512).read_to_end(&mut start).ok()?;
    let (file, name) = (shell_word(path), path.file_name()?.to_string_lossy());
    let compressed: [&[u8]; 4] = [b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"];
    let is_tar = start.get(257..262) == Some(b"ustar")
        || (compressed.iter().any(|magic| start.starts_with(magic))
            && (name.contains(".tar.")
                || [".tgz", ".txz", ".tbz2"].iter().any(|end| name.ends_with(end))));
    let unpack = match () {
        _ if start.starts_with(b"PK\x03\x04") => format!("unzip {file} -d DIR"),
        _ if start.starts_with(b"7z\xbc\xaf") => format!("7z x {file} -oDIR"),
        _ if is_tar => format!("mkdir DIR && tar -xf {file} -C DIR"),
        _ => return None,
    };
    Some(format!(
        "{file} is an archive, and is taken as one input; to use its members, unpack it with `{unpack}` and give DIR"
    ))
}
