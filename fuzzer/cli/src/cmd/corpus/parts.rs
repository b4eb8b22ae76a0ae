//! Gives inputs their files: the names that they had, or else the lowest that are free.

use std::collections::{HashMap, HashSet};

use anyhow::{Context, Result};
use vennfuzz_engine::minimize::sha256;
use vennfuzz_language::transduce::Transform;

use super::manifest::{Entry, File};
use super::shared::{bytes_json, excerpt};
use crate::args::generated::Post;

pub struct Filer<'a> {
    pub transform: Option<Transform>,
    pub post: Post,
    pub extension: String,
    /// Whether a name is some other file's.
    pub is_foreign: &'a dyn Fn(&str) -> bool,
    /// How many inputs the post-processor has dropped.
    pub dropped: usize,
}

impl Filer<'_> {
    /// The files of the folder `part`, which held the `old` ones.
    pub fn file(
        &mut self,
        part: &str,
        inputs: Vec<(Vec<u8>, Entry)>,
        old: &[File],
    ) -> Result<Vec<File>> {
        let names: HashMap<&[u8], &str> =
            old.iter().map(|own| (&own.text[..], &own.entry.file[..])).collect();
        let taken: HashSet<&str> =
            inputs.iter().filter_map(|(text, _)| names.get(&text[..]).copied()).collect();
        let numbered = (0..).map(|number: usize| format!("{part}/{number:06}{}", self.extension));
        let mut free =
            numbered.filter(|name| !taken.contains(&name[..]) && !(self.is_foreign)(name));
        let mut files = Vec::new();
        for (text, mut entry) in inputs {
            let refusal = || format!("--transform does not apply to the input {}", excerpt(&text));
            let rewritten =
                self.transform.as_ref().map(|own| own.apply(&text).with_context(refusal));
            let rewritten = rewritten.transpose()?;
            let Some(bytes) = self.post.apply(rewritten.as_deref().unwrap_or(&text)) else {
                self.dropped += 1;
                continue;
            };
            let name = names.get(&text[..]).map(|&name| name.to_owned());
            entry.file = name.or_else(|| free.next()).unwrap_or_default();
            entry.text = (bytes != text).then(|| bytes_json(&text));
            entry.sha256 = Some(sha256(bytes));
            files.push(File { entry, bytes: bytes.to_vec(), text });
        }
        files.sort_by(|a, b| {
            (a.entry.file.len(), &a.entry.file).cmp(&(b.entry.file.len(), &b.entry.file))
        });
        Ok(files)
    }
}
