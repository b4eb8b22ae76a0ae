//! What a user may ask of a language.

use super::range;
use crate::automata::branches::Branches;
use crate::automata::{Dfa, regex};
use crate::error::Result;
use crate::grammar::{Grammar, RuleId};
use crate::limits::Limits;

/// One condition on an input. Regexes have the syntax of `regex::bytes`; `\b` is always ASCII.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constraint {
    /// The whole input matches the regex.
    Match(String),
    /// The whole input does not match the regex.
    NotMatch(String),
    /// Some part of the input matches the regex.
    Contains(String),
    /// No part of the input matches the regex.
    Avoid(String),
    /// The derivation uses the rule.
    Require(String),
    /// The derivation does not use the rule.
    Without(String),
    /// Whatever the rule derives matches the regex.
    Where { rule: String, regex: String },
    /// Whatever the rule derives is a decimal integer from `low` to `high`, both included. It has
    /// leading zeros only to be as long as the rule's shortest text.
    Range { rule: String, low: i128, high: i128 },
}

impl Constraint {
    /// The command-line flag that states this constraint, and its value.
    #[doc(hidden)]
    pub fn flag(&self) -> (&'static str, String) {
        match self {
            Constraint::Match(regex) => ("--match", regex.clone()),
            Constraint::NotMatch(regex) => ("--not-match", regex.clone()),
            Constraint::Contains(regex) => ("--contains", regex.clone()),
            Constraint::Avoid(regex) => ("--avoid", regex.clone()),
            Constraint::Require(rule) => ("--require", rule.clone()),
            Constraint::Without(rule) => ("--without", rule.clone()),
            Constraint::Where { rule, regex } => ("--where", format!("{rule}={regex}")),
            Constraint::Range { rule, low, high } => ("--range", format!("{rule}={low}..{high}")),
        }
    }

    /// Whether this is about derivations, so that only a parse can decide it.
    #[doc(hidden)]
    pub fn is_on_rules(&self) -> bool {
        self.rule().is_some()
    }

    /// The rule that it names.
    #[doc(hidden)]
    pub fn rule(&self) -> Option<&str> {
        match self {
            Constraint::Require(rule)
            | Constraint::Without(rule)
            | Constraint::Where { rule, .. }
            | Constraint::Range { rule, .. } => Some(rule),
            _ => None,
        }
    }

    /// The words that its regex asks for.
    fn words(&self) -> impl Iterator<Item = &str> {
        let regex = match self {
            Constraint::Match(regex)
            | Constraint::Contains(regex)
            | Constraint::Where { regex, .. } => regex,
            _ => "",
        };
        regex.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
    }

    /// A rule of `source`, and the regex that this makes all its texts match.
    pub(crate) fn pin(&self, source: &Grammar) -> Result<Option<(RuleId, String)>> {
        Ok(match self {
            Constraint::Where { rule, regex } => Some((source.rule_named(rule)?, regex.clone())),
            Constraint::Range { rule, low, high } => {
                let rule = source.rule_named(rule)?;
                let width = source.shortest()[rule.index()].map_or(0, |one| one.cost.min(64));
                // The sign may be a token of its own.
                let minus = if source.lexer.is_some() { "- *" } else { "-" };
                Some((rule, range::regex(*low, *high, width as usize, minus)?))
            }
            _ => None,
        })
    }

    /// For each branch of the regex of `--match`, `--contains`, `--where` or `--range`: its name,
    /// and a constraint that allows only the inputs of this one that take it. A rule that is named
    /// must also be required, for an input to show the branch.
    #[doc(hidden)]
    pub fn branches(&self, source: &Grammar) -> Result<Vec<(String, Constraint)>> {
        let pattern = match (self, self.pin(source)?) {
            (Constraint::Match(regex) | Constraint::Contains(regex), _) => regex.clone(),
            (_, Some((_, regex))) => regex,
            _ => return Ok(Vec::new()),
        };
        let narrowed = |regex| match (self, self.rule()) {
            (_, Some(rule)) => Constraint::Where { rule: rule.to_owned(), regex },
            (Constraint::Match(_), _) => Constraint::Match(regex),
            _ => Constraint::Contains(regex),
        };
        let each = Branches::new([&*pattern])?.each().into_iter();
        Ok(each.map(|(name, mut regexes)| (name, narrowed(regexes.remove(0)))).collect())
    }

    /// The inputs allowed, if this is a constraint on text and not on derivations.
    #[doc(hidden)]
    pub fn dfa(&self, limits: &Limits) -> Result<Option<Dfa>> {
        Ok(Some(match self {
            Constraint::Match(pattern) => regex::matching(pattern, limits)?,
            Constraint::NotMatch(pattern) => regex::matching(pattern, limits)?.not(),
            Constraint::Contains(pattern) => regex::containing(pattern, limits)?,
            Constraint::Avoid(pattern) => regex::containing(pattern, limits)?.not(),
            _ => return Ok(None),
        }))
    }
}

/// Bounds on an input's length in bytes, both inclusive.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Lengths {
    pub min: usize,
    pub max: Option<usize>,
}

impl Lengths {
    #[inline]
    pub fn contains(&self, length: usize) -> bool {
        self.min <= length && self.max.is_none_or(|max| length <= max)
    }
}

/// Conditions that must all hold.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Constraints {
    pub list: Vec<Constraint>,
    pub lengths: Lengths,
}

impl Constraints {
    /// The words that the regexes ask for, which spelling must not leave out.
    pub(crate) fn words(&self) -> Vec<&str> {
        self.list.iter().flat_map(Constraint::words).collect()
    }

    /// The constraints on text, as one minimal DFA and the length bounds.
    #[doc(hidden)]
    pub fn filter(&self, limits: &Limits) -> Result<Filter> {
        let mut all = Dfa::anything();
        for constraint in &self.list {
            if let Some(dfa) = constraint.dfa(limits)? {
                all = all.and(&dfa, limits)?;
            }
        }
        Ok(Filter { dfa: all, lengths: self.lengths })
    }
}

/// Decides the regex and length constraints for any bytes.
#[derive(Debug, Clone)]
pub struct Filter {
    pub dfa: Dfa,
    pub lengths: Lengths,
}

impl Filter {
    #[inline]
    pub fn accepts(&self, input: &[u8]) -> bool {
        self.lengths.contains(input.len()) && (self.dfa.is_anything() || self.dfa.accepts(input))
    }
}
