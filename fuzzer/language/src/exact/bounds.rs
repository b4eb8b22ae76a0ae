//! Quick facts about the lengths of a language's strings.

use super::plan::{Node, Plan};
use super::reach::Reach;
use crate::extent::{Extent, extent};
use crate::grammar::{Grammar, Symbol};
use crate::limits::Limits;
use crate::product::Lengths;

/// How many bytes beyond its shortest string a bound is put, for a user who gave none.
pub(super) const USUAL_SLACK: usize = 32;

/// Whether a plain grammar has a string within the bounds.
///
/// It is quick for any bounds, and `false` is certain. `true` may be wrong only for a narrow range
/// of lengths too great to tabulate, in a language whose lengths have irregular gaps.
pub fn has_string(grammar: &Grammar, lengths: Lengths) -> bool {
    let extent = extent(grammar);
    let Some(narrowed) = extent.narrow(lengths) else { return false };
    let holds_an_end = match extent {
        Extent::Empty => false,
        Extent::Finite { shortest, longest } => {
            lengths.contains(shortest as usize) || lengths.contains(longest as usize)
        }
        Extent::Infinite { shortest } => {
            lengths.contains(shortest as usize) || lengths.max.is_none()
        }
    };
    holds_an_end
        || Plan::new(&grammar.trimmed(), &Limits::default())
            .map_or(true, |plan| least_length(&plan, narrowed).is_some())
}

/// An upper bound that leaves a plain grammar some strings of `min` bytes or more, if it has any.
pub fn usual_max_len(grammar: &Grammar, min: usize) -> usize {
    let plan = Plan::new(&grammar.trimmed(), &Limits::default()).ok();
    let least = plan.and_then(|plan| least_length(&plan, Lengths { min, max: None }));
    least.unwrap_or(min).saturating_add(USUAL_SLACK)
}

/// A shortest string of a plain grammar, if it has one of at most `max` bytes.
pub fn shortest_string(grammar: &Grammar, max: usize) -> Option<Vec<u8>> {
    let shortest = grammar.shortest();
    let (mut text, mut pending) = (Vec::new(), vec![Symbol::Rule(grammar.start)]);
    while let Some(symbol) = pending.pop() {
        match symbol {
            Symbol::Lexeme(lexeme) => text.extend(grammar[lexeme].dfa.shortest()?),
            Symbol::Rule(rule) => {
                let best = shortest[rule.index()].filter(|best| best.cost <= max as u64)?;
                let symbols = &grammar[rule].alternatives[best.alternative as usize].symbols;
                pending.extend(symbols.iter().rev().filter(|_| best.cost > 0));
            }
        }
    }
    Some(text)
}

/// The least length within the bounds that a string has. Where that is too costly to find, the
/// least that has not been ruled out.
pub(super) fn least_length(plan: &Plan, lengths: Lengths) -> Option<usize> {
    const AFFORDABLE: usize = 1_000_000_000;
    let (shortest, period) = (plan.least(plan.root), period(plan));
    let last = lengths.max.unwrap_or(usize::MAX).min(plan.most(plan.root));
    let mut from = lengths.min.max(shortest);
    loop {
        from = (from - shortest).checked_next_multiple_of(period.max(1))?.checked_add(shortest)?;
        if from > last {
            return None;
        }
        let bound = (from.saturating_add(from / 4) | 63).min(last);
        let affordable = from > shortest && Reach::cost(plan, bound) <= AFFORDABLE;
        let Some(Ok(reach)) = affordable.then(|| Reach::new(plan, bound, &Limits::default()))
        else {
            return Some(from);
        };
        match (from..=bound).find(|&length| reach.has(plan.root, length)) {
            None => from = bound.checked_add(1)?,
            found => return found,
        }
    }
}

/// The greatest number that divides the difference of every two lengths in the language.
fn period(plan: &Plan) -> usize {
    let mut period = 0;
    for node in plan.ids().filter(|&node| !matches!(plan[node], Node::Pair(..))) {
        for (child, besides) in plan.children(node) {
            let mut excess = plan.least(child).saturating_add(besides) - plan.least(node);
            while excess != 0 {
                (period, excess) = (excess, period % excess);
            }
        }
    }
    period
}
