//! The word family, fed by comparisons: where one operand stands in the input, put the other.

use std::hash::BuildHasher;
use std::ops::Range;

use rand::RngExt;
use rand::seq::SliceRandom;
use rustc_hash::FxBuildHasher;
use vennfuzz_language::grammar::{LexemeId, Symbol};

use super::drafter::Drafter;
use super::structure::PLAIN;
use super::swaps::{find, integers, same_bytes, same_value};
use super::tokens::put_below;
use crate::executor::Comparison;
use crate::steering::choose;
use crate::steering::entry::Slot;
use crate::steering::template::Template;
use crate::steering::words::{content, fit};

const DRAFTS_A_PROBE: usize = 48;
const LEADS_AN_OPERAND: u32 = 4;
const LONGEST_LEAD: usize = 4096;
const LONGEST_CHASE: usize = 40;

/// Reads the comparisons of the parent as it is.
pub fn in_place(d: &mut Drafter) -> Option<()> {
    // A second reading only gives the swaps that the first had no room for.
    (!std::mem::replace(&mut d.operands_read, true) || d.chance(16)).then_some(())?;
    let text = &d.parent.entry.text;
    let log = probe(d, text)?;
    let tokens: Vec<Range<usize>> = match d.parent.entry.tree.nodes.is_empty() {
        true => std::iter::once(0..text.len()).collect(),
        false => d.parent.view.slots.iter().map(|slot| d.node(slot.node).span()).collect(),
    };
    let mut swaps = Vec::new();
    for comparison in &log {
        if let Comparison::Bytes { left, right } = comparison {
            // What is not in the input is the target's own, and worth trying anywhere.
            let absent = [left, right]
                .into_iter()
                .filter(|side| side.len() >= 2 && find(text, side).next().is_none());
            let absent: Vec<_> = absent.collect();
            if let [word] = absent[..] {
                d.notes.words.learn(word);
            }
        }
        same_bytes(comparison, text, 2, &mut swaps);
    }
    let mut by_value = integers(&log);
    // Small numbers are compared everywhere. Where that is too much to try, dyeing tells them apart.
    if by_value.len() > 4 * DRAFTS_A_PROBE {
        by_value.retain(|&(old, _)| old > 4);
    }
    for token in tokens.iter().take(64) {
        same_value(&by_value, text, token.clone(), &mut swaps);
    }
    swaps.shuffle(d.rng);
    let mut left = DRAFTS_A_PROBE * (1 + d.stall.min(3) as usize);
    for (span, new) in swaps {
        let holds = |slot: &&Slot| {
            d.node(slot.node).start as usize <= span.start
                && span.end <= d.node(slot.node).end as usize
        };
        let slot = d.parent.view.slots.iter().find(holds).copied();
        if left > 0 && is_due(d, slot, &text[span.clone()], &new) {
            left -= 1;
            put(d, slot, text, span, &new);
        }
    }
    place_rare_constants(d, &log);
    Some(())
}

/// The other operand may stand nowhere in the input: a variable's default, say. So a large number
/// that few inputs are compared with is tried in place of each of this one's tokens.
fn place_rare_constants(d: &mut Drafter, log: &[Comparison]) {
    let mut numbers: Vec<u64> = (log.iter())
        .filter_map(|comparison| match *comparison {
            Comparison::Integers { right, constant: true, .. } if right > 0xff => Some(right),
            _ => None,
        })
        .collect();
    numbers.sort_unstable();
    numbers.dedup();
    numbers.retain(|number| is_due(d, None, &[], &number.to_le_bytes()));
    numbers.shuffle(d.rng);
    let mut slots = d.parent.view.slots.clone();
    slots.shuffle(d.rng);
    for number in numbers.iter().take(4) {
        let word = number.to_string().into_bytes();
        let lexemes =
            (0..d.space.grammar.lexemes.len() as u32).map(|id| Symbol::Lexeme(LexemeId(id)));
        let holders: Vec<Symbol> = lexemes
            .filter(|&lexeme| d.space.open(lexeme).is_some_and(|dfa| dfa.accepts(&word)))
            .collect();
        for &slot in slots.iter().take(8) {
            d.place(slot, &word);
            // A name or a string may have to give way to a number, from one of the rules above it.
            let holder = choose(&holders, d.rng).copied();
            if holder.is_some() && !d.dfa(slot).accepts(&word) {
                let mut above = d.parent.view.ancestors(slot.node).take(4);
                above.find_map(|site| put_below(d, &word, holder, Some(site), PLAIN));
            }
        }
    }
}

/// Gives one token text that can be told from all else, and reads what that is compared with.
pub fn dyed(d: &mut Drafter) -> Option<()> {
    let slot = d.slot()?;
    let old = d.parent.entry.text_of(slot.node);
    // The present length may be what got the parent past a check of lengths.
    let length = if d.rng.random_ratio(2, 3) && content(old).len() > 1 {
        content(old).len().min(64)
    } else {
        d.rng.random_range(3..20)
    };
    let mut alphabets = [
        b"abcdefghijklmnopqrstuvwxyz".to_vec(),
        b"123456789".to_vec(),
        b"ABCDEFGHIJKLMNOPQRSTUVWXYZ".to_vec(),
    ];
    if old.first().is_some_and(u8::is_ascii_digit) {
        alphabets.swap(0, 1);
    }
    let (mut token, dye) = alphabets.into_iter().find_map(|mut alphabet| {
        alphabet.shuffle(d.rng);
        let length = if alphabet[0].is_ascii_digit() && length != content(old).len() {
            2 + length % 3
        } else {
            length
        };
        fit(d.dfa(slot), old, &alphabet.into_iter().cycle().take(length).collect::<Vec<u8>>())
    })?;
    let log = probe_with(d, slot, &token)?;
    let mut swaps = Vec::new();
    log.iter().for_each(|comparison| same_bytes(comparison, &token, dye.len().min(3), &mut swaps));
    same_value(&integers(&log), &token, 0..token.len(), &mut swaps);
    // A large number that the dye was compared with may be wanted where no edge shows it.
    let is_large_number =
        |new: &&Vec<u8>| (5..=20).contains(&new.len()) && new.iter().all(u8::is_ascii_digit);
    swaps
        .iter()
        .map(|(_, new)| new)
        .filter(is_large_number)
        .take(1)
        .for_each(|new| d.notes.words.learn(new));
    swaps.shuffle(d.rng);
    swaps.retain(|(span, new)| is_due(d, Some(slot), &span.len().to_le_bytes(), new));
    for (span, new) in swaps.into_iter().take(DRAFTS_A_PROBE) {
        let start = d.node(slot.node).start as usize;
        let text = with_token(d, slot, &token);
        put(d, Some(slot), &text, start + span.start..start + span.end, &new);
    }
    chase(d, slot, &mut token, dye, log)
}

/// Follows a comparison that is made a byte at a time. A byte was right if, with it in place, the
/// next byte is compared with something that it was not compared with before.
fn chase(
    d: &mut Drafter,
    slot: Slot,
    token: &mut [u8],
    dye: Range<usize>,
    mut log: Vec<Comparison>,
) -> Option<()> {
    let mut at = dye.start;
    let others = rivals(&log, *token.get(at + 1)?);
    let mut hopeful: Vec<u8> =
        rivals(&log, token[at]).into_iter().filter(|byte| !others.contains(byte)).collect();
    while at < dye.end && at - dye.start < LONGEST_CHASE {
        let dfa = d.dfa(slot);
        hopeful.retain(|&byte| dfa.accepts(&[&token[..at], &[byte], &token[at + 1..]].concat()));
        hopeful.shuffle(d.rng);
        hopeful.sort_by_key(|byte| !byte.is_ascii_alphanumeric());
        for &byte in hopeful.iter().take(16) {
            for rest in [at + 1, dye.end] {
                let text = [&token[..at], &[byte], &token[rest..]].concat();
                if dfa.accepts(&text)
                    && (at > dye.start + 1
                        || is_due(d, Some(slot), &[u8::from(rest == dye.end)], &text[..=at]))
                {
                    d.retype(slot, &text, std::slice::from_ref(&(dye.start..at + 1)));
                }
            }
        }
        let next = *token[..dye.end].get(at + 1)?;
        let (known, old) = (rivals(&log, next), token[at]);
        let advanced = hopeful.iter().take(3).find_map(|&byte| {
            token[at] = byte;
            let log = probe_with(d, slot, token)?;
            let new: Vec<u8> =
                rivals(&log, next).into_iter().filter(|byte| !known.contains(byte)).collect();
            (!new.is_empty()).then_some((log, new))
        });
        let Some(advanced) = advanced else {
            token[at] = hopeful.first().copied().unwrap_or(old);
            break;
        };
        (log, hopeful) = advanced;
        at += 1;
    }
    let found = &token[dye.start..at + usize::from(!hopeful.is_empty())];
    (found.len() >= 3).then(|| d.notes.words.learn(found))
}

/// The bytes that `byte` was compared with, in either case.
fn rivals(log: &[Comparison], byte: u8) -> Vec<u8> {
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

fn probe(d: &mut Drafter, input: &[u8]) -> Option<Vec<Comparison>> {
    let allowed = input.len() <= d.space.max_len && d.space.product.filter.accepts(input);
    (allowed && d.failure.is_none() && !d.runner.is_over()).then_some(())?;
    let log = d.runner.comparisons(input).map_err(|error| d.failure = Some(error)).ok()?;
    d.probes = (d.probes.0 + 1, d.probes.1 + log.len() as u64);
    Some(log).filter(|log| !log.is_empty())
}

fn probe_with(d: &mut Drafter, slot: Slot, token: &[u8]) -> Option<Vec<Comparison>> {
    probe(d, &with_token(d, slot, token))
}

fn with_token(d: &Drafter, slot: Slot, token: &[u8]) -> Vec<u8> {
    let (span, text) = (d.node(slot.node).span(), &d.parent.entry.text);
    [&text[..span.start], token, &text[span.end..]].concat()
}

/// Whether to try a swap. A lexer compares every token with the same constants, so the more often
/// one has been offered in a role, the less often it is again.
fn is_due(d: &mut Drafter, slot: Option<Slot>, old: &[u8], new: &[u8]) -> bool {
    let key = FxBuildHasher.hash_one((slot.map(|slot| slot.role), old.len().min(2), new));
    let times = d.notes.times_offered(key);
    let due = d.rng.random_range(0..=*times) < 2;
    *times += u32::from(due);
    due
}

/// Drafts `text`, which is the parent's but for the token `slot`, with `new` in place of `span`.
fn put(
    d: &mut Drafter,
    slot: Option<Slot>,
    text: &[u8],
    span: Range<usize>,
    new: &[u8],
) -> Option<()> {
    let input = [&text[..span.start], new, &text[span.end..]].concat();
    let word = span.start..span.start + new.len();
    let Some(slot) = slot else {
        let template = Template::hole(word, std::slice::from_ref(&(0..new.len())));
        return d.offer(&input, Some(template));
    };
    let node = d.node(slot.node);
    let token = node.start as usize..input.len() - (d.parent.entry.text.len() - node.end as usize);
    let within = word.start - token.start..word.end - token.start;
    let within = std::slice::from_ref(&within);
    match d.dfa(slot).accepts(&input[token.clone()]) {
        true => {
            let drafts = d.notes.drafts.list.len();
            d.retype(slot, &input[token], within)?;
            let is_drafted = d.notes.drafts.list.len() > drafts && text.len() <= LONGEST_LEAD;
            if is_drafted && new.len() >= 3 && d.notes.words.contains(new) {
                let leads = d.notes.times_offered(FxBuildHasher.hash_one((slot.role, new)));
                *leads = leads.saturating_add(1);
                d.notes.drafts.list[drafts].is_lead = *leads <= LEADS_AN_OPERAND;
            }
            Some(())
        }
        // It may be another kind of token, or several.
        false => d.offer(&input, Some(Template::hole(token, within))),
    }
}
