//! The texts that may be put between two tokens, best first.

use super::super::{Action, Guard};
use super::demand::Line;
use super::effect::Effects;
use super::texts::{Place, Texts};
use crate::automata::DEAD;
use crate::lexicon::table::START;

/// The most pieces of skipped text in a gap. All but the last are there to change the mode.
const MOST_PIECES: usize = 3;
const MOST_GAPS: usize = 64;

#[derive(Debug, Clone)]
pub(super) struct Gap {
    pub text: Vec<u8>,
    /// Where it may leave the lexer, and with what effect. A pop makes several guesses.
    pub ends: Vec<(Place, u32)>,
}

/// The usual gap, then none, then the others. At the start of the input, none comes first.
pub(super) fn gaps(texts: &mut Texts, from: Place, first: bool, effects: &mut Effects) -> Vec<Gap> {
    let mut gaps = vec![Gap { text: Vec::new(), ends: fall_back(texts, (from, 0), effects) }];
    let mut open = gaps.clone();
    let (mut has_usual, mut last_resorts) = (false, Vec::<Gap>::new());
    for round in 0..MOST_PIECES {
        let mut longer: Vec<Gap> = Vec::new();
        for gap in std::mem::take(&mut open) {
            for &(place, effect) in &gap.ends {
                for (order, (piece, rule)) in pieces(texts, place.mode).into_iter().enumerate() {
                    let ends = skip(texts, (place, effect), &piece, rule, effects);
                    if ends.is_empty() {
                        continue;
                    }
                    let stays = texts.lexer.spec.rules[rule].switches.is_empty();
                    if round == 0 && order == 0 {
                        has_usual = piece == b" " || (stays && !swallows(texts, &piece, rule));
                    }
                    let text = [&gap.text[..], &piece].concat();
                    if !stays && open.len() < MOST_GAPS {
                        open.push(Gap { text: text.clone(), ends: ends.clone() });
                    }
                    // An opening tag such as `<?php` must not run into the token after it.
                    let is_word = texts.lexer.spec.rules[rule].written.is_some()
                        && piece.last().is_some_and(u8::is_ascii_alphanumeric);
                    let longer = if is_word { &mut last_resorts } else { &mut longer };
                    match longer.iter_mut().find(|other| other.text == text) {
                        Some(other) => other.ends.extend(ends),
                        None => longer.push(Gap { text, ends }),
                    }
                }
            }
        }
        gaps.extend(longer.into_iter().take(MOST_GAPS));
    }
    gaps.extend(last_resorts.into_iter().take(MOST_GAPS));
    if has_usual && !first {
        gaps.swap(0, 1);
    }
    if let Some(text) = texts.lexer.gap.clone().filter(|_| !first) {
        let ends = through(texts, from, &text, effects);
        gaps.splice(..0, (!ends.is_empty()).then_some(Gap { text, ends }));
    }
    if texts.lexer.indents() {
        gaps.retain(|gap| !gap.text.contains(&b'\n') && (!first || !gap.text.starts_with(b" ")));
    }
    gaps
}

/// The gap before the first token of a line. `from` has seen the line break, if NEWLINE wrote one.
pub(super) fn line_start(
    texts: &mut Texts,
    from: Place,
    line: Line,
    effects: &mut Effects,
) -> Option<Gap> {
    let whole = line.text();
    let text = whole[usize::from(line.begun)..].to_vec();
    let left =
        text.iter().try_fold(from.pending?, |left, &byte| texts.cutter.watch.step(left, byte))?;
    let mut ends = through(texts, Place::clear(from.mode), &whole, effects);
    for (place, _) in &mut ends {
        place.pending = place.pending.map(|pending| texts.cutter.watch.union(pending, left));
    }
    Some(Gap { text, ends })
}

/// Where skipping all of `text` leads, taken in pieces that are as long as can be.
fn through(
    texts: &mut Texts,
    from: Place,
    text: &[u8],
    effects: &mut Effects,
) -> Vec<(Place, u32)> {
    let starts = fall_back(texts, (from, 0), effects).into_iter();
    let (mut open, mut ends) = (starts.map(|start| (start, text)).collect::<Vec<_>>(), Vec::new());
    while let Some((at, rest)) = open.pop() {
        ends.extend(rest.is_empty().then_some(at));
        let lengths = skip_rules(texts, at.0.mode).into_iter().filter_map(|rule| {
            let sure = texts.lexer.spec.rules[rule].guard.is_none();
            Some((texts.lexer.placed[rule].1.prefixes(rest).last().filter(|_| sure)?, rule))
        });
        if let Some((length, rule)) = lengths.max() {
            let next = skip(texts, at, &rest[..length], rule, effects);
            open.extend(next.into_iter().map(|to| (to, &rest[length..])));
        }
    }
    ends
}

/// `from`, and each place that the lexer goes on to when no rule of a mode matches.
fn fall_back(texts: &mut Texts, from: (Place, u32), effects: &mut Effects) -> Vec<(Place, u32)> {
    let (lexer, mut ends, mut done) = (texts.lexer, vec![from], 0);
    while let Some(&(place, effect)) = ends.get(done).filter(|_| done < lexer.modes.len()) {
        if let Some((rule, pending)) = lexer.fallbacks[place.mode as usize].zip(place.pending) {
            let pending = Some(texts.cutter.watch.after(pending, lexer.placed[rule].0, START));
            let switches = &lexer.spec.rules[rule].switches;
            for (mode, effect) in effects.switch((place.mode, effect), switches, &texts.resumable) {
                let end = (Place { mode, pending }, effect);
                ends.extend((!ends.contains(&end)).then_some(end));
            }
        }
        done += 1;
    }
    ends
}

fn skip_rules(texts: &Texts, mode: u32) -> Vec<usize> {
    let mut rules = texts.rules(Action::Skip, mode);
    rules.retain(|&rule| {
        let rule = &texts.lexer.spec.rules[rule];
        !rule.at_end && rule.guard != Some(Guard::Start)
    });
    rules
}

/// Short texts that are skipped in a mode, each with its rule: a space, and then the shortest.
fn pieces(texts: &Texts, mode: u32) -> Vec<(Vec<u8>, usize)> {
    const COMMON: [&[u8]; 4] = [b" ", b"\n", b"\t", b"\r\n"];
    let rules = &texts.lexer.spec.rules;
    let mut pieces = Vec::new();
    let all = skip_rules(texts, mode);
    // A rule that may not apply is passed over where one that surely does leads to the same mode.
    let is_spare = |rule: usize| {
        let alike = |&other: &usize| rules[other].switches == rules[rule].switches;
        let mut sure = all.iter().copied().filter(|&other| rules[other].guard.is_none());
        rules[rule].guard.is_some()
            && !rules[rule].switches.is_empty()
            && sure.any(|other| alike(&other))
    };
    for rule in all.iter().copied().filter(|&rule| !is_spare(rule)) {
        let dfa = &texts.lexer.placed[rule].1;
        let common = COMMON.iter().filter(|text| dfa.accepts(text)).map(|text| text.to_vec());
        // Nothing watches for a longer match of a guarded rule.
        let is_closed = |text: &Vec<u8>| {
            let grows = dfa.row(dfa.run(dfa.start(), text)).iter().any(|&to| to != DEAD);
            !grows || rules[rule].guard != Some(Guard::Whole)
        };
        let written = rules[rule].written.as_ref().unwrap_or(dfa);
        let is_written = |text: &Vec<u8>| written.accepts(text) && dfa.accepts(text);
        let short = common.chain(written.shortest()).filter(is_written).filter(is_closed);
        pieces.extend(short.map(|text| (text, rule)));
    }
    pieces.sort_by_cached_key(|(text, rule)| {
        let switches = !rules[*rule].switches.is_empty();
        (
            text != b" ",
            switches,
            rules[*rule].guard.is_some(),
            text.len(),
            text != b"\n",
            text.clone(),
        )
    });
    pieces.dedup_by(|a, b| a.0 == b.0);
    pieces
}

/// Where skipping `text` by `rule` leads. Nowhere, if it would fuse with what came before.
fn skip(
    texts: &mut Texts,
    (from, effect): (Place, u32),
    text: &[u8],
    rule: usize,
    effects: &mut Effects,
) -> Vec<(Place, u32)> {
    let step = |pending, &byte| texts.cutter.watch.step(pending, byte);
    let Some(pending) = from.pending.and_then(|pending| text.iter().try_fold(pending, step)) else {
        return Vec::new();
    };
    let group = texts.lexer.placed[rule].0;
    let state = text.iter().fold(START, |at, &byte| texts.lexer.groups[group].table.step(at, byte));
    let pending = Some(texts.cutter.watch.after(pending, group, state));
    let switches = &texts.lexer.spec.rules[rule].switches;
    let ends = effects.switch((from.mode, effect), switches, &texts.resumable);
    let onward = |(mode, effect)| fall_back(texts, (Place { mode, pending }, effect), effects);
    ends.into_iter().flat_map(onward).collect()
}

/// Whether skipped text would take in whatever came next, as the start of a line comment does.
fn swallows(texts: &Texts, text: &[u8], rule: usize) -> bool {
    let dfa = &texts.lexer.placed[rule].1;
    dfa.is_accepting(dfa.run(dfa.run(dfa.start(), text), b"a 0("))
}
