//! The entries of `manifest.json`: one for each file that `corpus` wrote.

use serde::{Deserialize, Serialize};
use serde_json::Value;
use vennfuzz_language::cover::Purpose;

pub const MANIFEST: &str = "manifest.json";
/// The folders, which are also the manifest's lists.
pub const PARTS: [&str; 3] = ["valid", "invalid", "outside"];

const PURPOSES: [(Purpose, &str); 7] = [
    (Purpose::Cover, "cover"),
    (Purpose::Branch, "branch"),
    (Purpose::Layout, "layout"),
    (Purpose::Deep, "deep"),
    (Purpose::Long, "long"),
    (Purpose::Boundary, "boundary"),
    (Purpose::Sample, "sample"),
];

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Entry {
    pub file: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    purpose: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub shows: Vec<String>,
    /// For an edited input: the valid file that it was made from, if that is in the corpus.
    pub from: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edit: Option<Value>,
    /// The input before it was rewritten, if it was.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<Value>,
    /// The first release wrote none.
    pub sha256: Option<String>,
}

impl Entry {
    pub fn valid(purpose: Purpose, shows: Vec<String>) -> Entry {
        let name = PURPOSES.iter().find(|own| own.0 == purpose).map(|own| own.1.to_owned());
        Entry { purpose: name, shows, ..Entry::default() }
    }

    pub fn edited(from: Option<String>, edit: Value) -> Entry {
        Entry { from, edit: Some(edit), ..Entry::default() }
    }

    pub fn purpose(&self) -> Purpose {
        let known = PURPOSES.iter().find(|own| Some(own.1) == self.purpose.as_deref());
        known.map_or(Purpose::Sample, |own| own.0)
    }

    pub fn to_json(&self) -> Value {
        let mut value = serde_json::json!(self);
        if let Some(fields) = value.as_object_mut().filter(|_| self.edit.is_none()) {
            fields.shift_remove("from");
        }
        value
    }
}

/// One file of a corpus.
#[derive(Debug, Clone)]
pub struct File {
    pub entry: Entry,
    /// What the grammar speaks of.
    pub text: Vec<u8>,
    /// What the file holds.
    pub bytes: Vec<u8>,
}
