//! Finds where an operand stands in an input, and spells the other operand in the same way.

use std::ops::Range;

use crate::token::content;
use crate::tuning::compare::{
    LONG_TOKEN, LONG_TOKENS, LONGEST_TOKEN, PLACES, RECENT_SWAPS, SEARCHED,
};

/// Two values that the target compared.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Comparison {
    /// `width` is in bytes. With `constant`, `right` is a constant of the program or a switch case.
    Integers {
        width: u8,
        left: u64,
        right: u64,
        constant: bool,
    },
    Bytes {
        left: Vec<u8>,
        right: Vec<u8>,
    },
}

/// Bytes to put in place of a span of the input.
pub type Swap = (Range<usize>, Vec<u8>);

/// The first few places where `part` stands, in either case.
pub fn find<'a>(text: &'a [u8], part: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
    let places = text.windows(part.len().max(1)).take(SEARCHED).enumerate();
    places
        .filter(move |(_, here)| here.eq_ignore_ascii_case(part))
        .map(|(at, here)| at..at + here.len())
        .take(PLACES)
}

/// Swaps where one side of a comparison stands in `text` byte for byte.
pub fn same_bytes(comparison: &Comparison, text: &[u8], least: usize, swaps: &mut Vec<Swap>) {
    let mut swap = |old: &[u8], new: &[u8]| {
        for span in find(text, old).filter(|_| old != new) {
            // A comparison of prefixes shows only the front of the word that it was given.
            let rest =
                text[span.end..].iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
            swaps.extend((rest > 0).then(|| (span.start..span.end + rest, new.to_vec())));
            swaps.push((span, new.to_vec()));
        }
    };
    match comparison {
        Comparison::Bytes { left, right } => {
            for (old, new) in [(left, right), (right, left)] {
                // It may run on past the end of the token, into the rest of the input.
                let word = old.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count();
                swap(
                    if find(text, old).next().is_none() && word >= least {
                        &old[..word]
                    } else {
                        old
                    },
                    new,
                );
            }
        }
        &Comparison::Integers { width, left, right, constant } => {
            for (old, new) in
                [(left, right), (right, left)].into_iter().take(if constant { 1 } else { 2 })
            {
                let used = 8 - (old | new).leading_zeros() as usize / 8;
                if old > 0xff && used <= usize::from(width) && text.contains(&(old as u8)) {
                    swap(&old.to_le_bytes()[..used], &new.to_le_bytes()[..used]);
                    swap(&old.to_be_bytes()[8 - used..], &new.to_be_bytes()[8 - used..]);
                }
            }
        }
    }
}

/// Each value that was compared, with what it was compared with as a signed number. Sorted.
pub fn integers(log: &[Comparison]) -> Vec<(u64, i64)> {
    let mut pairs = Vec::new();
    for comparison in log {
        if let Comparison::Integers { width, left, right, constant } = *comparison {
            let unused = 64 - 8 * u32::from(width.clamp(1, 8));
            let signed = |value: u64| ((value << unused) as i64) >> unused;
            for (old, new) in
                [(left, right), (right, left)].into_iter().take(if constant { 1 } else { 2 })
            {
                pairs.push((old, new as i64));
                if signed(old) < 0 || signed(new) < 0 {
                    pairs.push((signed(old).unsigned_abs(), signed(new)));
                }
            }
        }
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

/// Swaps where a number in a token, or the token's length, was compared.
pub fn same_value(
    by_value: &[(u64, i64)],
    text: &[u8],
    token: Range<usize>,
    swaps: &mut Vec<Swap>,
) {
    let against = |value: u64| {
        let from = by_value.partition_point(|&(old, _)| old < value);
        by_value[from..].iter().take_while(move |&&(old, _)| old == value).map(|&(_, new)| new)
    };
    let mut at = token.start;
    while at < token.end {
        let radix = if text[..at].ends_with(b"0x") || text[..at].ends_with(b"#") { 16 } else { 10 };
        let digits = at..at
            + text[at..token.end]
                .iter()
                .take_while(|&&byte| char::from(byte).is_digit(radix))
                .count();
        at = digits.end + 1;
        let value = str::from_utf8(&text[digits.clone()])
            .ok()
            .and_then(|digits| u64::from_str_radix(digits, radix).ok());
        for new in value.into_iter().flat_map(against) {
            // The neighbours get past `<` and `>`.
            for new in [new, new.wrapping_add(1), new.wrapping_sub(1)] {
                let written = if radix == 16 { format!("{new:x}") } else { new.to_string() };
                swaps.push((digits.clone(), written.into_bytes()));
            }
        }
    }
    let inside = content(&text[token.clone()]);
    let inside = token.start + inside.start..token.start + inside.end;
    let filler = text[inside.clone()].last().copied().unwrap_or(b'a');
    for length in against(inside.len() as u64).filter(|length| (1..=LONGEST_TOKEN).contains(length))
    {
        for length in [length as usize, length as usize + 1] {
            let resized =
                text[inside.clone()].iter().copied().chain(std::iter::repeat(filler)).take(length);
            // Long tokens are slow to make and to run, so only the first few are.
            if length < LONG_TOKEN
                || swaps
                    .iter()
                    .rev()
                    .take(RECENT_SWAPS)
                    .filter(|(_, new)| new.len() >= LONG_TOKEN)
                    .count()
                    < LONG_TOKENS
            {
                swaps.push((inside.clone(), resized.collect()));
            }
        }
    }
}
