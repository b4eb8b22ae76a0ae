//! Makes a batch of candidates from the step's parent, by operators that the bandit draws.

use anyhow::Result;
use libafl::fuzzer::HasScheduler;
use libafl::state::HasRand;
use rand::RngExt;
use rand::seq::IndexedRandom;
use vennfuzz_mutate::intersect::Prospect;
use vennfuzz_mutate::{Needs, Op};

use super::context::{Context, Work};
use super::fuzzer::Fuzzer;
use super::tuning::*;

#[derive(Default)]
pub struct MutateStage {
    /// The work that may be spent without avoiding anything.
    exploration: f64,
    /// Of the last step: when it began, and whether it avoided, if it could have.
    last: (f64, Option<bool>),
    huge_steps: u64,
}

impl<R> Work<R> for MutateStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        self.decide_on_avoiding(cx.fuzzer);
        let Fuzzer { step, grammar, pace, libafl, listing, joining, intersector, .. } =
            &mut *cx.fuzzer;
        let (mut core, rng) = (grammar.core(), cx.state.rand_mut());
        if step.wanted == 0 {
            return Ok(());
        }
        let (offered, mut meter) = (step.parent.offers(), pace.meter());
        let is_entry = offered == Needs::Tree && step.stacked.is_none();
        let pumping: f64 = Op::PUMPS.iter().map(|&op| core.bandit.recent_share(op)).sum();
        step.hints.huge = is_entry
            && step.number % HUGE_EVERY == 0
            && self.huge_steps < HUGE_STEPS
            && pumping < HUGE_SHARE
            && core.bandit.is_enabled(Op::PUMPS[0]);
        self.huge_steps += u64::from(step.hints.huge);
        let shielded = intersector.as_ref().is_some_and(|own| own.endings.has_shield());
        // An unparsed parent would spoil its whole bundle.
        let may_skip = !(listing.is_open && core.grammar().is_finite);
        let bundled = offered == Needs::Tree
            && may_skip
            && !step.hints.huge
            && !step.entry.is_some_and(|id| libafl.scheduler().spoils_bundles(id))
            && joining.share(&core, pace, shielded).is_some_and(|share| rng.random_bool(share));
        let size = if shielded { bundle::SHIELDED_SIZE } else { bundle::SIZE };
        step.bundle_size = if bundled { size } else { 1 };
        let wanted = match (step.hints.huge, bundled) {
            (true, _) => 1,
            (_, true) => (2 * step.wanted).next_multiple_of(size),
            _ => step.wanted,
        };
        // With nothing else to find, no comparison on the way to a rare edge is left to chance.
        if is_entry
            && step.hints.stall > 0
            && core.bandit.is_enabled(Op::OPERANDS)
            && core.bandit.recent_share(Op::OPERANDS) < READING_SHARE
            && step.entry.is_some_and(|id| libafl.scheduler().is_discoverer(id))
            && !core.has_read_comparisons(&step.parent)
        {
            step.probing.push(Op::OPERANDS);
        }
        let rejections = intersector.as_ref().filter(|own| {
            own.endings.compiles_first()
                && pace.usual_cost >= WORTH_SUBTRACTING
                && !step.hints.huge
                && may_skip
                && offered != Needs::Unparsed
                && own.rejections.prospect(&step.parent.input.tree.nodes) != Prospect::Rejected
        });
        step.subtracts = rejections.is_some();
        listing.has_skipped |= bundled || step.subtracts;
        for _ in 0..ATTEMPTS_A_CANDIDATE * wanted {
            if step.candidates.len() >= wanted
                || core.bandit.total_work() > step.work_before + BATCH_WORK
            {
                break;
            }
            let op = match step.hints.huge {
                true => Op::PUMPS.choose(rng).copied(),
                false => core.bandit.pull(offered, rng),
            };
            let (op, repeats) = (op.unwrap_or(Op::FRESH), core.repeats());
            if op.reads_comparisons() {
                step.probing.push(op);
                continue;
            }
            let before = step.candidates.len();
            let tools = (&mut *rng, &mut |_: &[u8]| Vec::new(), &mut meter);
            core.mutate(
                op,
                &step.parent,
                &step.hints,
                (tools.0, tools.1, tools.2),
                &mut step.candidates,
            );
            if let Some(own) = rejections
                && step.candidates.len() == before + 1
                && own.rejections.prospect(step.candidates.new_nodes(before)) == Prospect::Rejected
                && !rng.random_bool(SECOND_CHANCE)
            {
                step.candidates.pop();
            }
            if op == Op::FRESH {
                let repeated = f64::from(core.repeats() > repeats);
                listing.repeats += (repeated - listing.repeats) / list::DRAWS_REMEMBERED;
            }
        }
        listing.was_idle = step.candidates.is_empty();
        Ok(())
    }
}

impl MutateStage {
    fn decide_on_avoiding(&mut self, Fuzzer { step, grammar, .. }: &mut Fuzzer) {
        let (began, avoided) = self.last;
        let share = avoided.map_or(0.0, |avoided| if avoided { EXPLORATION_SHARE } else { -1.0 });
        self.exploration += share * (step.work_before - began);
        let core = grammar.core();
        let could = step.wanted > 0
            && core.avoided().is_some_and(|words| words.allows(&step.parent.input.text));
        step.hints.avoiding = could && self.exploration <= 0.0;
        self.last = (step.work_before, could.then_some(step.hints.avoiding));
    }
}
