//! Trimming corpus entries on their trees.

use std::marker::PhantomData;
use std::sync::Arc;

use libafl::corpus::{Corpus, HasCurrentCorpusId};
use libafl::executors::{ExitKind, HasObservers};
use libafl::feedbacks::MapNoveltiesMetadata;
use libafl::fuzzer::ExecutesInput;
use libafl::inputs::HasMutatorBytes;
use libafl::observers::MapObserver;
use libafl::stages::{Restartable, Stage};
use libafl::state::{HasCorpus, HasRand};
use libafl::{Error, HasMetadata};
use libafl_bolts::tuples::{Handle, Handled, MatchName};
use vennfuzz_mutate::Rng;

use crate::context::{GrammarContext, seeded};
use crate::feedback::TreeMetadata;

/// Shortens each corpus entry once, in about 64 runs, while it still reaches the map entries that
/// were new in it. Shorter parents have quicker children, in which a change counts for more.
///
/// It reads those entries from [`MapNoveltiesMetadata`], so call `track_novelties()` on the observer.
pub struct TrimStage<C, I, O> {
    context: GrammarContext,
    map: Handle<C>,
    rng: Option<Rng>,
    types: PhantomData<(I, O)>,
}

/// Marks a test case that trimming has begun on.
#[derive(Debug, serde::Serialize, serde::Deserialize)]
struct Trimmed;
libafl_bolts::impl_serdeany!(Trimmed);

impl<C: Handled, I, O> TrimStage<C, I, O> {
    /// `map` is the observer of the map feedback.
    pub fn new(context: &GrammarContext, map: &C) -> Self {
        TrimStage { context: context.clone(), map: map.handle(), rng: None, types: PhantomData }
    }
}

impl<C, E, EM, I, O, S, Z> Stage<E, EM, S, Z> for TrimStage<C, I, O>
where
    C: AsRef<O>,
    E: HasObservers<Observers: MatchName>,
    I: HasMutatorBytes + From<Vec<u8>> + Clone,
    O: MapObserver,
    S: HasCorpus<I> + HasCurrentCorpusId + HasRand,
    Z: ExecutesInput<E, EM, I, S>,
{
    fn perform(
        &mut self,
        fuzzer: &mut Z,
        executor: &mut E,
        state: &mut S,
        events: &mut EM,
    ) -> Result<(), Error> {
        let Some(id) = state.current_corpus_id()? else { return Ok(()) };
        let novelties = {
            let mut testcase = state.corpus().get(id)?.borrow_mut();
            if testcase.has_metadata::<Trimmed>() {
                return Ok(());
            }
            // It is marked first, so that a cut that kills the fuzzer is not tried after each restart.
            testcase.add_metadata(Trimmed);
            let untracked =
                |_| Error::illegal_state("TrimStage needs track_novelties() on the map");
            testcase.metadata::<MapNoveltiesMetadata>().map_err(untracked)?.list.clone()
        };
        let before = state.corpus().cloned_input_for_id(id)?;
        let mut trim = self.context.guest().trim(before.mutator_bytes());
        let (rng, mut shortened) = (seeded(&mut self.rng, state), false);
        while !novelties.is_empty() {
            let Some(batch) = trim.propose(&self.context.core(), rng) else { break };
            let mut held = None;
            for at in 0..batch.len() {
                let exit = fuzzer.execute_input(
                    state,
                    executor,
                    events,
                    &batch.get(at).to_vec().into(),
                )?;
                let observers = executor.observers();
                let map = observers[&self.map].as_ref();
                if exit == ExitKind::Ok && novelties.iter().all(|&at| map.get(at) != map.initial())
                {
                    held = Some(at);
                    break;
                }
            }
            shortened |= held.is_some();
            trim.settle(held);
        }
        if shortened {
            let input = self.context.guest().remember(Arc::new(trim.into_find().input));
            let mut testcase = state.corpus().get(id)?.borrow().clone();
            testcase.set_input(input.text.clone().into());
            testcase.add_metadata(TreeMetadata(input));
            state.corpus_mut().replace(id, testcase)?;
        }
        Ok(())
    }
}

impl<C, I, O, S> Restartable<S> for TrimStage<C, I, O> {
    fn should_restart(&mut self, _: &mut S) -> Result<bool, Error> {
        Ok(true)
    }

    fn clear_progress(&mut self, _: &mut S) -> Result<(), Error> {
        Ok(())
    }
}
