//! The number of strings: exact where it can be had, and otherwise an estimate with its interval.
//!
//! If a uniformly drawn derivation's string has d parses, the strings number the derivations times
//! the mean of 1/d. That lies between 0 and 1, so the Chernoff-Hoeffding bound gives an interval
//! that holds whatever its distribution is.

use std::ops::Range;

use num_bigint::BigUint;
use num_traits::{Float, ToPrimitive};
use rand::Rng;

use super::PARSE_COUNT_STEPS;
use super::budget::Budget;
use super::listing::Listing;
use super::parses::Chart;
use super::ranks::{Pending, Ranks, below};
use super::strings::{Ambiguous, Method, Strings};
use crate::error::Result;
use crate::product::Lengths;

const PILOT_DRAWS: usize = 8;
const MOST_DRAWS: usize = 50_000;
/// With a smaller sum of 1/d than this, the strings with few parses have hardly been seen.
const ENOUGH_EVIDENCE: f64 = 10.0;
/// A language that may have no more strings than this is listed, and not estimated.
const LISTABLE: u64 = 2_000_000;
/// How many times that listing may spend the budget for derivatives.
const LISTING_REFILLS: usize = 4;

/// A number of distinct strings.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Count {
    /// The number, which is an estimate if there is an interval.
    pub strings: BigUint,
    /// For an estimate, bounds that hold the true number with a chance of at least 95%.
    pub interval: Option<(BigUint, BigUint)>,
}

impl Count {
    pub(crate) fn exact(strings: BigUint) -> Count {
        Count { strings, interval: None }
    }
}

impl Strings {
    /// The number of strings, and the number at each length that has any. Only an estimate uses
    /// `rng`, and it refuses if strings have too many parses for one.
    pub fn count(&self, rng: &mut impl Rng) -> Result<(Count, Vec<(usize, Count)>)> {
        let by_length = match &*self.method {
            Method::Ranked(ranks) => exact_counts(ranks),
            Method::Listed(all, _) => (all.chunk_by(|a, b| a.len() == b.len()))
                .map(|alike| (alike[0].len(), Count::exact(alike.len().into())))
                .collect(),
            Method::Rejection(ambiguous) => return self.estimate(ambiguous, rng),
        };
        Ok(summed(by_length))
    }

    fn estimate(
        &self,
        ambiguous: &Ambiguous,
        rng: &mut impl Rng,
    ) -> Result<(Count, Vec<(usize, Count)>)> {
        let Ambiguous { derivations, short, unfinished, .. } = ambiguous;
        let budget = Budget::new(PARSE_COUNT_STEPS, &self.language.limits);
        let mut by_length = exact_counts(short);
        let known = short.total().cloned().unwrap_or_default();
        let long =
            Trial::run(ambiguous, derivations.between(*unfinished, usize::MAX), 1, &budget, rng);
        let may_be_few = long.as_ref().map_or(true, |long| long.bounds().0 <= LISTABLE.into());
        if may_be_few && let Some(listed) = self.count_by_listing(*unfinished) {
            by_length.extend(listed);
            return Ok(summed(by_length));
        }
        let long = long?;
        if long.sum < ENOUGH_EVIDENCE {
            return Err(budget.refusal());
        }
        let lengths = &derivations.by_length[by_length.len()..];
        for &(length, _) in lengths {
            by_length.push((
                length,
                match lengths.len() {
                    1 => long.count(&BigUint::ZERO),
                    shares => {
                        let ranks = derivations.between(length, length);
                        Trial::run(ambiguous, ranks, shares, &budget, rng)?.count(&BigUint::ZERO)
                    }
                },
            ));
        }
        Ok((long.count(&known), by_length))
    }

    /// The counts by length from `min` up, if the strings are few enough to list.
    fn count_by_listing(&self, min: usize) -> Option<Vec<(usize, Count)>> {
        let mut listing = Listing::new(self.language.clone(), Lengths { min, ..self.lengths });
        let mut counts: Vec<(usize, Count)> = Vec::new();
        for _ in 0..=LISTABLE {
            match (listing.advance().ok()?.map(<[u8]>::len), counts.last_mut()) {
                (None, _) => return Some(counts),
                (Some(length), Some(last)) if last.0 == length => last.1.strings += 1u8,
                (Some(length), _) => counts.push((length, Count::exact(BigUint::ONE))),
            }
            if listing.refills() > LISTING_REFILLS {
                break;
            }
        }
        None
    }
}

fn exact_counts(ranks: &Ranks) -> Vec<(usize, Count)> {
    let finite =
        |(length, count): &(usize, Option<BigUint>)| Some((*length, Count::exact(count.clone()?)));
    ranks.by_length.iter().filter_map(finite).collect()
}

fn summed(by_length: Vec<(usize, Count)>) -> (Count, Vec<(usize, Count)>) {
    (Count::exact(by_length.iter().map(|(_, count)| &count.strings).sum()), by_length)
}

/// The sum of 1/d over some draws from a number of derivations.
struct Trial {
    derivations: BigUint,
    draws: f64,
    sum: f64,
}

impl Trial {
    /// Draws about as often as one of `shares` equal shares of the budget allows.
    fn run(
        ambiguous: &Ambiguous,
        ranks: Range<&BigUint>,
        shares: usize,
        budget: &Budget,
        rng: &mut impl Rng,
    ) -> Result<Trial> {
        let derivations = ranks.end - ranks.start;
        let (mut pending, mut chart, mut text) = (Pending::default(), Chart::default(), Vec::new());
        let mut draw = |budget: &mut Budget| -> Result<f64> {
            text.clear();
            let rank = below(&derivations, rng) + ranks.start;
            ambiguous.derivations.spell(&rank, &mut pending, &mut text);
            let parses = ambiguous.parses.count(&text, &mut chart, budget)?;
            Ok(parses.to_f64().map_or(0.0, f64::recip))
        };
        // The number of draws is fixed beforehand, since stopping on their cost would bias them.
        let mut pilot = budget.clone();
        (0..PILOT_DRAWS).try_for_each(|_| draw(&mut pilot).map(drop))?;
        let affordable = (budget.allowed() / pilot.spent().max(1)) as usize;
        let draws =
            (affordable.saturating_mul(PILOT_DRAWS).min(MOST_DRAWS) / shares).max(PILOT_DRAWS);
        let sum = (0..draws).map(|_| draw(&mut budget.clone())).sum::<Result<f64>>()?;
        Ok(Trial { derivations, draws: draws as f64, sum })
    }

    fn bounds(&self) -> (BigUint, BigUint) {
        let end = |towards| self.share(interval_end(self.sum / self.draws, self.draws, towards));
        (end(0.0).max(BigUint::ONE), (end(1.0) + 1u8).min(self.derivations.clone()))
    }

    /// The estimate, on top of a number of strings that is known.
    fn count(&self, known: &BigUint) -> Count {
        let (low, high) = self.bounds();
        let strings = self.share(self.sum / self.draws).clamp(low.clone(), high.clone());
        Count { strings: strings + known, interval: Some((low + known, high + known)) }
    }

    fn share(&self, fraction: f64) -> BigUint {
        let (mantissa, exponent, _) = fraction.integer_decode();
        (&self.derivations * mantissa) >> exponent.unsigned_abs()
    }
}

/// The true mean, on the side of `towards`, from which the `observed` one has a chance of 2.5%.
fn interval_end(observed: f64, draws: f64, towards: f64) -> f64 {
    let term = |p: f64, q: f64| if p > 0.0 { p * (p / q).ln() } else { 0.0 };
    let (mut inside, mut outside) = (observed, towards);
    for _ in 0..60 {
        let mean = (inside + outside) / 2.0;
        let divergence = term(observed, mean) + term(1.0 - observed, 1.0 - mean);
        if draws * divergence <= -(0.025f64.ln()) { inside = mean } else { outside = mean }
    }
    outside
}
