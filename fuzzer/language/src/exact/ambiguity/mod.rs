//! Finds a shortest string that has two derivations in a grammar as it is written.

mod replay;
mod search;

use super::AMBIGUITY_STEPS;
use super::budget::Budget;
use super::plan::Plan;
use super::proof::is_unambiguous;
use crate::error::Result;
use crate::grammar::{Grammar, Tree};
use crate::limits::Limits;

#[derive(Debug, Clone, PartialEq)]
pub enum Ambiguity {
    /// Every string has one derivation.
    None,
    /// A string and two of its derivations. It is the `shortest` unless the budget ran out first.
    Found { text: Vec<u8>, trees: [Tree; 2], shortest: bool },
    /// The budget ran out. No string of fewer bytes than this has two derivations.
    NoneBelow(usize),
}

/// Whether a plain, trimmed grammar is ambiguous.
pub fn ambiguity(grammar: &Grammar, limits: &Limits) -> Result<Ambiguity> {
    if is_unambiguous(grammar, limits) {
        return Ok(Ambiguity::None);
    }
    let plan = Plan::new(grammar, limits)?;
    let facts = search::Facts::new(&plan);
    let mut cleared = 0;
    // The second search prefers forks that are short in themselves, wherever they may stand.
    for shortest in [true, false] {
        let mut search =
            search::Search::new(&facts, shortest, Budget::new(AMBIGUITY_STEPS, limits));
        match search.run() {
            Ok(None) => return Ok(Ambiguity::None),
            Ok(Some(found)) => {
                limits.check(super::COUNT_BYTES, found.length.saturating_mul(100))?;
                let (text, trees) = replay::derivations(grammar, &facts, &found.steps);
                let shortest = shortest || text.len() <= cleared;
                return Ok(Ambiguity::Found { text, trees, shortest });
            }
            Err(_) if shortest => cleared = search.level,
            Err(_) => {}
        }
    }
    Ok(Ambiguity::NoneBelow(cleared))
}
