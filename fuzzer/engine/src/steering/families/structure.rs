//! Families that change an input's structure: fresh, hole, wrap, splice and motif.

use rand::RngExt;
use rand::seq::SliceRandom;
use vennfuzz_language::grammar::{Node, Symbol};

use super::drafter::{Drafter, Style};
use crate::steering::choose;
use crate::steering::pool::Piece;
use crate::steering::writer::rewrite;

pub const PLAIN: Style = Style { growth: 1, pieces: 0, words: 0 };
/// Mostly known words, so that the new part gets past the target's checks of meaning.
pub const FAMILIAR: Style = Style { growth: 3, pieces: 40, words: 200 };
const BORROWED: Style = Style { growth: 2, pieces: 230, words: 200 };

/// `.*`, under the balanced measure alone.
pub fn fresh(d: &mut Drafter) -> Option<()> {
    d.begin(None, 0)?;
    let balanced = d.balanced();
    let writer = &mut d.notes.writer;
    balanced.sample_tree(d.rng, &mut writer.text, &mut writer.nodes);
    d.finish()
}

/// `.*`, with words that kept inputs use.
pub fn fresh_and_familiar(d: &mut Drafter) -> Option<()> {
    let growth = 4 + d.magnitude(24 + 8 * d.stall as usize);
    d.begin(None, d.balanced().shortest(d.space.start()))?;
    d.fill(d.space.start(), Style { growth, ..FAMILIAR });
    d.finish()
}

pub fn tiny_hole(d: &mut Drafter) -> Option<()> {
    let growth = d.rng.random_range(0..3);
    hole(d, Style { growth, ..PLAIN })
}

pub fn small_hole(d: &mut Drafter) -> Option<()> {
    let growth = d.rng.random_range(1..8);
    hole(d, Style { growth, pieces: 0, ..FAMILIAR })
}

pub fn large_hole(d: &mut Drafter) -> Option<()> {
    let growth = 6 + d.magnitude(20 + 8 * d.stall as usize);
    hole(d, Style { growth, ..FAMILIAR })
}

/// `u.*v`. A hole with few fillings gets them all at once, and is then retired.
fn hole(d: &mut Drafter, style: Style) -> Option<()> {
    let site = d.parent.view.site(d.rng)?;
    let symbol = d.node(site).symbol;
    let Some(few) = &d.space.facts(symbol).few else {
        d.begin(Some(site), d.balanced().shortest(symbol))?;
        d.fill(symbol, style);
        return d.finish();
    };
    if d.parent.entry.retired.contains(&(site as u32)) || d.retired.contains(&(site as u32)) {
        return None;
    }
    d.retired.push(site as u32);
    let mut order: Vec<&Vec<u8>> = few.iter().collect();
    order.shuffle(d.rng);
    for text in order {
        if d.begin(Some(site), text.len()).is_some() {
            d.notes.writer.leaf(symbol, text);
            d.finish();
        }
    }
    Some(())
}

/// `u.*x.*v`, where `x` is the old span or a part of it.
pub fn wrap(d: &mut Drafter) -> Option<()> {
    wrap_in(d, FAMILIAR)
}

/// The same, with pieces of kept inputs around `x`: this is how lists are joined.
pub fn splice_beside(d: &mut Drafter) -> Option<()> {
    wrap_in(d, BORROWED)
}

fn wrap_in(d: &mut Drafter, style: Style) -> Option<()> {
    let inner = d.parent.view.site(d.rng)?;
    let mut site = inner;
    while site > 0 && (d.node(site).symbol.rule().is_none() || d.rng.random_ratio(1, 3)) {
        site = d.parent.view.parents[site] as usize;
    }
    let path = d.path(site, d.node(inner).symbol)?;
    d.around(site, &path, d.node(inner).span().len(), style, |d| d.fixed(|d| d.copy_own(inner)))
}

/// `u.*x.*y.*v`: a new derivation of a rule that takes over the old one's parts where it can. It
/// adds or drops a clause, or changes an operator and keeps the operands.
pub fn refit(d: &mut Drafter) -> Option<()> {
    let site = d.parent.view.site(d.rng).filter(|&site| d.node(site).size > 2)?;
    let tree = &d.parent.entry.tree;
    let mut spare: Vec<usize> = tree.subtree(site).skip(1).take(200).collect();
    spare.retain(|&at| {
        !tree.nodes[at].span().is_empty() && d.space.facts(tree.nodes[at].symbol).has_choice()
    });
    let symbol = d.node(site).symbol;
    let growth = d.rng.random_range(1..10);
    d.begin(Some(site), d.balanced().shortest(symbol))?;
    d.fill_with(symbol, Style { growth, ..FAMILIAR }, |d, at, drawn| {
        let found = spare.iter().copied().find(|&old| tree.nodes[old].symbol == drawn.symbol);
        let Some(old) = found.filter(|_| at > 0 && d.chance(215)) else { return false };
        let fits = d.notes.writer.replan(drawn.span().len(), tree.nodes[old].span().len());
        if fits {
            d.fixed(|d| d.copy_own(old));
            spare.retain(|other| {
                !tree.subtree(old).contains(other) && !tree.subtree(*other).contains(&old)
            });
        }
        fits
    });
    d.finish()
}

/// `u.*x.*v`, where `x` is a piece of any kept input and stands for the same rule as the old span.
pub fn swap(d: &mut Drafter) -> Option<()> {
    let site = d.parent.view.site(d.rng)?;
    let piece = d.piece(d.node(site).symbol)?;
    d.begin(Some(site), d.text_of(piece).len())?;
    d.fixed(|d| d.copy(piece));
    d.finish()
}

/// The same, but `x` is of any rule, and the draw leads down to it.
pub fn splice_inside(d: &mut Drafter) -> Option<()> {
    let entry = d.rng.random_range(0..d.queue.len());
    let nodes = &d.queue[entry].tree.nodes;
    let node = d.rng.random_range(0..nodes.len().max(1));
    let &Node { symbol, .. } =
        nodes.get(node).filter(|node| node.size > 1 && (1..400).contains(&node.span().len()))?;
    let piece = Piece::of(entry, &d.queue[entry], node);
    let site = d.site_towards(symbol)?;
    let path = d.path(site, symbol)?;
    d.around(site, &path, d.text_of(piece).len(), FAMILIAR, |d| d.fixed(|d| d.copy(piece)))
}

/// A piece of a kept input beside or in place of a span, with one of its names changed throughout
/// to a name of the parent: what the one defines, the other then uses.
pub fn renamed_piece(d: &mut Drafter) -> Option<()> {
    let site = d.parent.view.site(d.rng)?;
    let symbol = d.node(site).symbol;
    symbol.rule()?;
    let (mut renamed, mut pieces) = (None, 0);
    let mut borrow = |d: &mut Drafter, drawn: &Node| {
        let piece = d.piece(drawn.symbol)?;
        d.notes.writer.replan(drawn.span().len(), d.text_of(piece).len()).then_some(())?;
        pieces += 1;
        copy_renaming(d, piece, &mut renamed);
        Some(())
    };
    d.begin(Some(site), d.balanced().shortest(symbol))?;
    let (growth, mut old) = (d.rng.random_range(0..8), Some(site));
    d.fill_with(symbol, Style { growth, ..FAMILIAR }, |d, at, drawn| {
        let length = d.node(site).span().len();
        if at > 0
            && drawn.symbol == symbol
            && old.is_some()
            && d.notes.writer.replan(drawn.span().len(), length)
        {
            return old.take().map(|old| d.fixed(|d| d.copy_own(old))).is_some();
        }
        drawn.size > 1 && d.chance(if at == 0 { 80 } else { 200 }) && borrow(d, drawn).is_some()
    });
    (pieces > 0).then(|| d.finish())?
}

fn copy_renaming(d: &mut Drafter, piece: Piece, renamed: &mut Option<(Vec<u8>, Vec<u8>)>) {
    let entry = &d.queue[piece.entry as usize];
    let is_slot = |&at: &usize| d.space.open(entry.tree.nodes[at].symbol).is_some();
    let slots: Vec<usize> = entry.tree.subtree(piece.node as usize).filter(is_slot).collect();
    if let (None, Some(&slot)) = (&renamed, choose(&slots, d.rng)) {
        let name = d.name_like(entry.tree.nodes[slot].symbol);
        *renamed = name.map(|name| (entry.text_of(slot).to_vec(), name.to_vec()));
    }
    rewrite(d, (&entry.text, &entry.tree.nodes), piece.node as usize, false, |d, at| {
        let symbol = entry.tree.nodes[at].symbol;
        let (Some(dfa), Some((old, new))) = (d.space.open(symbol), &renamed) else { return false };
        let fits = entry.text_of(at) == old
            && dfa.accepts(new)
            && d.notes.writer.replan(old.len(), new.len());
        if fits {
            d.fixed(|d| d.notes.writer.leaf(symbol, new));
        }
        fits
    });
}

/// `u.*m.*v`, where `m` is a token of an alternative that kept inputs lack, or seldom use.
pub fn motif(d: &mut Drafter) -> Option<()> {
    let count = d.notes.motifs.len();
    let few = [(); 6].map(|()| d.rng.random_range(0..count.max(1)));
    let worn = |&at: &usize| {
        let (step, tries) = d.notes.motifs[at];
        u64::from(d.pool.uses(step.rule.index(), step.alternative)) * 32 + u64::from(tries)
    };
    let chosen = few.into_iter().filter(|&at| at < count).min_by_key(worn)?;
    let (step, tries) = &mut d.notes.motifs[chosen];
    *tries = tries.saturating_add(1);
    let (step, rule) = (*step, Symbol::Rule(step.rule));
    let symbol = d.space.grammar[step.rule].alternatives[step.alternative as usize].symbols
        [step.position as usize];
    let token = d.space.lexeme(symbol)?.literal.as_ref()?;
    let site = d.site_towards(rule)?;
    let mut path = if d.node(site).symbol == rule { Vec::new() } else { d.path(site, rule)? };
    path.push(step);
    let style = if d.rng.random() { FAMILIAR } else { Style { pieces: 128, ..FAMILIAR } };
    d.around(site, &path, token.len(), style, |d| d.fixed(|d| d.notes.writer.leaf(symbol, token)))
}
