//! Runs the step's candidates, and credits each operator with its work and its finds.

use anyhow::Result;
use libafl::HasMetadata;
use libafl::corpus::{Corpus, CorpusId};
use libafl::state::HasCorpus;
use vennfuzz_libafl::TreeMetadata;
use vennfuzz_mutate::{AVOID, Candidates, Paths};

use super::attribution::{Attribution, avoid};
use super::context::{Context, Verdict, Work};
use super::keep::keep;
use super::regexes::shortened;
use super::runner::Runner;
use super::tuning::find::*;
use crate::executor::Outcome;

#[derive(Default)]
pub struct EvaluateStage {
    /// Whether a new hit count alone makes a find.
    keeps_counts: bool,
    attribution: Attribution,
    /// What stands in for edges where the target reports none.
    paths: Paths,
    /// The paths of the entries before this one are known.
    next: usize,
}

impl<R: Runner> Work<R> for EvaluateStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        self.decide_on_counts(cx);
        let mut candidates = std::mem::take(&mut cx.fuzzer.step.candidates);
        let ran = self.run(cx, &mut candidates);
        self.attribution.end_step(&candidates);
        cx.fuzzer.step.candidates = candidates;
        ran
    }
}

impl EvaluateStage {
    /// Inputs with only new hit counts would outnumber the rest many times, and crowd them out as
    /// parents. So they are only marked as seen, until no new edge has come for a good while.
    fn decide_on_counts<R>(&mut self, cx: &mut Context<R>) {
        let total = cx.fuzzer.total_work();
        let on_plateau =
            total - cx.fuzzer.pace.work_at_last_find > PLATEAU.max(total * PLATEAU_SHARE);
        let keeps_counts = on_plateau || cx.state.corpus().count() < SHORT_QUEUE;
        if keeps_counts && !self.keeps_counts {
            cx.fuzzer.novelty_mut().forget_marks();
        }
        self.keeps_counts = keeps_counts;
    }

    fn run<R: Runner>(&mut self, cx: &mut Context<R>, candidates: &mut Candidates) -> Result<()> {
        let (mut from, mut costs, mut plain) = (0, Vec::new(), Vec::new());
        let by_paths = cx.fuzzer.pace.black_box && !cx.fuzzer.options.off;
        let avoids = cx.fuzzer.options.wants(AVOID);
        while from < candidates.len() && !cx.runner.is_over() {
            costs.clear();
            let stopped = cx.screen(&candidates.batch, from, &mut costs)?;
            let (mut core, mut work) = (cx.fuzzer.grammar.core(), 0.0);
            for (number, cost) in (from..).zip(&costs) {
                let outcome =
                    stopped.as_ref().filter(|(at, _)| *at == number).map(|(_, outcome)| outcome);
                let candidate = &mut candidates.list[number];
                candidate.faulted = matches!(outcome, Some(Outcome::Crash(_) | Outcome::Hang));
                work = cx.fuzzer.pace.work(cost, outcome);
                cx.fuzzer.pace.note_run(work);
                core.bandit.charge(candidate.op, work);
                core.bandit[candidate.op].runs += 1;
                if avoids {
                    core.note_repetition(candidate);
                }
                plain.extend(
                    (by_paths && outcome.is_none() && !cx.fuzzer.step.hints.huge).then_some(number),
                );
            }
            drop(core);
            from += costs.len();
            let Some((number, outcome)) = stopped else { break };
            let is_fault = candidates.list[number].faulted;
            let longest = cx.fuzzer.grammar.core().grammar().min_len + LONGEST_FOR_COUNTS;
            let counts_matter = self.keeps_counts && candidates.batch.get(number).len() <= longest;
            if cx.fuzzer.step.hints.huge && !is_fault {
                // It would be slow to trim, to parse and to mutate. Its edges stay new.
            } else if !(is_fault || counts_matter || cx.has_new_edges()) {
                cx.fuzzer.novelty_mut().mark_as_seen(cx.runner.coverage());
            } else if !self.credit(cx, candidates, number, Some(&outcome))? && is_fault {
                let total = cx.fuzzer.total_work();
                let blamed = self.attribution.note(candidates.batch.get(number), work, total);
                blamed
                    .filter(|_| avoids)
                    .into_iter()
                    .for_each(|word| avoid(&mut cx.fuzzer.grammar.core(), word));
            }
        }
        for number in plain {
            self.learn_paths(cx)?;
            // While a resumed queue is still being parsed, its paths would look new.
            let is_known = self.next == cx.state.corpus().count();
            if is_known && self.paths.are_new(candidates.new_nodes(number)) && !cx.runner.is_over()
            {
                self.credit(cx, candidates, number, None)?;
            }
        }
        cx.fuzzer.step.all_ran = from == candidates.len();
        Ok(())
    }

    fn learn_paths<R>(&mut self, cx: &Context<R>) -> Result<()> {
        while self.next < cx.state.corpus().count() {
            let testcase = cx.state.corpus().get(CorpusId(self.next))?.borrow();
            let Ok(TreeMetadata(input)) = testcase.metadata() else { break };
            self.paths.add(&input.tree.nodes);
            self.next += 1;
        }
        Ok(())
    }

    /// Keeps a candidate, and tells whether it earned anything. With no outcome, it is kept for its
    /// rule paths.
    fn credit<R: Runner>(
        &mut self,
        cx: &mut Context<R>,
        candidates: &mut Candidates,
        number: usize,
        outcome: Option<&Outcome>,
    ) -> Result<bool> {
        let kept = keep(cx, candidates, number, outcome)?;
        let (reward, new_edges) = match kept.verdict {
            Verdict::Kept { new_edges: 0 } => (NEW_COUNT, 0),
            Verdict::Kept { new_edges } => (1.0 + MORE_EDGES * (new_edges as f64).ln(), new_edges),
            Verdict::Fault { new: true } if outcome != Some(&Outcome::Hang) => (NEW_CRASH, 0),
            Verdict::Fault { .. } | Verdict::Nothing => return Ok(false),
        };
        let (mut core, candidate) = (cx.fuzzer.grammar.core(), &candidates.list[number]);
        let tally = &mut core.bandit[candidate.op];
        tally.reward += reward;
        tally.finds += 1;
        tally.new_edges += new_edges as u64;
        tally.latest = kept.regex.as_deref().map(shortened).or(tally.latest.take());
        if reward >= 1.0 {
            cx.fuzzer.pace.work_at_last_find = core.bandit.total_work();
            core.note_discovery(candidate);
        }
        cx.fuzzer.step.reward += reward;
        cx.fuzzer.step.finds.push((number, new_edges));
        Ok(true)
    }
}
