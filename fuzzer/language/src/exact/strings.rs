//! The distinct strings within some length bounds, by the first route that works.

use std::fmt;
use std::sync::Arc;

use num_bigint::BigUint;
use num_traits::{ToPrimitive, Zero};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::budget::Budget;
use super::derivative::determinize;
use super::parses::{Chart, ParseCounter};
use super::planned::Planned;
use super::ranks::{Pending, Ranks, below};
use super::walk::Walk;
use super::{COUNT_BYTES, PARSE_COUNT_STEPS};
use crate::error::{Error, Result};
use crate::product::Lengths;

/// So many derivations, or so many bytes of them, can simply all be spelled and compared.
const FEW_DERIVATIONS: usize = 4_000_000;
const FEW_BYTES: usize = 200_000_000;

/// How strings are told from derivations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Route {
    /// The grammar was proved unambiguous, so its derivations are its strings.
    Unambiguous,
    /// The language was determinised into an automaton with one path for each string.
    Determinized,
    /// Every string was listed.
    Listed,
    /// A derivation is drawn, and kept with the inverse of its string's number of parses.
    /// Draws are exactly uniform, but the count is an estimate.
    Rejection,
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Route::Unambiguous => "unambiguous",
            Route::Determinized => "determinized",
            Route::Listed => "listed",
            Route::Rejection => "rejection",
        })
    }
}

/// A finite set of strings, to count, unrank and draw from. It is cheap to clone.
#[derive(Debug, Clone)]
pub struct Strings {
    pub(super) language: Planned,
    pub(super) lengths: Lengths,
    pub(super) method: Arc<Method>,
}

#[derive(Debug)]
pub(super) enum Method {
    /// One derivation for each string.
    Ranked(Ranks),
    /// Every string, shorter first, and their number.
    Listed(Vec<Box<[u8]>>, BigUint),
    Rejection(Box<Ambiguous>),
}

#[derive(Debug)]
pub(super) struct Ambiguous {
    pub derivations: Ranks,
    pub parses: ParseCounter,
    /// The strings shorter than `unfinished`, which were determinised before the budget ran out.
    pub short: Ranks,
    pub unfinished: usize,
}

impl Strings {
    pub(super) fn none(language: Planned, lengths: Lengths) -> Strings {
        Strings { language, lengths, method: Method::Listed(Vec::new(), BigUint::ZERO).into() }
    }

    pub(super) fn new(language: Planned, min: usize, max: usize) -> Result<Strings> {
        let derivations = Ranks::new(language.plan.clone(), min, max, &language.limits)?;
        let method = match language.unambiguous {
            true => Method::Ranked(derivations),
            false => Method::of_ambiguous(&language, derivations, min, max)?,
        };
        Ok(Strings { language, lengths: Lengths { min, max: Some(max) }, method: method.into() })
    }

    pub fn route(&self) -> Route {
        match *self.method {
            Method::Ranked(_) if self.language.unambiguous => Route::Unambiguous,
            Method::Ranked(_) => Route::Determinized,
            Method::Listed(..) => Route::Listed,
            Method::Rejection(_) => Route::Rejection,
        }
    }

    /// Bounds that every one of the strings is within.
    pub fn lengths(&self) -> Lengths {
        self.lengths
    }

    pub fn is_empty(&self) -> bool {
        self.exact_count().is_some_and(Zero::is_zero)
    }

    /// The number of strings, on every route but [`Route::Rejection`]. Their ranks are below it.
    pub fn exact_count(&self) -> Option<&BigUint> {
        match &*self.method {
            Method::Ranked(ranks) => ranks.total(),
            Method::Listed(_, count) => Some(count),
            Method::Rejection(_) => None,
        }
    }

    /// Appends the string that has this place in the listing. Returns false if there is no such
    /// rank, or no [`Strings::exact_count`].
    pub fn unrank(&self, rank: &BigUint, text: &mut Vec<u8>) -> bool {
        let known = self.exact_count().is_some_and(|count| rank < count);
        if known {
            self.spell(rank, &mut Pending::default(), text);
        }
        known
    }

    /// As [`Ranks::spell`], for a rank that exists.
    #[inline]
    pub(super) fn spell(&self, rank: &BigUint, pending: &mut Pending, text: &mut Vec<u8>) -> u8 {
        match &*self.method {
            Method::Ranked(ranks) => return ranks.spell(rank, pending, text),
            Method::Listed(all, _) => text.extend(&all[rank.to_usize().expect("it exists")]),
            Method::Rejection(_) => unreachable!("only exact routes have ranks"),
        }
        0
    }

    /// Appends one uniformly drawn string. A [`Sampler`] is quicker for many.
    pub fn sample(&self, rng: &mut impl Rng, text: &mut Vec<u8>) -> Result<()> {
        self.sampler().sample(rng, text)
    }

    pub fn sampler(&self) -> Sampler {
        let budget = Budget::new(PARSE_COUNT_STEPS, &self.language.limits);
        Sampler {
            strings: self.clone(),
            pending: Pending::default(),
            chart: Chart::default(),
            budget,
        }
    }

    /// Whether a draw takes no more than milliseconds.
    pub(super) fn draws_quickly(&self) -> bool {
        const DRAWS: usize = 30;
        let Method::Rejection(ambiguous) = &*self.method else { return true };
        let Sampler { mut pending, mut chart, mut budget, .. } = self.sampler();
        let _ = budget.spend((budget.allowed() - budget.allowed() / 16) as usize);
        let (rng, text) = (&mut ChaCha8Rng::seed_from_u64(0), &mut Vec::new());
        (0..DRAWS).all(|_| ambiguous.draw(rng, &mut pending, &mut chart, &mut budget, text).is_ok())
    }

    /// Whether there are this many strings or more.
    pub fn has_at_least(&self, wanted: u64) -> Result<bool> {
        let (least, most) = match &*self.method {
            Method::Rejection(ambiguous) => {
                (ambiguous.short.total(), ambiguous.derivations.total())
            }
            _ => (self.exact_count(), self.exact_count()),
        };
        let reaches = |count: Option<&BigUint>| count.is_some_and(|count| *count >= wanted.into());
        if reaches(least) || !reaches(most) {
            return Ok(reaches(least));
        }
        let Lengths { min, max } = self.lengths;
        let (max, mut found) = (max.unwrap_or(min), 0);
        let mut walk = Walk::new(self.language.stacks(max)?);
        for length in min..=max {
            walk.restart(length);
            while found < wanted && walk.advance()? {
                found += 1;
            }
            if found == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Method {
    fn of_ambiguous(
        language: &Planned,
        derivations: Ranks,
        min: usize,
        max: usize,
    ) -> Result<Method> {
        let lengths = derivations.by_length.iter().map(|&(length, _)| length);
        let (automaton, unfinished) = determinize(language.stacks(max)?, lengths);
        let short = Ranks::new(automaton.into(), min, max, &language.limits)?;
        let Some(unfinished) = unfinished else { return Ok(Method::Ranked(short)) };
        let bytes = FEW_BYTES.min(language.limits.get(COUNT_BYTES) as usize);
        Ok(spell_all(&derivations, max, bytes).map(Method::listed).unwrap_or_else(|| {
            let parses = ParseCounter::new(language.plan.clone());
            Method::Rejection(Box::new(Ambiguous { derivations, parses, short, unfinished }))
        }))
    }

    pub(super) fn listed(mut all: Vec<Box<[u8]>>) -> Method {
        all.sort_unstable_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        all.dedup();
        let count = all.len().into();
        Method::Listed(all, count)
    }
}

/// The string of every derivation, if they are few.
fn spell_all(derivations: &Ranks, max: usize, bytes: usize) -> Option<Vec<Box<[u8]>>> {
    let few = FEW_DERIVATIONS.min(bytes / (max + 32));
    let total = derivations.total()?.to_usize().filter(|&total| total <= few)?;
    let (mut pending, mut text) = (Pending::default(), Vec::new());
    let spell = |rank: usize| {
        text.clear();
        derivations.spell(&rank.into(), &mut pending, &mut text);
        text[..].into()
    };
    Some((0..total).map(spell).collect())
}

impl Ambiguous {
    fn draw(
        &self,
        rng: &mut impl Rng,
        pending: &mut Pending,
        chart: &mut Chart,
        budget: &mut Budget,
        text: &mut Vec<u8>,
    ) -> Result<()> {
        let start = text.len();
        loop {
            self.derivations.sample(rng, pending, text);
            let parses = self.parses.count(&text[start..], chart, budget);
            if parses.as_ref().is_ok_and(|parses| below(parses, rng).is_zero()) {
                return Ok(());
            }
            text.truncate(start);
            parses?;
        }
    }
}

/// Draws uniformly from some [`Strings`], with working memory that it keeps between draws.
pub struct Sampler {
    pub(super) strings: Strings,
    pub(super) pending: Pending,
    chart: Chart,
    budget: Budget,
}

impl Sampler {
    /// Appends one string. It refuses if there is none, or if too many draws are rejected.
    #[inline]
    pub fn sample(&mut self, rng: &mut impl Rng, text: &mut Vec<u8>) -> Result<()> {
        let Sampler { strings, pending, chart, budget } = self;
        match &*strings.method {
            _ if strings.is_empty() => {
                return Err(Error::Unsupported("the language is empty".into()));
            }
            Method::Ranked(ranks) => ranks.sample(rng, pending, text),
            Method::Listed(_, count) => {
                strings.spell(&below(count, rng), pending, text);
            }
            Method::Rejection(ambiguous) => {
                ambiguous.draw(rng, pending, chart, budget, text)?;
                // Each string earns a share back, so only a run that is slow on average stops.
                budget.refund(budget.allowed() / 8);
            }
        }
        Ok(())
    }
}
