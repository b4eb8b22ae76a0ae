//! Drawing under regexes that coverage chose.

use std::marker::PhantomData;

use libafl::Error;
use libafl::corpus::{Corpus, CorpusId};
use libafl::executors::{ExitKind, HasObservers};
use libafl::fuzzer::{Evaluator, ExecuteInputResult, ExecutesInput};
use libafl::inputs::HasMutatorBytes;
use libafl::observers::MapObserver;
use libafl::stages::{Restartable, Stage};
use libafl::state::{HasCorpus, HasRand};
use libafl_bolts::tuples::{Handle, Handled, MatchName};
use rand::seq::IndexedRandom;
use vennfuzz_mutate::intersect::{Intersector, Target};
use vennfuzz_mutate::{Op, Rng};

use crate::context::{GrammarContext, seeded};

/// Strings to draw under one regex, unless it pays: a few of LibAFL's own mutational stages' worth.
const DRAWS: u64 = 256;
/// One class in this many regexes is intersected afresh, with newer values.
const REGEXES_A_RENEWAL: u64 = 8;

/// Learns from coverage which values let an input run to its end, cuts holes in a corpus entry, and
/// intersects the regex of those holes and values with the grammar. It lists the result, or samples
/// it without replacement. Each call takes one regex.
///
/// It pays on interpreters, whose code is reached by a name together with the right kind of value.
/// Give such names in [`crate::Options::dictionary`]. It does nothing on a grammar with computed fields.
pub struct IntersectStage<C, I, O> {
    context: GrammarContext,
    map: Handle<C>,
    intersector: Intersector<()>,
    /// The last corpus entry that it has been given.
    last: Option<CorpusId>,
    regexes: u64,
    rng: Option<Rng>,
    types: PhantomData<(I, O)>,
}

impl<C: Handled, I, O> IntersectStage<C, I, O> {
    /// `map` is the observer of the map feedback.
    pub fn new(context: &GrammarContext, map: &C) -> Self {
        let intersector = Intersector::new(&context.core());
        let (context, map) = (context.clone(), map.handle());
        IntersectStage {
            context,
            map,
            intersector,
            last: None,
            regexes: 0,
            rng: None,
            types: PhantomData,
        }
    }

    /// How many regexes it has drawn under.
    pub fn regexes(&self) -> u64 {
        self.regexes
    }
}

/// Runs probes, and remembers them. They go before the feedbacks afterwards, since those use the
/// context too.
struct Probes<F> {
    run: F,
    coverage: Vec<u8>,
    inputs: Vec<Vec<u8>>,
    failure: Option<Error>,
}

impl<F: FnMut(&[u8]) -> Result<Option<Vec<u8>>, Error>> Target for Probes<F> {
    fn run(&mut self, input: &[u8]) -> Option<&[u8]> {
        self.inputs.push(input.to_vec());
        self.coverage = (self.run)(input).map_err(|error| self.failure = Some(error)).ok()??;
        Some(&self.coverage)
    }
}

impl<C, E, EM, I, O, S, Z> Stage<E, EM, S, Z> for IntersectStage<C, I, O>
where
    C: AsRef<O>,
    E: HasObservers<Observers: MatchName>,
    I: HasMutatorBytes + From<Vec<u8>> + Clone,
    O: MapObserver<Entry = u8>,
    S: HasCorpus<I> + HasRand,
    Z: Evaluator<E, EM, I, S> + ExecutesInput<E, EM, I, S>,
{
    fn perform(
        &mut self,
        fuzzer: &mut Z,
        executor: &mut E,
        state: &mut S,
        events: &mut EM,
    ) -> Result<(), Error> {
        if self.context.core().grammar().solver.is_some() {
            return Ok(());
        }
        while let Some(id) =
            self.last.map_or(state.corpus().first(), |last| state.corpus().next(last))
        {
            let bytes = state.corpus().cloned_input_for_id(id)?;
            self.intersector.add((), self.context.guest().learn(bytes.mutator_bytes()));
            self.last = Some(id);
        }
        let rng = seeded(&mut self.rng, state);
        let run = |input: &[u8]| {
            let exit = fuzzer.execute_input(state, executor, events, &input.to_vec().into())?;
            Ok((exit == ExitKind::Ok).then(|| executor.observers()[&self.map].as_ref().to_vec()))
        };
        let mut probes = Probes { run, coverage: Vec::new(), inputs: Vec::new(), failure: None };
        while self.intersector.study(false, &mut self.context.core(), &mut probes, rng).is_some() {}
        let op = *Op::REASONS.choose(rng).unwrap_or(&Op::VALUES);
        self.intersector.prepare(op, &self.context.core(), &mut probes, rng);
        let Probes { inputs, failure, .. } = probes;
        failure.map_or(Ok(()), Err)?;
        for input in inputs {
            fuzzer.evaluate_input(state, executor, events, &input.into())?;
        }

        let renew = self.regexes.is_multiple_of(REGEXES_A_RENEWAL);
        let proposed = self.intersector.propose(op, DRAWS, renew, &self.context.core(), rng);
        let (Some(mut active), mut text) = (proposed, Vec::new()) else { return Ok(()) };
        self.regexes += 1;
        while let Some(rank) = active.regex.next_rank(rng) {
            active.regex.spell(rank, &mut text);
            let (result, _) =
                fuzzer.evaluate_input(state, executor, events, &text.clone().into())?;
            if op == Op::VALUES && result != ExecuteInputResult::Solution {
                self.intersector.observe(
                    &mut active,
                    rank,
                    &executor.observers()[&self.map].as_ref().to_vec(),
                );
            }
            if result != ExecuteInputResult::None {
                self.intersector.credit(&mut active, rank, result == ExecuteInputResult::Corpus);
            }
        }
        self.intersector.retire(active);
        Ok(())
    }
}

impl<C, I, O, S> Restartable<S> for IntersectStage<C, I, O> {
    fn should_restart(&mut self, _: &mut S) -> Result<bool, Error> {
        Ok(true)
    }

    fn clear_progress(&mut self, _: &mut S) -> Result<(), Error> {
        Ok(())
    }
}
