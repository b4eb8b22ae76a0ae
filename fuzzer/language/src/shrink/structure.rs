//! Passes over the derivation of a valid input.

use std::cmp::Reverse;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::cuts::{Fewer, fewer_children, hoists};
use super::phrases::{Phrase, Phrases, length};
use super::search::{Change, Search, Splice, Step, Version};
use super::text::words;
use crate::grammar::{Node, RuleId, Symbol, Tree};

/// Passes whose changes outnumber the nodes wait until a subtree has no more tokens than this.
const SMALL: usize = 64;
/// Once no item of so long a list can go, no head or tail of it will, and each would cost some runs.
const LONG_LIST: usize = 8;

fn dropped(span: Range<usize>) -> Splice {
    Splice::tokens(span, Phrase::new())
}

/// Puts `inner`, between `before` and `after`, in the place of `outer`.
fn hoisted(outer: &Node, inner: &Node, (before, after): (Phrase, Phrase)) -> Change {
    if inner.start == inner.end {
        return vec![Splice::tokens(outer.span(), [before, after].concat())];
    }
    let sides = [
        Splice::tokens(outer.start as usize..inner.start as usize, before),
        Splice::tokens(inner.end as usize..outer.end as usize, after),
    ];
    sides.into_iter().filter(|side| !side.span.is_empty() || !side.with.is_empty()).collect()
}

/// Offers the changes that `propose` has for each node that is the topmost of its text, top down.
fn at_each_node(
    search: &mut Search,
    mut propose: impl FnMut(&mut Search, &Version, usize) -> Vec<Change>,
) -> Step {
    let (mut at, mut above, mut is_link) = (0, 0..0, long_lists(&search.now.tree));
    while let Some(node) = search.now.tree.nodes.get(at).copied() {
        if node.start < node.end && node.span() != above {
            let now = search.now.clone();
            let changes = if is_link[at] { Vec::new() } else { propose(search, &now, at) };
            if search.first_of(&now, changes)?.is_some() {
                is_link = long_lists(&search.now.tree);
                continue;
            }
            above = node.span();
        }
        at += 1;
    }
    Ok(())
}

/// For each node, the best of the nearest nodes of its own rule below it. `score` is told the two
/// nodes and how many levels they are apart.
fn recursions<K: Ord>(
    tree: &Tree,
    score: impl Fn(&Node, &Node, usize) -> Option<K>,
) -> Vec<Option<usize>> {
    let mut best: Vec<Option<(K, usize)>> = tree.nodes.iter().map(|_| None).collect();
    let mut open: FxHashMap<RuleId, Vec<(usize, usize)>> = FxHashMap::default();
    let mut ends = Vec::new();
    for (at, node) in tree.nodes.iter().enumerate() {
        while ends.pop_if(|end| *end <= at).is_some() {}
        ends.push(tree.subtree(at).end);
        let Some(rule) = node.symbol.rule() else { continue };
        let above = open.entry(rule).or_default();
        while above.pop_if(|(outer, _)| tree.subtree(*outer).end <= at).is_some() {}
        if let Some(&(outer, depth)) = above.last()
            && let Some(key) = score(&tree.nodes[outer], node, ends.len() - depth)
            && best[outer].as_ref().is_none_or(|(known, _)| key > *known)
        {
            best[outer] = Some((key, at));
        }
        above.push((at, ends.len()));
    }
    best.into_iter().map(|link| link.map(|(_, inner)| inner)).collect()
}

/// A chain of recursions is a stack of layers, any of which can go. Drops as many as it can from
/// each chain that has at least `fewest`, top down.
fn drop_layers(search: &mut Search, fewest: usize, link: fn(&Tree) -> Vec<Option<usize>>) -> Step {
    let phrases = search.grammar().1;
    let mut from = 0;
    'changed: loop {
        let now = search.now.clone();
        let (nodes, links) = (&now.tree.nodes, link(&now.tree));
        let mut is_head = vec![true; nodes.len()];
        links.iter().flatten().for_each(|&inner| is_head[inner] = false);
        for head in (from..nodes.len()).filter(|&at| is_head[at]) {
            let chain: Vec<Node> =
                std::iter::successors(Some(head), |&at| links[at]).map(|at| nodes[at]).collect();
            let mut layers: Vec<Change> = chain
                .windows(2)
                .map(|pair| hoisted(&pair[0], &pair[1], Default::default()))
                .collect();
            let last = chain[chain.len() - 1];
            if last.start < last.end && last.symbol.rule().is_some_and(|r| phrases.is_nullable(r)) {
                layers.push(vec![dropped(last.span())]);
            }
            layers.retain(|layer| !layer.is_empty());
            if layers.len() >= fewest {
                layers.sort_by_key(|layer| layer[0].span.start);
                search.most_of(&layers)?;
            }
            if search.now.text.len() < now.text.len() {
                from = head + 1;
                continue 'changed;
            }
        }
        return Ok(());
    }
}

/// For each node, the rest of its list. A list is a recursion at one end of a rule.
fn lists(tree: &Tree) -> Vec<Option<usize>> {
    recursions(tree, |outer, inner, levels| {
        let at_an_end = outer.start == inner.start || outer.end == inner.end;
        (at_an_end || inner.start == inner.end && levels == 1)
            .then_some((Reverse(levels), inner.size))
    })
}

/// For each node, whether it is a link in a long list, other than the first two and the last two.
fn long_lists(tree: &Tree) -> Vec<bool> {
    let links = lists(tree);
    let (mut is_seen, mut is_link) = (vec![false; links.len()], vec![false; links.len()]);
    for head in 0..links.len() {
        if links[head].is_some() && !is_seen[head] {
            let chain: Vec<usize> = std::iter::successors(Some(head), |&at| links[at]).collect();
            chain.iter().for_each(|&at| is_seen[at] = true);
            if chain.len() >= LONG_LIST {
                chain[2..chain.len() - 2].iter().for_each(|&at| is_link[at] = true);
            }
        }
    }
    is_link
}

/// Drops list items and optional parts.
pub fn drop_items(search: &mut Search) -> Step {
    drop_layers(search, 1, lists)
}

/// Thins out deep nesting.
pub fn drop_levels(search: &mut Search) -> Step {
    drop_layers(search, 4, |tree| recursions(tree, |_, inner, _| Some(inner.size)))
}

/// The change that keeps only `inner` of `outer`, in the shortest context that the grammar has
/// for it, and the bytes of tokens that it saves.
fn hoist(now: &Version, phrases: &Phrases, outer: &Node, inner: &Node) -> Option<(usize, Change)> {
    if inner.start == inner.end || inner.span() == outer.span() {
        return None;
    }
    let context = phrases.context(outer.symbol.rule()?, inner.symbol.rule()?)?;
    let ink = |span: Range<u32>| -> usize {
        let leaves = &now.leaves[now.leaves_in(&(span.start as usize..span.end as usize))];
        leaves.iter().map(|leaf| leaf.span().len()).sum()
    };
    let old = ink(outer.start..inner.start) + ink(inner.end..outer.end);
    let saved = old.checked_sub(length(&context.0) + length(&context.1)).filter(|&n| n > 0)?;
    Some((saved, hoisted(outer, inner, context)))
}

/// Replaces each node by one of its largest parts.
pub fn hoist_children(search: &mut Search) -> Step {
    let phrases = search.grammar().1;
    at_each_node(search, |_, now, at| {
        let parts = hoists(&now.tree, at, |inner| hoist(now, phrases, &now.tree.nodes[at], inner));
        // A lone token in a new context seldom does what it did.
        let parts = parts.filter(|(inner, (_, sides))| {
            now.leaves_in(&now.tree.nodes[*inner].span()).len() != 1
                || sides.iter().all(|side| side.with.is_empty())
        });
        let mut found: Vec<_> = parts.map(|(_, change)| change).collect();
        found.sort_by_key(|&(saved, _)| saved);
        found.into_iter().map(|(_, change)| change).collect()
    })
}

/// Replaces each node by any of its parts.
pub fn hoist_descendants(search: &mut Search) -> Step {
    let phrases = search.grammar().1;
    at_each_node(search, |_, now, at| {
        let outer = &now.tree.nodes[at];
        if now.leaves_in(&outer.span()).len() > SMALL {
            return Vec::new();
        }
        let parts = now.tree.nodes[now.tree.subtree(at)].iter();
        let mut found: Vec<_> =
            parts.filter_map(|inner| hoist(now, phrases, outer, inner)).collect();
        found.sort_by_key(|&(saved, _)| Reverse(saved));
        found.into_iter().map(|(_, change)| change).collect()
    })
}

/// Gives a node an alternative with fewer children: an `if` loses its `else`, say.
pub fn drop_children(search: &mut Search) -> Step {
    let (judge, phrases) = search.grammar();
    let can_be_empty = |symbol: Symbol| symbol.rule().is_some_and(|rule| phrases.is_nullable(rule));
    at_each_node(search, |_, now, at| {
        let change = |Fewer { kept, .. }| -> Change {
            let children = now.tree.children(at).enumerate();
            let gone = children.filter(|&(number, _)| !kept.contains(&Some(number)));
            let spans = gone.map(|(_, child)| now.tree.nodes[child].span());
            spans.filter(|span| !span.is_empty()).map(dropped).collect()
        };
        let shorter = fewer_children(&judge.product().source, &now.tree.nodes[at], can_be_empty);
        shorter.map(change).filter(|change| !change.is_empty()).collect()
    })
}

/// Drops a node with the token beside it: a list's first item with its comma, say.
pub fn drop_with_neighbour(search: &mut Search) -> Step {
    at_each_node(search, |search, now, at| {
        let (node, span) = (now.tree.nodes[at], now.tree.nodes[at].span());
        let leaves = now.leaves_in(&span);
        let mark = |leaf: usize| now.leaves.get(leaf).filter(|leaf| search.is_literal(leaf));
        let after = mark(leaves.end).map(|next| span.start..next.end as usize);
        let before = leaves.start.checked_sub(1).and_then(mark).map(|m| m.start as usize..span.end);
        let spans = [after, before].into_iter().flatten().filter(|_| !search.is_literal(&node));
        spans.map(|span| vec![dropped(span)]).collect()
    })
}

fn replace(search: &mut Search, pass: &str, which: Range<usize>) -> Step {
    let phrases = search.grammar().1;
    at_each_node(search, |search, now, at| {
        let node = now.tree.nodes[at];
        let options = phrases.options(node.symbol).iter().take(which.end).skip(which.start);
        let shorter = options.filter(|phrase| length(phrase) < node.span().len());
        let changes: Vec<_> =
            shorter.map(|phrase| vec![Splice::tokens(node.span(), phrase.clone())]).collect();
        if !changes.is_empty() && search.first_visit(pass, node.span()) { changes } else { vec![] }
    })
}

/// Replaces each node by the shortest string of its rule.
pub fn replace_by_shortest(search: &mut Search) -> Step {
    replace(search, "shortest", 0..1)
}

/// Tries the rule's other short strings, in order.
pub fn replace_by_short(search: &mut Search) -> Step {
    replace(search, "short", 1..usize::MAX)
}

/// Where a name occurs twice, drops a part around the first and puts that part's end in the place
/// of the second: `a = {} f(a)` becomes `f({})`.
pub fn inline_names(search: &mut Search) -> Step {
    while search.now.leaves.len() <= SMALL {
        let now = search.now.clone();
        let mut changes = Vec::new();
        for places in words(search) {
            let [defined, used] = &places[..] else { continue };
            let around = now.tree.nodes.iter().map(Node::span).filter(|span| {
                span.start <= defined.start && defined.end < span.end && span.end <= used.start
            });
            for whole in around {
                let mut parts = now.tree.nodes.iter().map(Node::span);
                let is_value = |part: &Range<usize>| {
                    defined.end < part.start && part.start < part.end && part.end == whole.end
                };
                let Some(value) = parts.find(is_value) else { continue };
                let leaves = now.leaves[now.leaves_in(&value)].iter();
                let tokens = leaves.map(|leaf| now.text[leaf.span()].into()).collect();
                changes.push(vec![dropped(whole), Splice::tokens(used.clone(), tokens)]);
            }
        }
        if search.first_of(&now, changes)?.is_none() {
            break;
        }
    }
    Ok(())
}
