//! Parses a TOML document with the `toml` crate, and prints either it or the error.
#![no_main]

use std::hint::black_box;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Ok(text) = str::from_utf8(data) {
        match text.parse::<toml::Table>() {
            Ok(table) => drop(black_box(toml::to_string_pretty(&table))),
            Err(error) => drop(black_box(error.to_string())),
        }
    }
});
