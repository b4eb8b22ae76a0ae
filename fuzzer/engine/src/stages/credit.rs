//! Ends a step: credits its parent, and may stack the next mutation on one of its candidates.

use std::sync::Arc;

use anyhow::Result;
use libafl::corpus::CorpusId;
use libafl::fuzzer::HasScheduler;
use libafl::state::HasRand;
use rand::RngExt;
use rand::seq::IndexedRandom;
use vennfuzz_mutate::Rng;

use super::context::{Context, Work};
use super::fuzzer::Fuzzer;
use super::step::{Stacked, Step};
use super::tuning::LEAST_STEP_WORK;
use super::tuning::stack::*;

#[derive(Default)]
pub struct CreditStage {
    /// Candidates that met a comparison. The compiler may have joined it with the next one, so that
    /// only meeting both shows as an edge.
    waiting: Vec<Stacked>,
    added: usize,
}

impl<R> Work<R> for CreditStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        let Fuzzer { step, grammar, libafl, joining, listing, pace, .. } = &mut *cx.fuzzer;
        if step.all_ran {
            listing.listed += step.listed.0;
            listing.used_up |= step.listed.1;
        }
        let (Some(entry), mut core) = (step.entry, grammar.core()) else { return Ok(()) };
        let work = (core.bandit.total_work() - step.work_before).max(LEAST_STEP_WORK);
        libafl.scheduler_mut().credit(entry, work, step.reward);
        core.bandit.note_step(!step.parent.input.has_tree(), work);
        if step.parent.input.has_tree() && joining.share(&core, pace, true).is_some() {
            joining.note_step(step.bundle_size > 1, step.reward, work);
        }
        for (number, candidate) in step.candidates.list.iter().enumerate() {
            if candidate.meets_comparison && !candidate.faulted {
                let stacked = stacked_on(step, number, entry);
                core.note_comparison_met(candidate, &stacked.input);
                match self.waiting.get_mut(self.added % MOST_WAITING) {
                    Some(oldest) => *oldest = stacked,
                    None => self.waiting.push(stacked),
                }
                self.added += 1;
            }
        }
        step.stacked = self.next(step, entry, cx.state.rand_mut());
        Ok(())
    }
}

impl CreditStage {
    /// After a step that found nothing: the longer the stall, the more often the next is stacked.
    fn next(&self, step: &Step, entry: CorpusId, rng: &mut Rng) -> Option<Stacked> {
        let (stall, candidates) = (step.hints.stall, &step.candidates);
        (step.reward == 0.0 && rng.random_ratio(stall.min(QUARTERS), 4)).then_some(())?;
        if step.stacked.is_none() && rng.random_ratio(if stall < LONG_STALL { 1 } else { 2 }, 4) {
            return self.waiting.choose(rng).cloned();
        }
        let few = [(); TRIES].map(|()| rng.random_range(0..candidates.len().max(1)));
        let before = step.parent.input.text.len();
        let grew = |&number: &usize| {
            candidates.list.get(number).is_some_and(|one| !one.faulted && one.site().is_some())
                && (before..before + MOST_GROWTH).contains(&candidates.batch.get(number).len())
        };
        Some(stacked_on(step, few.into_iter().find(grew)?, entry))
    }
}

fn stacked_on(step: &Step, number: usize, entry: CorpusId) -> Stacked {
    let input = Arc::new(step.candidates.unpack(number, &step.parent.input).input);
    Stacked { entry, input, met_comparison: step.candidates.list[number].meets_comparison }
}
