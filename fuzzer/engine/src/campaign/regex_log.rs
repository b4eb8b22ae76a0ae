//! `regexes.jsonl`: the regexes that coverage chose, each written before its first draw.

use std::fs::{File, OpenOptions};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use rustc_hash::FxHashMap;

use crate::stages::regexes::RegexLine;

const NAME: &str = "regexes.jsonl";

pub struct RegexLog {
    path: PathBuf,
    file: File,
}

/// A regex under which something was found.
pub struct PayingRegex {
    pub reason: String,
    pub regex: String,
    pub strings: String,
    pub drawn: u64,
    pub finds: u64,
    pub new_edges: u64,
}

/// What each line says, if it is whole.
fn lines(folder: &Path) -> impl Iterator<Item = Option<RegexLine>> {
    let lines = File::open(folder.join(NAME))
        .into_iter()
        .flat_map(|file| BufReader::new(file).split(b'\n'));
    lines.map_while(Result::ok).map(|line| serde_json::from_slice(&line).ok())
}

impl RegexLog {
    /// Also returns the last id of earlier runs. A line that a kill cut short is taken away.
    pub fn open(folder: &Path) -> Result<(RegexLog, u64)> {
        let path = folder.join(NAME);
        let open = || {
            let file = OpenOptions::new().read(true).append(true).create(true).open(&path)?;
            let (mut reader, mut line, mut whole, mut last_id) =
                (BufReader::new(&file), Vec::new(), 0, 0);
            while reader.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
                if let Ok(RegexLine::Opened { id, .. }) = serde_json::from_slice(&line) {
                    last_id = id.max(last_id);
                }
                whole += std::mem::take(&mut line).len() as u64;
            }
            file.set_len(whole).map(|()| (file, last_id))
        };
        let (file, last_id) = open().with_context(|| format!("cannot write {}", path.display()))?;
        Ok((RegexLog { path, file }, last_id))
    }

    pub fn write(&mut self, line: &RegexLine) -> Result<()> {
        let line = serde_json::to_string(line)? + "\n";
        self.file
            .write_all(line.as_bytes())
            .with_context(|| format!("cannot write {}", self.path.display()))
    }
}

/// The regexes of a job's folder that found the most new edges, best first.
pub fn paying_regexes(folder: &Path, most: usize) -> Vec<PayingRegex> {
    let (mut open, mut paying) = (FxHashMap::default(), Vec::new());
    for line in lines(folder).flatten() {
        match line {
            RegexLine::Opened { id, reason, regex, strings, .. } => {
                drop(open.insert(id, (reason, regex, strings)))
            }
            RegexLine::Retired { id, drawn, finds, new_edges, .. } => {
                if let Some((reason, regex, strings)) = open.remove(&id).filter(|_| finds > 0) {
                    paying.push(PayingRegex { reason, regex, strings, drawn, finds, new_edges });
                }
            }
        }
    }
    paying.sort_by_key(|regex| std::cmp::Reverse((regex.new_edges, regex.finds)));
    paying.truncate(most);
    paying
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_log_that_a_kill_cut_short_goes_on_after_its_last_id() {
        let folder = tempfile::tempdir().unwrap();
        let opened = |id: u64| RegexLine::Opened {
            id,
            reason: "classes".into(),
            regex: format!("a{id}"),
            dfa_states: None,
            strings: "1".into(),
            exact: true,
            order: "enumerated".into(),
        };
        let retired =
            |id, finds| RegexLine::Retired { id, drawn: 1, exhausted: true, finds, new_edges: id };
        let (mut log, none) = RegexLog::open(folder.path()).unwrap();
        [opened(1), retired(1, 1), opened(2), retired(2, 0)]
            .iter()
            .for_each(|line| log.write(line).unwrap());
        log.file.write_all(br#"{"id":3,"rea"#).unwrap();
        let (mut log, last) = RegexLog::open(folder.path()).unwrap();
        [opened(3), retired(3, 1)].iter().for_each(|line| log.write(line).unwrap());
        let paying: Vec<String> =
            paying_regexes(folder.path(), 5).into_iter().map(|one| one.regex).collect();
        assert_eq!((none, last, paying), (0, 2, vec!["a3".to_owned(), "a1".to_owned()]));
    }
}
