//! Counts the derivations of one string, by Earley's algorithm on the plan of a proper grammar.
//! It is cubic in the length where the string is very ambiguous, and about linear elsewhere.

use std::collections::BTreeMap;
use std::sync::Arc;

use num_bigint::BigUint;
use rustc_hash::FxHashMap;

use super::budget::Budget;
use super::plan::{ByteSet, Id, Node, Plan};
use crate::error::Result;

#[derive(Debug)]
pub struct ParseCounter {
    plan: Arc<Plan>,
    firsts: Vec<ByteSet>,
    /// A place for each node that is after those of its alternatives.
    order: Vec<u32>,
}

/// A node that began at `start` and waits for a child, in `ways` ways so far.
struct Waiter {
    parent: Id,
    start: usize,
    /// The node that must follow the child, if the child is the left of a pair.
    then: Option<Id>,
    ways: BigUint,
    next: Option<u32>,
}

/// Working memory, kept from one string to the next.
#[derive(Default)]
pub struct Chart {
    waiters: Vec<Waiter>,
    /// The last waiter for a node at a place. A node has an entry once it is predicted there.
    waiting: FxHashMap<(usize, Id), Option<u32>>,
    unopened: Vec<Id>,
    /// For each place, the lexemes that end there, with their starts.
    lexemes: Vec<Vec<(Id, usize)>>,
}

impl ParseCounter {
    pub fn new(plan: Arc<Plan>) -> ParseCounter {
        let mut order = vec![0; plan.nodes.len()];
        for (place, node) in (0..).zip(plan.same_length_groups().concat()) {
            order[node] = place;
        }
        ParseCounter { firsts: plan.firsts(), order, plan }
    }

    /// The number of derivations of a string of the language.
    pub fn count(&self, text: &[u8], chart: &mut Chart, budget: &mut Budget) -> Result<BigUint> {
        chart.waiters.clear();
        chart.waiting.clear();
        chart.lexemes.iter_mut().for_each(Vec::clear);
        chart.lexemes.resize_with(text.len() + 1, Vec::new);
        chart.waiting.insert((0, self.plan.root), None);
        chart.unopened = vec![self.plan.root];
        let mut whole = BigUint::ONE;
        for end in 1..=text.len() {
            self.predict(text, end - 1, chart, budget)?;
            whole = self.complete(text, end, chart, budget)?;
        }
        Ok(whole)
    }

    fn predict(
        &self,
        text: &[u8],
        at: usize,
        chart: &mut Chart,
        budget: &mut Budget,
    ) -> Result<()> {
        while let Some(node) = chart.unopened.pop() {
            budget.spend(2)?;
            let waiter =
                |then| Waiter { parent: node, start: at, then, ways: BigUint::ONE, next: None };
            match &self.plan[node] {
                Node::Choice(options) => {
                    options
                        .iter()
                        .for_each(|&option| self.wait(text, at, option, waiter(None), chart));
                }
                &Node::Pair(left, right) => self.wait(text, at, left, waiter(Some(right)), chart),
                Node::State { .. } => budget.spend(self.scan(text, at, node, chart) / 4)?,
            }
        }
        Ok(())
    }

    /// Notes each place where a lexeme that starts here ends. Returns the bytes read.
    fn scan(&self, text: &[u8], start: usize, lexeme: Id, chart: &mut Chart) -> usize {
        let (mut state, mut end) = (lexeme, start);
        while let Node::State { runs, accepting } = &self.plan[state] {
            if *accepting && end > start {
                chart.lexemes[end].push((lexeme, start));
            }
            let next = text.get(end).and_then(|&byte| runs.iter().find(|run| run.holds(byte)));
            let Some(run) = next else { break };
            (state, end) = (run.to, end + 1);
        }
        end - start
    }

    /// Makes `waiter` wait for `child` at a place, if the child could start there.
    #[inline]
    fn wait(&self, text: &[u8], at: usize, child: Id, waiter: Waiter, chart: &mut Chart) {
        let fits = self.plan.least(child) <= text.len() - at;
        if fits && text.get(at).is_some_and(|&byte| self.firsts[child as usize].has(byte)) {
            let last = chart.waiting.entry((at, child)).or_insert_with(|| {
                chart.unopened.push(child);
                None
            });
            let next = last.replace(chart.waiters.len() as u32);
            chart.waiters.push(Waiter { next, ..waiter });
        }
    }

    /// Finishes all that ends at `end`, shorter spans first. Returns the root's count from 0.
    fn complete(
        &self,
        text: &[u8],
        end: usize,
        chart: &mut Chart,
        budget: &mut Budget,
    ) -> Result<BigUint> {
        let key = |node: Id, start: usize| (end - start, self.order[node as usize], node);
        let ended =
            chart.lexemes[end].iter().map(|&(node, start)| (key(node, start), BigUint::ONE));
        let mut finished: BTreeMap<_, BigUint> = ended.collect();
        let mut whole = BigUint::ZERO;
        while let Some(((span, _, node), count)) = finished.pop_first() {
            let mut next = chart.waiting.get(&(end - span, node)).copied().flatten();
            while let Some(waiter) = next.map(|at| &chart.waiters[at as usize]) {
                budget.spend(2 + count.bits() as usize / 64)?;
                let (parent, start, ways) = (waiter.parent, waiter.start, &waiter.ways * &count);
                next = waiter.next;
                match waiter.then {
                    None => *finished.entry(key(parent, start)).or_default() += ways,
                    Some(right) => {
                        let waiter = Waiter { parent, start, then: None, ways, next: None };
                        self.wait(text, end, right, waiter, chart);
                    }
                }
            }
            if (span, node) == (end, self.plan.root) {
                whole = count;
            }
        }
        Ok(whole)
    }
}
