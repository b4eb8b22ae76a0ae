//! Runs several candidates as one input, where a run costs much whatever its input. A bundle that
//! reaches a new edge or faults is halved until the candidates that do so are known, and only those
//! are then run alone.

use std::ops::Range;

use anyhow::Result;
use rustc_hash::FxHashSet;
use vennfuzz_mutate::intersect::Endings;
use vennfuzz_mutate::{NEAR_MISS, Op, Template};

use super::context::{Context, Work};
use super::probe::run_alone;
use super::runner::Runner;
use crate::executor::Outcome;

pub struct BundleStage;

/// What has come of one step's bundles.
#[derive(Default)]
struct Sifting {
    wanted: FxHashSet<usize>,
    /// New edges that some wanted candidate or whole bundle reaches.
    claimed: FxHashSet<usize>,
    wholes: Vec<Vec<u8>>,
}

impl<R: Runner> Work<R> for BundleStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        let (size, count) = (cx.fuzzer.step.bundle_size, cx.fuzzer.step.candidates.len());
        if size <= 1 {
            return Ok(());
        }
        let mut sifting = Sifting::default();
        for first in (0..count).step_by(size) {
            sifting.sift(cx, first..count.min(first + size), true)?;
        }
        let candidates = &mut cx.fuzzer.step.candidates;
        sifting.wanted.extend((0..count).filter(|&at| candidates.list[at].meets_comparison));
        candidates.retain(|at| sifting.wanted.contains(&at));
        for text in sifting.wholes {
            candidates.push_text(&text, Op::BESIDE, Some(Template::hole(0..text.len(), &[])));
        }
        Ok(())
    }
}

impl Sifting {
    /// Recurses once for each halving of a bundle.
    fn sift<R: Runner>(
        &mut self,
        cx: &mut Context<R>,
        members: Range<usize>,
        is_whole: bool,
    ) -> Result<()> {
        let Some(text) = join(cx, members.clone()).filter(|_| members.len() > 1) else {
            self.wanted.extend(members);
            return Ok(());
        };
        let (outcome, cost) = run_alone(cx.fuzzer, cx.runner, &text)?;
        let (fuzzer, coverage) = (&*cx.fuzzer, cx.runner.coverage());
        let (mut core, list) =
            (fuzzer.grammar.core(), &fuzzer.step.candidates.list[members.clone()]);
        let work = fuzzer.pace.work(&cost, outcome.as_ref()) / members.len() as f64;
        list.iter().for_each(|candidate| core.bandit.charge(candidate.op, work));
        core.bandit[list[0].op].runs += u64::from(outcome.is_some());
        drop(core);
        let mut new: Vec<usize> = Vec::new();
        match outcome {
            // Each halving of a hang would wait for the timeout again.
            None | Some(Outcome::Hang | Outcome::Rejected) => {
                self.wanted.extend(members);
                return Ok(());
            }
            Some(Outcome::Crash(_)) => {}
            Some(Outcome::Exited(_)) => {
                new.extend(
                    fuzzer
                        .novelty()
                        .new_edges(coverage)
                        .filter(|edge| !self.claimed.contains(edge)),
                );
                let endings = fuzzer.intersector.as_ref().map(|intersector| &intersector.endings);
                if new.is_empty() && !endings.is_some_and(|endings| endings.was_cut_short(coverage))
                {
                    return Ok(());
                }
            }
        }
        let middle = members.start + members.len() / 2;
        self.sift(cx, members.start..middle, false)?;
        self.sift(cx, middle..members.end, false)?;
        // What one candidate defines another may use, and then only the bundle is still new. It runs
        // after its candidates, so it is kept only in that case.
        let is_unexplained =
            new.into_iter().fold(false, |any, edge| self.claimed.insert(edge) | any);
        let is_crash = is_whole && matches!(outcome, Some(Outcome::Crash(_)));
        self.wholes.extend((is_unexplained || is_crash).then_some(text));
        Ok(())
    }
}

/// The candidates as one input, if that may be run.
fn join<R>(Context { fuzzer, .. }: &Context<R>, members: Range<usize>) -> Option<Vec<u8>> {
    let (core, batch, plain) =
        (fuzzer.grammar.core(), &fuzzer.step.candidates.batch, Endings::default());
    let (endings, mut text) =
        (fuzzer.intersector.as_ref().map_or(&plain, |own| &own.endings), Vec::new());
    endings.bundle(members.map(|at| batch.get(at)), core.joint()?, &mut text);
    let must_parse = !fuzzer.options.wants(NEAR_MISS) && !fuzzer.options.valid_only;
    (text.len() <= fuzzer.max_len
        && core.may_run(&text)
        && (!must_parse || core.reader().is_valid(&text)))
    .then_some(text)
}
