//! Families that leave the generated language: layout, and near misses outside the grammar.
//!
//! A target often reads more than its grammar says. A near miss that reaches new code is kept as a
//! *stray*, and edits of strays, and of parts taken from them, follow the target's own syntax.

use std::ops::Range;

use rand::RngExt;

use super::drafter::Drafter;
use crate::steering::choose;
use crate::steering::template::Template;

type Edit = fn(&mut Drafter, &mut Vec<u8>) -> Option<()>;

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

pub fn bytes(d: &mut Drafter) -> Option<()> {
    edited(d, &[edit_bytes])
}

pub fn tokens(d: &mut Drafter) -> Option<()> {
    edited(d, &[edit_token])
}

pub fn spans(d: &mut Drafter) -> Option<()> {
    edited(d, &[edit_span])
}

/// Two to four edits of any kind.
pub fn several(d: &mut Drafter) -> Option<()> {
    let kinds: [Edit; 4] = [edit_bytes, edit_token, edit_span, edit_span];
    let edits = [(); 4].map(|()| kinds[d.rng.random_range(0..kinds.len())]);
    let count = d.rng.random_range(2..=4);
    edited(d, &edits[..count])
}

fn edited(d: &mut Drafter, edits: &[Edit]) -> Option<()> {
    let mut input = std::mem::take(&mut d.notes.edited);
    input.clear();
    input.extend_from_slice(d.parent.entry.kept());
    let changes = edits.iter().filter_map(|edit| edit(d, &mut input)).count();
    let offered = (changes > 0).then(|| d.offer(&input, None));
    d.notes.edited = input;
    offered?
}

fn replace(input: &mut Vec<u8>, span: Range<usize>, new: &[u8]) {
    let old_length = input.len();
    if new.len() > span.len() {
        input.resize(old_length + new.len() - span.len(), 0);
    }
    input.copy_within(span.end..old_length, span.start + new.len());
    input.truncate(old_length + new.len() - span.len());
    input[span.start..][..new.len()].copy_from_slice(new);
}

/// One or two edits of single characters, or the input cut short.
fn edit_bytes(d: &mut Drafter, input: &mut Vec<u8>) -> Option<()> {
    let mut at = d.rng.random_range(0..=input.len());
    for _ in 0..1 + usize::from(d.chance(96)) {
        at = (at + d.rng.random_range(0..2)).min(input.len());
        let mut new = [0; 4];
        new[0] = match d.rng.random_range(0..16) {
            0..2 => d.rng.random(),
            2 => *choose(b"\0\n\r\t\\\x7f\x80\xff", d.rng)?,
            3..5 => choose(input, d.rng).copied().unwrap_or_default(),
            5 => input.get(at)?.wrapping_add_signed(d.rng.random_range(-2..=2)),
            6 => input.get(at)? ^ 1 << d.rng.random_range(0..8),
            _ => d.rng.random_range(b' '..=b'~'),
        };
        // Many targets turn away whatever is not UTF-8 before they parse it.
        let length = if d.chance(16) { d.character()?.encode_utf8(&mut new).len() } else { 1 };
        let next = input.len().min(at + 1);
        match d.rng.random_range(0..8) {
            0 => input.truncate(at),
            1 => replace(input, at..next, &[]),
            2..5 => replace(input, at..next, &new[..length]),
            _ => replace(input, at..at, &new[..length]),
        }
    }
    Some(())
}

/// One edit of a whole token: it is dropped, doubled or replaced, or another is put before it.
fn edit_token(d: &mut Drafter, input: &mut Vec<u8>) -> Option<()> {
    let mut span = token_at(input, d.rng.random_range(0..=input.len()));
    let (word, own);
    let new: &[u8] = match d.rng.random_range(0..8) {
        0 | 2 => &[],
        1 => {
            own = input[token_at(input, d.rng.random_range(0..=input.len()))].to_vec();
            &own
        }
        3..5 => {
            word = d.notes.words.any(d.rng)?;
            &word
        }
        5 => {
            let other = other_input(d)?;
            &other[token_at(other, d.rng.random_range(0..=other.len()))]
        }
        _ => choose(&d.space.grammar.lexemes, d.rng)?.literal.as_ref()?,
    };
    if !new.is_empty() && d.rng.random() {
        span.end = span.start;
    }
    put_apart(d, input, span, new);
    Some(())
}

/// A run of bytes is dropped or repeated, or gives way to a part of some kept input.
fn edit_span(d: &mut Drafter, input: &mut Vec<u8>) -> Option<()> {
    let is_untouched = d.parent.entry.as_kept.is_none() && *input == d.parent.entry.text;
    let mut span = match d.parent.view.site(d.rng).filter(|_| is_untouched && d.chance(192)) {
        Some(site) => d.node(site).span(),
        None => some_span(d, input),
    };
    let own;
    let new: &[u8] = match d.rng.random_range(0..16) {
        0 => &[],
        1..3 => {
            own = input[span.clone()].repeat(1 + d.magnitude(8));
            &own
        }
        3..5 => {
            own = input[some_span(d, input)].to_vec();
            &own
        }
        5..8 => {
            let entry = &d.queue[d.pool.discoverer(d.rng)?];
            let node = choose(&entry.tree.nodes, d.rng)?;
            &entry.text[node.span()]
        }
        _ => {
            let other = other_input(d)?;
            if other.len() <= 24 && d.chance(96) { other } else { &other[some_span(d, other)] }
        }
    };
    match d.rng.random_range(0..4) {
        _ if new.is_empty() => {}
        0 => span.end = span.start,
        1 => span.start = span.end,
        _ => {}
    }
    (new.len() <= 512).then(|| put_apart(d, input, span, new))
}

/// Mostly a stray, since the other families pass on what valid inputs have.
fn other_input<'a>(d: &mut Drafter<'a>) -> Option<&'a [u8]> {
    let stray = d.pool.stray(d.rng).filter(|_| d.chance(192));
    Some(d.queue[stray.or_else(|| d.pool.discoverer(d.rng))?].kept())
}

/// It seldom cuts a word in two, and often runs to one of the ends.
fn some_span(d: &mut Drafter, text: &[u8]) -> Range<usize> {
    let start = d.rng.random_range(0..=text.len());
    let end = text.len().min(start + d.magnitude(24));
    match d.rng.random_range(0..8) {
        0 => 0..end,
        1 => start..text.len(),
        2..5 => start..end,
        _ => token_at(text, start).start..token_at(text, end.max(start + 1) - 1).end,
    }
}

/// Where the grammar skips white space, words are kept from running together.
fn put_apart(d: &Drafter, input: &mut Vec<u8>, span: Range<usize>, new: &[u8]) {
    replace(input, span.clone(), new);
    if d.reader.skipped.is_some() {
        for at in [span.start + new.len(), span.start] {
            if at > 0 && input.get(at).is_some_and(|&b| is_wordy(b) && is_wordy(input[at - 1])) {
                input.insert(at, b' ');
            }
        }
    }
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
