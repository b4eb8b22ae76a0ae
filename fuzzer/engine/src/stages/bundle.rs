//! Runs several candidates as one input, where a run costs much whatever its input. Only the
//! candidates of a bundle that reached something new are then run alone.

use anyhow::Result;
use vennfuzz_mutate::{NEAR_MISS, Op, Template};

use super::context::{Context, Work};
use super::runner::Runner;
use super::tuning::bundle::SIZE;
use crate::executor::{Batch, Outcome};

pub struct BundleStage;

impl<R: Runner> Work<R> for BundleStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        if !cx.fuzzer.step.bundled {
            return Ok(());
        }
        let (bundles, firsts) = join(cx);
        let (mut notable, mut costs) = (Vec::new(), Vec::new());
        while let Some((bundle, outcome)) = cx.screen(&bundles, costs.len(), &mut costs)? {
            match outcome {
                Outcome::Exited(_) if !cx.has_new_edges() => {
                    cx.fuzzer.novelty_mut().mark_as_seen(cx.runner.coverage());
                }
                outcome => notable.push((bundle, outcome)),
            }
        }
        let (mut core, candidates) = (cx.fuzzer.grammar.core(), &mut cx.fuzzer.step.candidates);
        let mut is_spent = vec![false; candidates.len()];
        for (bundle, (cost, first)) in costs.iter().zip(firsts).enumerate() {
            let outcome = notable.iter().find(|(at, _)| *at == bundle).map(|(_, outcome)| outcome);
            let work = cx.fuzzer.pace.work(cost, outcome) / SIZE as f64;
            let members = candidates.list[first..first + SIZE].iter();
            for (candidate, is_spent) in members.zip(&mut is_spent[first..]) {
                *is_spent = outcome.is_none() && !candidate.meets_comparison;
                core.bandit.charge(candidate.op, work);
            }
            core.bandit[Op::BESIDE].runs += 1;
        }
        candidates.retain(|candidate| !is_spent[candidate]);
        // What one candidate defines another may use, and then only the whole bundle is still new.
        for (bundle, _) in notable.iter().filter(|(_, outcome)| *outcome != Outcome::Hang) {
            let text = bundles.get(*bundle);
            candidates.push_text(text, Op::BESIDE, Some(Template::hole(0..text.len(), &[])));
        }
        Ok(())
    }
}

/// The bundles that may be run, and the first candidate of each.
fn join<R>(cx: &Context<R>) -> (Batch, Vec<usize>) {
    let (core, batch) = (cx.fuzzer.grammar.core(), &cx.fuzzer.step.candidates.batch);
    let (mut bundles, mut firsts) = (Batch::default(), Vec::new());
    let must_parse = !cx.fuzzer.options.wants(NEAR_MISS) && !cx.fuzzer.options.valid_only;
    for first in (0..batch.len() / SIZE).map(|bundle| bundle * SIZE) {
        let members: [&[u8]; SIZE] = std::array::from_fn(|at| batch.get(first + at));
        let text = members.join(core.joint().unwrap_or_default());
        if text.len() <= core.grammar().max_len
            && core.may_run(&text)
            && (!must_parse || core.reader().is_valid(&text))
        {
            bundles.push(&text);
            firsts.push(first);
        }
    }
    (bundles, firsts)
}
