//! The text of an alternative: literal text with references such as `<name>` and `<name{2,5}>`.

use crate::source::Span;

#[derive(Debug, PartialEq)]
pub(crate) enum Piece<'a> {
    Text(String),
    Reference { name: &'a str, repeat: Option<(u32, Option<u32>)>, span: Span },
}

pub(crate) fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '-' | '.')
}

/// A name needs more than punctuation, so that `<->` and `<...>` stay text.
pub(crate) fn is_name(name: &str) -> bool {
    name.chars().all(is_name_char) && name.chars().any(|c| c.is_alphanumeric() || c == '_')
}

pub(crate) fn pieces(text: &str) -> Vec<Piece<'_>> {
    let (mut pieces, mut literal, mut at) = (Vec::new(), String::new(), 0);
    while let Some(c) = text[at..].chars().next() {
        if text[at..].starts_with("\\<") {
            literal.push('<');
            at += 2;
        } else if let Some((reference, end)) = reference(text, at) {
            pieces.extend((!literal.is_empty()).then(|| Piece::Text(std::mem::take(&mut literal))));
            pieces.push(reference);
            at = end;
        } else {
            literal.push(c);
            at += c.len_utf8();
        }
    }
    pieces.extend((!literal.is_empty()).then_some(Piece::Text(literal)));
    pieces
}

fn reference(text: &str, start: usize) -> Option<(Piece<'_>, usize)> {
    let inside = text[start..].strip_prefix('<')?;
    let after = inside.trim_start_matches(is_name_char);
    let name = Some(&inside[..inside.len() - after.len()]).filter(|name| is_name(name))?;
    let (repeat, after) = match after.as_bytes().first()? {
        b'?' => (Some((0, Some(1))), &after[1..]),
        b'*' => (Some((0, None)), &after[1..]),
        b'+' => (Some((1, None)), &after[1..]),
        b'{' => {
            let rest = after[1..].trim_start_matches(|c: char| "0123456789, ".contains(c));
            (Some(bounds(&after[1..after.len() - rest.len()])?), rest.strip_prefix('}')?)
        }
        _ => (None, after),
    };
    let end = text.len() - after.strip_prefix('>')?.len();
    Some((Piece::Reference { name, repeat, span: start..end }, end))
}

/// `2`, `2,`, `,5` or `2,5`.
fn bounds(text: &str) -> Option<(u32, Option<u32>)> {
    match text.split_once(',').map(|(min, max)| (min.trim(), max.trim())) {
        None => count(text.trim()).map(|n| (n, Some(n))),
        Some((min, "")) => Some((count(min)?, None)),
        Some(("", max)) => Some((0, Some(count(max)?))),
        Some((min, max)) => Some((count(min)?, Some(count(max)?))),
    }
}

/// A decimal count. One too large to hold saturates, and then meets the limit on repetitions.
pub(crate) fn count(digits: &str) -> Option<u32> {
    let decimal = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    decimal.then(|| digits.parse().unwrap_or(u32::MAX))
}
