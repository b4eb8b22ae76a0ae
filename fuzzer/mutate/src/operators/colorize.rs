//! Colorization: a token gets text that can be told from all else, to see what it is compared with.

use std::ops::Range;

use rand::RngExt;
use rand::seq::SliceRandom;

use super::operands::{Probe, is_due, log_of, put};
use crate::comparisons::{Comparison, integers, same_bytes, same_value};
use crate::context::Context;
use crate::index::Slot;
use crate::token::{content, fit};
use crate::tuning::compare::*;

pub fn token(c: &mut Context, probe: Probe) -> Option<()> {
    let slot = c.slot()?;
    let old = c.text_of(slot.node);
    // The present length may be what got the parent past a check of lengths.
    let length = if c.chance(SAME_LENGTH) && content(old).len() > 1 {
        content(old).len().min(LONGEST_COLOR)
    } else {
        c.rng.random_range(COLOR_LENGTHS)
    };
    let mut alphabets = [
        b"abcdefghijklmnopqrstuvwxyz".to_vec(),
        b"123456789".to_vec(),
        b"ABCDEFGHIJKLMNOPQRSTUVWXYZ".to_vec(),
    ];
    if old.first().is_some_and(u8::is_ascii_digit) {
        alphabets.swap(0, 1);
    }
    let (mut token, color) = alphabets.into_iter().find_map(|mut alphabet| {
        alphabet.shuffle(c.rng);
        let length = if alphabet[0].is_ascii_digit() && length != content(old).len() {
            COLOR_DIGITS[length % COLOR_DIGITS.len()]
        } else {
            length
        };
        fit(c.dfa(slot), old, &alphabet.into_iter().cycle().take(length).collect::<Vec<u8>>())
    })?;
    let log = log_of(c, probe, &with_token(c, slot, &token))?;
    let mut swaps = Vec::new();
    log.iter().for_each(|comparison| {
        same_bytes(comparison, &token, color.len().min(SHORTEST_WORD), &mut swaps)
    });
    same_value(&integers(&log), &token, 0..token.len(), &mut swaps);
    // A large number that the color was compared with may be wanted where no edge shows it.
    let is_large_number = |new: &&Vec<u8>| {
        LARGE_NUMBER_DIGITS.contains(&new.len()) && new.iter().all(u8::is_ascii_digit)
    };
    swaps
        .iter()
        .map(|(_, new)| new)
        .filter(is_large_number)
        .take(1)
        .for_each(|new| c.words.learn(new));
    swaps.shuffle(c.rng);
    swaps.retain(|(span, new)| is_due(c, Some(slot), &span.len().to_le_bytes(), new));
    for (span, new) in swaps.into_iter().take(SWAPS_A_PROBE) {
        let start = c.node(slot.node).start as usize;
        let text = with_token(c, slot, &token);
        put(c, Some(slot), &text, start + span.start..start + span.end, &new);
    }
    solve_bytewise(c, probe, slot, &mut token, color, log)
}

/// Follows a comparison that is made a byte at a time. A byte was right if, with it in place, the
/// next byte is compared with something that it was not compared with before.
fn solve_bytewise(
    c: &mut Context,
    probe: Probe,
    slot: Slot,
    token: &mut [u8],
    color: Range<usize>,
    mut log: Vec<Comparison>,
) -> Option<()> {
    let mut at = color.start;
    let others = compared_with(&log, *token.get(at + 1)?);
    let mut hopeful: Vec<u8> =
        compared_with(&log, token[at]).into_iter().filter(|byte| !others.contains(byte)).collect();
    while at < color.end && at - color.start < LONGEST_SOLVED {
        let dfa = c.dfa(slot);
        hopeful.retain(|&byte| dfa.accepts(&[&token[..at], &[byte], &token[at + 1..]].concat()));
        hopeful.shuffle(c.rng);
        hopeful.sort_by_key(|byte| !byte.is_ascii_alphanumeric());
        for &byte in hopeful.iter().take(BYTES_OFFERED) {
            for rest in [at + 1, color.end] {
                let text = [&token[..at], &[byte], &token[rest..]].concat();
                if dfa.accepts(&text)
                    && (at > color.start + 1
                        || is_due(c, Some(slot), &[u8::from(rest == color.end)], &text[..=at]))
                {
                    c.retype(slot, &text, std::slice::from_ref(&(color.start..at + 1)));
                }
            }
        }
        let next = *token[..color.end].get(at + 1)?;
        let (known, old) = (compared_with(&log, next), token[at]);
        let advanced = hopeful.iter().take(BYTES_PROBED).find_map(|&byte| {
            token[at] = byte;
            let log = log_of(c, probe, &with_token(c, slot, token))?;
            let new: Vec<u8> = compared_with(&log, next)
                .into_iter()
                .filter(|byte| !known.contains(byte))
                .collect();
            (!new.is_empty()).then_some((log, new))
        });
        let Some(advanced) = advanced else {
            token[at] = hopeful.first().copied().unwrap_or(old);
            break;
        };
        (log, hopeful) = advanced;
        at += 1;
    }
    let found = &token[color.start..at + usize::from(!hopeful.is_empty())];
    (found.len() >= SHORTEST_WORD).then(|| c.words.learn(found))
}

/// The bytes that `byte` was compared with, in either case.
fn compared_with(log: &[Comparison], byte: u8) -> Vec<u8> {
    let is_it =
        |value: u64| u8::try_from(value).is_ok_and(|value| value.eq_ignore_ascii_case(&byte));
    let mut found: Vec<u8> = (log.iter())
        .filter_map(|comparison| match *comparison {
            Comparison::Integers { left, right, .. } if is_it(left) && !is_it(right) => {
                u8::try_from(right).ok()
            }
            Comparison::Integers { left, right, constant: false, .. }
                if is_it(right) && !is_it(left) =>
            {
                u8::try_from(left).ok()
            }
            _ => None,
        })
        .collect();
    found.sort_unstable();
    found.dedup();
    found
}

fn with_token(c: &Context, slot: Slot, token: &[u8]) -> Vec<u8> {
    let (span, text) = (c.node(slot.node).span(), &c.parent.input.text);
    [&text[..span.start], token, &text[span.end..]].concat()
}
