//! The parse trees of a grammar as it is written.

use num_bigint::BigUint;
use num_traits::Zero;
use rand::Rng;

use super::bounds::least_length;
use super::plan::Plan;
use super::ranks::{Pending, Ranks};
use crate::error::{Error, Result};
use crate::extent::extent;
use crate::grammar::Grammar;
use crate::limits::Limits;
use crate::product::Lengths;

/// The derivations of a plain grammar's strings within some bounds. A lexeme has one for each of
/// its strings.
#[derive(Debug)]
pub struct Derivations {
    /// `None` if there are infinitely many strings, or none.
    ranks: Option<Ranks>,
    empty: bool,
    pending: Pending,
}

impl Derivations {
    pub fn new(grammar: &Grammar, lengths: Lengths, limits: &Limits) -> Result<Derivations> {
        let without_ranks = |empty| Derivations { ranks: None, empty, pending: Pending::default() };
        let Some(lengths) = extent(grammar).narrow(lengths) else { return Ok(without_ranks(true)) };
        let Some(max) = lengths.max else { return Ok(without_ranks(false)) };
        let plan = Plan::new(&grammar.trimmed(), limits)?;
        let Some(min) = least_length(&plan, lengths) else { return Ok(without_ranks(true)) };
        let ranks = Ranks::new(plan.into(), min, max, limits)?;
        let empty = ranks.total().is_some_and(Zero::is_zero);
        Ok(Derivations { ranks: Some(ranks), ..without_ranks(empty) })
    }

    pub fn is_empty(&self) -> bool {
        self.empty
    }

    /// `None` if there are infinitely many, for want of a bound or through a cycle of rules.
    pub fn total(&self) -> Option<BigUint> {
        if self.empty { Some(BigUint::ZERO) } else { self.ranks.as_ref()?.total().cloned() }
    }

    /// The same for each length that has any.
    pub fn by_length(&self) -> &[(usize, Option<BigUint>)] {
        self.ranks.as_ref().map_or(&[], |ranks| &ranks.by_length)
    }

    /// Appends the string of a uniformly drawn derivation.
    pub fn sample(&mut self, rng: &mut impl Rng, text: &mut Vec<u8>) -> Result<()> {
        let reason = match &self.ranks {
            _ if self.empty => "the language is empty",
            None => "the language is infinite; give it an upper bound on length",
            Some(ranks) if ranks.total().is_none() => {
                "a rule derives itself without adding text, so there are infinitely many \
                 derivations and none can be drawn uniformly"
            }
            Some(ranks) => {
                ranks.sample(rng, &mut self.pending, text);
                return Ok(());
            }
        };
        Err(Error::Unsupported(reason.into()))
    }
}
