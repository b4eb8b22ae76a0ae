//! Ways down from one symbol to another: how a draw is made to contain a given part.
//!
//! A string of `A` that holds an `x` of `B` is a path of alternatives from `A` down to `B`, with
//! free draws on either side. So `u.*x.*v` needs no product: one search for each `B`, cached.

use std::collections::BinaryHeap;
use std::rc::Rc;

use crate::random::Rng;
use rand::RngExt;
use rustc_hash::FxHashMap;
use vennfuzz_language::grammar::{RuleId, Symbol};

use crate::grammar::CompiledGrammar;

use crate::tuning::route::{CACHE_BYTES, HASTE, LEAST_WEIGHT, STEP_EASE, WANDER};

/// One symbol of one alternative.
#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub rule: RuleId,
    pub alternative: u32,
    pub position: u32,
}

pub struct Routes {
    /// For each symbol, the rules that mention it, and the ease of that step.
    users: Vec<Vec<(u32, f32)>>,
    /// For each rule, its steps, each with the symbol's number and its ease.
    steps: Vec<Vec<(Step, u32, f32)>>,
    cache: FxHashMap<Symbol, Rc<[f32]>>,
    /// Symbols visited by searches, for the caller to charge to whoever asked.
    pub work: u64,
}

impl Routes {
    pub fn new(grammar: &CompiledGrammar) -> Routes {
        let mut users = vec![Vec::new(); grammar.symbols()];
        let mut steps = vec![Vec::new(); grammar.plain.rules.len()];
        for (rule, number, alternative) in grammar.alternatives() {
            // A piece that a constraint cut from a lexeme may be most unlikely, and so is its alternative.
            let masses = alternative.symbols.iter().map(|symbol| match symbol {
                Symbol::Lexeme(id) => grammar.balanced.mass(*id),
                Symbol::Rule(_) => 1.0,
            });
            let ease = STEP_EASE
                * (alternative.weight * masses.product::<f64>()).clamp(LEAST_WEIGHT, 1.0).sqrt()
                    as f32;
            for (&symbol, position) in alternative.symbols.iter().zip(0..) {
                users[grammar.number(symbol)]
                    .push((grammar.number(Symbol::Rule(rule)) as u32, ease));
                let step = Step { rule, alternative: number, position };
                steps[rule.index()].push((step, grammar.number(symbol) as u32, ease));
            }
        }
        Routes { users, steps, cache: FxHashMap::default(), work: 0 }
    }

    /// For each symbol, how easily it leads to `goal`: 1 for the goal itself, and 0 if it cannot.
    pub fn towards(&mut self, grammar: &CompiledGrammar, goal: Symbol) -> Rc<[f32]> {
        if let Some(known) = self.cache.get(&goal) {
            return known.clone();
        }
        if (self.cache.len() + 1) * grammar.symbols() * size_of::<f32>() > CACHE_BYTES {
            self.cache.clear();
        }
        let mut ease = vec![0.0; grammar.symbols()];
        // Positive floats are ordered as their bits are.
        let mut pending = BinaryHeap::from([(1f32.to_bits(), grammar.number(goal) as u32)]);
        while let Some((bits, at)) = pending.pop() {
            self.work += 1;
            if ease[at as usize] == 0.0 {
                let here = f32::from_bits(bits);
                ease[at as usize] = here;
                let open = self.users[at as usize].iter().filter(|&&(user, step)| {
                    ease[user as usize] == 0.0 && (here * step).is_normal()
                });
                pending.extend(open.map(|&(user, step)| ((here * step).to_bits(), user)));
            }
        }
        self.cache.entry(goal).or_insert(ease.into()).clone()
    }

    /// A random path of at least one step from `from` down to `goal`, if there is any.
    pub fn path(
        &mut self,
        grammar: &CompiledGrammar,
        from: Symbol,
        goal: Symbol,
        rng: &mut Rng,
    ) -> Option<Vec<Step>> {
        let ease = self.towards(grammar, goal);
        let (mut path, mut at) = (Vec::new(), from);
        while path.is_empty() || at != goal {
            // The first step is free, and later ones make more and more for the goal.
            let power = if path.is_empty() { 1 } else { HASTE };
            let steps = &self.steps[at.rule()?.index()];
            let weight =
                |&(_, to, step): &(Step, u32, f32)| f64::from(step * ease[to as usize]).powi(power);
            let mut possible = steps.iter().filter(|option| ease[option.1 as usize] > 0.0);
            let chosen = if path.len() < WANDER {
                let mut left = possible.clone().map(weight).sum::<f64>() * rng.random::<f64>();
                possible.find(|option| {
                    left -= weight(option);
                    left <= 0.0
                })
            } else {
                possible.max_by(|a, b| weight(a).total_cmp(&weight(b)))
            };
            let step = chosen?.0;
            at = grammar.plain[step.rule].alternatives[step.alternative as usize].symbols
                [step.position as usize];
            path.push(step);
        }
        Some(path)
    }
}
