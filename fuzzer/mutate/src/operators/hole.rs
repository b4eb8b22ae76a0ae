//! Holes, `u.*v`: a subtree, or a part of a token, is drawn again.

use std::rc::Rc;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};

use crate::context::Context;
use crate::index::Slot;
use crate::random::{Chance, weighted, wide_character};
use crate::token::content;
use crate::tuning::{FAMILIAR, PLAIN, Style, growth, tweak};

pub fn tiny(c: &mut Context) -> Option<()> {
    let growth = c.rng.random_range(growth::TINY_HOLE);
    redraw(c, Style { growth, ..PLAIN })
}

pub fn small(c: &mut Context) -> Option<()> {
    let growth = c.rng.random_range(growth::SMALL_HOLE);
    redraw(c, Style { growth, subtrees: Chance(0), ..FAMILIAR })
}

pub fn large(c: &mut Context) -> Option<()> {
    let (least, spread) = growth::LARGE_HOLE;
    let growth = least + c.magnitude(spread + growth::A_STALL * c.hints.stall as usize);
    redraw(c, Style { growth, ..FAMILIAR })
}

/// A hole with few fillings gets them all at once, and is then retired.
fn redraw(c: &mut Context, style: Style) -> Option<()> {
    let site = c.site()?;
    let symbol = c.node(site).symbol;
    let Some(few) = &c.grammar.facts(symbol).few else {
        c.begin(Some(site), c.balanced().shortest(symbol))?;
        c.fill(symbol, style);
        return c.finish();
    };
    c.offers.is_first((c.parent.hash, site)).then_some(())?;
    let mut order: Vec<&Vec<u8>> = few.iter().collect();
    order.shuffle(c.rng);
    for text in order {
        if c.begin(Some(site), text.len()).is_some() {
            c.writer().leaf(symbol, text);
            c.finish();
        }
    }
    Some(())
}

/// Strings hold small languages of their own, such as formats and patterns.
pub fn in_a_token(c: &mut Context) -> Option<()> {
    let two = [c.slot()?, c.slot()?];
    let slot = two.into_iter().max_by_key(|slot| c.text_of(slot.node).len().min(tweak::LONG))?;
    let old = c.text_of(slot.node);
    let inside = if c.chance(tweak::WITHIN_QUOTES) { content(old) } else { 0..old.len() };
    let start = c.rng.random_range(inside.start..=inside.end);
    let end = (start + tweak::REPLACED.choose(c.rng)?).min(inside.end);
    let dfa = c.dfa(slot);
    let before = dfa.run(dfa.start(), &old[..start]);
    // Only fillings that lead the lexeme's automaton on through the rest of the token will do.
    let mut fillings = std::iter::repeat_with(|| filling(c, slot)).take(tweak::TRIES).flatten();
    let filling = fillings
        .find(|filling| dfa.is_accepting(dfa.run(dfa.run(before, filling), &old[end..])))?;
    let text = [&old[..start], &filling, &old[end..]].concat();
    c.retype(slot, &text, &[0..start, start + filling.len()..text.len()])
}

fn filling(c: &mut Context, slot: Slot) -> Option<Rc<[u8]>> {
    const MARKS: &[u8] = b"!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~ ";
    let part_of = |text: &[u8], c: &mut Context| {
        let text = &text[content(text)];
        let start = c.rng.random_range(0..=text.len() / 2);
        let end = c.rng.random_range(start..=text.len()).max(text.len().min(start + 2));
        Rc::from(&text[start..end])
    };
    Some(weighted!(c.rng, {
        tweak::RARE => Rc::from([]),
        tweak::ONE_BYTE => Rc::from([*MARKS.choose(c.rng)?]),
        tweak::ONE_BYTE => Rc::from([c.rng.random_range(b' '..=b'~')]),
        tweak::RARE => Rc::from([*MARKS.choose(c.rng)?, c.rng.random_range(b'0'..=b'z')]),
        tweak::RARE => c.magnitude(tweak::LARGEST_NUMBER).to_string().into_bytes().into(),
        tweak::RARE => (0..c.rng.random_range(tweak::RANDOM_BYTES)).map(|_| c.rng.random()).collect(),
        tweak::RARE => wide_character(c.rng)?.to_string().into_bytes().into(),
        tweak::RARE => c.words.any(c.rng)?,
        tweak::RARE => part_of(c.chunks.subtree(c.grammar, c.node(slot.node).symbol, c.rng)?.text(), c),
        tweak::RARE => part_of(c.text_of(slot.node), c),
        tweak::SAME_ROLE => part_of(c.chunks.word(slot.role, c.rng)?, c),
    }))
}
