//! The regex in use, and the lines of `regexes.jsonl`.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use vennfuzz_mutate::RegexId;
use vennfuzz_mutate::intersect::Active;

/// One line of `regexes.jsonl`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum RegexLine {
    /// Written before anything is drawn.
    Opened {
        id: u64,
        reason: String,
        regex: String,
        dfa_states: Option<usize>,
        strings: String,
        exact: bool,
        order: String,
    },
    Retired {
        id: u64,
        drawn: u64,
        exhausted: bool,
        finds: u64,
        new_edges: u64,
    },
}

/// For the status screen.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct RegexStatus {
    pub reason: String,
    /// Shortened for display.
    pub regex: String,
    pub strings: u64,
    pub drawn: u64,
}

pub struct InUse {
    pub id: RegexId,
    pub active: Active,
    /// The ranks of this step's draws, by the hash of their text.
    pub ranks: FxHashMap<u64, u64>,
    pub new_edges: u64,
    pub faults: u32,
}

#[derive(Default)]
pub struct Regexes {
    /// The id of the last one, of this run or an earlier one.
    pub last_id: u64,
    pub in_use: Option<InUse>,
    /// Of the one in use, or else of the last.
    pub status: Option<RegexStatus>,
}

impl Regexes {
    pub fn open(&mut self, active: Active) -> RegexLine {
        self.last_id += 1;
        let regex = &active.regex;
        let line = RegexLine::Opened {
            id: self.last_id,
            reason: regex.op.name().to_owned(),
            regex: regex.pattern.clone(),
            dfa_states: regex.dfa_states(),
            strings: regex.strings.to_string(),
            exact: true,
            order: if regex.is_listed { "enumerated" } else { "uniform" }.to_owned(),
        };
        let (reason, shown) = (regex.op.name().to_owned(), shortened(&regex.pattern));
        self.status = Some(RegexStatus { reason, regex: shown, strings: regex.strings, drawn: 0 });
        let (id, ranks) = (RegexId(self.last_id), FxHashMap::default());
        self.in_use = Some(InUse { id, active, ranks, new_edges: 0, faults: 0 });
        line
    }
}

impl InUse {
    /// Of a draw of this step.
    pub fn rank_of(&self, text: &[u8]) -> Option<u64> {
        self.ranks.get(&xxhash_rust::xxh3::xxh3_64(text)).copied()
    }

    pub fn retirement(&self) -> RegexLine {
        let Active { regex, finds, .. } = &self.active;
        let (id, exhausted, finds) = (self.id.0, regex.is_exhausted(), u64::from(*finds));
        RegexLine::Retired { id, drawn: regex.drawn, exhausted, finds, new_edges: self.new_edges }
    }
}

/// For display: no flags, and at most a line's worth around the first free part.
pub fn shortened(regex: &str) -> String {
    use super::tuning::find::{SHOWN, SHOWN_BEFORE};
    let regex = regex.trim_start_matches("(?s-u)");
    let start = regex.find(".*").or(regex.find("(?:")).unwrap_or(0).saturating_sub(SHOWN_BEFORE);
    let end = regex.len().min(start + SHOWN);
    let dots = |cut: bool| if cut { "…" } else { "" };
    format!("{}{}{}", dots(start > 0), &regex[start..end], dots(end < regex.len()))
}
