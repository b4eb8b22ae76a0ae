//! Recomputes the numbers and copies of a derivation, each after the fields that it depends on.
//!
//! Lengths take logarithmic time each, however deeply they nest. A checksum or a copy takes the
//! time to read its targets.

use rand::Rng;
use rand::seq::SliceRandom;

use super::bind::Bound;
use super::checksum::Checksum;
use super::limits::FIELD_BYTES;
use super::prepared::Prepared;
use super::splice::{Subtree, splice};
use crate::grammar::Tree;
use crate::grammar::field::{Function, Kind};

/// An `earlier` field that must be pointed anew chooses among this many latest declarations.
const RECENT: usize = 256;

/// Which fields are rewritten.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Reach {
    /// Those that are wrong.
    Wrong,
    /// Those that are wrong, but for the instance of this number.
    WrongBut(usize),
    /// All numbers and `same` fields, since their subtrees are stand-ins.
    All,
}

/// The edits that make the fields right, or the node of one that cannot be.
pub(super) fn recompute(
    prepared: &Prepared,
    bound: &Bound,
    (text, tree): (&[u8], &Tree),
    reach: Reach,
    rng: &mut impl Rng,
) -> Result<Vec<(usize, Subtree)>, usize> {
    let count = bound.instances.len();
    let is_due = |at: usize| {
        let kind = &bound.instances[at].field.kind;
        (kind.is_anchored() || kind.is_copy()) && reach != Reach::WrongBut(at)
    };
    let is_elastic = |at: usize| is_due(at) && bound.instances[at].field.kind.width().is_none();
    let mut rewriter = Rewriter {
        prepared,
        bound,
        text,
        tree,
        forced: reach == Reach::All,
        new: vec![None; count],
        due: Remaining::new(count, is_due),
        elastic: Remaining::new(count, is_elastic),
        growth: Sums(vec![0; count + 1]),
        added: 0,
    };
    let mut started = vec![false; count];
    // Each instance that waits, with its targets, and how many of those are settled.
    let mut waiting: Vec<(usize, Vec<usize>, usize)> = Vec::new();
    let mut next = rewriter.due.first(0..count);
    loop {
        if let Some(at) = next {
            let node = bound.instances[at].node;
            if std::mem::replace(&mut started[at], true) {
                return Err(node);
            }
            waiting.push((at, rewriter.targets(at, rng).ok_or(node)?, 0));
        }
        let Some((at, targets, settled)) = waiting.last_mut() else { break };
        next = rewriter.needed(*at, targets, settled);
        if next.is_none() {
            rewriter.settle(*at, targets).ok_or(bound.instances[*at].node)?;
            waiting.pop();
            next = if waiting.is_empty() { rewriter.due.first(0..count) } else { None };
        }
    }
    let edits = bound.instances.iter().zip(rewriter.new);
    Ok(edits.filter_map(|(instance, new)| Some((instance.node, new?))).collect())
}

struct Rewriter<'a> {
    prepared: &'a Prepared,
    bound: &'a Bound<'a>,
    text: &'a [u8],
    tree: &'a Tree,
    forced: bool,
    /// By instance, what replaces it.
    new: Vec<Option<Subtree>>,
    due: Remaining,
    /// Those that are due, and whose length may change.
    elastic: Remaining,
    growth: Sums,
    added: usize,
}

impl Rewriter<'_> {
    fn targets(&self, at: usize, rng: &mut impl Rng) -> Option<Vec<usize>> {
        let instance = &self.bound.instances[at];
        if instance.group != 0 || instance.field.kind.is_anchored() {
            return Some(self.bound.targets(instance).collect());
        }
        let rule = self.tree.nodes[instance.node].symbol.rule()?;
        let mut visible: Vec<usize> = self.bound.visible(instance).take(RECENT).collect();
        visible.shuffle(rng);
        let fits = |&node: &usize| self.prepared.adopt(rule, self.current(node)).is_some();
        Some(vec![visible.into_iter().find(fits)?])
    }

    /// An instance that must be settled before this one.
    fn needed(&mut self, at: usize, targets: &[usize], settled: &mut usize) -> Option<usize> {
        let remaining = match self.bound.instances[at].field.kind {
            Kind::Computed(Function::Count, _) => return None,
            Kind::Computed(Function::Length, _) => &mut self.elastic,
            _ => &mut self.due,
        };
        loop {
            match remaining.first(self.bound.within(self.tree, *targets.get(*settled)?)) {
                None => *settled += 1,
                found => return found,
            }
        }
    }

    fn settle(&mut self, at: usize, targets: &[usize]) -> Option<()> {
        let instance = &self.bound.instances[at];
        let node = self.tree.nodes[instance.node];
        let right = match (&instance.field.kind, targets) {
            (&Kind::Computed(function, number), _) => {
                let text = number.write(self.measure(function, targets))?;
                Subtree { text, nodes: Vec::new() }
            }
            (_, &[only]) => self.current(only),
            _ => {
                let text = targets.iter().flat_map(|&target| self.current(target).text).collect();
                Subtree { text, nodes: Vec::new() }
            }
        };
        let own = &self.text[node.span()];
        let same = own == right.text
            || instance.field.kind.is_hex() && own.eq_ignore_ascii_case(&right.text);
        if !same || (self.forced && instance.field.kind.is_anchored()) {
            self.added += right.text.len() + right.nodes.len();
            self.prepared.limits.check(FIELD_BYTES, self.added).ok()?;
            self.growth.add(at, right.text.len() as i64 - own.len() as i64);
            self.new[at] = Some(self.prepared.adopt(node.symbol.rule()?, right)?);
        }
        self.due.remove(at);
        self.elastic.remove(at);
        Some(())
    }

    fn measure(&self, function: Function, targets: &[usize]) -> i128 {
        match function {
            Function::Count => targets.len() as i128,
            Function::Length => {
                let length = |&target: &usize| {
                    let inside = self.bound.within(self.tree, target);
                    let grown = self.growth.before(inside.end) - self.growth.before(inside.start);
                    self.tree.nodes[target].span().len() as i128 + i128::from(grown)
                };
                targets.iter().map(length).sum()
            }
            Function::Crc32 | Function::Adler32 => {
                let mut sum = Checksum::new(function);
                for &target in targets {
                    let mut rest = self.tree.nodes[target].span();
                    for (node, new) in self.edits(target) {
                        let old = self.tree.nodes[node].span();
                        sum.add(&self.text[rest.start..old.start.max(rest.start)]);
                        sum.add(&new.text);
                        rest.start = old.end.max(rest.start);
                    }
                    sum.add(&self.text[rest]);
                }
                sum.value.into()
            }
        }
    }

    fn edits(&self, node: usize) -> impl Iterator<Item = (usize, &Subtree)> {
        let inside = self.bound.within(self.tree, node);
        inside.filter_map(|at| Some((self.bound.instances[at].node, self.new[at].as_ref()?)))
    }

    /// A node as it is after the edits so far.
    fn current(&self, node: usize) -> Subtree {
        splice(self.text, self.tree, node, self.edits(node))
    }
}

/// A shrinking set of numbers. Each entry leads towards the first member at or after it.
struct Remaining(Vec<usize>);

impl Remaining {
    fn new(count: usize, has: impl Fn(usize) -> bool) -> Remaining {
        Remaining((0..=count).map(|at| at + usize::from(at < count && !has(at))).collect())
    }

    fn first(&mut self, within: std::ops::Range<usize>) -> Option<usize> {
        let mut at = within.start;
        while self.0[at] != at {
            self.0[at] = self.0[self.0[at]];
            at = self.0[at];
        }
        (at < within.end).then_some(at)
    }

    fn remove(&mut self, at: usize) {
        self.0[at] = self.0[at].max(at + 1);
    }
}

/// A Fenwick tree.
struct Sums(Vec<i64>);

impl Sums {
    fn add(&mut self, at: usize, amount: i64) {
        let mut at = at + 1;
        while let Some(sum) = self.0.get_mut(at) {
            *sum += amount;
            at += at & at.wrapping_neg();
        }
    }

    fn before(&self, end: usize) -> i64 {
        let places = std::iter::successors(Some(end), |&at| Some(at & at.checked_sub(1)?));
        places.map(|at| self.0[at]).sum()
    }
}
