//! What `conform` says and stores of its findings.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::{Value, json};
use vennfuzz_engine::files::Content;
use vennfuzz_engine::minimize::causes::objection;
use vennfuzz_engine::minimize::conform::{Conformance, Fault, Group};
use vennfuzz_language::judge::Judge;
use vennfuzz_setup::text::printable;

use crate::cmd::corpus::shared::{bytes_json, counted, excerpt, shown};
use crate::output::{show, warn};

/// Each kind of finding, with its folder.
pub const FOLDERS: [(Fault, &str); 4] = [
    (Fault::Rejected, "rejected"),
    (Fault::Accepted, "accepted"),
    (Fault::Crash, "crashes"),
    (Fault::Hang, "hangs"),
];
/// The report shows this many of a group's findings as they were before shrinking.
const EXAMPLES: usize = 5;

pub struct Report<'a> {
    found: &'a Conformance,
    /// The file of each case, where they came from files.
    sources: &'a [PathBuf],
    /// For each group, its file and why it is a finding.
    labels: Vec<(String, String)>,
    /// The valid cases and the invalid ones.
    tried: [usize; 2],
    /// The findings, in the order of `FOLDERS`.
    counts: [usize; 4],
}

impl<'a> Report<'a> {
    pub fn new(found: &'a Conformance, sources: &'a [PathBuf], judge: &Judge) -> Result<Self> {
        let of_kind = |fault| found.groups.iter().filter(move |group| group.fault == fault);
        let mut labels = Vec::new();
        for (fault, folder) in FOLDERS {
            for (number, group) in of_kind(fault).enumerate() {
                labels.push((format!("{folder}/{number:06}"), reason(judge, group)?));
            }
        }
        let tried =
            [true, false].map(|valid| found.cases.iter().filter(|own| own.valid == valid).count());
        let counts = FOLDERS.map(|(fault, _)| of_kind(fault).map(|own| own.members.len()).sum());
        Ok(Report { found, sources, labels, tried, counts })
    }

    fn groups(&self) -> impl Iterator<Item = (&Group, &(String, String))> {
        self.found.groups.iter().zip(&self.labels)
    }

    fn sources_of(&self, group: &'a Group) -> impl Iterator<Item = &'a PathBuf> + use<'a> {
        let sources = self.sources;
        group.members.iter().filter_map(move |&at| sources.get(at))
    }

    pub fn files(&self) -> impl Iterator<Item = (PathBuf, Content)> {
        self.groups().map(|(group, (name, _))| (name.into(), Content::Bytes(group.sent.clone())))
    }

    /// `layouts` of the valid cases were variants of others.
    pub fn json(&self, layouts: usize) -> Value {
        let entries = self.found.groups.iter().zip(&self.labels).map(|(group, (name, reason))| {
            let examples = group.members.iter().take(EXAMPLES);
            json!({
                "file": name,
                "text": bytes_json(&group.shrunk),
                "findings": group.members.len(),
                "reason": reason,
                "known": group.known,
                "stderr": group.message,
                "examples": examples.map(|&at| bytes_json(&self.found.cases[at].text)).collect::<Vec<_>>(),
                "inputs": self.sources_of(group).map(|path| path.to_string_lossy()).collect::<Vec<_>>(),
            })
        });
        let ([valid, invalid], [rejected, accepted, crashes, hangs]) = (self.tried, self.counts);
        json!({
            "valid": valid - layouts, "layouts": layouts, "invalid": invalid,
            "executions": self.found.executions,
            "rejected": rejected, "accepted": accepted, "crashes": crashes, "hangs": hangs,
            "groups": entries.collect::<Vec<_>>(),
        })
    }

    pub fn warn_of_doubts(&self) {
        let ([valid, invalid], [rejected, accepted, ..]) = (self.tried, self.counts);
        if self.found.skipped > 0 {
            warn(format_args!(
                "--transform did not apply to {}",
                counted(self.found.skipped, "input")
            ));
        }
        if rejected == valid && valid > 1 {
            warn("the program rejected every valid input; does it read stdin, or need `@@`?");
        }
        if accepted == invalid && invalid > 1 {
            warn(
                "the program accepted every invalid input; it must reject by a non-zero exit code",
            );
        }
    }

    pub fn print(&self, folder: &Path) -> std::io::Result<()> {
        for (group, (name, reason)) in self.found.groups.iter().zip(&self.labels) {
            let known = if group.known { " (known)" } else { "" };
            show(format_args!("{}{known}: {}", shown(&folder.join(name)), excerpt(&group.shrunk)))?;
            let first =
                self.sources_of(group).next().map(|path| format!(", as in {}", shown(path)));
            let (alike, reason) =
                (counted(group.members.len(), "finding"), printable(reason.as_bytes()));
            show(format_args!("    {alike}{}; {reason}", first.unwrap_or_default()))?;
        }
        let ([valid, invalid], [rejected, accepted, crashes, hangs]) = (self.tried, self.counts);
        show(format_args!(
            "rejected {rejected} of {valid} valid inputs, accepted {accepted} of {invalid} invalid; \
             {crashes} crashed, {hangs} hung"
        ))
    }
}

/// What the grammar has against an input that was accepted, or else what the program said.
fn reason(judge: &Judge, group: &Group) -> Result<String> {
    let Group { fault, shrunk, outcome, message, .. } = group;
    match group.layout.as_deref() {
        Some([]) => return Ok(format!("{outcome}, though accepted with a gap between all tokens")),
        Some(gap) => {
            return Ok(format!(
                "{outcome}, though accepted without the skipped text `{}`",
                excerpt(gap)
            ));
        }
        None => {}
    }
    let reason = match objection(judge, shrunk).filter(|_| *fault == Fault::Accepted) {
        Some(objection) => objection,
        None if message.is_empty() || *fault != Fault::Rejected => outcome.to_string(),
        None => format!("{outcome}: {}", excerpt(message.as_bytes())),
    };
    Ok(group.note.iter().fold(reason, |reason, note| format!("{reason}; {note}")))
}
