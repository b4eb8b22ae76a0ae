//! Words, `u.*w.*v`, where `w` comes from a dictionary or from the target's binary.

use rand::RngExt;
use rand::seq::IteratorRandom;

use crate::context::Context;
use crate::index::Slot;
use crate::token::fit;
use crate::tuning::FAMILIAR;
use crate::tuning::word::*;

/// The best of a few choices.
fn best<T: Copy>(
    c: &mut Context,
    choose: fn(&mut Context) -> Option<T>,
    promise: fn(&Context, T) -> f64,
) -> Option<T> {
    let few = [(); BEST_OF].map(|()| choose(c));
    few.into_iter().flatten().max_by(|&a, &b| promise(c, a).total_cmp(&promise(c, b)))
}

/// The next words for the role of a token. Roles in which words have paid come first, and so do
/// tokens that hold a word already, since trimming left them alone.
pub fn sweep(c: &mut Context) -> Option<()> {
    let promise = |c: &Context, slot: Slot| {
        let sweep = c.words.sweeps.get(&slot.role).copied().unwrap_or_default();
        let weight = if c.words.contains(c.word_in(slot)) { HOLDS_A_WORD } else { 1.0 };
        weight * (f64::from(sweep.finds) + PRIOR_FINDS) / (f64::from(sweep.tries) + PRIOR_TRIES)
    };
    let slot = best(c, |c| c.slot(), promise)?;
    for _ in 0..WORDS_A_TURN {
        let word = c.word_for(slot)?;
        c.place(slot, &word);
    }
    Some(())
}

/// `w` stands near the token's present word in the target's binary.
pub fn neighbour(c: &mut Context) -> Option<()> {
    let slot = best(c, |c| c.slot(), |c, slot| c.word_in(slot).len() as f64)?;
    for _ in 0..WORDS_A_TURN {
        let word = c.words.neighbour(c.word_in(slot), NEIGHBOURHOOD, c.rng)?;
        c.place(slot, &word);
    }
    Some(())
}

/// `u.*w.*x.*y.*v`: words in two tokens in a row, for names that only mean something together.
pub fn pair(c: &mut Context) -> Option<()> {
    let two = best(c, two_slots, |c, two| names_in(c, two) as f64)?;
    let mut texts = Vec::new();
    for (slot, chance) in two.into_iter().zip(PAIRED_NEIGHBOURS) {
        let reach = 1 + c.magnitude(NEIGHBOURHOOD);
        let near = c.words.neighbour(c.word_in(slot), reach, c.rng);
        let word = near.filter(|_| c.chance(chance)).or_else(|| c.word_for(slot))?;
        texts.push(fit(c.dfa(slot), c.text_of(slot.node), &word)?.0);
    }
    c.retype_all(&[(two[0].node, &texts[0]), (two[1].node, &texts[1])])
}

/// What a name means may depend on the one before it. So the first time that one of the target's
/// words is followed by another, all the words are tried in that other's place.
pub fn in_context(c: &mut Context) -> Option<()> {
    let [before, slot] = two_slots(c).filter(|&two| names_in(c, two) == 2)?;
    c.offers.is_first((before.role, c.word_in(before), slot.role)).then_some(())?;
    for _ in 0..((SWEEP_WORK / c.hints.usual_cost) as usize).min(LONGEST_SWEEP) {
        let word = c.word_for(slot)?;
        c.place(slot, &word);
    }
    Some(())
}

/// The draw leads down to a lexeme that can hold `w`, in whatever role.
pub fn in_new_place(c: &mut Context) -> Option<()> {
    let word = c.words.any(c.rng)?;
    c.put_below(&word, None, None, FAMILIAR)
}

/// Where a rule is a closed list of names, the target may know more. The result is outside the
/// grammar, but it keeps its tree.
pub fn in_a_list(c: &mut Context) -> Option<()> {
    let nodes = &c.parent.input.tree.nodes;
    let site = (0..nodes.len())
        .filter(|&at| c.grammar.facts(nodes[at].symbol).lists_names)
        .choose(c.rng)?;
    for _ in 0..WORDS_A_TURN {
        let near =
            c.words.neighbour(c.text_of(site), NEIGHBOURHOOD, c.rng).filter(|_| c.rng.random());
        let word = near.or_else(|| c.words.any(c.rng)).filter(|word| c.words.is_name(word));
        if let Some(word) = word.filter(|word| c.begin(Some(site), word.len()).is_some()) {
            c.fixed(|c| c.writer().leaf(nodes[site].symbol, &word));
            c.finish();
        }
    }
    Some(())
}

fn two_slots(c: &mut Context) -> Option<[Slot; 2]> {
    let slots = &c.parent.index.slots;
    let first = c.rng.random_range(0..slots.len().saturating_sub(1).max(1));
    slots.get(first..first + 2)?.try_into().ok()
}

/// How many of the two hold a word of the target's that is no number.
fn names_in(c: &Context, two: [Slot; 2]) -> usize {
    let is_name = |word: &&[u8]| word.len() > 1 && !word[0].is_ascii_digit();
    let names = two.map(|slot| c.word_in(slot)).into_iter().filter(is_name);
    names.filter(|name| c.words.contains(name)).count()
}
