//! Finds out whether the target compiles the constructs that a step's candidates are the first to use.

use anyhow::Result;
use vennfuzz_mutate::intersect::Prospect;

use super::context::{Context, Work};
use super::fuzzer::Fuzzer;
use super::probe::run_alone;
use super::runner::Runner;
use crate::executor::Outcome;

pub struct SubtractStage;

impl<R: Runner> Work<R> for SubtractStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        if !cx.fuzzer.step.subtracts {
            return Ok(());
        }
        let mut rejected = Vec::new();
        for number in 0..cx.fuzzer.step.candidates.len() {
            let Some(probe) = probe_for(cx.fuzzer, number) else { continue };
            let (outcome, cost) = run_alone(cx.fuzzer, cx.runner, &probe)?;
            let is_new = cx.has_new_edges();
            let Fuzzer { step, grammar, pace, intersector, .. } = &mut *cx.fuzzer;
            let (bandit, op) = (&mut grammar.core().bandit, step.candidates.list[number].op);
            bandit.charge(op, pace.work(&cost, outcome.as_ref()));
            bandit[op].runs += u64::from(outcome.is_some());
            if let (Some(Outcome::Exited(_)), Some(intersector)) = (outcome, intersector) {
                let compiled = intersector.endings.compiled(cx.runner.coverage());
                intersector.rejections.note(step.candidates.new_nodes(number), compiled);
                rejected.extend((!compiled && !is_new).then_some(number));
            }
        }
        if !rejected.is_empty() {
            cx.fuzzer.step.candidates.retain(|number| !rejected.contains(&number));
        }
        Ok(())
    }
}

/// The input that tells whether a candidate compiles, if that is in doubt and the input may run.
fn probe_for(fuzzer: &Fuzzer, number: usize) -> Option<Vec<u8>> {
    let (intersector, candidates) = (fuzzer.intersector.as_ref()?, &fuzzer.step.candidates);
    let prospect = intersector.rejections.prospect(candidates.new_nodes(number));
    (prospect != Prospect::Accepted).then_some(())?;
    let probe = intersector.endings.after_the_canary(candidates.batch.get(number))?;
    (probe.len() <= fuzzer.max_len && fuzzer.grammar.core().may_run(&probe)).then_some(probe)
}
