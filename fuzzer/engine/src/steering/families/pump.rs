//! The pump family, `ux{k}wy{k}v`: deep nesting, long lists and long tokens.

use rand::RngExt;
use vennfuzz_language::automata::Dfa;

use super::drafter::Drafter;
use crate::steering::entry::LOOSE;
use crate::steering::template::Template;
use crate::steering::words::content;

/// How many copies of `unit` bytes to make. Long inputs are slow, so they wait for a stall.
fn copies(d: &mut Drafter, unit: usize, replaced: usize) -> Option<usize> {
    let usual = if d.rng.random_ratio(1, 16) { 4096 } else { 512 };
    let affordable = d.room(replaced).end.checked_sub(replaced + 1)?.min(usual << d.stall.min(8));
    let most = affordable / unit.max(1);
    let copies = match d.rng.random_range(0..8) {
        0..2 => d.rng.random_range(2..8),
        2..4 => d.rng.random_range(2..80),
        4 => (d.magnitude(most).next_power_of_two() + d.rng.random_range(0..3)).saturating_sub(1),
        _ => d.magnitude(most),
    };
    Some(copies.min(most)).filter(|&copies| copies >= 2)
}

/// A node and a descendant of the same rule, with text between them.
fn recursion(d: &mut Drafter) -> Option<(usize, usize)> {
    (0..4).find_map(|_| {
        let inner = d.parent.view.site(d.rng)?;
        let encloses = |&outer: &usize| {
            d.node(outer).symbol == d.node(inner).symbol
                && d.node(outer).span() != d.node(inner).span()
        };
        Some((d.parent.view.ancestors(inner).find(encloses)?, inner))
    })
}

pub fn nesting(d: &mut Drafter) -> Option<()> {
    let (site, inner) = recursion(d)?;
    let (outer, inner, text) = (d.node(site), d.node(inner), &d.parent.entry.text);
    let (x, y) = (
        &text[outer.start as usize..inner.start as usize],
        &text[inner.end as usize..outer.end as usize],
    );
    let copies = copies(d, x.len() + y.len(), outer.span().len())?;
    layers(d, site, copies, |d, closing| {
        d.notes.writer.text.extend_from_slice(if closing { y } else { x })
    })?;
    let (start, middle) = (outer.start as usize, outer.start as usize + copies * x.len());
    let after = middle + inner.span().len();
    d.finish_under(Some(Template::copies([start..middle, after..after + copies * y.len()], copies)))
}

/// Writes the subtree `site` inside `copies` − 1 more layers. The layers have no nodes of their
/// own, except at each halving, where trimming can cut them.
fn layers(
    d: &mut Drafter,
    site: usize,
    copies: usize,
    mut write: impl FnMut(&mut Drafter, bool),
) -> Option<()> {
    d.begin(Some(site), 0)?;
    let halves: Vec<usize> =
        std::iter::successors(Some(copies), |&left| (left > 1).then_some(left * 2 / 3)).collect();
    for pair in halves.windows(2) {
        let symbol = d.node(site).symbol;
        d.notes.writer.open(symbol, LOOSE);
        (pair[1]..pair[0]).for_each(|_| write(d, false));
    }
    d.copy_own(site);
    for pair in halves.windows(2).rev() {
        (pair[1]..pair[0]).for_each(|_| write(d, true));
        d.notes.writer.close();
    }
    Some(())
}

/// Like `nesting`, but one token differs from copy to copy: many names, many constants.
pub fn varied(d: &mut Drafter) -> Option<()> {
    let (site, inner) = recursion(d)?;
    let (tree, text) = (&d.parent.entry.tree, &d.parent.entry.text);
    let (outer, inside) = (d.node(site).span(), d.node(inner).span());
    let between =
        |at: usize| tree.subtree(site).contains(&at) && !tree.subtree(inner).contains(&at);
    let slots: Vec<_> = d.parent.view.slots.iter().filter(|slot| between(slot.node)).collect();
    let slot = **crate::steering::choose(&slots, d.rng)?;
    let (dfa, token) = (d.dfa(slot), d.node(slot.node).span());
    let copies = copies(d, outer.len() - inside.len() + 6, outer.len())?;
    let (mut count, mut fixed) = (0, Vec::new());
    layers(d, site, copies, |d, closing| {
        let side = if closing { inside.end..outer.end } else { outer.start..inside.start };
        let writer = &mut d.notes.writer;
        let mut fix = |writer: &mut Vec<u8>, part: &[u8]| {
            fixed.push(writer.len()..writer.len() + part.len());
            writer.extend_from_slice(part);
        };
        if side.start <= token.start && token.end <= side.end {
            count += 1;
            fix(&mut writer.text, &text[side.start..token.start]);
            writer.text.extend(numbered(dfa, &text[token.clone()], count));
            writer.text.extend_from_slice(&text[token.end..side.end]);
        } else {
            writer.text.extend_from_slice(&text[side]);
        }
    })?;
    // Naming every copy would only make the regex long.
    d.notes.writer.fixed.extend(fixed.into_iter().take(1));
    d.finish()
}

/// The token with a number or letters for `count` at the end of its content, where that fits.
fn numbered(dfa: &Dfa, token: &[u8], count: usize) -> Vec<u8> {
    let digits = count.to_string().into_bytes();
    let letters: Vec<u8> = digits.iter().map(|digit| digit - b'0' + b'a').collect();
    let at = content(token).end;
    let mut tries =
        [digits, letters].into_iter().map(|mark| [&token[..at], &mark, &token[at..]].concat());
    tries.find(|text| dfa.accepts(text)).unwrap_or_else(|| token.to_vec())
}

/// Repeats a part of a token on which the lexeme's automaton loops.
pub fn token(d: &mut Drafter) -> Option<()> {
    let slot = d.slot()?;
    let (dfa, old) = (d.dfa(slot), d.parent.entry.text_of(slot.node));
    let inside = content(old);
    let start = d.rng.random_range(inside.start..=inside.end.saturating_sub(1).max(inside.start));
    let end = (start + d.magnitude(4)).min(inside.end);
    let unit = if start < end { &old[start..end] } else { b"a" };
    let copies = copies(d, unit.len(), old.len())?;
    let text = [&old[..start], &unit.repeat(copies), &old[end..]].concat();
    dfa.accepts(&text).then_some(())?;
    d.begin(Some(slot.node), text.len())?;
    let node = d.node(slot.node);
    d.notes.writer.leaf(node.symbol, &text);
    let start = node.start as usize + start;
    d.finish_under(Some(Template::copies([start..start + copies * unit.len(), 0..0], copies)))
}
