//! LibAFL's Gramatron, on an automaton whose states are the grammar's stacks up to some depth.
//!
//! Gramatron's own builder is in no registry, and wants Greibach normal form. This one lets a move
//! write nothing instead, which keeps the grammar's choices as they were written.

use std::collections::HashMap;

use anyhow::{Context, Result};
use libafl::corpus::{Corpus, InMemoryCorpus, Testcase};
use libafl::generators::{Automaton, Generator, GramatronGenerator, Trigger};
use libafl::inputs::GramatronInput;
use libafl::mutators::{
    GramatronRandomMutator, GramatronRecursionMutator, GramatronSpliceMutator, Mutator,
};
use libafl::state::{HasCorpus, HasRand, StdState};
use libafl_bolts::rands::{Rand, StdRand};

use crate::campaign::Peer;
use crate::plan::{Plan, Symbol};

/// Each state that writes a lexeme offers this many values from each copy of each pool.
const VALUES: usize = 3;
const DEEPEST: usize = 64;

#[derive(clap::Args)]
pub struct Tuning {
    /// The automaton is the deepest that has at most this many moves
    #[arg(long, default_value_t = 4_000_000)]
    moves: usize,
    /// Up to 2 to this power of mutations are stacked
    #[arg(long, default_value_t = 1)]
    stack: usize,
}

/// The symbols that are still to be written: the rests of alternatives, innermost last.
type Stack<'a> = Vec<&'a [Symbol]>;

struct Builder<'a> {
    plan: &'a Plan,
    /// For each rule, the least depth of stack in which it can be written out.
    needs: Vec<usize>,
    stacks: Vec<Stack<'a>>,
    numbers: HashMap<Vec<*const Symbol>, usize>,
    rand: StdRand,
}

fn depth_needed(symbols: &[Symbol], needs: &[usize]) -> usize {
    let need = |(at, symbol): (usize, &Symbol)| match symbol {
        Symbol::Rule(rule) => needs[*rule].saturating_add(usize::from(at + 1 < symbols.len())),
        _ => 1,
    };
    symbols.iter().enumerate().map(need).fold(1, usize::max)
}

impl<'a> Builder<'a> {
    fn new(plan: &'a Plan) -> Self {
        let mut needs = vec![usize::MAX; plan.rules.len()];
        loop {
            let least = plan.rules.iter().map(|alternatives| {
                let each = alternatives.iter().map(|each| depth_needed(&each.symbols, &needs));
                each.fold(usize::MAX, usize::min)
            });
            let least: Vec<_> = least.collect();
            if least == needs {
                let (stacks, numbers) = Default::default();
                return Builder { plan, needs, stacks, numbers, rand: StdRand::with_seed(1) };
            }
            needs = least;
        }
    }

    /// The move that writes `text`, and then whatever text is on top of `stack`.
    fn trigger(&mut self, mut stack: Stack<'a>, text: &[u8]) -> Trigger {
        let mut text = text.to_vec();
        while let Some(top) = stack.pop() {
            match top {
                [] => {}
                [Symbol::Text(more), rest @ ..] => {
                    text.extend(more);
                    stack.push(rest);
                }
                _ => {
                    stack.push(top);
                    break;
                }
            }
        }
        let key = stack.iter().map(|rest| rest.as_ptr()).collect();
        let dest = *self.numbers.entry(key).or_insert_with(|| {
            self.stacks.push(stack);
            self.stacks.len() - 1
        });
        Trigger { dest, term: String::from_utf8_lossy(&text).into_owned() }
    }

    fn triggers(&mut self, mut stack: Stack<'a>, depth: usize) -> Vec<Trigger> {
        let Some([first, rest @ ..]) = stack.pop() else { return Vec::new() };
        stack.extend((!rest.is_empty()).then_some(rest));
        let (plan, mut triggers) = (self.plan, Vec::new());
        match first {
            Symbol::Rule(rule) => {
                for alternative in &plan.rules[*rule] {
                    if stack.len() + depth_needed(&alternative.symbols, &self.needs) <= depth {
                        let deeper = [&stack[..], &[&alternative.symbols]].concat();
                        triggers.extend(vec![self.trigger(deeper, b""); alternative.copies]);
                    }
                }
            }
            Symbol::Lexeme(lexeme) => {
                let next = self.trigger(stack, b"");
                for pool in &plan.lexemes[*lexeme] {
                    for _ in 0..VALUES * pool.copies {
                        let value = &pool.values[self.rand.below_or_zero(pool.values.len())];
                        let term = String::from_utf8_lossy(value).into_owned() + &next.term;
                        triggers.push(Trigger { dest: next.dest, term });
                    }
                }
            }
            Symbol::Text(text) => triggers.push(self.trigger(stack, text)),
        }
        triggers
    }

    /// `None` if there would be more than `moves` moves. Every state can reach the final one.
    fn automaton(&mut self, start: &'a [Symbol], depth: usize, moves: usize) -> Option<Automaton> {
        (self.stacks, self.numbers) = Default::default();
        let final_state = self.trigger(Vec::new(), b"").dest;
        let init_state = self.trigger(vec![start], b"").dest;
        let (mut pda, mut left) = (Vec::new(), moves);
        while let Some(stack) = self.stacks.get_mut(pda.len()).map(std::mem::take) {
            let triggers = self.triggers(stack, depth);
            left = left.checked_sub(triggers.len())?;
            pda.push(triggers);
        }
        Some(Automaton { final_state, init_state, pda })
    }
}

fn deepest_automaton(plan: &Plan, moves: usize) -> Option<Automaton> {
    let start = [Symbol::Rule(plan.start)];
    let mut builder = Builder::new(plan);
    let depths = builder.needs[plan.start]..=DEEPEST;
    depths.map_while(|depth| builder.automaton(&start, depth, moves)).last()
}

type Inputs = InMemoryCorpus<GramatronInput>;

pub struct Gramatron {
    automaton: Automaton,
    stack: usize,
    state: StdState<Inputs, GramatronInput, StdRand, Inputs>,
    recursion: GramatronRecursionMutator,
}

impl Gramatron {
    pub fn new(plan: &Plan, tuning: Tuning) -> Result<Gramatron> {
        Ok(Gramatron {
            automaton: deepest_automaton(plan, tuning.moves)
                .context("the automaton needs more --moves")?,
            stack: tuning.stack,
            state: StdState::new(StdRand::new(), Inputs::new(), Inputs::new(), &mut (), &mut ())?,
            recursion: GramatronRecursionMutator::new(),
        })
    }
}

impl Peer for Gramatron {
    type Input = GramatronInput;

    fn reseed(&mut self, seed: u64) {
        self.state.rand_mut().set_seed(seed);
    }

    fn generate(&mut self) -> Result<GramatronInput> {
        Ok(GramatronGenerator::new(&self.automaton).generate(&mut self.state)?)
    }

    fn mutate(&mut self, input: &mut GramatronInput) -> Result<()> {
        let (generator, state) = (GramatronGenerator::new(&self.automaton), &mut self.state);
        for _ in 0..1 << state.rand_mut().between(0, self.stack) {
            match state.rand_mut().between(0, 5) {
                0..3 => GramatronRandomMutator::new(&generator).mutate(state, input)?,
                3..5 => GramatronSpliceMutator::new().mutate(state, input)?,
                _ => self.recursion.mutate(state, input)?,
            };
        }
        Ok(())
    }

    fn unparse(&self, input: &GramatronInput, text: &mut Vec<u8>) {
        input.unparse(text);
    }

    fn learn(&mut self, input: &GramatronInput) -> Result<()> {
        self.state.corpus_mut().add(Testcase::new(input.clone()))?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::plan::Alternative;

    #[test]
    fn the_automaton_writes_every_nesting_that_fits_and_nothing_else() {
        let text = |text: &[u8]| Symbol::Text(text.to_vec());
        let alternatives = [vec![text(b"x")], vec![text(b"("), Symbol::Rule(0), text(b")")]];
        let rule = alternatives.map(|symbols| Alternative { copies: 1, symbols }).into();
        let plan = Plan { start: 0, rules: vec![rule], lexemes: Vec::new(), seeds: Vec::new() };
        let mut gramatron = Gramatron::new(&plan, Tuning { moves: 5, stack: 0 }).unwrap();
        gramatron.reseed(1);
        let draw = |_| {
            let (input, mut text) = (gramatron.generate().unwrap(), Vec::new());
            gramatron.unparse(&input, &mut text);
            String::from_utf8(text).unwrap()
        };
        let drawn: BTreeSet<_> = (0..200).map(draw).collect();
        assert_eq!(Vec::from_iter(drawn), ["((x))", "(x)", "x"]);
    }
}
