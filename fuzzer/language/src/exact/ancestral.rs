//! Plain top-down choice by weight, as most grammar fuzzers make it.
//!
//! A choice that could not end within the bounds is not offered, so no draw is thrown away. Under a
//! lower bound that matters, a length is drawn first and then shared out.

use rand::{Rng, RngExt};

use super::plan::{Id, Node, Plan};
use super::reach::Reach;
use crate::error::Result;
use crate::grammar::Grammar;
use crate::limits::Limits;

/// After this many choices that add no text, weights are ignored, since they may never end it.
const IDLE_CHOICES: usize = 10_000;

#[derive(Debug)]
pub struct Ancestral {
    plan: Plan,
    /// For each rule, its alternatives' weights, and the one that ends soonest.
    rules: Vec<(Vec<f64>, usize)>,
    max: usize,
    /// Under a lower bound: what each node can reach, and the lengths to draw from.
    exact: Option<(Reach, Vec<usize>)>,
}

impl Ancestral {
    /// Draws strings of `min` to `max` bytes from a plain grammar.
    pub fn new(grammar: &Grammar, min: usize, max: usize, limits: &Limits) -> Result<Ancestral> {
        let grammar = grammar.trimmed();
        let plan = Plan::new(&grammar, limits)?;
        let max = max.min(plan.most(plan.root));
        let rules = grammar.rules.iter().zip(grammar.shortest()).map(|(rule, shortest)| {
            let weights = rule.alternatives.iter().map(|a| a.weight.max(1e-300)).collect();
            (weights, shortest.map_or(0, |shortest| shortest.alternative as usize))
        });
        let mut exact = None;
        if min > plan.least(plan.root) {
            let reach = Reach::new(&plan, max, limits)?;
            let lengths = (min..=max).filter(|&length| reach.has(plan.root, length)).collect();
            exact = Some((reach, lengths));
        } else {
            limits.check(super::COUNT_BYTES, plan.least(plan.root).min(max))?;
        }
        Ok(Ancestral { rules: rules.collect(), plan, max, exact })
    }

    pub fn is_empty(&self) -> bool {
        self.plan.least(self.plan.root) > self.max
            || self.exact.as_ref().is_some_and(|(_, lengths)| lengths.is_empty())
    }

    /// Appends one sample. If there are no strings, it appends nothing.
    pub fn sample(&self, rng: &mut impl Rng, text: &mut Vec<u8>) {
        match &self.exact {
            _ if self.is_empty() => {}
            Some((reach, lengths)) => {
                self.fill(reach, lengths[rng.random_range(0..lengths.len())], rng, text);
            }
            None => self.grow(rng, text),
        }
    }

    fn grow(&self, rng: &mut impl Rng, text: &mut Vec<u8>) {
        let plan = &self.plan;
        // The bytes allowed beyond the least that what is pending needs.
        let mut spare = self.max - plan.least(plan.root);
        let (mut pending, mut idle) = (vec![plan.root], 0);
        while let Some(node) = pending.pop() {
            let room = spare + plan.least(node);
            let next = match &plan[node] {
                &Node::Pair(left, right) => {
                    pending.extend([right, left]);
                    continue;
                }
                Node::Choice(options) => {
                    let (weights, soonest) = &self.rules[node as usize];
                    let offered =
                        options.iter().zip(weights).filter(|(o, _)| plan.least(**o) <= room);
                    idle += 1;
                    match idle > IDLE_CHOICES {
                        true => Some((options[*soonest], 0)),
                        false => pick(offered.map(|(&option, &weight)| (option, weight)), rng)
                            .map(|o| (o, 0)),
                    }
                }
                Node::State { accepting, .. } => {
                    let next = self.read(node, *accepting, |to| plan.least(to) < room, rng, text);
                    idle = if next.is_some() { 0 } else { idle };
                    next.map(|to| (to, 1))
                }
            };
            spare = room - next.map_or(0, |(next, read)| plan.least(next) + read);
            pending.extend(next.map(|(next, _)| next));
        }
    }

    fn fill(&self, reach: &Reach, length: usize, rng: &mut impl Rng, text: &mut Vec<u8>) {
        let (mut pending, mut idle) = (vec![(self.plan.root, length)], 0);
        while let Some((node, length)) = pending.pop() {
            match &self.plan[node] {
                _ if length == 0 => {}
                Node::Choice(options) => {
                    idle += 1;
                    let weights = self.rules[node as usize].0.iter();
                    let weights =
                        weights.map(|&weight| if idle > IDLE_CHOICES { 1.0 } else { weight });
                    let offered = options.iter().copied().zip(weights);
                    let option =
                        pick(offered.filter(|&(option, _)| reach.has(option, length)), rng);
                    pending.extend(option.map(|option| (option, length)));
                }
                &Node::Pair(a, b) => {
                    let splits =
                        (0..=length).filter(|&n| reach.has(a, n) && reach.has(b, length - n));
                    let left = pick(splits.map(|left| (left, 1.0)), rng);
                    pending
                        .extend(left.into_iter().flat_map(|left| [(b, length - left), (a, left)]));
                }
                Node::State { .. } => {
                    let next = self.read(node, false, |to| reach.has(to, length - 1), rng, text);
                    pending.extend(next.map(|next| (next, length - 1)));
                    idle = 0;
                }
            }
        }
    }

    /// One step in a lexeme: it ends half the time where it may, or else reads any byte that `fits`.
    fn read(
        &self,
        state: Id,
        may_end: bool,
        fits: impl Fn(Id) -> bool,
        rng: &mut impl Rng,
        text: &mut Vec<u8>,
    ) -> Option<Id> {
        let Node::State { runs, .. } = &self.plan[state] else { return None };
        if runs.is_empty() || (may_end && rng.random()) {
            return None;
        }
        let run =
            pick(runs.iter().filter(|run| fits(run.to)).map(|run| (run, run.width().into())), rng)?;
        text.push(rng.random_range(run.first..=run.last));
        Some(run.to)
    }
}

/// One of some options, by weight.
fn pick<T>(options: impl Iterator<Item = (T, f64)> + Clone, rng: &mut impl Rng) -> Option<T> {
    let mut left = rng.random::<f64>() * options.clone().map(|(_, weight)| weight).sum::<f64>();
    let mut chosen = None;
    for (option, weight) in options {
        chosen = Some(option);
        left -= weight;
        if left < 0.0 {
            break;
        }
    }
    chosen
}
