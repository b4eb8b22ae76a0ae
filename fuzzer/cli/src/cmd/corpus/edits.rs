//! The inputs that are made by editing valid ones: those that stay, and then new ones.

use std::collections::HashSet;

use anyhow::Result;
use vennfuzz_language::cover::{Miss, Purpose, Suite};

use super::manifest::{Entry, File};
use super::shared::edit_json;

pub struct Edits<'a> {
    /// What is edited.
    pub texts: Vec<&'a [u8]>,
    /// Their files, as far as they have any.
    names: Vec<&'a str>,
    /// The valid files that have the text that they had before an update.
    unchanged: HashSet<&'a str>,
}

impl<'a> Edits<'a> {
    pub fn new(valid: &'a [File], old: &'a [File], suite: &'a Suite) -> Self {
        let is_short = |own: &&File| !matches!(own.entry.purpose(), Purpose::Deep | Purpose::Long);
        let pair = |own: &'a File| (&own.text[..], &own.entry.file[..]);
        let (mut texts, names): (Vec<_>, Vec<_>) = valid.iter().filter(is_short).map(pair).unzip();
        // With -n 0 there is nothing to edit, so the inputs that would have covered stand in.
        if texts.is_empty() {
            texts.extend(suite.left_out.iter().map(Vec::as_slice));
        }
        let before: HashSet<_> = old.iter().map(pair).collect();
        let unchanged = valid.iter().map(pair).filter(|own| before.contains(own)).map(|own| own.1);
        Edits { texts, names, unchanged: unchanged.collect() }
    }

    /// Those that are `kept`, and as many from `make` as it takes to have `count`.
    pub fn top_up(
        &self,
        kept: Vec<&File>,
        count: Option<usize>,
        make: impl FnOnce(usize) -> vennfuzz_language::Result<Vec<Miss>>,
    ) -> Result<Vec<(Vec<u8>, Entry)>> {
        let count = count.unwrap_or(kept.len());
        // Some of the new ones may be among those that are kept.
        let mut new = if kept.len() < count { make(count)? } else { Vec::new() };
        let known: HashSet<_> = kept.iter().map(|file| &file.text).collect();
        new.retain(|miss| !known.contains(&miss.text));
        let kept = kept.iter().map(|&File { text, entry, .. }| {
            let mut entry = entry.clone();
            entry.from.take_if(|name| !self.unchanged.contains(&name[..]));
            (text.clone(), entry)
        });
        let new = new.into_iter().map(|Miss { text, parent, edit }| {
            (text, Entry::edited(self.names.get(parent).map(|&name| name.into()), edit_json(&edit)))
        });
        Ok(kept.chain(new).take(count).collect())
    }
}
