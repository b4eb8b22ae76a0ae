//! Words from comparisons: where one operand stands in the input, the other is put.

use std::ops::Range;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use vennfuzz_language::grammar::Symbol;

use crate::comparisons::{Comparison, find, integers, same_bytes, same_value};
use crate::context::Context;
use crate::index::Slot;
use crate::template::Template;
use crate::tuning::PLAIN;
use crate::tuning::compare::*;

/// Runs an input, and lists what the target compared.
pub type Probe<'a> = &'a mut dyn FnMut(&[u8]) -> Vec<Comparison>;

/// Reads the comparisons of the parent as it is.
pub fn in_place(c: &mut Context, probe: Probe) -> Option<()> {
    // A second reading only gives the swaps that the first had no room for.
    (c.offers.is_first(c.parent.hash) || c.chance(READ_AGAIN)).then_some(())?;
    let text = &c.parent.input.text;
    let log = log_of(c, probe, text)?;
    let tokens: Vec<Range<usize>> = match c.parent.input.tree.nodes.is_empty() {
        true => std::iter::once(0..text.len()).collect(),
        false => c.parent.index.slots.iter().map(|slot| c.node(slot.node).span()).collect(),
    };
    let mut swaps = Vec::new();
    for comparison in &log {
        if let Comparison::Bytes { left, right } = comparison {
            // What is not in the input is the target's own, and worth trying anywhere.
            let absent = [left, right]
                .into_iter()
                .filter(|side| side.len() >= SHORTEST_OPERAND && find(text, side).next().is_none());
            let absent: Vec<_> = absent.collect();
            if let [word] = absent[..] {
                c.words.learn(word);
            }
        }
        same_bytes(comparison, text, SHORTEST_OPERAND, &mut swaps);
    }
    let mut by_value = integers(&log);
    // Small numbers are compared everywhere. Where that is too much to try, colorization tells them apart.
    if by_value.len() > MANY_NUMBERS {
        by_value.retain(|&(old, _)| old > SMALL_NUMBER);
    }
    for token in tokens.iter().take(TOKENS_A_PROBE) {
        same_value(&by_value, text, token.clone(), &mut swaps);
    }
    swaps.shuffle(c.rng);
    let mut left = SWAPS_A_PROBE * (1 + c.hints.stall.min(MOST_STALL) as usize);
    for (span, new) in swaps {
        let holds = |slot: &&Slot| {
            c.node(slot.node).start as usize <= span.start
                && span.end <= c.node(slot.node).end as usize
        };
        let slot = c.parent.index.slots.iter().find(holds).copied();
        if left > 0 && is_due(c, slot, &text[span.clone()], &new) {
            left -= 1;
            put(c, slot, text, span, &new);
        }
    }
    place_rare_constants(c, &log);
    Some(())
}

/// The other operand may stand nowhere in the input: a variable's default, say. So a large number
/// that few inputs are compared with is tried in place of each of this one's tokens.
fn place_rare_constants(c: &mut Context, log: &[Comparison]) {
    let mut numbers: Vec<u64> = (log.iter())
        .filter_map(|comparison| match *comparison {
            Comparison::Integers { right, constant: true, .. } if right > 0xff => Some(right),
            _ => None,
        })
        .collect();
    numbers.sort_unstable();
    numbers.dedup();
    numbers.retain(|number| is_due(c, None, &[], &number.to_le_bytes()));
    numbers.shuffle(c.rng);
    let mut slots = c.parent.index.slots.clone();
    slots.shuffle(c.rng);
    for number in numbers.iter().take(RARE_CONSTANTS) {
        let word = number.to_string().into_bytes();
        let lexemes = c.grammar.plain.lexeme_ids().map(Symbol::Lexeme);
        let holders: Vec<Symbol> = lexemes
            .filter(|&lexeme| c.grammar.open(lexeme).is_some_and(|dfa| dfa.accepts(&word)))
            .collect();
        for &slot in slots.iter().take(SLOTS_A_CONSTANT) {
            c.place(slot, &word);
            // A name or a string may have to give way to a number, from one of the rules above it.
            let holder = holders.choose(c.rng).copied();
            if holder.is_some() && !c.dfa(slot).accepts(&word) {
                let mut above = c.parent.index.ancestors(slot.node).take(RULES_ABOVE);
                above.find_map(|site| c.put_below(&word, holder, Some(site), PLAIN));
            }
        }
    }
}

pub fn log_of(c: &Context, probe: Probe, input: &[u8]) -> Option<Vec<Comparison>> {
    let allowed = input.len() <= c.hints.max_len && c.grammar.product.filter.accepts(input);
    allowed.then(|| probe(input)).filter(|log| !log.is_empty())
}

/// Whether to try a swap. A lexer compares every token with the same constants, so the more often
/// one has been offered in a role, the less often it is again.
pub fn is_due(c: &mut Context, slot: Option<Slot>, old: &[u8], new: &[u8]) -> bool {
    let times = c.offers.times((slot.map(|slot| slot.role), old.len().min(2), new));
    let due = c.rng.random_range(0..=*times) < FREE_OFFERS;
    *times += u32::from(due);
    due
}

/// Offers `text`, which is the parent's but for the token `slot`, with `new` in place of `span`.
pub fn put(
    c: &mut Context,
    slot: Option<Slot>,
    text: &[u8],
    span: Range<usize>,
    new: &[u8],
) -> Option<()> {
    let input = [&text[..span.start], new, &text[span.end..]].concat();
    let word = span.start..span.start + new.len();
    let Some(slot) = slot else {
        let template = Template::hole(word, std::slice::from_ref(&(0..new.len())));
        return c.offer(&input, Some(template));
    };
    let node = c.node(slot.node);
    let token = node.start as usize..input.len() - (c.parent.input.text.len() - node.end as usize);
    let within = word.start - token.start..word.end - token.start;
    let within = std::slice::from_ref(&within);
    match c.dfa(slot).accepts(&input[token.clone()]) {
        true => {
            let before = c.out.list.len();
            c.retype(slot, &input[token], within)?;
            let is_new = c.out.list.len() > before && text.len() <= LONGEST_STACKED;
            if is_new && new.len() >= SHORTEST_WORD && c.words.contains(new) {
                let times = c.offers.times((slot.role, new));
                *times = times.saturating_add(1);
                c.out.list[before].meets_comparison = *times <= STACKED_AN_OPERAND;
            }
            Some(())
        }
        // It may be another kind of token, or several.
        false => c.offer(&input, Some(Template::hole(token, within))),
    }
}
