//! Finds the parts that hold wherever their rule can stand.

use super::class::Class;
use super::oracle::{Bar, Rate, Step};
use super::pattern::{Context, Elsewhere, Piece, pieces};
use super::search::Search;

/// For each step down. It goes on through failures, to tell "at times" from "never".
const GLANCE: Bar = Bar { clean: 4, forgiven: 7, penalty: 0 };
/// For the share of places in which a part holds, where that is not all of them.
const SHARE: Bar = Bar { clean: 24, forgiven: 23, penalty: 0 };
/// In a longer example, only the context of the whole is sought.
const MOST_TOKENS: usize = 60;

pub(super) fn find(search: &mut Search) -> Step {
    if search.language.symbols.computes() {
        return Ok(());
    }
    let is_short = search.example().tokens().count() <= MOST_TOKENS;
    let mut pending = vec![0];
    while let Some(outer) = pending.pop() {
        let path = descend(search, outer)?;
        let mut inner = outer;
        for &(part, rate) in path.iter().rev() {
            let (context, bar) = (Context { outer, inner: part }, search.bar);
            // Within the example, a context must be rid of something that was fixed.
            let gains = outer == 0 || needed(search, part) < needed(search, outer);
            if rate.failures() == 0 && gains && bar.is_met(search.rate(&[], &[context], bar)?) {
                search.pattern.contexts.push(context);
                inner = part;
                break;
            }
        }
        if outer == 0 {
            kernel(search, &path, inner)?;
        }
        let children = &search.example().parts[inner].children;
        pending.extend(children.iter().filter(|&&part| is_short && needed(search, part) > 1));
    }
    Ok(())
}

/// How many of a part's pieces are not free.
fn needed(search: &Search, part: usize) -> usize {
    let holes = &search.pattern.holes;
    let is_free = |piece| matches!(piece, Piece::Hole(n) if holes[n].class == Class::Any && holes[n].parts.len() == 1);
    let all = (!search.is_taken(search.example().parts[part].parent))
        .then(|| pieces(search.example(), holes, &[], part));
    all.iter().flatten().filter(|placed| !is_free(placed.piece)).count()
}

/// Ever smaller parts of `outer` that held in some other text of its rule.
fn descend(search: &mut Search, outer: usize) -> Step<Vec<(usize, Rate)>> {
    let (mut path, mut at) = (Vec::new(), outer);
    'down: while !search.is_taken(at) {
        let mut children = search.example().parts[at].children.clone();
        children.retain(|&part| {
            search.example().parts[part].symbol.is_some() && needed(search, part) > 0
        });
        children.sort_by_key(|&part| std::cmp::Reverse(needed(search, part)));
        for child in children {
            // Of the symbols over one text, the innermost can stand in the most places.
            let parts = &search.example().parts;
            let below = |&own: &usize| {
                let mut inner =
                    parts[own].children.iter().copied().filter(|_| !search.is_taken(own));
                inner.find(|&part| {
                    parts[part].span == parts[own].span && parts[part].symbol.is_some()
                })
            };
            let chain: Vec<usize> = std::iter::successors(Some(child), below).collect();
            let (innermost, mut held) = (chain[chain.len() - 1], Vec::new());
            for inner in std::iter::once(innermost).chain((chain.len() > 1).then_some(child)) {
                let rate = search.rate(&[], &[Context { outer, inner }], GLANCE)?;
                held.extend((rate.reproduced > 0).then_some((inner, rate)));
                if rate.reproduced > 0 && rate.failures() == 0 {
                    break;
                }
            }
            if !held.is_empty() {
                path.extend(held.into_iter().rev());
                at = innermost;
                continue 'down;
            }
        }
        break;
    }
    Ok(path)
}

/// Notes the smallest part that often holds elsewhere. `inner` always does, or is the root.
fn kernel(search: &mut Search, path: &[(usize, Rate)], inner: usize) -> Step {
    let is_often = |rate: Rate| rate.reproduced > 0 && 3 * rate.reproduced >= rate.failures();
    let smallest = path.iter().rev().find(|(_, rate)| is_often(*rate)).or(path.first());
    let Some(&(mut part, _)) = smallest else { return Ok(()) };
    if search.example().parts[part].span == search.example().parts[inner].span && inner > 0 {
        part = inner;
    }
    let bar = if part == inner { search.bar } else { SHARE };
    let rate = search.rate(&[], &[Context { outer: 0, inner: part }], bar)?;
    search.pattern.kernel = if is_often(rate) { part } else { inner };
    search.pattern.elsewhere =
        Some(Elsewhere { rule: search.name(part, true), anywhere: part == inner, rate });
    Ok(())
}
