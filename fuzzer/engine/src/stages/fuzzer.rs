//! The fuzzer that the stages are given: LibAFL's, with the mutator and the step in progress.

use std::sync::Arc;

use anyhow::{Context as _, Result};
use libafl::corpus::{CorpusId, InMemoryCorpus};
use libafl::feedbacks::{CrashFeedback, EagerOrFeedback, FastOrFeedback, TimeoutFeedback};
use libafl::fuzzer::{HasFeedback, NopInputFilter, StdFuzzer};
use libafl::inputs::BytesInputConverter;
use libafl::observers::StdMapObserver;
use vennfuzz_language::Limits;
use vennfuzz_language::product::Product;
use vennfuzz_libafl::{GrammarContext, LearningFeedback};
use vennfuzz_mutate::intersect::Intersector;
use vennfuzz_mutate::{Mutator, Op, Options, Rng};

use super::corpus::State;
use super::joining::Joining;
use super::novelty::{EdgeFeedback, Observers};
pub use super::pace::Pace;
use super::regexes::Regexes;
use super::schedule::PowerSchedule;
use super::standings::{Learned, RuleUses};
use super::step::Step;

pub type Core = StdFuzzer<
    PowerSchedule,
    EagerOrFeedback<EdgeFeedback, LearningFeedback>,
    BytesInputConverter,
    NopInputFilter,
    FastOrFeedback<CrashFeedback, TimeoutFeedback>,
>;

pub struct Fuzzer {
    pub libafl: Core,
    pub(super) observers: Observers,
    pub grammar: GrammarContext,
    /// Without the words, which the mutator holds.
    pub(super) options: Options,
    pub(super) pace: Pace,
    pub(super) step: Step,
    pub(super) joining: Joining,
    pub(super) max_len: usize,
    /// `None` if the family is left out.
    pub(super) intersector: Option<Intersector<CorpusId>>,
    pub regexes: Regexes,
    pub rule_uses: RuleUses,
    pub(super) listing: Listing,
    /// LibAFL's errors would lose their causes, so a stage leaves its own here.
    pub(super) failure: Option<anyhow::Error>,
}

/// How far the language has been listed, and how much drawing from it repeats itself.
#[derive(Default)]
pub struct Listing {
    pub listed: u64,
    pub repeats: f64,
    /// The last batch of mutations was empty.
    pub was_idle: bool,
    pub used_up: bool,
    /// Once the list is open, each candidate runs by itself, since the list skips it.
    pub is_open: bool,
    /// Some candidate has only run in a bundle, or not at all.
    pub has_skipped: bool,
}

impl Fuzzer {
    pub fn new(
        (product, limits): (Arc<Product>, &Limits),
        mut options: Options,
        (pace, map_len): (Pace, usize),
        rng: Rng,
    ) -> Result<(Fuzzer, State)> {
        options.intersects = !pace.black_box;
        let mutator = Mutator::new(product, &options, limits)?;
        let mutator = mutator.context("the language has no input within the length bounds")?;
        let max_len = mutator.grammar().max_len;
        let intersector = mutator.bandit.is_enabled(Op::VALUES).then(|| Intersector::new(&mutator));
        let grammar = GrammarContext::of_mutator(mutator);
        let mut feedback =
            EagerOrFeedback::new(EdgeFeedback::new(map_len), LearningFeedback::new(&grammar));
        let mut objective = FastOrFeedback::new(CrashFeedback::new(), TimeoutFeedback::new());
        let (queue, faults) = (InMemoryCorpus::new(), InMemoryCorpus::new());
        let state = State::new(rng, queue, faults, &mut feedback, &mut objective)?;
        let fuzzer = Fuzzer {
            libafl: StdFuzzer::new(PowerSchedule::default(), feedback, objective),
            observers: (StdMapObserver::owned("edges", vec![0; map_len]), ()),
            grammar,
            options: Options { dictionary: Vec::new(), strings: Vec::new(), ..options },
            pace,
            step: Step::default(),
            joining: Joining::default(),
            max_len,
            intersector,
            regexes: Regexes::default(),
            rule_uses: RuleUses::default(),
            listing: Listing::default(),
            failure: None,
        };
        Ok((fuzzer, state))
    }

    pub fn novelty(&self) -> &EdgeFeedback {
        &self.libafl.feedback().first
    }

    pub(super) fn novelty_mut(&mut self) -> &mut EdgeFeedback {
        &mut self.libafl.feedback_mut().first
    }

    pub(super) fn total_work(&self) -> f64 {
        self.grammar.core().bandit.total_work()
    }

    /// Whether the user's grammar accepts the input.
    pub fn is_valid(&self, input: &[u8]) -> bool {
        self.grammar.core().reader().is_valid(input)
    }

    /// If the language is finite and each of its inputs has been tried, how many there are.
    pub fn used_up(&self) -> Option<u64> {
        self.listing.used_up.then_some(self.listing.listed)
    }

    pub fn learned(&self) -> Learned {
        Learned { mutator: self.grammar.core().learned(), listed: self.listing.listed }
    }

    /// Takes up where an earlier run on the same language left off.
    pub fn restore(&mut self, learned: Learned) {
        self.grammar.core().restore(learned.mutator);
        if !self.options.wants(vennfuzz_mutate::AVOID) {
            self.grammar.core().avoid(Vec::new());
        }
        (self.pace.work_at_last_find, self.listing.listed) = (self.total_work(), learned.listed);
    }
}
