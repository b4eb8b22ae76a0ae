//! Echoes, `u.*n.*v`, where `n` is a name that the parent or some kept input has already.

use rand::RngExt;
use rand::seq::IndexedRandom;
use vennfuzz_language::grammar::Node;

use crate::context::Context;
use crate::index::Slot;
use crate::stores::chunks::Subtree;
use crate::token::content;
use crate::tuning::{FAMILIAR, Style, echo, growth};
use crate::writer::rewrite;

/// `n` is from elsewhere in the parent.
pub fn name(c: &mut Context) -> Option<()> {
    let slot = c.slot()?;
    let name = c.name_like(c.node(slot.node).symbol)?;
    c.place(slot, &name[content(name)])
}

/// The draw leads down to a new place for a name of the parent.
pub fn in_new_place(c: &mut Context) -> Option<()> {
    let slot = c.slot()?;
    let lexeme = Some(c.node(slot.node).symbol).filter(|_| c.chance(echo::SAME_LEXEME));
    c.put_below(c.word_in(slot), lexeme, None, FAMILIAR)
}

/// Kept inputs have `n` in this role. Half of the time it takes the old word's place throughout.
pub fn same_role(c: &mut Context) -> Option<()> {
    let slot = c.slot()?;
    match c.words.met_in(slot.role, c.rng) {
        Some(met) if c.hints.stall > 0 && c.chance(echo::MET_IN_A_STALL) => rename(c, slot, &met),
        _ => c.chunks.word(slot.role, c.rng).and_then(|word| rename(c, slot, word)),
    }
}

fn rename(c: &mut Context, slot: Slot, new: &[u8]) -> Option<()> {
    let is_same = |&&other: &&Slot| {
        c.text_of(other.node) == c.text_of(slot.node) && c.dfa(other).accepts(new)
    };
    let same = c.parent.index.slots.iter().filter(is_same);
    let changes: Vec<(usize, &[u8])> = same.map(|other| (other.node, new)).collect();
    if changes.len() > 1 && c.rng.random() { c.retype_all(&changes) } else { c.place(slot, new) }
}

/// A subtree of a kept input beside or in place of a span, with one of its names changed throughout
/// to a name of the parent: what the one defines, the other then uses.
pub fn renamed_subtree(c: &mut Context) -> Option<()> {
    let site = c.site()?;
    let (symbol, length) = (c.node(site).symbol, c.node(site).span().len());
    symbol.rule()?;
    let (mut renamed, mut borrowed) = (None, false);
    let mut borrow = |c: &mut Context, drawn: &Node| {
        let subtree = c.subtree(drawn.symbol)?;
        c.writer().replan(drawn.span().len(), subtree.length()).then_some(())?;
        borrowed = true;
        copy_renaming(c, subtree, &mut renamed);
        Some(())
    };
    c.begin(Some(site), c.balanced().shortest(symbol))?;
    let (growth, mut old) = (c.rng.random_range(growth::RENAMED), Some(site));
    c.fill_with(symbol, Style { growth, ..FAMILIAR }, |c, at, drawn| {
        let takes_the_old = at > 0 && drawn.symbol == symbol && old.is_some();
        if takes_the_old && c.writer().replan(drawn.span().len(), length) {
            return old.take().map(|old| c.fixed(|c| c.copy_own(old))).is_some();
        }
        let chance = if at == 0 { echo::BORROWED_WHOLE } else { echo::BORROWED_PART };
        drawn.size > 1 && c.chance(chance) && borrow(c, drawn).is_some()
    });
    borrowed.then(|| c.finish())?
}

fn copy_renaming(c: &mut Context, subtree: &Subtree, renamed: &mut Option<(Vec<u8>, Vec<u8>)>) {
    let (input, root) = (&subtree.input, subtree.node as usize);
    let is_slot = |&at: &usize| c.grammar.open(input.tree.nodes[at].symbol).is_some();
    let slots: Vec<usize> = input.tree.subtree(root).filter(is_slot).collect();
    if let (None, Some(&slot)) = (&renamed, slots.choose(c.rng)) {
        let name = c.name_like(input.tree.nodes[slot].symbol);
        *renamed = name.map(|name| (input.text_of(slot).to_vec(), name.to_vec()));
    }
    rewrite(c, (&input.text, &input.tree.nodes), root, false, |c, at| {
        let symbol = input.tree.nodes[at].symbol;
        let (Some(dfa), Some((old, new))) = (c.grammar.open(symbol), &renamed) else {
            return false;
        };
        let fits =
            input.text_of(at) == old && dfa.accepts(new) && c.writer().replan(old.len(), new.len());
        if fits {
            c.fixed(|c| c.writer().leaf(symbol, new));
        }
        fits
    });
}
