//! The texts that may be put between two tokens, best first.

use super::super::Action;
use super::super::table::START;
use super::effect::Effects;
use super::texts::{Place, Texts};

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
    let mut gaps = vec![Gap { text: Vec::new(), ends: vec![(from, 0)] }];
    let mut open = gaps.clone();
    let mut has_usual = false;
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
                    match longer.iter_mut().find(|other| other.text == text) {
                        Some(other) => other.ends.extend(ends),
                        None => longer.push(Gap { text, ends }),
                    }
                }
            }
        }
        gaps.extend(longer.into_iter().take(MOST_GAPS));
    }
    if has_usual && !first {
        gaps.swap(0, 1);
    }
    gaps
}

/// Short texts that are skipped in a mode, each with its rule: a space, and then the shortest.
fn pieces(texts: &Texts, mode: u32) -> Vec<(Vec<u8>, usize)> {
    const COMMON: [&[u8]; 4] = [b" ", b"\n", b"\t", b"\r\n"];
    let rules = &texts.lexer.spec.rules;
    let mut pieces = Vec::new();
    for rule in texts.rules(Action::Skip, mode).into_iter().filter(|&rule| !rules[rule].at_end) {
        let dfa = &texts.lexer.placed[rule].1;
        let common = COMMON.iter().filter(|text| dfa.accepts(text)).map(|text| text.to_vec());
        pieces.extend(common.chain(dfa.shortest()).map(|text| (text, rule)));
    }
    pieces.sort_by_cached_key(|(text, rule)| {
        let switches = !rules[*rule].switches.is_empty();
        (text != b" ", switches, text.len(), text != b"\n", text.clone())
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
    let step = |pending, &byte| texts.watch.step(pending, byte);
    let Some(pending) = from.pending.and_then(|pending| text.iter().try_fold(pending, step)) else {
        return Vec::new();
    };
    let group = texts.lexer.placed[rule].0;
    let state = text.iter().fold(START, |at, &byte| texts.lexer.groups[group].table.step(at, byte));
    let pending = Some(texts.watch.after(pending, group, state));
    let switches = &texts.lexer.spec.rules[rule].switches;
    let ends = effects.switch((from.mode, effect), switches, &texts.resumable);
    ends.into_iter().map(|(mode, effect)| (Place { mode, pending }, effect)).collect()
}

/// Whether skipped text would take in whatever came next, as the start of a line comment does.
fn swallows(texts: &Texts, text: &[u8], rule: usize) -> bool {
    let dfa = &texts.lexer.placed[rule].1;
    dfa.is_accepting(dfa.run(dfa.run(dfa.start(), text), b"a 0("))
}
