//! A grammar that is prepared once, to be intersected with many small automata.

use std::sync::{Arc, OnceLock};

use num_bigint::BigUint;
use rand::Rng;

use super::language::Language;
use super::ranks::Pending;
use super::strings::{Method, Strings};
use crate::automata::Dfa;
use crate::error::{Error, Result};
use crate::grammar::{Grammar, Symbol, Tree};
use crate::limits::{Limits, PRODUCT_SIZE};
use crate::parse::Parser;
use crate::product::{Lengths, Origins, Product, Restricter};

/// Preparing takes one pass over the grammar. After that a product costs what it reaches.
#[derive(Debug)]
pub struct Prepared {
    restricter: Restricter,
    start: Symbol,
}

impl Prepared {
    /// A budget that allows any narrow regex, and refuses a wide one within about 0.1 s.
    pub const USUAL_BUDGET: u64 = 30_000;

    pub fn new(plain: &Grammar) -> Prepared {
        Prepared { restricter: Restricter::new(plain), start: Symbol::Rule(plain.start) }
    }

    /// The strings of `symbol` that `dfa` accepts, within `lengths`. If they have no end, they are
    /// given an upper bound that is cheap to count to: see [`Restricted::max_len`].
    ///
    /// `budget` stands for `--max-product`, and every limit on counting is scaled as that is.
    pub fn restrict(
        &self,
        symbol: Symbol,
        dfa: &Dfa,
        lengths: Lengths,
        budget: u64,
    ) -> Result<Restricted> {
        let mut limits = Limits::default();
        for &limit in super::LIMITS.iter().chain(&[PRODUCT_SIZE]) {
            let share = budget as f64 / PRODUCT_SIZE.default as f64;
            limits.set(limit, (limit.default as f64 * share).round() as u64);
        }
        let grammar = self.restricter.product(symbol, dfa, &limits)?;
        Restricted::new(&Language::new(&grammar, &limits)?, grammar, lengths, &Limits::default())
    }

    /// All the strings of a product, whose grammar (or a form of it with the same language) is the
    /// one that was prepared.
    pub fn whole(&self, product: &Product, limits: &Limits) -> Result<Restricted> {
        let grammar = self.restricter.product(self.start, &Dfa::anything(), limits)?;
        let language = Language::of_product(product, limits)?;
        Restricted::new(&language, grammar, product.filter.lengths, limits)
    }
}

/// A finite set of strings of one symbol of a prepared grammar. It is cheap to clone.
#[derive(Debug, Clone)]
pub struct Restricted {
    strings: Strings,
    cut_short: bool,
    trees: Arc<Trees>,
}

/// Strings are counted in a tidied grammar, so their trees come from parsing with the product.
#[derive(Debug)]
struct Trees {
    product: Grammar,
    limits: Limits,
    parser: OnceLock<(Parser, Origins)>,
}

impl Restricted {
    fn new(
        language: &Language,
        product: Grammar,
        lengths: Lengths,
        parsing: &Limits,
    ) -> Result<Restricted> {
        Ok(Restricted {
            strings: language.strings_to_draw(lengths, 0)?,
            cut_short: language.narrow(lengths).is_some_and(|lengths| lengths.max.is_none()),
            trees: Arc::new(Trees { product, limits: parsing.clone(), parser: OnceLock::new() }),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.strings.is_empty()
    }

    /// The number of ranks. Unless [`Restricted::is_exact`], it counts derivations, so that there
    /// may be fewer strings and several ranks may give the same one.
    pub fn count(&self) -> &BigUint {
        let count = match &*self.strings.method {
            Method::Rejection(ambiguous) => ambiguous.derivations.total(),
            _ => self.strings.exact_count(),
        };
        count.expect("a proper grammar has finitely many derivations of each length")
    }

    /// Whether each rank is a different string.
    pub fn is_exact(&self) -> bool {
        self.strings.exact_count().is_some()
    }

    /// The bound that was put on strings that had no end.
    pub fn max_len(&self) -> Option<usize> {
        self.strings.lengths().max.filter(|_| self.cut_short)
    }

    /// For [`Strings::shuffled`] and [`Strings::sampler`], which are owned too.
    pub fn strings(&self) -> &Strings {
        &self.strings
    }

    /// Appends the string of a rank, shorter ones first. Returns false if there is no such rank.
    pub fn unrank(&self, rank: &BigUint, text: &mut Vec<u8>) -> bool {
        match &*self.strings.method {
            Method::Rejection(ambiguous) if rank < self.count() => {
                ambiguous.derivations.spell(rank, &mut Pending::default(), text);
                true
            }
            _ => self.strings.unrank(rank, text),
        }
    }

    /// Appends a uniformly drawn string. It is uniform over strings even if the count is inexact.
    pub fn sample(&self, rng: &mut impl Rng, text: &mut Vec<u8>) -> Result<()> {
        self.strings.sample(rng, text)
    }

    /// The string of a rank, with its derivation.
    pub fn nth(&self, rank: &BigUint) -> Result<Option<(Vec<u8>, Tree)>> {
        let mut text = Vec::new();
        self.unrank(rank, &mut text).then(|| self.tree(&text).map(|tree| (text, tree))).transpose()
    }

    /// A uniformly drawn string, with its derivation.
    pub fn draw(&self, rng: &mut impl Rng) -> Result<(Vec<u8>, Tree)> {
        let mut text = Vec::new();
        self.sample(rng, &mut text)?;
        self.tree(&text).map(|tree| (text, tree))
    }

    /// A derivation of one of these strings, in the prepared grammar's symbols. It costs more than
    /// the string did, so a fuzzer may ask only for the strings that it keeps.
    pub fn tree(&self, text: &[u8]) -> Result<Tree> {
        let Trees { product, limits, parser } = &*self.trees;
        let (parser, origins) =
            parser.get_or_init(|| (Parser::new(product, limits), Origins::of(product)));
        let mut tree = parser
            .tree(text)?
            .ok_or_else(|| Error::Unsupported("the text is not in this set".into()))?;
        origins.rename(&mut tree.nodes, 0);
        Ok(tree)
    }
}
