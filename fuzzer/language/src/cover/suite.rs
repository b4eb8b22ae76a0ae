//! A set of distinct valid inputs: those that cover, then boundary values, then samples.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::Rng;
use rustc_hash::FxHashSet;

use super::boundary::Boundaries;
use super::draft::{Built, Draft};
use super::goals::{Goal, Goals};
use super::graph::{Graph, Measured};
use crate::balanced::{Balanced, suggested_max_len};
use crate::error::Result;
use crate::grammar::Grammar;
use crate::limits::Limits;
use crate::product::{Lengths, Product};

/// When the cover must fit in fewer inputs, each may grow to this many bytes.
const LARGEST: u64 = 1 << 16;
/// Sampling gives way to listing once it has repeated itself this often for each new input.
const REPEATS: usize = 20;

#[derive(Debug, Clone, Copy)]
pub struct Order {
    /// The most rules in a path.
    pub depth: usize,
    /// How many inputs, or `None` for as few as cover.
    pub count: Option<usize>,
    /// A covering input takes on further goals until it has this many bytes.
    pub size: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Cover,
    Boundary,
    Sample,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Covered,
    /// Some input meets it, but there was no room for that input.
    Missed,
    /// No input within the constraints meets it.
    Impossible,
}

#[derive(Debug, Clone, Default)]
pub struct Suite {
    /// Fewer than were ordered only if there are no more.
    pub inputs: Vec<(Vec<u8>, Purpose)>,
    /// Every goal of the user's grammar, in a fixed order.
    pub goals: Vec<(Goal, Standing)>,
    /// How many inputs it takes to meet every goal that is possible.
    pub needed: usize,
    /// Those of them that there was no room for.
    pub left_out: Vec<Vec<u8>>,
    /// How many boundary values the lexemes have, and how many of them were placed.
    pub boundary_values: usize,
    pub boundary_values_placed: usize,
}

impl Suite {
    /// `tick` is called for each input made.
    pub fn new(
        product: &Product,
        order: Order,
        rng: &mut impl Rng,
        limits: &Limits,
        tick: &dyn Fn(),
    ) -> Result<Suite> {
        let mut goals = Goals::new(order.depth);
        Graph::new(&product.source.trimmed(), &mut goals, limits)?;
        let grammar = with_every_node(product, limits)?;
        let graph = Graph::new(&grammar, &mut goals, limits)?;
        let plan = Measured::new(&grammar, graph, product.filter.lengths, limits)?;
        let choices = 0..plan.graph.choices.len();
        let mut feasible: Vec<_> =
            choices.filter_map(|c| Some((plan.shortest_with(c)?, c))).collect();
        feasible.sort_unstable();
        let feasible: Vec<usize> = feasible.into_iter().map(|(_, choice)| choice).collect();

        let mut standings = vec![Standing::Impossible; goals.all().len()];
        let mut set = |goals: &[u32], to| goals.iter().for_each(|&g| standings[g as usize] = to);
        let mut covering = cover_within(&plan, &feasible, goals.all().len(), order, rng, limits)?;
        let mut suite = Suite { needed: covering.len(), ..Suite::default() };
        covering.iter().for_each(|input| set(&input.goals, Standing::Missed));
        if let Some(count) = order.count.filter(|&count| count < covering.len()) {
            let kept = most_covering(&mut covering, count, goals.all().len());
            let rest = std::mem::replace(&mut covering, kept);
            suite.left_out =
                rest.iter().filter(|input| !input.goals.is_empty()).map(Built::text).collect();
        }
        covering.iter().for_each(|input| set(&input.goals, Standing::Covered));
        suite.goals = goals.all().iter().cloned().zip(standings).collect();
        suite.goals.sort_by(|a, b| a.0.cmp(&b.0));

        let mut inputs = Inputs { list: Vec::new(), known: FxHashSet::default(), tick };
        let mut boundaries = Boundaries::new(&plan, &product.source, &feasible);
        covering.sort_by_cached_key(|input| input.text().len());
        for mut input in covering {
            boundaries.fill(&mut input);
            inputs.add(input.text(), Purpose::Cover);
        }
        (suite.boundary_values, suite.boundary_values_placed) =
            (boundaries.total, boundaries.placed);
        let count = order.count.filter(|_| !feasible.is_empty()).unwrap_or(0);
        // Half of the room that is left stays for samples.
        let room = inputs.list.len() + count.saturating_sub(inputs.list.len()).div_ceil(2);
        let mut drafts = boundaries.drafts();
        while let Some(draft) = (inputs.list.len() < room).then(|| drafts.next()).flatten() {
            inputs.add(draft.close(rng, limits)?.text(), Purpose::Boundary);
            suite.boundary_values_placed += 1;
        }
        inputs.fill_up(product, count, rng, limits)?;
        Ok(Suite { inputs: inputs.list, ..suite })
    }
}

/// The product's grammar, with a node for each node of the user's derivation. Spelling leaves out
/// a group or repetition where it is empty, which would hide that alternative.
fn with_every_node(product: &Product, limits: &Limits) -> Result<Grammar> {
    if product.source.lexer.is_none() {
        return Ok(product.grammar.clone());
    }
    let mut source = product.source.clone();
    source.rules.iter_mut().for_each(|rule| rule.helper = false);
    let mut grammar = Product::new(source, &product.constraints, limits)?.grammar;
    for rule in &mut grammar.rules {
        rule.helper = rule.origin.is_none_or(|origin| product.source[origin].helper);
    }
    Ok(grammar)
}

/// A cover, of longer inputs than were ordered if that brings it nearer to the count.
fn cover_within(
    plan: &Measured,
    feasible: &[usize],
    goals: usize,
    Order { count, mut size, .. }: Order,
    rng: &mut impl Rng,
    limits: &Limits,
) -> Result<Vec<Built>> {
    let mut best = cover(plan, feasible, goals, size, rng, limits)?;
    while count.is_some_and(|count| 0 < count && count < best.len()) && size < LARGEST.min(plan.max)
    {
        size = (2 * size).max(32);
        let packed = cover(plan, feasible, goals, size, rng, limits)?;
        if packed.len() < best.len() {
            best = packed;
        }
    }
    Ok(best)
}

/// Starts each input at the goal that is hardest to reach, and adds the nearest others.
fn cover(
    plan: &Measured,
    feasible: &[usize],
    goals: usize,
    size: u64,
    rng: &mut impl Rng,
    limits: &Limits,
) -> Result<Vec<Built>> {
    let (mut wanted, mut openers) = (vec![false; goals], Vec::new());
    for &choice in feasible {
        for &goal in &plan.graph.choices[choice].goals {
            if !std::mem::replace(&mut wanted[goal as usize], true) {
                openers.push((goal, choice));
            }
        }
    }
    let mut inputs = Vec::new();
    for (goal, choice) in openers.into_iter().rev() {
        if !wanted[goal as usize] {
            continue;
        }
        let mut draft = Draft::through(plan, choice, None).expect("the choice is feasible");
        loop {
            draft.goals().for_each(|goal| wanted[goal as usize] = false);
            if !draft.grow(size, &wanted) {
                break;
            }
        }
        let input = draft.close(rng, limits)?;
        input.goals.iter().for_each(|&goal| wanted[goal as usize] = false);
        inputs.push(input);
    }
    // Later inputs may have met all the goals of an earlier one in passing.
    let mut holders = vec![0u32; goals];
    inputs.iter().flat_map(|input| &input.goals).for_each(|&goal| holders[goal as usize] += 1);
    inputs.retain(|Built { goals, .. }| {
        let needed = goals.iter().any(|&goal| holders[goal as usize] == 1);
        goals.iter().filter(|_| !needed).for_each(|&goal| holders[goal as usize] -= 1);
        needed
    });
    Ok(inputs)
}

/// Takes out `count` of the inputs, each the one that adds most to those before it.
fn most_covering(inputs: &mut [Built], count: usize, goals: usize) -> Vec<Built> {
    let (mut met, mut kept) = (vec![false; goals], Vec::new());
    let mut offers: BinaryHeap<_> =
        inputs.iter().enumerate().map(|(at, input)| (input.goals.len(), Reverse(at))).collect();
    while let Some((promised, Reverse(at))) = offers.pop().filter(|_| kept.len() < count) {
        let gain = inputs[at].goals.iter().filter(|&&goal| !met[goal as usize]).count();
        if gain < promised {
            offers.push((gain, Reverse(at)));
        } else {
            inputs[at].goals.iter().for_each(|&goal| met[goal as usize] = true);
            kept.push(std::mem::take(&mut inputs[at]));
        }
    }
    kept
}

struct Inputs<'a> {
    list: Vec<(Vec<u8>, Purpose)>,
    known: FxHashSet<Vec<u8>>,
    tick: &'a dyn Fn(),
}

impl Inputs<'_> {
    fn add(&mut self, text: Vec<u8>, purpose: Purpose) -> bool {
        let new = self.known.insert(text.clone());
        if new {
            (self.tick)();
            self.list.push((text, purpose));
        }
        new
    }

    /// Adds balanced samples. In a language with few strings, listing finds the last of them.
    fn fill_up(
        &mut self,
        product: &Product,
        count: usize,
        rng: &mut impl Rng,
        limits: &Limits,
    ) -> Result<()> {
        if self.list.len() >= count {
            return Ok(());
        }
        let (grammar, lengths) = (&product.grammar, product.filter.lengths);
        let max = lengths.max.unwrap_or_else(|| suggested_max_len(grammar, lengths.min));
        let balanced = Balanced::new(grammar, Lengths { max: Some(max), ..lengths }, limits)?;
        let mut patience = if balanced.is_empty() { 0 } else { 50 * REPEATS };
        while self.list.len() < count && patience > 0 {
            let mut text = Vec::new();
            balanced.sample(rng, &mut text);
            let new = self.add(text, Purpose::Sample);
            patience = if new { (patience + REPEATS).min(50 * REPEATS) } else { patience - 1 };
        }
        if self.list.len() < count {
            let mut listing = crate::exact::Language::new(grammar, limits)?.list(lengths);
            while let Some(text) = (self.list.len() < count).then(|| listing.next()).flatten() {
                self.add(text?, Purpose::Sample);
            }
        }
        Ok(())
    }
}
