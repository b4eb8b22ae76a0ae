//! Pumping, `ux{k}wy{k}v`: deep nesting, long lists and long tokens.

use rand::RngExt;
use rand::seq::IndexedRandom;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::Symbol;

use crate::context::Context;
use crate::grammar::CompiledGrammar;
use crate::input::LOOSE;
use crate::random::weighted;
use crate::stores::caps::RepetitionCaps;
use crate::template::Template;
use crate::token::content;
use crate::tuning::pump::*;
use crate::tuning::{FAMILIAR, Style, growth};

pub struct Pump {
    /// The rules that can hold themselves.
    recursive: Vec<Symbol>,
    pub caps: RepetitionCaps,
}

impl Pump {
    pub fn new(grammar: &CompiledGrammar) -> Pump {
        Pump { recursive: grammar.recursive_rules(), caps: RepetitionCaps::default() }
    }

    /// How many copies of `unit` bytes to make. Long inputs are slow, so they wait for a stall.
    fn copies(&self, c: &mut Context, symbol: Symbol, unit: usize, old: usize) -> Option<usize> {
        let huge = c.hints.huge;
        let usual = if c.chance(LONGER) { LONGER_BYTES } else { USUAL_BYTES };
        let bytes = if huge { HUGE_BYTES } else { usual << c.hints.stall.min(MOST_DOUBLINGS) };
        let affordable = c.room(old).end.checked_sub(old + 1)?.min(bytes);
        let most = (affordable / unit.max(1)).min(self.caps.of(symbol, c.rng));
        let copies = weighted!(c.rng, {
            FEW.0 => c.rng.random_range(2..FEW.1),
            DOZENS.0 => c.rng.random_range(2..DOZENS.1),
            NEAR_A_POWER => c.magnitude(most).next_power_of_two() + c.rng.random_range(0..=2) - 1,
            ANY_SIZE => c.magnitude(most),
        });
        let copies = if huge { most } else { copies.min(most) };
        c.scratch.pumped = Some((symbol, copies));
        (copies >= 2).then_some(copies)
    }
}

/// A node and a descendant of the same rule, with text between them.
fn recursion(c: &mut Context) -> Option<(usize, usize)> {
    (0..TRIES_FOR_A_RECURSION).find_map(|_| {
        let inner = c.site()?;
        let encloses = |&outer: &usize| {
            c.node(outer).symbol == c.node(inner).symbol
                && c.node(outer).span() != c.node(inner).span()
        };
        Some((c.parent.index.ancestors(inner).find(encloses)?, inner))
    })
}

pub fn nesting(c: &mut Context, pump: &Pump) -> Option<()> {
    let (site, inner) = recursion(c)?;
    let (outer, inner, text) = (c.node(site), c.node(inner), &c.parent.input.text);
    let (x, y) = (
        &text[outer.start as usize..inner.start as usize],
        &text[inner.end as usize..outer.end as usize],
    );
    let copies = pump.copies(c, outer.symbol, x.len() + y.len(), outer.span().len())?;
    c.begin(Some(site), 0)?;
    let write = |c: &mut Context, closing: bool| {
        c.scratch.writer.text.extend_from_slice(if closing { y } else { x })
    };
    layers(c, outer.symbol, copies - 1, write, |c| c.copy_own(site));
    let (start, middle) = (outer.start as usize, outer.start as usize + copies * x.len());
    let after = middle + inner.span().len();
    let spans = [start..middle, after..after + copies * y.len()];
    c.finish_under(Some(Template::default().with_copies(spans, copies)))
}

/// `u.*x{k}.*y{k}.*v`: draws a recursion that the parent lacks, and repeats it.
pub fn in_new_place(c: &mut Context, pump: &Pump) -> Option<()> {
    let near = c.site().map(|site| c.node(site).symbol);
    let is_recursive = |symbol: &Symbol| pump.recursive.contains(symbol);
    let rule = match near.filter(is_recursive) {
        Some(rule) if c.rng.random() => rule,
        _ => *pump.recursive.choose(c.rng)?,
    };
    let site = c.site_towards(rule)?;
    let cycle = c.routes.path(c.grammar, rule, rule, c.rng)?;
    let mut middle = 0;
    let style = Style { growth: c.rng.random_range(growth::PUMPED), ..FAMILIAR };
    c.write_around(site, &cycle, 0, style, |c| middle = c.scratch.writer.text.len())?;
    let layer = c.scratch.writer.text.clone();
    let ((x, y), old) = (layer.split_at(middle), c.node(site));
    let copies =
        pump.copies(c, rule, layer.len(), old.span().len()).filter(|_| !layer.is_empty())?;
    let (path, inside) = match old.symbol == rule {
        true => (Vec::new(), old.span().len()),
        false => (c.path(site, rule)?, c.balanced().shortest(rule)),
    };
    let mut spans = [0..0, 0..0];
    c.write_around(site, &path, copies * layer.len() + inside, style, |c| {
        let start = c.scratch.writer.text.len();
        let write = |c: &mut Context, closing: bool| {
            c.scratch.writer.text.extend_from_slice(if closing { y } else { x })
        };
        let centre = |c: &mut Context| match path.is_empty() {
            true => c.copy_own(site),
            false => c.fill(rule, style),
        };
        layers(c, rule, copies, write, centre);
        let end = c.scratch.writer.text.len();
        spans = [start..start + copies * x.len(), end - copies * y.len()..end];
    })?;
    let at = old.start as usize;
    let hole = Template::hole(at..at + c.scratch.writer.text.len(), &spans);
    c.finish_under(Some(hole.with_copies(spans.map(|span| at + span.start..at + span.end), copies)))
}

/// Writes `centre` inside `count` layers of a rule. The layers have no nodes of their own, except
/// after each third of those that are left, where trimming can cut them.
fn layers(
    c: &mut Context,
    symbol: Symbol,
    count: usize,
    mut write: impl FnMut(&mut Context, bool),
    centre: impl FnOnce(&mut Context),
) {
    let halves: Vec<usize> =
        std::iter::successors(Some(count), |&left| (left > 0).then_some(left * 2 / 3)).collect();
    for pair in halves.windows(2) {
        c.scratch.writer.open(symbol, LOOSE);
        (pair[1]..pair[0]).for_each(|_| write(c, false));
    }
    centre(c);
    for pair in halves.windows(2).rev() {
        (pair[1]..pair[0]).for_each(|_| write(c, true));
        c.scratch.writer.close();
    }
}

/// Like `nesting`, but one token differs from copy to copy: many names, many constants.
pub fn varied(c: &mut Context, pump: &Pump) -> Option<()> {
    let (site, inner) = recursion(c)?;
    let (tree, text) = (&c.parent.input.tree, &c.parent.input.text);
    let (outer, inside) = (c.node(site).span(), c.node(inner).span());
    let between =
        |at: usize| tree.subtree(site).contains(&at) && !tree.subtree(inner).contains(&at);
    let slots: Vec<_> = c.parent.index.slots.iter().filter(|slot| between(slot.node)).collect();
    let slot = **slots.choose(c.rng)?;
    let (dfa, token) = (c.dfa(slot), c.node(slot.node).span());
    let copies = pump.copies(
        c,
        c.node(site).symbol,
        outer.len() - inside.len() + NUMBER_BYTES,
        outer.len(),
    )?;
    let (mut count, mut fixed) = (0, Vec::new());
    c.begin(Some(site), 0)?;
    let write = |c: &mut Context, closing: bool| {
        let side = if closing { inside.end..outer.end } else { outer.start..inside.start };
        let writer = &mut c.scratch.writer;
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
    layers(c, c.node(site).symbol, copies - 1, write, |c| c.copy_own(site));
    // Naming every copy would only make the regex long.
    c.scratch.writer.fixed.extend(fixed.into_iter().take(1));
    c.finish()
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
pub fn token(c: &mut Context, pump: &Pump) -> Option<()> {
    let slot = c.slot()?;
    let (dfa, old) = (c.dfa(slot), c.text_of(slot.node));
    let inside = content(old);
    let start = c.rng.random_range(inside.start..=inside.end.saturating_sub(1).max(inside.start));
    let end = (start + c.magnitude(LONGEST_UNIT)).min(inside.end);
    let unit = if start < end { &old[start..end] } else { b"a" };
    let copies = pump.copies(c, c.node(slot.node).symbol, unit.len(), old.len())?;
    let text = [&old[..start], &unit.repeat(copies), &old[end..]].concat();
    dfa.accepts(&text).then_some(())?;
    c.begin(Some(slot.node), text.len())?;
    let node = c.node(slot.node);
    c.scratch.writer.leaf(node.symbol, &text);
    let start = node.start as usize + start;
    let spans = [start..start + copies * unit.len(), 0..0];
    c.finish_under(Some(Template::default().with_copies(spans, copies)))
}
