//! A plan with what is known of it, which every route starts from.

use std::sync::Arc;

use super::DERIVATIVE_STEPS;
use super::bounds::least_length;
use super::budget::Budget;
use super::plan::Plan;
use super::reach::Reach;
use super::stacks::Stacks;
use crate::error::Result;
use crate::extent::{Extent, extent};
use crate::grammar::Grammar;
use crate::limits::Limits;
use crate::normal::factored;
use crate::product::Lengths;

#[derive(Debug, Clone)]
pub(super) struct Planned {
    pub plan: Arc<Plan>,
    pub limits: Limits,
    pub extent: Extent,
    pub unambiguous: bool,
}

impl Planned {
    /// The grammar must be unambiguous, or else proper.
    pub fn new(grammar: Grammar, unambiguous: bool, limits: &Limits) -> Result<Planned> {
        let extent = extent(&grammar);
        let plan = Arc::new(Plan::new(&factored(grammar), limits)?);
        Ok(Planned { plan, limits: limits.clone(), extent, unambiguous })
    }

    pub fn narrow(&self, lengths: Lengths) -> Option<Lengths> {
        let lengths = self.extent.narrow(lengths)?;
        Some(Lengths { min: least_length(&self.plan, lengths)?, ..lengths })
    }

    /// Ready to take derivatives of the strings of up to `bound` bytes, if it is not unambiguous.
    pub fn stacks(&self, bound: usize) -> Result<Stacks> {
        let reach = Reach::new(&self.plan, bound, &self.limits)?;
        Ok(Stacks::new(
            self.plan.clone(),
            reach.into(),
            Budget::new(DERIVATIVE_STEPS, &self.limits),
        ))
    }
}
