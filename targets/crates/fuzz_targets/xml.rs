//! Parses an XML document with `roxmltree`, which loads no external entity, and walks its tree.
#![no_main]

use std::hint::black_box;

use roxmltree::{Document, ParsingOptions};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Ok(text) = str::from_utf8(data) else { return };
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    match Document::parse_with_options(text, options) {
        Ok(document) => {
            for node in document.descendants() {
                black_box((node.text(), node.tail(), node.default_namespace(), format!("{node:?}")));
            }
        }
        Err(error) => drop(black_box(error.to_string())),
    }
});
