//! Valid inputs that are very deep or very long, made by repeating a part of a short one.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::COVER_SIZE;
use crate::error::Result;
use crate::grammar::{Node, RuleId, Symbol};
use crate::judge::Judge;
use crate::limits::Limits;

/// The most kinds of nesting, and of repetition, that get an input: those that take fewest bytes.
const MOST_KINDS: usize = 32;
/// Ways to repeat are sought in this many inputs, and in this many bytes of a token.
const SURVEYED: (usize, usize) = (500, 8);

/// A text in which what lies between `outer` and `inner`, on both sides, can be repeated.
struct Pump<'a> {
    text: &'a [u8],
    outer: Range<usize>,
    inner: Range<usize>,
}

impl Pump<'_> {
    fn sides(&self) -> [&[u8]; 2] {
        [&self.text[self.outer.start..self.inner.start], &self.text[self.inner.end..self.outer.end]]
    }

    /// With `more` further copies, each with a `gap` on the outside.
    fn repeated(&self, more: usize, gap: &[u8]) -> Vec<u8> {
        let [before, after] = self.sides();
        let copies = |side: &[u8], whole: [&[u8]; 2]| {
            whole.concat().repeat(if side.is_empty() { 0 } else { more })
        };
        let (text, outer) = (self.text, self.outer.clone());
        let (before, after) = (copies(before, [before, gap]), copies(after, [gap, after]));
        [&text[..outer.start], &before, &text[outer.clone()], &after, &text[outer.end..]].concat()
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Stress {
    /// Each kind of nesting, to at least this many levels.
    Deep(usize),
    /// Each kind of list and of token, to at least this many bytes.
    Long(usize),
}

/// One input for each kind that the valid `parents` have and that `is_wanted`, with its label.
/// An upper bound on the length cuts the repeating short.
pub fn stressed(
    judge: &Judge,
    parents: &[&[u8]],
    stress: Stress,
    is_wanted: impl Fn(&str) -> bool,
    limits: &Limits,
) -> Result<Vec<(String, Vec<u8>)>> {
    let mut pumps = Vec::from_iter(pumps(judge, parents, matches!(stress, Stress::Deep(_)))?);
    pumps.sort_by_key(|(_, pump)| pump.outer.len() - pump.inner.len());
    let (mut found, most) = (Vec::new(), judge.product().filter.lengths.max.unwrap_or(usize::MAX));
    for (kind, pump) in pumps.iter().take(MOST_KINDS) {
        let label = match stress {
            Stress::Deep(levels) => format!("{levels} levels of {kind}"),
            Stress::Long(bytes) => format!("{bytes} bytes of {kind}"),
        };
        for gap in [&[][..], judge.separator()].into_iter().filter(|_| is_wanted(&label)) {
            let each = pump.repeated(1, gap).len() - pump.text.len();
            let more = match stress {
                Stress::Deep(levels) => levels.saturating_sub(1),
                Stress::Long(bytes) => bytes.div_ceil(each),
            };
            let more = more.min(most.saturating_sub(pump.text.len()) / each);
            limits.check(COVER_SIZE, more.saturating_mul(each))?;
            let mended = |more| mend(judge, pump.repeated(more, gap), limits);
            // A few copies tell quickly whether many could do.
            if mended(more.min(3))?.is_some()
                && let Some(text) = mended(more)?
            {
                found.push((label, text));
                break;
            }
        }
    }
    Ok(found)
}

/// The text, with any computed fields put right, if it is then valid.
fn mend(judge: &Judge, text: Vec<u8>, limits: &Limits) -> Result<Option<Vec<u8>>> {
    let text = match crate::fields::Solver::new(&judge.product().source, limits) {
        Some(solver) => solver.mend(&text)?,
        None => Some(text),
    };
    let Some(text) = text else { return Ok(None) };
    Ok(judge.is_valid(&text)?.then_some(text))
}

/// For each kind, the way that repeats fewest bytes. A nesting has text on both sides.
fn pumps<'a>(
    judge: &Judge,
    parents: &[&'a [u8]],
    nested: bool,
) -> Result<BTreeMap<String, Pump<'a>>> {
    let (source, mut pumps) = (&judge.product().source, BTreeMap::<String, Pump>::new());
    let mut offer = |kind: String, pump: Pump<'a>| {
        let cost = |own: &Pump| (own.outer.len() - own.inner.len(), own.text.len());
        if pumps.get(&kind).is_none_or(|old| cost(&pump) < cost(old)) {
            pumps.insert(kind, pump);
        }
    };
    for &text in parents.iter().take(SURVEYED.0) {
        let Some(tree) = judge.parser().tree(text)? else { continue };
        let leaves: Vec<&Node> = tree
            .nodes
            .iter()
            .filter(|own| own.symbol.rule().is_none() && own.start < own.end)
            .collect();
        // A literal of the grammar names a kind. Other tokens vary within one.
        let mark = |side: Range<usize>| {
            let inside = leaves.iter().filter(|leaf| side.contains(&(leaf.start as usize)));
            let mut literals = inside.filter_map(|leaf| match leaf.symbol {
                Symbol::Lexeme(id) => source[id].literal.as_deref(),
                Symbol::Rule(_) => None,
            });
            literals.next().map_or(String::new(), |text| text.escape_ascii().to_string())
        };
        let mut open = FxHashMap::<RuleId, Vec<usize>>::default();
        for (at, node) in tree.nodes.iter().enumerate() {
            let Some(rule) = node.symbol.rule() else { continue };
            let above = open.entry(rule).or_default();
            while above.pop_if(|outer| tree.subtree(*outer).end <= at).is_some() {}
            if let Some(outer) = above.last().map(|&outer| tree.nodes[outer].span()) {
                // An empty node lies wherever the parser happened to be.
                let [start, end] =
                    [node.start, node.end].map(|at| (at as usize).clamp(outer.start, outer.end));
                let (before, after) = (outer.start..start, end..outer.end);
                match (before.is_empty(), after.is_empty()) {
                    (false, false) if nested => {
                        let kind = format!("`{}…{}`", mark(before), mark(after));
                        offer(kind, Pump { text, outer, inner: start..end });
                    }
                    (true, false) | (false, true) if !nested => {
                        let kind = format!("the rule {}", source[rule].name);
                        offer(kind, Pump { text, outer, inner: start..end });
                    }
                    _ => {}
                }
            }
            above.push(at);
        }
        for leaf in leaves.iter().filter(|_| !nested) {
            let Symbol::Lexeme(id) = leaf.symbol else { continue };
            let dfa = &source[id].dfa;
            let loops = |&at: &usize| {
                let state = dfa.run(dfa.start(), &text[leaf.start as usize..=at]);
                state != crate::automata::DEAD && dfa.step(state, text[at]) == state
            };
            if let Some(at) = leaf.span().take(SURVEYED.1).find(loops) {
                let name = source[id]
                    .name
                    .as_deref()
                    .map_or_else(|| format!("number {}", id.index()), str::to_owned);
                offer(
                    format!("the token {name}"),
                    Pump { text, outer: at..at + 1, inner: at + 1..at + 1 },
                );
            }
        }
    }
    Ok(pumps)
}
