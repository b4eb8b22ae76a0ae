//! Begins a step: chooses its parent, and parses the entries that came without a tree.

use std::sync::Arc;

use anyhow::Result;
use libafl::HasMetadata;
use libafl::corpus::{Corpus, CorpusId};
use libafl::fuzzer::HasScheduler;
use libafl::schedulers::Scheduler;
use libafl::state::HasCorpus;
use vennfuzz_libafl::TreeMetadata;
use vennfuzz_mutate::{Hints, Input, Parent};

use super::context::{Context, Work};
use super::step::Step;
use super::tuning::*;

#[derive(Default)]
pub struct ParseStage {
    /// Every entry before this one has its tree.
    next: usize,
}

impl<R> Work<R> for ParseStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        let mut parsed = 0;
        while parsed < PARSED_A_STEP && self.next < cx.state.corpus().count() {
            let id = CorpusId(self.next);
            if !cx.state.corpus().get(id)?.borrow().has_metadata::<TreeMetadata>() {
                parsed += tree_of(cx, id)?.text.len() + INPUT_OVERHEAD;
            }
            self.next += 1;
        }
        let stacked = cx.fuzzer.step.stacked.take();
        let (entry, input) = match &stacked {
            Some(stacked) => (Some(stacked.entry), Some(stacked.input.clone())),
            None if cx.fuzzer.options.off || cx.state.corpus().is_empty() => (None, None),
            None => {
                let schedule = cx.fuzzer.libafl.scheduler_mut();
                schedule.wants_unparsed = cx.fuzzer.grammar.core().bandit.wants_unparsed();
                let (wants_unparsed, id) = (schedule.wants_unparsed, schedule.next(cx.state)?);
                // While every entry is unparsed, fresh draws get the steps of the parsed ones.
                let input =
                    Some(tree_of(cx, id)?).filter(|input| wants_unparsed || input.has_tree());
                (input.is_some().then_some(id), input)
            }
        };
        let (usual_cost, fuzzer) = (cx.fuzzer.pace.usual_cost, &mut *cx.fuzzer);
        let mut core = fuzzer.grammar.core();
        core.bandit.update();
        let own_cost =
            |id| fuzzer.libafl.scheduler().cost(id).max(usual_cost * model::CHEAPEST_PARENT);
        let is_short = stacked.as_ref().is_some_and(|stacked| !stacked.met_comparison);
        let most = if is_short { MOST_WHEN_STACKED } else { MOST_CANDIDATES };
        let wanted = (BATCH_WORK / entry.map_or(usual_cost, own_cost)) as usize;
        let (work_before, mut candidates) =
            (core.bandit.total_work(), std::mem::take(&mut fuzzer.step.candidates));
        candidates.clear();
        fuzzer.step = Step {
            number: fuzzer.step.number + 1,
            entry,
            parent: input.map(|input| Parent::new(core.grammar(), input)).unwrap_or_default(),
            stacked,
            hints: Hints { stall: fuzzer.pace.stall(work_before), usual_cost, ..Hints::default() },
            work_before,
            wanted: wanted.clamp(FEWEST_CANDIDATES, most),
            candidates,
            ..Step::default()
        };
        Ok(())
    }
}

/// An entry's tree. One that came from elsewhere is parsed, and learned from, the first time.
pub fn tree_of<R>(cx: &mut Context<R>, id: CorpusId) -> Result<Arc<Input>> {
    let mut testcase = cx.state.corpus().get(id)?.borrow_mut();
    if let Ok(TreeMetadata(input)) = testcase.metadata() {
        return Ok(input.clone());
    }
    let (mut core, schedule) = (cx.fuzzer.grammar.core(), cx.fuzzer.libafl.scheduler_mut());
    let input = Arc::new(core.parse(&testcase.load_input(cx.state.corpus())?.drawn));
    schedule.set_has_tree(id, input.has_tree());
    core.learn(&input, schedule.is_discoverer(id));
    cx.fuzzer.rule_uses.add(&core, &input);
    testcase.add_metadata(TreeMetadata(input.clone()));
    Ok(input)
}
