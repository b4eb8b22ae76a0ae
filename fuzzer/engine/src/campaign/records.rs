//! What a campaign stores beside its inputs. A folder's `format` is the version of all of it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::status::Status;
use crate::executor::Crash;
use crate::executor::frame::FoundFrame;

/// Raise it when an older release would misread a folder. A new field with a default needs none.
pub const FORMAT: u32 = 1;

/// `campaign.json`: marks the folder as ours, and says what was last fuzzed in it.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Identity {
    pub format: u32,
    pub grammar: String,
    pub grammar_fingerprint: u64,
    /// The target's flags and command, quoted for a shell.
    pub target: String,
    pub target_fingerprint: u64,
    pub command_line: String,
}

/// One line of `steering.jsonl`. Paths are relative to the job's folder.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Line {
    pub file: String,
    pub family: String,
    pub regex: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub regex_id: Option<u64>,
    pub valid: bool,
    pub new_edges: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub parent: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub distance: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub avoid: Vec<String>,
    /// The file with the bytes before they were rewritten, which the other fields are about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub drawn: Option<String>,
}

/// The kind of a fault that is a hang.
pub const HANG: &str = "hang";

/// `triage/NNNNNN.json`: what is known of one crash, or with `--fail-on-hang` of one hang.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Triage {
    /// Relative to the job's folder, as `shrunk` is.
    pub file: String,
    pub bytes: usize,
    pub kind: String,
    pub place: String,
    pub message: String,
    /// Crashes with one signature are one fault.
    pub signature: u64,
    /// Whether it crashed again in a fresh process; `None` until that has been tried.
    pub reproduces: Option<bool>,
    /// It was found in an earlier run, and the target now survives it.
    pub fixed: bool,
    /// The constraints of the latest run kept it from being tried again.
    pub skipped: bool,
    /// `--known` has a file with the same fault.
    pub known: bool,
    /// The runs of this job that met it, other than to check and shrink it.
    pub hits: u64,
    /// Other inputs that met it, each by an edge that none before it took.
    pub variants: Vec<String>,
    pub shrunk: Option<String>,
    pub shrunk_bytes: Option<usize>,
    /// A command that runs the smallest input, from the folder that the campaign was started in.
    pub replay: String,
    /// Which target has it, counted from 0, where several are compared.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<usize>,
    /// The build that `reproduces` and `fixed` speak of.
    pub target_fingerprint: u64,
}

impl Triage {
    /// For a crash that has no record: it is a fault of its own until it is run again.
    pub fn unexamined(file: &str) -> Triage {
        let signature = xxhash_rust::xxh3::xxh3_64(file.as_bytes());
        Triage { file: file.to_owned(), kind: "crash".into(), signature, ..Default::default() }
    }

    pub fn describe(&mut self, crash: &Crash) {
        self.kind.clone_from(&crash.kind);
        self.place.clone_from(&crash.place);
        self.message.clone_from(&crash.message);
        self.signature = crash.signature();
    }

    /// Whether the target is taken to have this fault now.
    pub fn is_live(&self) -> bool {
        !self.fixed && !self.skipped
    }

    pub fn is_hang(&self) -> bool {
        self.kind == HANG
    }

    pub fn title(&self) -> String {
        match self.place.is_empty() {
            true => self.kind.clone(),
            false => format!("{} in {}", self.kind, self.place),
        }
    }

    pub fn verdict(&self) -> &'static str {
        match self.reproduces {
            _ if self.fixed && self.is_hang() => "no longer hangs",
            _ if self.fixed => "no longer crashes",
            _ if self.skipped => "not checked: it breaks a constraint",
            _ if self.known => "known",
            Some(true) => "reproduces",
            Some(false) => "does not reproduce by itself",
            None => "not checked again",
        }
    }
}

/// How many kept inputs use one of the user's rules.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct RuleUse {
    pub name: String,
    pub inputs: u64,
}

/// `state.json`: what cannot be had again by running the queue.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Checkpoint {
    pub status: Status,
    pub rules: Vec<RuleUse>,
    /// The steering's own record. It is kept as JSON so that losing it loses nothing else.
    pub learned: serde_json::Value,
    /// The grammar and the constraints that `rules` and `learned` are about.
    pub language_fingerprint: u64,
    /// The edges that saved hangs reached.
    pub hung_edges: Vec<usize>,
    /// The build that `learned` and `hung_edges` are about.
    pub target_fingerprint: u64,
    /// The frame that was found for the target.
    pub frame: Option<FoundFrame>,
    /// For each neighbouring instance, the first of its queue ids that has not been read.
    pub synced: BTreeMap<String, usize>,
}
