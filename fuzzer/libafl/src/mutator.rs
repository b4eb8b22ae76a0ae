//! One mutation at a time, for LibAFL's own stages.

use std::borrow::Cow;

use libafl::Error;
use libafl::corpus::CorpusId;
use libafl::inputs::HasMutatorBytes;
use libafl::mutators::{MutationResult, Mutator};
use libafl::state::{HasMaxSize, HasRand};
use libafl_bolts::Named;
use vennfuzz_mutate::Rng;

use crate::context::{GrammarContext, seeded};

/// Changes an input on its derivation tree, by an operator chosen for what it has found lately.
/// An input that does not parse is edited as text.
///
/// Each result meets the constraints and the state's `max_size`, and is not among the last million.
/// Give it to a mutational stage as it is: it takes each input for a corpus entry and learns from
/// it, so it should not be stacked in a scheduled mutator.
pub struct GrammarMutator {
    context: GrammarContext,
    rng: Option<Rng>,
}

impl GrammarMutator {
    /// A mutator that uses what `context` learns.
    pub fn new(context: &GrammarContext) -> GrammarMutator {
        GrammarMutator { context: context.clone(), rng: None }
    }
}

impl Named for GrammarMutator {
    fn name(&self) -> &Cow<'static, str> {
        &Cow::Borrowed("vennfuzz mutator")
    }
}

impl<I, S> Mutator<I, S> for GrammarMutator
where
    I: HasMutatorBytes + From<Vec<u8>>,
    S: HasRand + HasMaxSize,
{
    fn mutate(&mut self, state: &mut S, input: &mut I) -> Result<MutationResult, Error> {
        let (max_size, mut guest) = (state.max_size(), self.context.guest());
        guest.learn(input.mutator_bytes());
        let rng = seeded(&mut self.rng, state);
        let Some(child) = guest.mutate(Some(input.mutator_bytes()), max_size, rng) else {
            return Ok(MutationResult::Skipped);
        };
        *input = child.to_vec().into();
        Ok(MutationResult::Mutated)
    }

    fn post_exec(&mut self, _: &mut S, _: Option<CorpusId>) -> Result<(), Error> {
        Ok(())
    }
}
