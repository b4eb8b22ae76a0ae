//! The grammars that are built into the program.

use crate::source::Source;

macro_rules! bundle {
    ($($name:literal: $summary:literal,)*) => {
        &[$(($name, $summary, include_str!(concat!("../grammars/", $name, ".yaml")))),*]
    };
}

const BUNDLED: &[(&str, &str, &str)] = bundle! {
    "any": "All byte strings, so that a regex alone needs no grammar file",
    "arithmetic": "Expressions with + - * / and parentheses",
    "csv": "CSV, as in RFC 4180",
    "http": "HTTP/1.1 requests",
    "http_request": "HTTP/1.1 requests, with computed lengths and chunk sizes",
    "json": "JSON, exactly as in RFC 8259",
    "lua": "Lua 5.4 programs",
    "png": "PNG images, with placeholders for the checksums",
    "png_file": "PNG images, with computed lengths and checksums",
    "regex": "Regular expressions, as PCRE, Python, RE2 and Rust share them",
    "sql": "SQL scripts in SQLite's dialect",
    "toml": "TOML 1.0 documents",
    "uri": "URIs, as in RFC 3986",
    "xml": "Well-formed XML 1.0 documents",
    "xml_document": "Well-formed XML 1.0 documents, with matching tags of any name",
};

/// The name of each bundled grammar, with a line about it.
pub fn bundled() -> impl Iterator<Item = (&'static str, &'static str)> {
    BUNDLED.iter().map(|&(name, summary, _)| (name, summary))
}

pub(crate) fn source(name: &str) -> Option<Source> {
    let (_, _, text) = BUNDLED.iter().find(|(bundled, ..)| *bundled == name)?;
    Some(Source { name: name.to_owned(), text: text.replace("\r\n", "\n"), path: None })
}
