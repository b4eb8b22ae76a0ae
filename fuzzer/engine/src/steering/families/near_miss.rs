//! Families that leave the generated language: layout, and near misses outside the grammar.

use std::ops::Range;

use rand::RngExt;

use super::drafter::Drafter;
use crate::steering::choose;
use crate::steering::template::Template;

/// `u.*v` at a gap between tokens, drawn from the skipped text.
pub fn layout(d: &mut Drafter) -> Option<()> {
    let skipped = d.reader.skipped.as_ref()?;
    let (text, tokens) = (&d.parent.entry.text, &d.parent.view.tokens);
    let after = d.rng.random_range(0..=tokens.len());
    let start =
        after.checked_sub(1).map_or(0, |before| d.node(tokens[before] as usize).end as usize);
    let end = tokens.get(after).map_or(text.len(), |&next| d.node(next as usize).start as usize);
    let mut input = text[..start].to_vec();
    skipped.sample(d.rng, &mut input);
    let free = start..input.len();
    input.extend_from_slice(&text[end..]);
    d.offer(&input, Some(Template::hole(free, &[])))
}

/// One or two edits of single bytes, or the input cut short.
pub fn bytes(d: &mut Drafter) -> Option<()> {
    let mut input = d.parent.entry.kept().to_vec();
    let mut at = d.rng.random_range(0..=input.len());
    for _ in 0..d.rng.random_range(1..=2) {
        at = (at + d.rng.random_range(0..2)).min(input.len());
        let byte = match d.rng.random_range(0..8) {
            0..2 => d.rng.random(),
            2 => *choose(b"\0\n\r\t\\\x7f\x80\xff", d.rng)?,
            3 => choose(&input, d.rng).copied().unwrap_or_default(),
            _ => d.rng.random_range(b' '..=b'~'),
        };
        match d.rng.random_range(0..8) {
            0 => input.truncate(at),
            1 if at < input.len() => drop(input.remove(at)),
            2..5 if at < input.len() => input[at] = byte,
            _ => input.insert(at, byte),
        }
    }
    d.offer(&input, None)
}

/// One edit of a whole token: it is dropped, doubled or replaced, or another is put before it.
pub fn tokens(d: &mut Drafter) -> Option<()> {
    let text = d.parent.entry.kept();
    let span = token_at(text, d.rng.random_range(0..=text.len()));
    let new = match d.rng.random_range(0..8) {
        0 => Vec::new(),
        1 => text[token_at(text, d.rng.random_range(0..=text.len()))].to_vec(),
        2 | 3 => d.notes.words.any(d.rng)?.to_vec(),
        4 => {
            let other = choose(d.queue, d.rng)?.kept();
            other[token_at(other, d.rng.random_range(0..=other.len()))].to_vec()
        }
        _ => {
            let lexeme = d.rng.random_range(0..d.space.grammar.lexemes.len().max(1));
            d.space.grammar.lexemes.get(lexeme)?.literal.as_ref()?.to_vec()
        }
    };
    let kept_from = if d.rng.random() { span.start } else { span.end };
    let (before, after) = (&text[..span.start], &text[kept_from..]);
    let space = |a: &[u8], b: &[u8]| match (a.last(), b.first()) {
        (Some(&a), Some(&b)) if d.reader.skipped.is_some() && is_wordy(a) && is_wordy(b) => {
            &b" "[..]
        }
        _ => b"",
    };
    d.offer(&[before, space(before, &new), &new, space(&new, after), after].concat(), None)
}

fn is_wordy(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80
}

/// The word or the single byte at a place. Parents outside the grammar have no better tokens.
fn token_at(text: &[u8], at: usize) -> Range<usize> {
    if !text.get(at).is_some_and(|&byte| is_wordy(byte)) {
        return at..text.len().min(at + 1);
    }
    let before = text[..at].iter().rev().take_while(|&&byte| is_wordy(byte)).count();
    at - before..at + text[at..].iter().take_while(|&&byte| is_wordy(byte)).count()
}
