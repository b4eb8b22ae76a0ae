//! Cuts a grammar into one part for each way through the branches of some regexes.

use std::collections::BTreeMap;

use super::limits::BRANCH_SIZE;
use crate::automata::branches::{Branches, Variant};
use crate::automata::{Dfa, regex};
use crate::error::{Error, Result};
use crate::grammar::{Grammar, Symbol};
use crate::limits::Limits;
use crate::product::{Origins, Restricter};

/// However large the parts are, there may be this many. However small, no more than that.
const FEWEST: usize = 8;
const MOST: usize = 1024;
/// What a part costs beyond its alternatives.
const OVERHEAD: usize = 40;
/// The share of the uncut grammar, where the parts leave some strings out.
const UNCUT: f64 = 0.25;

/// A trimmed grammar that is not empty. Its own origins still point into the user's grammar.
pub(super) struct Part {
    pub grammar: Grammar,
    /// Into the grammar that was cut.
    pub origins: Origins,
    choices: Vec<(usize, usize, usize)>,
    uncut: bool,
}

/// The parts of a grammar whose strings all match the regexes. Together they hold all of those.
pub(super) fn cut(grammar: &Grammar, branches: &Branches, limits: &Limits) -> Result<Vec<Part>> {
    let restricter = Restricter::new(grammar);
    let part = |variant: Variant, uncut: bool| {
        let mut dfa = Dfa::anything();
        for pattern in variant.regexes.iter().filter(|_| !variant.choices.is_empty()) {
            dfa = dfa.and(&regex::matching(pattern, limits)?, limits)?;
        }
        let mut part = restricter.product(Symbol::Rule(grammar.start), &dfa, limits)?;
        let origins = Origins::of(&part);
        origins.restore(&mut part, grammar);
        Ok(Part { grammar: part, origins, choices: variant.choices, uncut })
    };
    let (budget, mut most) = (limits.get(BRANCH_SIZE) as usize, MOST);
    'fewer: loop {
        let (variants, mut complete) = branches.variants(most);
        let (count, mut parts, mut spent) = (variants.len(), Vec::new(), 0);
        for (variant, done) in variants.into_iter().zip(1..) {
            match part(variant, false) {
                Ok(part) => {
                    spent += OVERHEAD
                        + part.grammar.rules.iter().map(|r| r.alternatives.len()).sum::<usize>();
                    parts.extend(Some(part).filter(|part| !part.grammar.is_empty()));
                }
                // One branch can need a larger automaton than all of them together.
                Err(Error::TooLarge { .. }) => complete = false,
                Err(error) => return Err(error),
            }
            if count > FEWEST && done >= 3 && spent / done * count > budget {
                most = (budget / (spent / done) * 3 / 4).max(FEWEST);
                continue 'fewer;
            }
        }
        if !complete {
            parts.push(part(branches.whole(), true)?);
        }
        return Ok(parts);
    }
}

/// Shares that sum to 1, and that are as even over the branches of each fork as the parts allow.
pub(super) fn shares<'a>(parts: impl Iterator<Item = &'a Part>) -> Vec<f64> {
    let parts: Vec<&Part> = parts.collect();
    let even = |part: &&Part| part.choices.iter().map(|choice| 1.0 / choice.2 as f64).product();
    let mut shares: Vec<f64> = parts.iter().map(even).map(super::chance::clamp).collect();
    let mut forks = BTreeMap::<usize, BTreeMap<usize, Vec<usize>>>::new();
    for (at, part) in parts.iter().enumerate() {
        for &(fork, way, _) in &part.choices {
            forks.entry(fork).or_default().entry(way).or_default().push(at);
        }
    }
    // Iterative proportional fitting, in half steps since forks may pull against each other.
    for ways in (0..20).flat_map(|_| forks.values()) {
        let sums: Vec<f64> =
            ways.values().map(|way| way.iter().map(|&at| shares[at]).sum()).collect();
        let mean = sums.iter().sum::<f64>() / sums.len() as f64;
        for (way, sum) in ways.values().zip(sums) {
            way.iter().for_each(|&at| shares[at] *= (mean / sum).sqrt());
        }
    }
    let cut: f64 = shares.iter().zip(&parts).filter(|(_, part)| !part.uncut).map(|(s, _)| s).sum();
    let uncut = match parts.iter().any(|part| part.uncut) {
        true if cut == 0.0 => 1.0,
        true => UNCUT,
        false => 0.0,
    };
    let scaled =
        |(share, part): (f64, &Part)| if part.uncut { uncut } else { share / cut * (1.0 - uncut) };
    shares.into_iter().zip(parts).map(scaled).collect()
}
