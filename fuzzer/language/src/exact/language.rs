//! A grammar made ready for questions about its strings, at any length.

use super::bounds::USUAL_SLACK;
use super::listing::Listing;
use super::planned::Planned;
use super::proof::is_unambiguous;
use super::strings::Strings;
use crate::error::{Error, Result};
use crate::extent::Extent;
use crate::grammar::Grammar;
use crate::limits::Limits;
use crate::normal::{proper, tidy};
use crate::product::{Constraint, Lengths, Product, apply_rule_constraints, intersect};

/// Tidying joins lexemes, and a product cuts each into a piece for each pair of its states. Past
/// this many states in all, that costs far more than the ambiguity which it removes.
const MOST_PIECE_STATES: usize = 4_000_000;

/// The set of strings of a grammar. It is cheap to clone.
#[derive(Debug, Clone)]
pub struct Language {
    pub(super) planned: Planned,
}

impl Language {
    /// The language of a plain grammar.
    pub fn new(grammar: &Grammar, limits: &Limits) -> Result<Language> {
        let tidied = tidy(grammar, |_| false);
        match is_unambiguous(&tidied, limits) {
            true => Language::planned(tidied, true, limits),
            false => Language::made_proper(&tidied, limits),
        }
    }

    /// The language of a product, but for its length bounds.
    ///
    /// Constraints add no ambiguity, yet they hide the shape of a grammar. So it is the grammar
    /// before them that is tidied and proved, and they are applied again.
    pub fn of_product(product: &Product, limits: &Limits) -> Result<Language> {
        let Product { source, constraints, filter, grammar, speller } = product;
        if constraints.list.is_empty() || grammar.is_empty() {
            return Language::new(grammar, limits);
        }
        let named = constraints.list.iter().filter_map(Constraint::rule);
        let named: Vec<_> =
            named.filter_map(|rule| source.rule_named(rule).ok()).map(Some).collect();
        let tidied = tidy(&speller.grammar, |rule| named.contains(&rule.origin));
        let proved = is_unambiguous(&tidied, limits);
        let states: usize = tidied.lexemes.iter().map(|lexeme| lexeme.dfa.states()).sum();
        if !proved && states.saturating_mul(filter.dfa.states().pow(2)) > MOST_PIECE_STATES {
            return Language::made_proper(&Grammar { fields: None, ..grammar.clone() }, limits);
        }
        let constrained = apply_rule_constraints(source, tidied, constraints, limits)
            .and_then(|ruled| intersect(&ruled, &filter.dfa, limits));
        match constrained {
            Ok(constrained) if proved => Language::planned(constrained, true, limits),
            Ok(constrained) => Language::new(&constrained, limits),
            Err(_) => Language::new(grammar, limits),
        }
    }

    fn made_proper(grammar: &Grammar, limits: &Limits) -> Result<Language> {
        let grammar = proper(grammar, limits)?;
        let proved = is_unambiguous(&grammar, limits);
        Language::planned(grammar, proved, limits)
    }

    pub(super) fn planned(
        grammar: Grammar,
        unambiguous: bool,
        limits: &Limits,
    ) -> Result<Language> {
        Ok(Language { planned: Planned::new(grammar, unambiguous, limits)? })
    }

    pub fn extent(&self) -> Extent {
        self.planned.extent
    }

    /// Whether each string was proved to have one derivation, once the grammar was tidied.
    pub fn is_unambiguous(&self) -> bool {
        self.planned.unambiguous
    }

    /// The bounds, narrowed to lengths that strings have. `None` if no string is within them.
    pub fn narrow(&self, lengths: Lengths) -> Option<Lengths> {
        self.planned.narrow(lengths)
    }

    /// Each string within the bounds once, shorter first. Nothing is computed until it is asked.
    pub fn list(&self, lengths: Lengths) -> Listing {
        Listing::new(self.planned.clone(), lengths)
    }

    /// The strings within the bounds, which must be finitely many.
    pub fn strings(&self, lengths: Lengths) -> Result<Strings> {
        match self.narrow(lengths) {
            None => Ok(Strings::none(self.planned.clone(), lengths)),
            Some(Lengths { min, max: Some(max) }) => Strings::new(self.planned.clone(), min, max),
            Some(_) => Err(Error::Unsupported(
                "the language is infinite; give it an upper bound on length".into(),
            )),
        }
    }

    /// Like [`Language::strings`], but an infinite language with no upper bound is given one:
    /// low enough to draw from quickly, and high enough to leave `wanted` strings.
    pub fn strings_to_draw(&self, lengths: Lengths, wanted: u64) -> Result<Strings> {
        let Some(Lengths { min, max: None }) = self.narrow(lengths) else {
            return self.strings(lengths);
        };
        let up_to =
            |slack: usize| Strings::new(self.planned.clone(), min, min.saturating_add(slack));
        let mut slack = USUAL_SLACK;
        let mut strings = loop {
            match up_to(slack) {
                Ok(strings) if slack == 0 || strings.draws_quickly() => break strings,
                Err(refusal) if slack == 0 => return Err(refusal),
                // A little less length would not mend a table that is far too long.
                Err(_) if min > 8 * slack => slack = 0,
                _ => slack /= 2,
            }
        };
        while !strings.has_at_least(wanted)? {
            slack += slack / 2 + 1;
            strings = up_to(slack)?;
        }
        Ok(strings)
    }
}
