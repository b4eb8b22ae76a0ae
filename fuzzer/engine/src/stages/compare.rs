//! Applies the operators that read the target's comparisons, which takes runs of their own.

use std::cell::Cell;

use anyhow::Result;
use libafl::state::HasRand;
use vennfuzz_mutate::Op;

use super::context::{Context, Work};
use super::fuzzer::Fuzzer;
use super::runner::Runner;
use super::tuning::{BATCH_WORK, model};

pub struct CompareStage;

impl<R: Runner> Work<R> for CompareStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        let Fuzzer { step, grammar, pace, .. } = &mut *cx.fuzzer;
        let (mut core, mut clock, mut failure) = (grammar.core(), pace.meter(), None);
        let enough = core.bandit.total_work() + BATCH_WORK;
        for op in std::mem::take(&mut step.probing) {
            // A stacked mutation compares nearly what its parent does.
            if core.bandit.total_work() > enough || (op == Op::OPERANDS && step.stacked.is_some()) {
                continue;
            }
            let (mut runs, work) = (0, Cell::new(0.0));
            let probe = &mut |input: &[u8]| {
                if failure.is_some() || cx.runner.is_over() {
                    return Vec::new();
                }
                let log = cx.runner.comparisons(input).map_err(|error| failure = Some(error));
                let log = log.unwrap_or_default();
                let logging = model::A_COMPARISON * log.len() as f64;
                work.set(work.get() + model::PROBE + 2.0 * pace.usual_cost + logging);
                runs += 1;
                log
            };
            let meter = &mut |modelled| clock(modelled + work.get());
            let rng = cx.state.rand_mut();
            core.mutate(op, &step.parent, &step.hints, (rng, probe, meter), &mut step.candidates);
            core.bandit[op].runs += runs;
        }
        failure.map_or(Ok(()), Err)
    }
}
