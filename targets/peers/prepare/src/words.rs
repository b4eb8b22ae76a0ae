//! The words that a target knows.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use object::{Object, ObjectSection};
use regex::bytes::Regex;

const LONGEST: usize = 24;

pub type WordSet = BTreeSet<Vec<u8>>;

pub struct Words {
    /// The names in the harness's own strings, such as the tables that it creates.
    pub harness: WordSet,
    /// Strings that a table in the binary points to. Built-in functions are listed so.
    pub tabled: WordSet,
    /// Every short string of the binary, and every name within a longer one.
    pub all: WordSet,
}

impl Words {
    pub fn read(target: &Path, sources: &[PathBuf]) -> Result<Words> {
        let read = |path: &Path| fs::read(path).with_context(|| path.display().to_string());
        let name = Regex::new(r"(?-u)\b[A-Za-z_]\w*")?;
        let names = |text: &[u8]| -> Vec<Vec<u8>> {
            let found = name.find_iter(text).filter(|found| found.len() <= LONGEST);
            found.map(|found| found.as_bytes().to_vec()).collect()
        };

        let quoted = Regex::new(r#"(?m-u)^#include.*|"([^"\\\n]|\\.)*""#)?;
        let mut harness = WordSet::new();
        for source in sources {
            let source = read(source)?;
            let strings = quoted.find_iter(&source).map(|found| found.as_bytes());
            harness.extend(strings.filter(|found| found.starts_with(b"\"")).flat_map(names));
        }

        let binary = read(target)?;
        let file = object::File::parse(&*binary)?;
        let constants = file.section_by_name(".rodata").context("the target has no .rodata")?;
        let mut all = WordSet::new();
        for string in Regex::new(r"(?-u)[ -~]{3,}")?.find_iter(constants.data()?) {
            all.extend(names(string.as_bytes()).into_iter().filter(|name| name.len() > 2));
            all.extend((string.len() <= LONGEST).then(|| string.as_bytes().to_vec()));
        }
        let pointers = file.dynamic_relocations().into_iter().flatten();
        let pointed = |(at, pointer): (u64, object::Relocation)| {
            let offset = u64::try_from(pointer.addend()).ok()?.checked_sub(constants.address())?;
            string_at(&file, at, constants.data().ok()?.get(offset as usize..)?)
        };
        Ok(Words { harness, tabled: pointers.filter_map(pointed).collect(), all })
    }
}

/// The string at the start of `text`, whose address is stored at `pointer`. C ends it with a NUL,
/// and Rust stores its length after the address.
fn string_at(file: &object::File, pointer: u64, text: &[u8]) -> Option<Vec<u8>> {
    let stored = || {
        let length = file.sections().find_map(|each| each.data_range(pointer + 8, 8).ok()?)?;
        Some(u64::from_le_bytes(length.try_into().ok()?) as usize)
    };
    let length = text.iter().take(LONGEST + 1).position(|&byte| byte == 0).or_else(stored)?;
    let string = text.get(..length).filter(|_| (1..=LONGEST).contains(&length))?;
    string.iter().all(|byte| (b' '..=b'~').contains(byte)).then(|| string.to_vec())
}
