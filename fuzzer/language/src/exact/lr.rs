//! The LR(0) automaton of a grammar, with its conflicts left in.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::budget::Budget;
use crate::error::Result;
use crate::grammar::{Grammar, RuleId, Symbol};

/// A place in an alternative, by what comes next there.
#[derive(Clone, Copy)]
enum Item {
    Before(Symbol),
    Complete(Reduction),
    Accept,
}

#[derive(Clone, Copy)]
pub struct Reduction {
    rule: RuleId,
    symbols: usize,
}

#[derive(Default)]
pub struct LrState {
    /// Sorted by symbol.
    pub gotos: Vec<(Symbol, u32)>,
    pub reductions: Vec<Reduction>,
    pub accepts: bool,
    sources: Vec<u32>,
}

pub struct Lr {
    pub states: Vec<LrState>,
}

impl Lr {
    pub fn new(grammar: &Grammar, budget: &mut Budget) -> Result<Lr> {
        let mut items = vec![Item::Before(Symbol::Rule(grammar.start)), Item::Accept];
        let mut openings = vec![Vec::new(); grammar.rules.len()];
        for rule in grammar.rule_ids() {
            for symbols in grammar[rule].alternatives.iter().map(|alternative| &alternative.symbols)
            {
                openings[rule.index()].push(items.len() as u32);
                items.extend(symbols.iter().map(|&symbol| Item::Before(symbol)));
                items.push(Item::Complete(Reduction { rule, symbols: symbols.len() }));
            }
        }
        let mut kernels = vec![vec![0]];
        let mut numbers = FxHashMap::default();
        let mut states = vec![LrState::default()];
        let mut opened_in = vec![u32::MAX; grammar.rules.len()];
        let mut at = 0;
        while let Some(mut pending) = kernels.get_mut(at as usize).map(std::mem::take) {
            let mut moved: BTreeMap<Symbol, Vec<u32>> = BTreeMap::new();
            while let Some(item) = pending.pop() {
                budget.spend(1)?;
                match items[item as usize] {
                    Item::Accept => states[at as usize].accepts = true,
                    Item::Complete(reduction) => states[at as usize].reductions.push(reduction),
                    Item::Before(symbol) => {
                        moved.entry(symbol).or_default().push(item + 1);
                        if let Symbol::Rule(rule) = symbol
                            && std::mem::replace(&mut opened_in[rule.index()], at) != at
                        {
                            pending.extend(&openings[rule.index()]);
                        }
                    }
                }
            }
            for (symbol, mut kernel) in moved {
                kernel.sort_unstable();
                let to = *numbers.entry(kernel).or_insert_with_key(|kernel| {
                    kernels.push(kernel.clone());
                    states.push(LrState::default());
                    states.len() as u32 - 1
                });
                states[at as usize].gotos.push((symbol, to));
                states[to as usize].sources.push(at);
            }
            at += 1;
        }
        Ok(Lr { states })
    }

    /// The states that a reduction can lead to, whatever the stack holds.
    pub fn after(&self, state: u32, reduction: Reduction, budget: &mut Budget) -> Result<Vec<u32>> {
        let distinct = |mut states: Vec<u32>| {
            states.sort_unstable();
            states.dedup();
            states
        };
        let mut uncovered = vec![state];
        for _ in 0..reduction.symbols {
            let sources = uncovered.iter().flat_map(|&state| &self.states[state as usize].sources);
            uncovered = distinct(sources.copied().collect());
            budget.spend(uncovered.len())?;
        }
        let goto = |state: u32| {
            let gotos = &self.states[state as usize].gotos;
            let at = gotos.binary_search_by_key(&Symbol::Rule(reduction.rule), |goto| goto.0);
            Some(gotos[at.ok()?].1)
        };
        Ok(distinct(uncovered.into_iter().filter_map(goto).collect()))
    }
}
