//! Families that choose the text of tokens: word and echo, and holes inside a token.

use std::hash::BuildHasher;
use std::rc::Rc;

use rand::RngExt;
use rustc_hash::FxBuildHasher;
use vennfuzz_language::grammar::{LexemeId, Symbol};

use super::drafter::{Drafter, Style};
use super::structure::FAMILIAR;
use crate::steering::choose;
use crate::steering::entry::Slot;
use crate::steering::words::{content, fit};
use crate::steering::writer::rewrite;

/// How far apart in the binary two strings may be and still count as neighbours.
const NEIGHBOURHOOD: usize = 24;
/// The most that trying all the words in one place may take, in nanoseconds.
const SWEEP_WORK: f64 = 6e7;

/// `u.*w.*v`: the next words for the role of a token. Roles in which words have paid come first, and
/// so do tokens that hold a word already, since trimming left them alone.
pub fn sweep(d: &mut Drafter) -> Option<()> {
    let few = [d.slot()?, d.slot()?, d.slot()?];
    let promise = |&slot: &Slot| {
        let sweep = d.notes.words.sweeps.get(&slot.role).copied().unwrap_or_default();
        let weight = if d.notes.words.contains(word_in(d, slot)) { 3.0 } else { 1.0 };
        weight * (f64::from(sweep.finds) + 2.0) / (f64::from(sweep.tries) + 1000.0)
    };
    let slot = few.into_iter().max_by(|a, b| promise(a).total_cmp(&promise(b)))?;
    for _ in 0..4 {
        let word = d.word_for(slot)?;
        d.place(slot, &word);
    }
    Some(())
}

fn word_in<'a>(d: &Drafter<'a>, slot: Slot) -> &'a [u8] {
    let token = d.parent.entry.text_of(slot.node);
    &token[content(token)]
}

/// `u.*w.*v`, where `w` stands near the token's present word in the target's binary.
pub fn neighbour(d: &mut Drafter) -> Option<()> {
    let few = [d.slot()?, d.slot()?, d.slot()?];
    let slot = few.into_iter().max_by_key(|&slot| word_in(d, slot).len())?;
    for _ in 0..4 {
        let word = d.notes.words.neighbour(word_in(d, slot), NEIGHBOURHOOD, d.rng)?;
        d.place(slot, &word);
    }
    Some(())
}

/// `u.*w.*x.*y.*v`: words in two tokens in a row, for names that only mean something together.
pub fn pair(d: &mut Drafter) -> Option<()> {
    let few = [two_slots(d)?, two_slots(d)?, two_slots(d)?];
    let two = few.into_iter().max_by_key(|&two| names_in(d, two))?;
    let mut texts = Vec::new();
    // Like a module and its member, the first is one of a few, and the second one of many.
    for (slot, chance) in two.into_iter().zip([192, 64]) {
        let reach = 1 + d.magnitude(NEIGHBOURHOOD);
        let near = d.notes.words.neighbour(word_in(d, slot), reach, d.rng);
        let word = near.filter(|_| d.chance(chance)).or_else(|| d.word_for(slot))?;
        texts.push(fit(d.dfa(slot), d.parent.entry.text_of(slot.node), &word)?.0);
    }
    retype_all(d, &[(two[0].node, &texts[0]), (two[1].node, &texts[1])])
}

/// `u.*w.*v`: what a name means may depend on the one before it. So the first time that one of the
/// target's words is followed by another, all the words are tried in that other's place.
pub fn sweep_in_context(d: &mut Drafter) -> Option<()> {
    let [before, slot] = two_slots(d).filter(|&two| names_in(d, two) == 2)?;
    let context = FxBuildHasher.hash_one((before.role, word_in(d, before), slot.role));
    (std::mem::replace(d.notes.times_offered(context), 1) == 0).then_some(())?;
    for _ in 0..((SWEEP_WORK / d.usual_cost) as usize).min(2048) {
        let word = d.word_for(slot)?;
        d.place(slot, &word);
    }
    Some(())
}

fn two_slots(d: &mut Drafter) -> Option<[Slot; 2]> {
    let slots = &d.parent.view.slots;
    let first = d.rng.random_range(0..slots.len().saturating_sub(1).max(1));
    slots.get(first..first + 2)?.try_into().ok()
}

/// How many of the two hold a word of the target's that is no number.
fn names_in(d: &Drafter, two: [Slot; 2]) -> usize {
    let is_name = |word: &&[u8]| word.len() > 1 && !word[0].is_ascii_digit();
    let names = two.map(|slot| word_in(d, slot)).into_iter().filter(is_name);
    names.filter(|name| d.notes.words.contains(name)).count()
}

/// Drafts the parent with new text in several tokens, which are in order.
fn retype_all(d: &mut Drafter, changes: &[(usize, &[u8])]) -> Option<()> {
    let entry = d.parent.entry;
    let last = changes.last()?.0;
    let site = d
        .parent
        .view
        .ancestors(changes[0].0)
        .find(|&above| entry.tree.subtree(above).contains(&last))?;
    let (old, new) = changes
        .iter()
        .fold((0, 0), |(old, new), (at, text)| (old + entry.text_of(*at).len(), new + text.len()));
    d.begin(Some(site), entry.text_of(site).len() - old + new)?;
    let mut changes = changes.iter().peekable();
    rewrite(d, (&entry.text, &entry.tree.nodes), site, true, |d, at| {
        let change = changes.next_if(|(node, _)| *node == at);
        change
            .map(|(_, text)| d.fixed(|d| d.notes.writer.leaf(entry.tree.nodes[at].symbol, text)))
            .is_some()
    });
    d.finish()
}

/// `u.*w.*v`, where the draw leads down to a lexeme that can hold `w`, in whatever role.
pub fn word_in_new_place(d: &mut Drafter) -> Option<()> {
    let word = d.notes.words.any(d.rng)?;
    in_new_place(d, &word, None)
}

/// `u.*n.*v`, where `n` is a name of the parent, and the old span stays if it can.
pub fn echo_in_new_place(d: &mut Drafter) -> Option<()> {
    let slot = d.slot()?;
    let lexeme = Some(d.node(slot.node).symbol).filter(|_| d.chance(200));
    in_new_place(d, word_in(d, slot), lexeme)
}

fn in_new_place(d: &mut Drafter, word: &[u8], lexeme: Option<Symbol>) -> Option<()> {
    put_below(d, word, lexeme, None, FAMILIAR)
}

/// Redraws `site`, or any subtree that suits, so that it holds `word`: as `lexeme` if that can.
pub fn put_below(
    d: &mut Drafter,
    word: &[u8],
    lexeme: Option<Symbol>,
    site: Option<usize>,
    style: Style,
) -> Option<()> {
    let lexemes = d.space.grammar.lexemes.len() as u32;
    let from = d.rng.random_range(0..lexemes.max(1));
    let others = (from..lexemes).chain(0..from).map(|id| Symbol::Lexeme(LexemeId(id)));
    let (goal, (text, at)) = lexeme.into_iter().chain(others).find_map(|symbol| {
        let lexeme = d.space.lexeme(symbol).filter(|lexeme| !lexeme.is_gap())?;
        match &lexeme.literal {
            Some(text) => (**text == *word).then(|| (symbol, (word.to_vec(), 0..word.len()))),
            None => Some((symbol, fit(&lexeme.dfa, &d.space.facts(symbol).shortest, word)?)),
        }
    })?;
    let site = site.or_else(|| d.site_towards(goal))?;
    let path = d.path(site, goal)?;
    d.around(site, &path, text.len(), style, |d| {
        let start = d.notes.writer.text.len();
        d.notes.writer.leaf(goal, &text);
        d.notes.writer.fix(start + at.start..start + at.end);
    })
}

/// `u.*n.*v`, where `n` is a word that kept inputs have in this role. Half of the time it takes the
/// place of the old word throughout.
pub fn same_role(d: &mut Drafter) -> Option<()> {
    let slot = d.slot()?;
    if let Some(met) =
        d.notes.words.met_in(slot.role, d.rng).filter(|_| d.stall > 0 && d.chance(96))
    {
        return rename(d, slot, &met);
    }
    let piece = d.pool.word(slot.role, d.rng)?;
    rename(d, slot, d.text_of(piece))
}

/// `u.*n.*v`, where `n` is a name from elsewhere in the parent.
pub fn echo(d: &mut Drafter) -> Option<()> {
    let slot = d.slot()?;
    let name = d.name_like(d.node(slot.node).symbol)?;
    d.place(slot, &name[content(name)])
}

fn rename(d: &mut Drafter, slot: Slot, new: &[u8]) -> Option<()> {
    let old = d.parent.entry.text_of(slot.node);
    let same =
        d.parent.view.slots.iter().filter(|&&other| {
            d.parent.entry.text_of(other.node) == old && d.dfa(other).accepts(new)
        });
    let changes: Vec<(usize, &[u8])> = same.map(|other| (other.node, new)).collect();
    if changes.len() > 1 && d.rng.random() { retype_all(d, &changes) } else { d.place(slot, new) }
}

/// `u.*v` inside a token: strings hold small languages of their own, such as formats and patterns.
pub fn tweak(d: &mut Drafter) -> Option<()> {
    let few = [d.slot()?, d.slot()?];
    let slot =
        few.into_iter().max_by_key(|&slot| d.parent.entry.text_of(slot.node).len().min(3))?;
    let old = d.parent.entry.text_of(slot.node);
    let inside = if d.chance(224) { content(old) } else { 0..old.len() };
    let start = d.rng.random_range(inside.start..=inside.end);
    let end = (start + [0, 0, 1, 1, 2, 6][d.rng.random_range(0..6)]).min(inside.end);
    let dfa = d.dfa(slot);
    let before = dfa.run(dfa.start(), &old[..start]);
    // Only fillings that lead the lexeme's automaton on through the rest of the token will do.
    let mut fillings = std::iter::repeat_with(|| filling(d, slot)).take(6).flatten();
    let filling = fillings
        .find(|filling| dfa.is_accepting(dfa.run(dfa.run(before, filling), &old[end..])))?;
    let text = [&old[..start], &filling, &old[end..]].concat();
    d.retype(slot, &text, &[0..start, start + filling.len()..text.len()])
}

fn filling(d: &mut Drafter, slot: Slot) -> Option<Rc<[u8]>> {
    const PUNCTUATION: &[u8] = b"!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~ ";
    let part_of = |d: &mut Drafter, text: &[u8]| {
        let text = &text[content(text)];
        let start = d.rng.random_range(0..=text.len() / 2);
        Rc::from(
            &text[start..d.rng.random_range(start..=text.len()).max(text.len().min(start + 2))],
        )
    };
    Some(match d.rng.random_range(0..16) {
        0 => Rc::from([]),
        1..4 => Rc::from([*choose(PUNCTUATION, d.rng)?]),
        4..7 => Rc::from([d.rng.random_range(b' '..=b'~')]),
        7 => Rc::from([*choose(PUNCTUATION, d.rng)?, d.rng.random_range(b'0'..=b'z')]),
        8 => d.magnitude(999).to_string().into_bytes().into(),
        9 => (0..d.rng.random_range(1..4)).map(|_| d.rng.random()).collect(),
        10 => d.character()?.to_string().into_bytes().into(),
        11 => d.notes.words.any(d.rng)?,
        12 => {
            let piece = d.pool.piece(d.space, d.node(slot.node).symbol, d.rng)?;
            part_of(d, d.text_of(piece))
        }
        13 => part_of(d, d.parent.entry.text_of(slot.node)),
        _ => {
            let piece = d.pool.word(slot.role, d.rng)?;
            part_of(d, d.text_of(piece))
        }
    })
}
