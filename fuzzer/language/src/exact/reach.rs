//! Which lengths each node can have, as bit sets. It takes O(arcs × bound² / 64) at worst.

use std::collections::VecDeque;

use super::budget::Budget;
use super::plan::{Id, Node, Plan};
use super::{COUNT_BYTES, COUNT_STEPS};
use crate::error::Result;
use crate::limits::Limits;

#[derive(Debug, Clone)]
pub struct Reach {
    words: usize,
    bits: Vec<u64>,
}

impl Reach {
    /// It knows the lengths up to `bound`.
    pub fn new(plan: &Plan, bound: usize, limits: &Limits) -> Result<Reach> {
        let words = bound / 64 + 1;
        limits.check(COUNT_BYTES, plan.nodes.len().saturating_mul(words).saturating_mul(16))?;
        Budget::new(COUNT_STEPS, limits).foresee(Reach::cost(plan, bound))?;
        let mut reach = Reach { words, bits: vec![0; plan.nodes.len() * words] };
        // The lengths that a node has gained, and that its parents have not yet heard of.
        let mut news = reach.bits.clone();
        let mut pending = VecDeque::new();
        for node in plan.ids().filter(|&id| matches!(plan[id], Node::State { accepting: true, .. }))
        {
            (reach.bits[node as usize * words], news[node as usize * words]) = (1, 1);
            pending.push_back(node);
        }
        let parents = plan.parents();
        let (mut gained, mut offer) = (vec![0; words], vec![0; words]);
        while let Some(node) = pending.pop_front() {
            gained.fill(0);
            gained.swap_with_slice(&mut news[node as usize * words..][..words]);
            for &parent in &parents[node as usize] {
                offer.fill(0);
                match plan[parent] {
                    Node::Choice(_) => offer.copy_from_slice(&gained),
                    Node::State { .. } => or_shifted(&mut offer, &gained, 1),
                    Node::Pair(a, b) => {
                        or_sums(&mut offer, &gained, reach.of(if a == node { b } else { a }));
                    }
                }
                let known = &mut reach.bits[parent as usize * words..][..words];
                let news = &mut news[parent as usize * words..][..words];
                let waiting = news.iter().any(|&word| word != 0);
                for ((known, news), offer) in known.iter_mut().zip(&mut *news).zip(&offer) {
                    *news |= offer & !*known;
                    *known |= offer;
                }
                if !waiting && news.iter().any(|&word| word != 0) {
                    pending.push_back(parent);
                }
            }
        }
        Ok(reach)
    }

    /// About the most steps that [`Reach::new`] takes.
    pub fn cost(plan: &Plan, bound: usize) -> usize {
        let lengths = |(child, _)| plan.most(child).min(bound).saturating_sub(plan.least(child));
        let children = plan.ids().flat_map(|node| plan.children(node));
        let gains = children.map(lengths).fold(1, usize::saturating_add);
        gains.saturating_mul(4 * (bound / 64 + 1))
    }

    pub fn words(&self) -> usize {
        self.words
    }

    #[inline]
    pub fn of(&self, node: Id) -> &[u64] {
        &self.bits[node as usize * self.words..][..self.words]
    }

    #[inline]
    pub fn has(&self, node: Id, length: usize) -> bool {
        has(self.of(node), length)
    }
}

#[inline]
pub fn has(bits: &[u64], length: usize) -> bool {
    bits.get(length / 64).is_some_and(|word| word >> (length % 64) & 1 == 1)
}

/// Adds every sum of a member of `a` and a member of `b`. Returns the words that it touched.
pub fn or_sums(sums: &mut [u64], a: &[u64], b: &[u64]) -> usize {
    let size = |bits: &[u64]| bits.iter().map(|word| word.count_ones() as usize).sum::<usize>();
    let (few, many) = if size(a) <= size(b) { (a, b) } else { (b, a) };
    for (at, &(mut word)) in few.iter().enumerate() {
        while word != 0 {
            or_shifted(sums, many, at * 64 + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
    size(few) * sums.len()
}

#[inline]
fn or_shifted(target: &mut [u64], source: &[u64], by: usize) {
    let mut carry = 0;
    for (target, &source) in target[by / 64..].iter_mut().zip(source) {
        let wide = u128::from(source) << (by % 64);
        *target |= wide as u64 | carry;
        carry = (wide >> 64) as u64;
    }
}
