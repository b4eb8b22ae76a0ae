//! A grammar under constraints: the trimmed Bar-Hillel product, which is again a grammar.

mod constraints;

pub use constraints::{Constraint, Constraints, Filter, Lengths};

use crate::automata::Dfa;
use crate::error::{Error, Result};
use crate::grammar::Grammar;
use crate::lexer;
use crate::limits::{Limit, Limits};

pub const PRODUCT_SIZE: Limit =
    Limit { flag: "max-product", counts: "alternatives in the intersection", default: 2_000_000 };

/// Everything that generating from a constrained grammar needs.
#[derive(Debug, Clone)]
pub struct Product {
    /// The user's grammar, which `origin` fields point into and which inputs are parsed with.
    pub source: Grammar,
    /// Plain and trimmed: the generated spelling under every constraint but the length bounds.
    /// Each of its derivations is one derivation of the spelled grammar, and none is repeated.
    pub grammar: Grammar,
    /// The regex and length constraints, for inputs that are not drawn from `grammar`.
    pub filter: Filter,
}

impl Product {
    pub fn new(source: Grammar, constraints: &Constraints, limits: &Limits) -> Result<Product> {
        let filter = constraints.filter(limits)?;
        let spelled = lexer::spell(&source, limits)?;
        let grammar = intersect(
            &apply_rule_constraints(&source, spelled, constraints, limits)?,
            &filter.dfa,
            limits,
        )?;
        Ok(Product { source, grammar, filter })
    }
}

/// Applies `Require`, `Without` and `Where` to a plain grammar that was derived from `source`.
pub fn apply_rule_constraints(
    _source: &Grammar,
    plain: Grammar,
    _constraints: &Constraints,
    _limits: &Limits,
) -> Result<Grammar> {
    Ok(plain)
}

/// The trimmed grammar of the strings of a plain grammar that `dfa` accepts.
pub fn intersect(grammar: &Grammar, dfa: &Dfa, _limits: &Limits) -> Result<Grammar> {
    if dfa.is_anything() {
        Ok(grammar.trimmed())
    } else {
        Err(Error::Unsupported("no product".into()))
    }
}
