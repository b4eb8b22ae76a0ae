//! A grammar under constraints, and the questions that can be put to it.

use std::sync::{Arc, OnceLock};

use num_bigint::BigUint;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::listing::Listing;
use crate::error::{Error, Result};
use crate::exact::{self, Ambiguity, Count, Derivations, Extent, Route};
use crate::fields::{self, Stencils};
use crate::grammar::Grammar;
use crate::judge::Recogniser;
use crate::limits::Limits;
use crate::normal::within_lengths;
use crate::product::{Constraints, Lengths, Product};

/// The set of byte strings that a grammar generates under some constraints.
///
/// ```
/// use vennfuzz_language::Part::{Rule, Text};
/// use vennfuzz_language::{Constraint, Constraints, Grammar, Language, Measure};
///
/// // An ambiguous grammar: `()()()` has two parses.
/// let brackets = Grammar::from_alternatives(&[
///     ("s", &[Rule("s"), Rule("s")]),
///     ("s", &[Text("("), Rule("s"), Text(")")]),
///     ("s", &[Text("()")]),
/// ])?;
/// let mut constraints = Constraints::default();
/// constraints.list.push(Constraint::Avoid(r"\(\(\(".into()));
/// constraints.lengths.max = Some(6);
/// let language = Language::new(brackets, &constraints)?;
///
/// assert_eq!(language.count(0)?.unwrap().total.strings, 7u8.into());
/// assert_eq!(language.derivations()?, Some(8u8.into()));
/// assert_eq!(language.list()?.next(), Some(Ok(b"()".to_vec())));
/// for input in language.samples(Measure::Uniform, 1)?.take(10) {
///     assert!(language.accepts(&input?)?);
/// }
/// # Ok::<(), vennfuzz_language::Error>(())
/// ```
pub struct Language {
    pub(super) product: Product,
    pub(super) limits: Limits,
    exact: OnceLock<Result<exact::Language>>,
    stencils: OnceLock<Result<Option<Arc<Stencils>>>>,
    recogniser: OnceLock<Result<Recogniser>>,
}

/// How many distinct strings a finite language has.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    pub total: Count,
    /// Each length that has strings, in order. An estimated total is not the sum of these.
    pub by_length: Vec<(usize, Count)>,
    pub route: Route,
}

impl Language {
    /// Intersects a grammar with constraints, under the default limits.
    pub fn new(grammar: Grammar, constraints: &Constraints) -> Result<Language> {
        Language::with_limits(grammar, constraints, &Limits::default())
    }

    pub fn with_limits(
        grammar: Grammar,
        constraints: &Constraints,
        limits: &Limits,
    ) -> Result<Language> {
        Ok(Language::of_product(Product::new(grammar, constraints, limits)?, limits))
    }

    #[doc(hidden)]
    pub fn of_product(product: Product, limits: &Limits) -> Language {
        Language {
            product,
            limits: limits.clone(),
            exact: OnceLock::new(),
            stencils: OnceLock::new(),
            recogniser: OnceLock::new(),
        }
    }

    #[doc(hidden)]
    pub fn product(&self) -> &Product {
        &self.product
    }

    #[doc(hidden)]
    pub fn exact(&self) -> Result<&exact::Language> {
        let made =
            self.exact.get_or_init(|| exact::Language::of_product(&self.product, &self.limits));
        made.as_ref().map_err(Clone::clone)
    }

    /// Whether some of its grammar's derivations are not in it, or not as they are drawn.
    #[doc(hidden)]
    pub fn has_fields(&self) -> bool {
        self.product.grammar.computes()
    }

    /// `None` unless it has fields.
    pub(super) fn stencils(&self) -> Result<Option<Arc<Stencils>>> {
        let make = || Stencils::new(&self.product.grammar, self.lengths(), &self.limits);
        self.stencils.get_or_init(|| Ok(make()?.map(Arc::new))).clone()
    }

    pub(super) fn lengths(&self) -> Lengths {
        self.product.filter.lengths
    }

    /// Whether it is known at a glance to have no strings. Counting settles the rare doubt, which
    /// takes bounds of many thousands of bytes, or computed fields.
    pub fn is_empty(&self) -> bool {
        !exact::has_string(&self.product.grammar, self.lengths())
    }

    pub fn is_infinite(&self) -> bool {
        self.lengths().max.is_none()
            && matches!(exact::extent(&self.product.grammar), Extent::Infinite { .. })
    }

    /// Whether the grammar accepts an input, with any skipped text, and it meets the constraints.
    pub fn accepts(&self, input: &[u8]) -> Result<bool> {
        let Product { source, constraints, .. } = &self.product;
        let recogniser =
            self.recogniser.get_or_init(|| Recogniser::new(source, constraints, &self.limits));
        recogniser.as_ref().map_err(Clone::clone)?.accepts(input)
    }

    /// The number of distinct strings, or `None` if there is no end to them. Only an estimate
    /// depends on the `seed`.
    pub fn count(&self, seed: u64) -> Result<Option<Counts>> {
        self.count_seeded_by(|| seed)
    }

    /// Asks for the seed only if there may be an estimate.
    #[doc(hidden)]
    pub fn count_seeded_by(&self, seed: impl FnOnce() -> u64) -> Result<Option<Counts>> {
        if self.is_infinite() {
            return Ok(None);
        } else if self.is_empty() {
            let total = Count::exact(BigUint::ZERO);
            return Ok(Some(Counts { total, by_length: Vec::new(), route: Route::Listed }));
        } else if let Some(stencils) = self.stencils()? {
            let (total, by_length, route) = fields::count(&stencils, seed)?;
            return Ok(Some(Counts { total, by_length, route }));
        }
        let strings = self.exact()?.strings(self.lengths())?;
        let seed = if strings.route() == Route::Rejection { seed() } else { 0 };
        let (total, by_length) = strings.count(&mut ChaCha8Rng::seed_from_u64(seed))?;
        let listed = strings.route() == Route::Rejection && total.interval.is_none();
        Ok(Some(Counts {
            total,
            by_length,
            route: if listed { Route::Listed } else { strings.route() },
        }))
    }

    /// The number of parse trees in the grammar as it is written, or `None` if there is no end to
    /// them. A rule that derives itself without adding text makes them endless at any length.
    pub fn derivations(&self) -> Result<Option<BigUint>> {
        self.refuse_fields("derivations cannot be counted")?;
        Ok(Derivations::new(&self.product.grammar, self.lengths(), &self.limits)?.total())
    }

    /// Each string once, shorter first, in a fixed order.
    pub fn list(&self) -> Result<Listing> {
        Ok(match self.stencils()? {
            Some(stencils) => Listing::filled(fields::Listing::new(stencils, None)),
            None => Listing::plain(self.exact()?.list(self.lengths())),
        })
    }

    /// A trimmed grammar of exactly these strings, with every constraint built in.
    pub fn to_grammar(&self) -> Result<Grammar> {
        self.refuse_fields("constraints cannot be built in")?;
        within_lengths(&self.product.grammar, self.lengths(), &self.limits)
    }

    /// A string with two parses, whatever its length, if a limited search finds one.
    pub fn find_ambiguous(&self) -> Result<Option<Vec<u8>>> {
        self.refuse_fields("ambiguity cannot be looked for")?;
        Ok(match exact::ambiguity(&self.product.grammar, &self.limits)? {
            Ambiguity::Found { text, .. } => Some(text),
            Ambiguity::None | Ambiguity::NoneBelow(_) => None,
        })
    }

    /// The number of live states in the minimal DFA, for a grammar that recurses only at one end.
    pub fn dfa_states(&self) -> Result<usize> {
        Ok(crate::normal::regular_language(&self.to_grammar()?, &self.limits)?.live_states().len())
    }

    fn refuse_fields(&self, what: &str) -> Result<()> {
        let refusal = || Error::Unsupported(format!("{what} in a grammar with computed fields"));
        if self.has_fields() { Err(refusal()) } else { Ok(()) }
    }
}
