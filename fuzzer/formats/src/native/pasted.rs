//! What a web page or a word processor does to YAML.

use crate::context::Context;
use crate::source::{Source, Span};

const CURLY: [char; 8] = ['“', '”', '„', '‟', '‘', '’', '‚', '‛'];

pub(super) const CURLY_HINT: &str = "; YAML does not take curly quotes for quotes, so use \" or '";

/// A space that YAML would take for text.
fn is_odd_space(c: char) -> bool {
    matches!(c, '\u{A0}' | '\u{2000}'..='\u{200A}' | '\u{202F}' | '\u{205F}' | '\u{3000}')
}

/// The text with plain spaces, if its layout has odd ones, and with no document marks at its end.
/// Lines keep their numbers.
pub(super) fn tidied(source: &Source, cx: &mut Context) -> String {
    let mut lines: Vec<String> = source.text.split_inclusive('\n').map(str::to_owned).collect();
    if lines.iter().filter_map(|line| layout(line)).any(|(layout, _)| layout.contains(is_odd_space))
    {
        let mut values = lines.iter().map(|line| layout(line).map_or(line.trim(), |parts| parts.1));
        if let Some(line) = values.position(|value| value.trim().contains(is_odd_space)) {
            let offset = lines[..line].iter().map(String::len).sum();
            let message = "the file is laid out with no-break spaces, so this one is read as a \
                           plain space too; \"\\u00a0\" is a real one";
            cx.warn_at(source, offset, message);
        }
        lines.iter_mut().for_each(|line| *line = line.replace(is_odd_space, " "));
    }
    for line in lines.iter_mut().rev() {
        match line.trim_end() {
            "---" | "..." => *line = "\n".into(),
            rest if rest.trim_start().is_empty() || rest.starts_with('#') => {}
            _ => break,
        }
    }
    lines.concat()
}

/// For a line with a key or a dash: all up to the space after that mark, and the rest.
fn layout(line: &str) -> Option<(&str, &str)> {
    let body = line.trim_start();
    let key = body.trim_start_matches(|c: char| c.is_alphanumeric() || "_-.<>".contains(c));
    let after = key.strip_prefix(':').or_else(|| body.strip_prefix('-'))?;
    let value = if after.is_empty() { after } else { after.strip_prefix(char::is_whitespace)? };
    Some(line.split_at(line.len() - value.len()))
}

/// Whether the line of this number has any.
pub(super) fn has_curly_quotes(text: &str, line: usize) -> bool {
    text.lines().nth(line.saturating_sub(1)).is_some_and(|line| line.contains(CURLY))
}

/// Warns if a scalar that is in no real quotes begins with a curly one, and has more to it.
pub(super) fn warn_of_curly_quotes(text: &str, span: &Span, source: &Source, cx: &mut Context) {
    let around = source.text.as_bytes().iter().skip(span.start.saturating_sub(1));
    let quoted = around.take(2).any(|byte| b"\"'".contains(byte));
    if !quoted && text.starts_with(CURLY) && text.chars().count() > 1 {
        let message = "curly quotes are no quotes in YAML, so these are a part of the text; \
                       use \" or ', or put real quotes around them if they are meant";
        cx.warn_at(source, span.start, message);
    }
}
