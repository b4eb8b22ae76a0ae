//! Fresh inputs of grammar ∩ constraints.

use libafl::Error;
use libafl::generators::Generator;
use libafl::state::HasRand;
use vennfuzz_language::exact::{Language, Listing, Strings};
use vennfuzz_mutate::Rng;

use crate::context::{GrammarContext, refusal, seeded};

/// Makes inputs that the grammar accepts and that meet the constraints.
pub struct GrammarGenerator {
    context: GrammarContext,
    source: Source,
    rng: Option<Rng>,
}

enum Source {
    Balanced,
    Uniform(Strings),
    Listed(Box<Listing>),
}

impl GrammarGenerator {
    /// Draws varied structures and sizes, following the grammar's weights. Best for seeding a corpus.
    pub fn balanced(context: &GrammarContext) -> GrammarGenerator {
        GrammarGenerator { context: context.clone(), source: Source::Balanced, rng: None }
    }

    /// Draws each distinct string with the same chance. Without an upper bound on length among the
    /// constraints, an infinite language is given one. Fails if counting passes a limit,
    /// or the grammar has computed fields.
    pub fn uniform(context: &GrammarContext) -> Result<GrammarGenerator, Error> {
        let lengths = context.core().grammar().product.filter.lengths;
        let strings = exact(context)?.strings_to_draw(lengths, 0).map_err(refusal)?;
        Ok(GrammarGenerator { source: Source::Uniform(strings), ..Self::balanced(context) })
    }

    /// Gives each string once, shorter first, and then [`Error::IteratorEnd`].
    pub fn enumerating(context: &GrammarContext) -> Result<GrammarGenerator, Error> {
        let lengths = context.core().grammar().product.filter.lengths;
        let listing = Box::new(exact(context)?.list(lengths));
        Ok(GrammarGenerator { source: Source::Listed(listing), ..Self::balanced(context) })
    }
}

fn exact(context: &GrammarContext) -> Result<Language, Error> {
    let core = context.core();
    if core.grammar().solver.is_some() {
        return Err(Error::unsupported(
            "a grammar with computed fields has only the balanced generator",
        ));
    }
    Language::of_product(&core.grammar().product, &core.grammar().limits).map_err(refusal)
}

impl<I: From<Vec<u8>>, S: HasRand> Generator<I, S> for GrammarGenerator {
    fn generate(&mut self, state: &mut S) -> Result<I, Error> {
        let (mut text, rng) = (Vec::new(), seeded(&mut self.rng, state));
        match &mut self.source {
            Source::Balanced => {
                let none =
                    || Error::empty("no input that was drawn had values for its computed fields");
                text = self.context.core().grammar().sample(rng).ok_or_else(none)?;
            }
            Source::Uniform(strings) => strings.sample(rng, &mut text).map_err(refusal)?,
            Source::Listed(listing) => match listing.advance().map_err(refusal)? {
                Some(next) => text.extend_from_slice(next),
                None => return Err(Error::iterator_end("every input has been listed")),
            },
        }
        Ok(text.into())
    }
}
