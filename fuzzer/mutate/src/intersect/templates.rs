//! Templates: the short discoverers in which holes are cut, and how each has paid.

use std::sync::Arc;

use super::luck::{Luck, best_of};
use super::target::edges_of;
use crate::input::Input;
use crate::random::Rng;
use crate::tuning::intersect::template::*;

#[derive(Debug, Clone, Copy, Hash)]
pub struct TemplateId(usize);

struct Template {
    input: Arc<Input>,
    /// What it is worth before anything is known.
    prior: f64,
    /// Some of the edges that it was the first to reach.
    edges: Vec<u32>,
    luck: Luck,
}

#[derive(Default)]
pub struct Templates {
    all: Vec<Template>,
    /// The edges that the studied inputs reach.
    reached: Vec<bool>,
}

impl Templates {
    /// Notes the coverage of a discoverer, and returns some of the edges that it was the first to reach.
    pub fn note_coverage(&mut self, coverage: &[u8]) -> Vec<u32> {
        self.reached.resize(coverage.len(), false);
        let new: Vec<u32> = edges_of(coverage)
            .filter(|&edge| !std::mem::replace(&mut self.reached[edge as usize], true))
            .collect();
        new.iter().copied().step_by(new.len().div_ceil(EDGES_KEPT).max(1)).collect()
    }

    /// How many edges near its own are not reached yet. A compiler numbers edges in the order of the
    /// code, so those are mostly other branches of the functions that it entered.
    fn frontier(&self, edges: &[u32]) -> usize {
        let (mut count, mut from) = (0, 0);
        for &edge in edges {
            let end = (edge as usize + NEAR).min(self.reached.len());
            let near = &self.reached[from.max((edge as usize).saturating_sub(NEAR))..end];
            (count, from) = (count + near.iter().filter(|&&reached| !reached).count(), end);
        }
        count
    }

    pub fn has_room_for(&self, input: &Input) -> bool {
        input.text.len() <= LONGEST && self.all.len() < MOST
    }

    pub fn add(&mut self, input: &Arc<Input>, runs_to_end: bool, edges: Vec<u32>) -> TemplateId {
        let prior = if runs_to_end { RUNS_TO_END } else { 1.0 } / (input.text.len() + SHORT) as f64;
        self.all.push(Template { input: input.clone(), prior, edges, luck: Luck::default() });
        TemplateId(self.all.len() - 1)
    }

    pub fn has_any(&self) -> bool {
        !self.all.is_empty()
    }

    pub fn input(&self, id: TemplateId) -> &Arc<Input> {
        &self.all[id.0].input
    }

    /// Some of the edges that it was the first to reach.
    pub fn edges(&self, id: TemplateId) -> &[u32] {
        &self.all[id.0].edges
    }

    pub fn luck(&self, id: TemplateId) -> Luck {
        self.all[id.0].luck
    }

    /// Whatever its luck has been.
    pub fn worth(&self, id: TemplateId) -> f64 {
        self.all[id.0].prior * (self.frontier(&self.all[id.0].edges) + 1) as f64
    }

    pub fn promise(&self, id: TemplateId) -> f64 {
        let Luck { regexes, finds } = self.luck(id);
        self.worth(id) * f64::from(finds + 1) / f64::from(regexes + 1).powi(WEAR)
    }

    pub fn choose(&self, rng: &mut Rng) -> Option<TemplateId> {
        best_of(BEST_OF, self.all.len(), |at| self.promise(TemplateId(at)), rng).map(TemplateId)
    }

    pub fn credit(&mut self, id: TemplateId, finds: u32) {
        self.all[id.0].luck.credit(finds);
    }
}
