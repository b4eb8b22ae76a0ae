//! Gets the largest whole subtrees out of a parse that stopped half way.
//!
//! The open rules are closed from the innermost outwards. One can be closed if all that it lacks may
//! be empty, or if a shorter alternative is just what it has, so a list that was cut short is still
//! one tree. Any other rule falls apart into its children.

use super::chart::{Chart, Item, Link, NONE};
use super::table::{Dot, Slot, Table};

/// The last links of those subtrees, in the input's order. `last` is an item of the last set.
/// Rules from `real` on are never closed.
pub fn subtrees(chart: &mut Chart, table: &Table, last: Item, real: u32) -> Vec<u32> {
    let mut found = Vec::new();
    let (mut items, mut closed) = (vec![last], None);
    while let Some(&outermost) = items.last() {
        for &item in &items {
            closed = close(chart, table, item, closed, real, &mut found);
        }
        items = chart.waiters_above(table, outermost);
    }
    found.reverse();
    found
}

/// Closes `item`, whose awaited rule is `child` if that could be closed. Gives the last link of the
/// result. The subtrees that are no part of it go to `found`, last first.
fn close(
    chart: &mut Chart,
    table: &Table,
    item: Item,
    child: Option<u32>,
    real: u32,
    found: &mut Vec<u32>,
) -> Option<u32> {
    let mut link = child.map_or(item.link, |child| {
        chart.link(Link::Rule { dot: item.dot, before: item.link, child })
    });
    let rule = table.place(item.dot).rule;
    let can_end =
        |dot: Dot| table.opening(dot).any(|dot| matches!(table.place(dot).slot, Slot::End(_)));
    while link != NONE {
        let last = chart.unchained(table, link);
        let (dot, before, child) = match last {
            Link::Rule { dot, before, child } => (dot, before, Some(child)),
            Link::Lexeme { dot, before, .. } => (dot, before, None),
            Link::Chain { .. } => unreachable!("chains are undone first"),
        };
        if rule < real {
            if can_end(dot + 1) {
                return Some(link);
            }
            let start = table.alternative_at(dot).2.start;
            let slot = |dot: Dot| table.place(dot).slot;
            let is_prefix = |&other: &Dot| {
                (0..=dot - start).all(|at| slot(other + at) == slot(start + at))
                    && can_end(other + dot - start + 1)
            };
            if let Some(other) = table.starts(rule).find(is_prefix) {
                return Some(moved(chart, table, link, other.wrapping_sub(start)));
            }
        }
        found.extend(child);
        link = before;
    }
    None
}

/// A copy of the links up to `last`, for the alternative that lies `by` dots further on.
fn moved(chart: &mut Chart, table: &Table, last: u32, by: Dot) -> u32 {
    let mut links = Vec::new();
    let mut at = last;
    while at != NONE {
        let link = chart.unchained(table, at);
        let (Link::Rule { before, .. } | Link::Lexeme { before, .. }) = link else { break };
        links.push(link);
        at = before;
    }
    links.into_iter().rev().fold(NONE, |copy, mut link| {
        if let Link::Rule { dot, before, .. } | Link::Lexeme { dot, before, .. } = &mut link {
            (*dot, *before) = (dot.wrapping_add(by), copy);
        }
        chart.link(link)
    })
}
