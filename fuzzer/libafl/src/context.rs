//! What the parts of one fuzzer share.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;
use std::sync::Arc;

use libafl::Error;
use libafl::state::HasRand;
use libafl_bolts::rands::Rand;
use rand::SeedableRng;
use vennfuzz_language::product::Product;
use vennfuzz_language::{Constraints, Grammar, Limits};
use vennfuzz_mutate::{Guest, Mutator, Rng};

/// Settings of a [`GrammarContext`].
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Options {
    /// Make only inputs that the grammar accepts. By default some are near misses.
    pub valid_only: bool,
    /// Words to try wherever a token can hold them.
    pub dictionary: Vec<Vec<u8>>,
    /// Bounds on the memory and time that preparing the grammar may take.
    pub limits: Limits,
}

/// A grammar under constraints, with the subtrees and words learned so far. Clones share all of it.
///
/// It is not part of the fuzzer's state. After a restart, each corpus entry is learned again when
/// it is first mutated.
#[derive(Clone)]
pub struct GrammarContext(Rc<RefCell<Guest>>);

impl GrammarContext {
    /// Fails if a constraint is wrong, a limit is passed, or no input meets the constraints.
    pub fn new(
        grammar: Grammar,
        constraints: &Constraints,
        options: &Options,
    ) -> Result<GrammarContext, Error> {
        let Options { valid_only, dictionary, limits } = options.clone();
        let product = Arc::new(Product::new(grammar, constraints, &limits).map_err(refusal)?);
        let options = vennfuzz_mutate::Options { valid_only, dictionary, ..Default::default() };
        let mutator = Mutator::new(product, &options, &limits).map_err(refusal)?;
        let empty = || Error::illegal_argument("no input of the grammar meets the constraints");
        mutator.map(GrammarContext::of_mutator).ok_or_else(empty)
    }

    #[doc(hidden)]
    pub fn of_mutator(mutator: Mutator) -> GrammarContext {
        GrammarContext(Rc::new(RefCell::new(Guest::new(mutator))))
    }

    /// For a stage that mutates in batches. It must be let go before a feedback runs.
    #[doc(hidden)]
    pub fn core(&self) -> RefMut<'_, Mutator> {
        RefMut::map(self.guest(), |guest| &mut guest.mutator)
    }

    pub(crate) fn guest(&self) -> RefMut<'_, Guest> {
        self.0.borrow_mut()
    }
}

pub(crate) fn refusal(error: vennfuzz_language::Error) -> Error {
    Error::illegal_argument(error.to_string())
}

/// A part's own generator. It is seeded from the state's, so that a seed repeats a run.
pub(crate) fn seeded<'a>(own: &'a mut Option<Rng>, state: &mut impl HasRand) -> &'a mut Rng {
    own.get_or_insert_with(|| Rng::seed_from_u64(state.rand_mut().next()))
}
