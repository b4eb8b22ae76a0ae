//! Near misses: edits that may leave the grammar.
//!
//! A target often reads more than its grammar says. A near miss that reaches new code is kept with
//! no tree, and edits of such inputs, and of parts taken from them, follow the target's own syntax.

use std::ops::Range;

use rand::RngExt;
use rand::seq::IndexedRandom;
use vennfuzz_language::cover::moves::{Gap, Move, token_at};

use crate::context::Context;
use crate::random::{weighted, wide_character};
use crate::tuning::near_miss::*;

type Edit = fn(&mut Context, &mut Vec<u8>) -> Option<()>;

pub fn bytes(c: &mut Context) -> Option<()> {
    edited(c, &[edit_bytes])
}

pub fn tokens(c: &mut Context) -> Option<()> {
    edited(c, &[edit_token])
}

pub fn spans(c: &mut Context) -> Option<()> {
    edited(c, &[edit_span])
}

/// Breaks one computed field, and leaves the others right.
pub fn field(c: &mut Context) -> Option<()> {
    let (mut text, mut tree) = (c.parent.input.text.clone(), c.parent.input.tree.clone());
    c.grammar.solver.as_ref()?.spoil(&mut text, &mut tree, c.rng)?;
    c.offer_as_it_is(&text, None)
}

/// Several edits of any kind.
pub fn several(c: &mut Context) -> Option<()> {
    let kinds: [Edit; 4] = [edit_bytes, edit_token, edit_span, edit_span];
    let edits = [(); MOST_EDITS].map(|()| kinds[c.rng.random_range(0..kinds.len())]);
    let count = c.rng.random_range(2..=MOST_EDITS);
    edited(c, &edits[..count])
}

fn edited(c: &mut Context, edits: &[Edit]) -> Option<()> {
    let mut input = c.parent.input.bytes().to_vec();
    let changes = edits.iter().filter_map(|edit| edit(c, &mut input)).count();
    (changes > 0).then(|| c.offer(&input, None))?
}

/// One or two edits of single characters, or the input cut short.
fn edit_bytes(c: &mut Context, input: &mut Vec<u8>) -> Option<()> {
    let mut at = c.rng.random_range(0..=input.len());
    for _ in 0..1 + usize::from(c.chance(SECOND_BYTE)) {
        at = (at + c.rng.random_range(0..=1)).min(input.len());
        let mut new = [0; char::MAX_LEN_UTF8];
        new[0] = weighted!(c.rng, {
            byte::ANY => c.rng.random(),
            byte::SPECIAL => *b"\0\n\r\t\\\x7f\x80\xff".choose(c.rng)?,
            byte::OF_THE_INPUT => input.choose(c.rng).copied().unwrap_or_default(),
            byte::ALIKE => input.get(at)?.wrapping_add_signed(c.rng.random_range(byte::NUDGE)),
            byte::ALIKE => input.get(at)? ^ 1 << c.rng.random_range(0..u8::BITS),
            byte::PRINTABLE => c.rng.random_range(b' '..=b'~'),
        });
        let length = if c.chance(WIDE_CHARACTER) {
            wide_character(c.rng)?.encode_utf8(&mut new).len()
        } else {
            1
        };
        let next = input.len().min(at + 1);
        let edit = weighted!(c.rng, {
            byte::REMOVED => Move::Truncate(at),
            byte::REMOVED => Move::Drop(at..next),
            byte::WRITTEN => Move::Replace(at..next, &new[..length]),
            byte::WRITTEN => Move::Replace(at..at, &new[..length]),
        });
        edit.make(input, Gap::None);
    }
    Some(())
}

/// One edit of a whole token: it is dropped, doubled or replaced, or another is put before it.
fn edit_token(c: &mut Context, input: &mut Vec<u8>) -> Option<()> {
    let mut span = token_at(input, c.rng.random_range(0..=input.len()));
    let (word, own);
    let new: &[u8] = weighted!(c.rng, {
        token::DROPPED => &[],
        token::OF_AN_INPUT => {
            own = input[token_at(input, c.rng.random_range(0..=input.len()))].to_vec();
            &own
        },
        token::OF_AN_INPUT => {
            let other = other_input(c)?;
            &other[token_at(other, c.rng.random_range(0..=other.len()))]
        },
        token::KNOWN => {
            word = c.words.any(c.rng)?;
            &word
        },
        token::KNOWN => c.grammar.plain.lexemes.choose(c.rng)?.literal.as_ref()?,
    });
    if !new.is_empty() && c.rng.random() {
        span.end = span.start;
    }
    put_apart(c, input, span, new);
    Some(())
}

/// A run of bytes is dropped or repeated, or gives way to a part of some kept input.
fn edit_span(c: &mut Context, input: &mut Vec<u8>) -> Option<()> {
    let is_untouched = c.parent.input.original.is_none() && *input == c.parent.input.text;
    let mut span = match c.site().filter(|_| is_untouched && c.chance(span::ON_A_SUBTREE)) {
        Some(site) => c.node(site).span(),
        None => some_span(c, input),
    };
    let own;
    let new: &[u8] = weighted!(c.rng, {
        span::DROPPED => &[],
        span::OWN => {
            own = input[span.clone()].repeat(1 + c.magnitude(span::MOST_COPIES));
            &own
        },
        span::OWN => {
            own = input[some_span(c, input)].to_vec();
            &own
        },
        span::A_SUBTREE => {
            let other = c.chunks.discoverer(c.rng)?;
            &other.text[other.tree.nodes.choose(c.rng)?.span()]
        },
        span::OF_ANOTHER => {
            let other = other_input(c)?;
            let whole = other.len() <= span::USUAL && c.chance(span::WHOLE_INPUT);
            if whole { other } else { &other[some_span(c, other)] }
        },
    });
    if !new.is_empty() {
        weighted!(c.rng, {
            span::BESIDE => span.end = span.start,
            span::BESIDE => span.start = span.end,
            span::IN_PLACE => (),
        });
    }
    (new.len() <= span::LONGEST).then(|| put_apart(c, input, span, new))
}

fn other_input<'a>(c: &mut Context<'a>) -> Option<&'a [u8]> {
    let unparsed = c.chunks.unparsed_discoverer(c.rng).filter(|_| c.chance(FROM_UNPARSED));
    Some(unparsed.or_else(|| c.chunks.discoverer(c.rng))?.bytes())
}

/// It seldom cuts a word in two, and often runs to one of the ends.
fn some_span(c: &mut Context, text: &[u8]) -> Range<usize> {
    let start = c.rng.random_range(0..=text.len());
    let end = text.len().min(start + c.magnitude(span::USUAL));
    weighted!(c.rng, {
        span::TO_AN_END => 0..end,
        span::TO_AN_END => start..text.len(),
        span::WITHIN => start..end,
        span::WITHIN => token_at(text, start).start..token_at(text, end.max(start + 1) - 1).end,
    })
}

/// Where the grammar skips white space, words are kept from running together.
fn put_apart(c: &Context, input: &mut Vec<u8>, span: Range<usize>, new: &[u8]) {
    let gap = if c.reader.skipped.is_some() { Gap::BetweenWords } else { Gap::None };
    Move::Replace(span, new).make(input, gap);
}
