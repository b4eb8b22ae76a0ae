//! The names that kept files get.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use vennfuzz_engine::minimize::cmin::Role;

/// A file keeps its name, unless that is a number from a campaign: those recur in every campaign,
/// so in a corpus that is added to they give way to the start of the content's hash.
pub fn wish(path: &Path, role: Role, hash: &str, adds: bool) -> OsString {
    let own = path.file_name().unwrap_or_default();
    match role {
        Role::OldCrash => format!("crash-{}", &hash[..16]).into(),
        _ if adds && own.as_encoded_bytes().starts_with(b"id:") => hash[..16].into(),
        _ => own.to_owned(),
    }
}

#[derive(Default)]
pub struct Names(HashSet<OsString>);

impl Names {
    /// `wish`, with a number before its suffix if it has been given out or `is_taken`.
    pub fn unique(&mut self, wish: &OsStr, is_taken: impl Fn(&OsStr) -> bool) -> PathBuf {
        // Cut short, so that the number fits where the name only just did.
        let part = |part: Option<&OsStr>, most| -> String {
            part.unwrap_or_default().to_string_lossy().chars().take(most).collect()
        };
        let (stem, suffix) =
            (part(Path::new(wish).file_stem(), 48), part(Path::new(wish).extension(), 10));
        let dot = if suffix.is_empty() { "" } else { "." };
        let (mut name, mut number) = (wish.to_owned(), self.0.len());
        while is_taken(&name) || !self.0.insert(name.clone()) {
            name = format!("{stem}-{number}{dot}{suffix}").into();
            number += 1;
        }
        name.into()
    }
}
