//! AFL++ and libFuzzer dictionaries: a line for each word, as `"if"` or `kw_if="if"`.

use std::path::Path;

use rustc_hash::FxHashSet;
use vennfuzz_language::Limits;

use crate::Error;
use crate::context::{Context, Failed};
use crate::source::Source;

#[derive(Debug, Clone, Default)]
pub struct Dictionary {
    /// Each once, in the order of the file. None is empty.
    pub words: Vec<Vec<u8>>,
    pub warnings: Vec<String>,
}

/// Reads a dictionary file, `FILE@LEVEL`, or a folder in which each file is one word.
pub fn dictionary(path: &Path) -> Result<Dictionary, Error> {
    let limits = Limits::default();
    let mut cx = Context::new(&limits);
    let levelled = path.to_str().and_then(|path| path.rsplit_once('@')).filter(|_| !path.exists());
    let levelled = levelled.and_then(|(file, level)| Some((Path::new(file), level.parse().ok()?)));
    let (path, level) = levelled.unwrap_or((path, 0));
    let words = if path.is_dir() {
        let words = folder(path, &cx);
        words.map_err(|error| cx.fail_plainly(format!("cannot read {}: {error}", path.display())))
    } else {
        let source = cx.open(path).map_err(|message| cx.fail_plainly(message));
        source.and_then(|source| words(&source, level, &mut cx))
    };
    let (mut words, warnings) = cx.finish(words)?;
    let mut seen = FxHashSet::default();
    words.retain(|word| !word.is_empty() && seen.insert(word.clone()));
    Ok(Dictionary { words, warnings })
}

fn folder(path: &Path, cx: &Context) -> std::io::Result<Vec<Vec<u8>>> {
    let entries = std::fs::read_dir(path)?.map(|entry| Ok(entry?.path()));
    let mut files = entries.collect::<std::io::Result<Vec<_>>>()?;
    files.sort();
    files.iter().filter(|file| file.is_file()).map(|file| cx.read_file(file)).collect()
}

/// Like AFL++, warns of a bad line and goes on. A file of nothing but bad lines is no dictionary.
pub(crate) fn words(source: &Source, level: u32, cx: &mut Context) -> Result<Vec<Vec<u8>>, Failed> {
    let (mut entries, mut bad, mut offset) = (Vec::new(), Vec::new(), 0);
    for line in source.text.split_inclusive('\n') {
        let text = line.trim();
        if !text.is_empty() && !text.starts_with('#') {
            match entry(text) {
                Ok(entry) => entries.push(entry),
                Err(cause) => bad.push((offset..offset + line.trim_end().len(), cause)),
            }
        }
        offset += line.len();
    }
    if let Some((span, cause)) = bad.first().filter(|_| entries.is_empty()) {
        return Err(cx.error(source, span.clone(), format_args!("not a dictionary: {cause}")));
    }
    for (span, cause) in bad {
        cx.warn_at(source, span.start, format_args!("line skipped: {cause}"));
    }
    Ok(entries.into_iter().filter(|entry| entry.0 <= level).map(|(_, word)| word).collect())
}

/// A line's level and word.
pub(crate) fn entry(line: &str) -> Result<(u32, Vec<u8>), &'static str> {
    const SHAPE: &str = "expected \"word\" or name=\"word\"";
    let (label, rest) = line.split_once('"').ok_or(SHAPE)?;
    let (inside, after) = rest.rsplit_once('"').ok_or(SHAPE)?;
    if !after.is_empty() && !after.trim_start().starts_with('#') {
        return Err(SHAPE);
    }
    let level = label.split_once('@').map(|(_, level)| level.trim_end_matches(['=', ' ', '\t']));
    let level = level.map_or(Ok(0), str::parse).map_err(|_| "expected a number after `@`")?;
    let (mut word, mut bytes) = (Vec::new(), inside.bytes());
    while let Some(byte) = bytes.next() {
        word.push(match (byte != b'\\').then_some(byte) {
            Some(byte) => byte,
            None => escape(&mut bytes).ok_or("the only escapes are \\\\, \\\" and \\xNN")?,
        });
    }
    Ok((level, word))
}

fn escape(bytes: &mut impl Iterator<Item = u8>) -> Option<u8> {
    match bytes.next()? {
        byte @ (b'\\' | b'"') => Some(byte),
        b'x' => {
            let mut digit = || char::from(bytes.next()?).to_digit(16);
            Some((digit()? * 16 + digit()?) as u8)
        }
        _ => None,
    }
}
