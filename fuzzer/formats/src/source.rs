//! A file's text, however it was saved, and places in it.

use std::ops::Range;
use std::path::{Path, PathBuf};

pub(crate) type Span = Range<usize>;

#[derive(Debug, Clone)]
pub(crate) struct Source {
    /// What messages call it.
    pub name: String,
    /// With no byte-order mark, and with LF line ends.
    pub text: String,
    /// `None` for text from memory, which may not name other files.
    pub path: Option<PathBuf>,
}

impl Source {
    /// The line of a byte offset, counted from 1.
    pub fn line(&self, offset: usize) -> usize {
        self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1
    }

    /// How many bytes stand before an offset on its line.
    pub fn column(&self, offset: usize) -> usize {
        self.text[..offset].bytes().rev().take_while(|&byte| byte != b'\n').count()
    }

    /// A span's text on one short line, to call something by.
    pub fn excerpt(&self, span: &Span) -> String {
        const LONGEST: usize = 60;
        let text = &self.text[span.clone()];
        let shown = &text[..text.floor_char_boundary(LONGEST)];
        let more = if shown.len() < text.len() { "…" } else { "" };
        shown.split('\n').map(str::trim).collect::<Vec<_>>().join(" ") + more
    }

    /// A path relative to this file's folder.
    pub fn beside(&self, name: impl AsRef<Path>) -> Option<PathBuf> {
        Some(self.path.as_ref()?.parent()?.join(name))
    }

    /// `file:line:column: message`, then the line with carets under the span.
    pub fn point_at(&self, span: Span, message: &str) -> String {
        const CONTEXT: usize = 60;
        let start = self.text.floor_char_boundary(span.start.min(self.text.trim_end().len()));
        let line_start = self.text[..start].rfind('\n').map_or(0, |at| at + 1);
        let before = &self.text[line_start..start];
        let column = before.chars().count();
        let after = self.text[start..].split('\n').next().unwrap_or_default();
        let marked = after.char_indices().take_while(|(at, _)| start + at < span.end).count();

        let cut = if column > CONTEXT { "…" } else { "" };
        let left = cut.chars().chain(before.chars().skip(column.saturating_sub(CONTEXT)));
        let left: String = left.map(visible).collect();
        let right: String = after.chars().take(CONTEXT).map(visible).collect();
        let more = if after.chars().nth(CONTEXT).is_some() { "…" } else { "" };
        format!(
            "{}:{}:{}: {message}\n    {left}{right}{more}\n    {}{}",
            self.name,
            self.line(start),
            column + 1,
            " ".repeat(left.chars().count()),
            "^".repeat(marked.clamp(1, CONTEXT)),
        )
    }
}

fn visible(c: char) -> char {
    if c.is_control() { ' ' } else { c }
}

pub(crate) struct Decoded {
    pub text: String,
    /// Where a file that is not Unicode first shows it, as a line number.
    pub legacy_line: Option<usize>,
}

/// Decodes UTF-8, UTF-16 or UTF-32, and takes any other byte for Windows-1252.
pub(crate) fn decode(bytes: &[u8]) -> Result<Decoded, &'static str> {
    let mut legacy_line = None;
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] => utf32(bytes, u32::from_le_bytes)?,
        [0, 0, 0xFE, 0xFF, ..] => utf32(bytes, u32::from_be_bytes)?,
        [0xFF, 0xFE, ..] | [1..=0x7F, 0, 1..=0xFF, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=0x7F, 0, 1..=0xFF, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(_) if bytes.contains(&0) => return Err("it is a binary file, not text"),
            Err(error) => {
                let valid = &bytes[..error.valid_up_to()];
                legacy_line = Some(valid.iter().filter(|&&byte| byte == b'\n').count() + 1);
                let chunks = bytes.utf8_chunks().flat_map(|chunk| {
                    chunk.valid().chars().chain(chunk.invalid().iter().copied().map(windows_1252))
                });
                chunks.collect()
            }
        },
    };
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\x1A');
    let text = match text.contains('\n') {
        true => text.replace("\r\r\n", "\n").replace("\r\n", "\n"),
        false => text.replace('\r', "\n"),
    };
    Ok(Decoded { text: unfenced(&text).map(str::to_owned).unwrap_or(text), legacy_line })
}

/// What is inside a Markdown code fence that holds the whole file. Lines keep their numbers.
fn unfenced(text: &str) -> Option<&str> {
    let inside = text.strip_prefix("```")?.trim_end().strip_suffix("```")?;
    Some(&inside[inside.find('\n')?..])
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, &'static str> {
    let (units, rest) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(units.iter().copied().map(unit)).collect();
    text.ok().filter(|_| rest.is_empty()).ok_or("it begins as UTF-16 but is not; save it as UTF-8")
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, &'static str> {
    let (units, rest) = bytes.as_chunks();
    let text: Option<String> = units.iter().copied().map(unit).map(char::from_u32).collect();
    text.filter(|_| rest.is_empty()).ok_or("it begins as UTF-32 but is not; save it as UTF-8")
}

fn windows_1252(byte: u8) -> char {
    const FROM_80: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8D}Ž\u{8F}\u{90}‘’“”•–—˜™š›œ\u{9D}žŸ";
    let special = byte.checked_sub(0x80).and_then(|at| FROM_80.chars().nth(at.into()));
    special.unwrap_or(byte.into())
}
