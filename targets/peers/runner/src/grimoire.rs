//! LibAFL's Grimoire: its generalisation stage and its four mutators, beside havoc with a dictionary.

use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use libafl::corpus::{Corpus, HasCurrentCorpusId, InMemoryCorpus, Testcase};
use libafl::events::NopEventManager;
use libafl::executors::{Executor, ExitKind, HasObservers};
use libafl::feedbacks::MapNoveltiesMetadata;
use libafl::inputs::{BytesInput, GeneralizedInputMetadata, HasMutatorBytes};
use libafl::mutators::{
    GrimoireExtensionMutator, GrimoireRandomDeleteMutator, GrimoireRecursiveReplacementMutator,
    GrimoireStringReplacementMutator, HavocScheduledMutator, Mutator, Tokens, havoc_mutations,
    tokens_mutations,
};
use libafl::observers::{CanTrack, ExplicitTracking, MapObserver, StdMapObserver};
use libafl::schedulers::QueueScheduler;
use libafl::stages::{GeneralizationStage, Stage};
use libafl::state::{HasCorpus, HasMaxSize, HasRand, StdState};
use libafl::{HasMetadata, StdFuzzer};
use libafl_bolts::rands::{Rand, StdRand};
use libafl_bolts::tuples::{Merge, RefIndexable, tuple_list};
use serde::{Deserialize, Serialize};

use crate::campaign::Peer;

const MAX_SIZE: usize = 4096;

#[derive(clap::Args)]
pub struct Tuning {
    /// A folder of seeds
    #[arg(short = 'i', long)]
    seeds: PathBuf,
    /// A dictionary, as AFL++ reads it
    #[arg(short = 'x', long)]
    dictionary: PathBuf,
    /// The share of mutations that are havoc
    #[arg(long, default_value_t = 0.5)]
    havoc: f64,
    /// Up to 2 to this power of mutations are stacked
    #[arg(long, default_value_t = 3)]
    stack: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Input {
    bytes: BytesInput,
    /// What of it must stay, and the gaps between.
    generalized: Option<GeneralizedInputMetadata>,
}

type State = StdState<InMemoryCorpus<BytesInput>, BytesInput, StdRand, InMemoryCorpus<BytesInput>>;

pub struct Grimoire {
    tuning: Tuning,
    seeds: Vec<Input>,
    state: State,
    havoc: Box<dyn Mutator<BytesInput, State>>,
    structural: Box<dyn Mutator<GeneralizedInputMetadata, State>>,
}

impl Grimoire {
    pub fn new(tuning: Tuning) -> Result<Self> {
        let listing =
            fs::read_dir(&tuning.seeds).with_context(|| tuning.seeds.display().to_string());
        let mut paths = listing?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
        ensure!(!paths.is_empty(), "{} has no seeds", tuning.seeds.display());
        paths.sort();
        let read = |path| Ok(Input { bytes: fs::read(path)?.into(), generalized: None });
        let seeds = paths.iter().map(read).collect::<Result<_>>()?;

        let (corpus, solutions) = (InMemoryCorpus::new(), InMemoryCorpus::new());
        let mut state = StdState::new(StdRand::new(), corpus, solutions, &mut (), &mut ())?;
        state.add_metadata(Tokens::from_file(&tuning.dictionary)?);
        state.set_max_size(MAX_SIZE);
        let havoc = havoc_mutations().merge(tokens_mutations());
        // Deleting twice as often keeps inputs small, as in LibAFL's own Grimoire fuzzers.
        let structural = tuple_list!(
            GrimoireExtensionMutator::<BytesInput>::new(),
            GrimoireRecursiveReplacementMutator::<BytesInput>::new(),
            GrimoireStringReplacementMutator::<BytesInput>::new(),
            GrimoireRandomDeleteMutator::<BytesInput>::new(),
            GrimoireRandomDeleteMutator::<BytesInput>::new(),
        );
        Ok(Grimoire {
            seeds,
            state,
            havoc: Box::new(HavocScheduledMutator::with_max_stack_pow(havoc, tuning.stack)),
            structural: Box::new(HavocScheduledMutator::with_max_stack_pow(
                structural,
                tuning.stack,
            )),
            tuning,
        })
    }
}

impl Peer for Grimoire {
    type Input = Input;

    fn seeds(&self) -> &[Input] {
        &self.seeds
    }

    fn reseed(&mut self, seed: u64) {
        self.state.rand_mut().set_seed(seed);
    }

    fn generate(&mut self) -> Result<Input> {
        let mut input = self.state.rand_mut().choose(&self.seeds).context("no seeds")?.clone();
        self.mutate(&mut input)?;
        Ok(input)
    }

    fn mutate(&mut self, input: &mut Input) -> Result<()> {
        match input.generalized.take() {
            Some(mut pieces) if !self.state.rand_mut().coinflip(self.tuning.havoc) => {
                self.structural.mutate(&mut self.state, &mut pieces)?;
                let mut bytes = pieces.generalized_to_bytes();
                bytes.truncate(MAX_SIZE);
                input.bytes = bytes.into();
            }
            // Havoc splices with the corpus, so it needs one.
            _ if self.state.corpus().is_empty() => {}
            _ => drop(self.havoc.mutate(&mut self.state, &mut input.bytes)?),
        }
        Ok(())
    }

    fn unparse(&self, input: &Input, text: &mut Vec<u8>) {
        text.clear();
        text.extend(input.bytes.mutator_bytes());
    }

    fn learn(&mut self, input: &Input) -> Result<()> {
        self.state.corpus_mut().add(Testcase::new(input.bytes.clone()))?;
        Ok(())
    }

    fn refine(&mut self, input: &Input, holds: impl FnMut(&[u8]) -> bool) -> Result<Option<Input>> {
        let id = self.state.corpus().last().context("nothing has been kept")?;
        self.state.corpus().get(id)?.borrow_mut().add_metadata(MapNoveltiesMetadata::new(vec![0]));
        self.state.set_corpus_id(id)?;
        let observer = StdMapObserver::owned("holds", vec![0]).track_novelties();
        let mut stage = GeneralizationStage::new(&observer);
        let mut executor = Holds { holds, observers: tuple_list!(observer) };
        let mut fuzzer = StdFuzzer::new(QueueScheduler::new(), (), ());
        stage.perform(&mut fuzzer, &mut executor, &mut self.state, &mut NopEventManager::new())?;
        self.state.clear_corpus_id()?;
        let entry = self.state.corpus().get(id)?.borrow();
        let pieces = entry.metadata::<GeneralizedInputMetadata>().ok().cloned();
        Ok(pieces.map(|pieces| Input { bytes: input.bytes.clone(), generalized: Some(pieces) }))
    }

    fn relearn(&mut self, input: &Input) -> Result<()> {
        if let (Some(id), Some(pieces)) = (self.state.corpus().last(), &input.generalized) {
            self.state.corpus().get(id)?.borrow_mut().add_metadata(pieces.clone());
        }
        Ok(())
    }
}

type Observers = (ExplicitTracking<StdMapObserver<'static, u8, false>, false, true>, ());

/// Shows the stage a map of one entry, which is set when a run still reaches what was new.
struct Holds<F> {
    holds: F,
    observers: Observers,
}

impl<F: FnMut(&[u8]) -> bool, EM, Z> Executor<EM, BytesInput, State, Z> for Holds<F> {
    fn run_target(
        &mut self,
        _: &mut Z,
        _: &mut State,
        _: &mut EM,
        input: &BytesInput,
    ) -> Result<ExitKind, libafl::Error> {
        let held = (self.holds)(input.mutator_bytes());
        self.observers.0.as_mut().set(0, held.into());
        Ok(ExitKind::Ok)
    }
}

impl<F> HasObservers for Holds<F> {
    type Observers = Observers;

    fn observers(&self) -> RefIndexable<&Observers, Observers> {
        RefIndexable::from(&self.observers)
    }

    fn observers_mut(&mut self) -> RefIndexable<&mut Observers, Observers> {
        RefIndexable::from(&mut self.observers)
    }
}
