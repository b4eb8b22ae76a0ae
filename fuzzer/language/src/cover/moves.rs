//! The edits that make near misses. A corpus picks them in turn, at the tokens of a derivation, and
//! has the parser prove each result wrong. A campaign picks them at random, and asks the target.

use std::ops::Range;

pub use crate::shrink::cuts::common_ends;
use crate::shrink::cuts::is_word;

pub enum Move<'a> {
    Drop(Range<usize>),
    /// Keeps only so many bytes.
    Truncate(usize),
    /// With an empty span, it inserts.
    Replace(Range<usize>, &'a [u8]),
    /// Exchanges two spans, of which the earlier comes first.
    Swap(Range<usize>, Range<usize>),
}

/// What keeps new text from running into its neighbours.
#[derive(Clone, Copy)]
pub enum Gap<'a> {
    None,
    Before(&'a [u8]),
    After(&'a [u8]),
    /// A space, only where two words would meet.
    BetweenWords,
}

impl Move<'_> {
    pub fn make(self, text: &mut Vec<u8>, gap: Gap) {
        let new = match self {
            Move::Drop(span) => splice(text, span, &[]),
            Move::Truncate(length) => splice(text, length..text.len(), &[]),
            Move::Replace(span, new) => splice(text, span, new),
            Move::Swap(left, right) => {
                let (both, between) = (left.start..right.end, right.start - left.end);
                text[both.clone()].rotate_left(left.len());
                text[left.start..right.end - left.len()].rotate_left(between);
                both
            }
        };
        match gap {
            Gap::None => {}
            Gap::Before(gap) => drop(splice(text, new.start..new.start, gap)),
            Gap::After(gap) => drop(splice(text, new.end..new.end, gap)),
            Gap::BetweenWords => {
                for at in [new.end, new.start] {
                    if at > 0 && text.get(at).is_some_and(|&b| is_word(b) && is_word(text[at - 1]))
                    {
                        text.insert(at, b' ');
                    }
                }
            }
        }
    }

    pub fn on_copy(self, text: &[u8], gap: Gap) -> Vec<u8> {
        let mut copy = text.to_vec();
        self.make(&mut copy, gap);
        copy
    }
}

/// Returns where `new` now is. It copies by the block, which `Vec::splice` does not.
fn splice(text: &mut Vec<u8>, span: Range<usize>, new: &[u8]) -> Range<usize> {
    let (old_length, place) = (text.len(), span.start..span.start + new.len());
    let length = old_length + new.len() - span.len();
    text.resize(length.max(old_length), 0);
    text.copy_within(span.end..old_length, place.end);
    text.truncate(length);
    text[place.clone()].copy_from_slice(new);
    place
}

/// The word or the single byte at a place, for a text with no derivation.
pub fn token_at(text: &[u8], at: usize) -> Range<usize> {
    if !text.get(at).is_some_and(|&byte| is_word(byte)) {
        return at..text.len().min(at + 1);
    }
    let before = text[..at].iter().rev().take_while(|&&byte| is_word(byte)).count();
    at - before..at + text[at..].iter().take_while(|&&byte| is_word(byte)).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_move_and_each_gap() {
        for (edit, gap, result) in [
            (Move::Drop(2..4), Gap::None, "abcde;"),
            (Move::Drop(2..4), Gap::BetweenWords, "ab cde;"),
            (Move::Truncate(3), Gap::None, "ab,"),
            (Move::Swap(0..2, 4..7), Gap::None, "cde,,ab;"),
            (Move::Replace(4..7, b"x"), Gap::BetweenWords, "ab,,x;"),
            (Move::Replace(2..3, b"xyz"), Gap::BetweenWords, "ab xyz,cde;"),
            (Move::Replace(0..0, b"x"), Gap::After(b"\n"), "x\nab,,cde;"),
            (Move::Replace(8..8, b"x"), Gap::Before(b"\n"), "ab,,cde;\nx"),
        ] {
            assert_eq!(edit.on_copy(b"ab,,cde;", gap), result.as_bytes(), "{result}");
        }
    }
}
