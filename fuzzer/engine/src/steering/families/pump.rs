//! The pump family, `ux{k}wy{k}v`: deep nesting, long lists and long tokens.

use rand::RngExt;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::Symbol;

use super::drafter::{Drafter, Style};
use super::structure::FAMILIAR;
use crate::steering::choose;
use crate::steering::entry::LOOSE;
use crate::steering::template::Template;
use crate::steering::words::content;

/// How many copies of `unit` bytes to make. Long inputs are slow, so they wait for a stall.
fn copies(d: &mut Drafter, symbol: Symbol, unit: usize, replaced: usize) -> Option<usize> {
    let usual = if d.rng.random_ratio(1, 16) { 4096 } else { 512 };
    let affordable = d.room(replaced).end.checked_sub(replaced + 1)?.min(usual << d.stall.min(8));
    let most = (affordable / unit.max(1)).min(d.notes.ceilings.of(symbol, d.rng));
    let copies = match d.rng.random_range(0..8) {
        0..2 => d.rng.random_range(2..8),
        2..4 => d.rng.random_range(2..80),
        4 => (d.magnitude(most).next_power_of_two() + d.rng.random_range(0..3)).saturating_sub(1),
        _ => d.magnitude(most),
    };
    d.pumped = Some((symbol, copies.min(most)));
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
    let copies = copies(d, outer.symbol, x.len() + y.len(), outer.span().len())?;
    d.begin(Some(site), 0)?;
    let write = |d: &mut Drafter, closing: bool| {
        d.notes.writer.text.extend_from_slice(if closing { y } else { x })
    };
    layers(d, outer.symbol, copies - 1, write, |d| d.copy_own(site));
    let (start, middle) = (outer.start as usize, outer.start as usize + copies * x.len());
    let after = middle + inner.span().len();
    let spans = [start..middle, after..after + copies * y.len()];
    d.finish_under(Some(Template::default().with_copies(spans, copies)))
}

/// `u.*x{k}.*y{k}.*v`: draws a recursion that the parent lacks, and repeats it.
pub fn in_new_place(d: &mut Drafter) -> Option<()> {
    let near = d.parent.view.site(d.rng).map(|site| d.node(site).symbol);
    let is_recursive = |symbol: &Symbol| d.notes.recursive.contains(symbol);
    let rule = match near.filter(is_recursive) {
        Some(rule) if d.rng.random() => rule,
        _ => *choose(&d.notes.recursive, d.rng)?,
    };
    let site = d.site_towards(rule)?;
    let cycle = d.notes.routes.path(d.space, rule, rule, d.rng)?;
    let mut middle = 0;
    let style = Style { growth: d.rng.random_range(0..2), ..FAMILIAR };
    d.write_around(site, &cycle, 0, style, |d| middle = d.notes.writer.text.len())?;
    let layer = d.notes.writer.text.clone();
    let ((x, y), old) = (layer.split_at(middle), d.node(site));
    let copies = copies(d, rule, layer.len(), old.span().len()).filter(|_| !layer.is_empty())?;
    let (path, inside) = match old.symbol == rule {
        true => (Vec::new(), old.span().len()),
        false => (d.path(site, rule)?, d.balanced().shortest(rule)),
    };
    let mut spans = [0..0, 0..0];
    d.write_around(site, &path, copies * layer.len() + inside, style, |d| {
        let start = d.notes.writer.text.len();
        let write = |d: &mut Drafter, closing: bool| {
            d.notes.writer.text.extend_from_slice(if closing { y } else { x })
        };
        let centre = |d: &mut Drafter| match path.is_empty() {
            true => d.copy_own(site),
            false => d.fill(rule, style),
        };
        layers(d, rule, copies, write, centre);
        let end = d.notes.writer.text.len();
        spans = [start..start + copies * x.len(), end - copies * y.len()..end];
    })?;
    let at = old.start as usize;
    let hole = Template::hole(at..at + d.notes.writer.text.len(), &spans);
    d.finish_under(Some(hole.with_copies(spans.map(|span| at + span.start..at + span.end), copies)))
}

/// Writes `centre` inside `count` layers of a rule. The layers have no nodes of their own, except
/// after each third of those that are left, where trimming can cut them.
fn layers(
    d: &mut Drafter,
    symbol: Symbol,
    count: usize,
    mut write: impl FnMut(&mut Drafter, bool),
    centre: impl FnOnce(&mut Drafter),
) {
    let halves: Vec<usize> =
        std::iter::successors(Some(count), |&left| (left > 0).then_some(left * 2 / 3)).collect();
    for pair in halves.windows(2) {
        d.notes.writer.open(symbol, LOOSE);
        (pair[1]..pair[0]).for_each(|_| write(d, false));
    }
    centre(d);
    for pair in halves.windows(2).rev() {
        (pair[1]..pair[0]).for_each(|_| write(d, true));
        d.notes.writer.close();
    }
}

/// Like `nesting`, but one token differs from copy to copy: many names, many constants.
pub fn varied(d: &mut Drafter) -> Option<()> {
    let (site, inner) = recursion(d)?;
    let (tree, text) = (&d.parent.entry.tree, &d.parent.entry.text);
    let (outer, inside) = (d.node(site).span(), d.node(inner).span());
    let between =
        |at: usize| tree.subtree(site).contains(&at) && !tree.subtree(inner).contains(&at);
    let slots: Vec<_> = d.parent.view.slots.iter().filter(|slot| between(slot.node)).collect();
    let slot = **choose(&slots, d.rng)?;
    let (dfa, token) = (d.dfa(slot), d.node(slot.node).span());
    let copies = copies(d, d.node(site).symbol, outer.len() - inside.len() + 6, outer.len())?;
    let (mut count, mut fixed) = (0, Vec::new());
    d.begin(Some(site), 0)?;
    let write = |d: &mut Drafter, closing: bool| {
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
    };
    layers(d, d.node(site).symbol, copies - 1, write, |d| d.copy_own(site));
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
    let copies = copies(d, d.node(slot.node).symbol, unit.len(), old.len())?;
    let text = [&old[..start], &unit.repeat(copies), &old[end..]].concat();
    dfa.accepts(&text).then_some(())?;
    d.begin(Some(slot.node), text.len())?;
    let node = d.node(slot.node);
    d.notes.writer.leaf(node.symbol, &text);
    let start = node.start as usize + start;
    let spans = [start..start + copies * unit.len(), 0..0];
    d.finish_under(Some(Template::default().with_copies(spans, copies)))
}
