//! Draws under a regex that coverage chose. The regex is compiled, intersected with the grammar
//! and the constraints, counted and written down before its first draw.

use anyhow::Result;
use libafl::HasMetadata;
use libafl::corpus::{Corpus, CorpusId};
use libafl::fuzzer::HasScheduler;
use libafl::state::{HasCorpus, HasRand};
use vennfuzz_libafl::TreeMetadata;
use vennfuzz_mutate::intersect::Intersector;
use vennfuzz_mutate::{Bandit, Needs, Op};

use super::context::{Context, Work};
use super::fuzzer::Fuzzer;
use super::probe::Prober;
use super::regexes::InUse;
use super::runner::Runner;
use super::tuning::intersect::*;

#[derive(Default)]
pub struct IntersectStage {
    /// Every discoverer before this entry has been handed to the intersector.
    next: usize,
    /// For each reason, the work that its share has earned and it has not had.
    owed: [f64; Op::REASONS.len()],
    /// When the last step began, and which reason had it.
    last: (f64, Option<usize>),
    own_work: f64,
    /// Which reasons had work waiting when the last regex was chosen.
    due: [bool; Op::REASONS.len()],
}

impl<R: Runner> Work<R> for IntersectStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        let Some(mut intersector) = cx.fuzzer.intersector.take() else { return Ok(()) };
        let done = self.step(cx, &mut intersector);
        cx.fuzzer.intersector = Some(intersector);
        done
    }
}

impl IntersectStage {
    fn step<R: Runner>(
        &mut self,
        cx: &mut Context<R>,
        intersector: &mut Intersector<CorpusId>,
    ) -> Result<()> {
        self.hand_over_discoverers(cx, intersector)?;
        self.settle_accounts(cx.fuzzer, intersector);
        let in_use = cx.fuzzer.regexes.in_use.as_ref().map(|in_use| in_use.active.regex.op);
        let richest = (0..self.owed.len()).max_by(|&a, &b| self.owed[a].total_cmp(&self.owed[b]));
        let reason = Op::REASONS.iter().position(|&op| Some(op) == in_use).or(richest).unwrap_or(0);
        // A stacked mutation would be lost, and is soon over. A regex in use holds up the other
        // reasons, so it goes on, and its own pays for that later.
        let step = &cx.fuzzer.step;
        if step.wanted == 0
            || step.stacked.is_some()
            || (in_use.is_none() && self.owed[reason] <= 0.0)
        {
            return Ok(());
        }
        let (op, wanted) = (Op::REASONS[reason], step.wanted);
        self.last.1 = Some(reason);
        if in_use.is_none() && !self.open(cx, intersector, op)? {
            // A reason with nothing to offer gives up its turn.
            self.owed[reason] = self.owed[reason].min(0.0) - TURN_GIVEN_UP;
        }
        if cx.fuzzer.regexes.in_use.is_some() || !cx.fuzzer.step.candidates.is_empty() {
            cx.fuzzer.step.take_over();
            draw(cx, intersector, wanted)?;
        } else {
            self.last.1 = None;
        }
        Ok(())
    }

    fn hand_over_discoverers<R>(
        &mut self,
        cx: &Context<R>,
        intersector: &mut Intersector<CorpusId>,
    ) -> Result<()> {
        while self.next < cx.state.corpus().count() {
            let (id, testcase) =
                (CorpusId(self.next), cx.state.corpus().get(CorpusId(self.next))?.borrow());
            let Ok(TreeMetadata(input)) = testcase.metadata() else { break };
            if cx.fuzzer.libafl.scheduler().is_discoverer(id) {
                intersector.add(id, input.clone());
            }
            self.next += 1;
        }
        Ok(())
    }

    fn settle_accounts(&mut self, fuzzer: &Fuzzer, intersector: &Intersector<CorpusId>) {
        let (Fuzzer { grammar, step, .. }, draws_are_cheap) =
            (fuzzer, bundle_size(fuzzer, intersector) > 1);
        let (core, (began, whose)) = (grammar.core(), self.last);
        let work = (step.work_before - began).min(MOST_OWED);
        let scarcity = scarcity(&core.bandit);
        for (reason, owed) in self.owed.iter_mut().enumerate() {
            let had = if whose == Some(reason) { work } else { 0.0 };
            let share = core.bandit.share(Op::REASONS[reason]);
            // Values pay only later, through the other reasons.
            let for_values =
                if reason == 0 { core.bandit.share_of(Needs::Regex) * VALUES_PART } else { 0.0 };
            let cheap = if draws_are_cheap { LEAST_SHARES[reason] } else { 0.0 };
            let due = if self.due[reason] { DUE_SHARES[reason] } else { 0.0 };
            let share = share.max(for_values).max(cheap).max(due) * scarcity;
            // The first values open whole libraries to the mutations, so they are never put off.
            let share = if reason == 0 { share.max(due) } else { share };
            *owed = (*owed + share * work - had).min(MOST_OWED);
            self.own_work += had;
        }
        self.last = (step.work_before, None);
    }

    /// Studies what is waiting, and puts a regex in use if there is one for this reason.
    fn open<R: Runner>(
        &mut self,
        cx: &mut Context<R>,
        intersector: &mut Intersector<CorpusId>,
        op: Op,
    ) -> Result<bool> {
        let (grammar, mut meter) = (cx.fuzzer.grammar.clone(), cx.fuzzer.pace.meter());
        let (mut core, mut rng) = (grammar.core(), cx.state.rand().clone());
        let (total, products) = (core.bandit.total_work(), intersector.product_work());
        let most_study = STUDY_WORK.max(total * STUDY_PART * scarcity(&core.bandit)).min(MOST_OWED);
        let mut prober = Prober::new(cx.fuzzer, cx.runner, None);
        let mut verdicts = Vec::new();
        while prober.work < most_study
            && let Some(studied) =
                intersector.study(total < PATIENCE, &mut core, &mut prober, &mut rng)
        {
            verdicts.push(studied);
        }
        let most_work = prober.work + most_study;
        while prober.work < most_work
            && intersector.setups.test(&intersector.endings, &core, &mut prober, &mut rng)
        {}
        let (runs, work) = prober.finish()?;
        core.bandit[Op::VALUES].runs += runs;
        core.bandit.charge(Op::VALUES, meter(work + STUDY * verdicts.len() as f64));
        let mut prober = Prober::new(cx.fuzzer, cx.runner, None);
        intersector.prepare(op, &core, &mut prober, &mut rng);
        let (runs, work) = prober.finish()?;
        core.bandit[op].runs += runs;
        for (id, ending) in verdicts {
            cx.fuzzer.libafl.scheduler_mut().set_ending(id, ending);
        }
        let draw_cost =
            cx.fuzzer.pace.usual_cost / bundle_size(cx.fuzzer, intersector).isqrt() as f64;
        let budget = (REGEX_WORK * (1.0 + total / REGEX_GROWTH).sqrt() / draw_cost) as u64;
        let may_renew = products < self.own_work * PRODUCT_PART;
        let proposed = intersector.propose(
            op,
            budget.clamp(FEWEST_DRAWS, MOST_DRAWS),
            may_renew,
            &core,
            &mut rng,
        );
        *cx.state.rand_mut() = rng;
        self.due =
            Op::REASONS.map(|op| intersector.is_due(op) && (op != Op::VALUES || total < SWEEPING));
        let is_proposed = proposed.is_some();
        if let Some(active) = proposed {
            cx.runner.log_regex(&cx.fuzzer.regexes.open(active))?;
        }
        core.bandit.charge(op, meter(PROPOSAL + work + intersector.product_work() - products));
        Ok(is_proposed)
    }
}

/// What the stage's shares are multiplied by: 1 unless finds come in plenty.
fn scarcity(bandit: &Bandit) -> f64 {
    (PLENTY / bandit.recent_rate()).powi(2).clamp(LEAST_SCARCITY, 1.0)
}

/// How many draws share a run.
fn bundle_size(fuzzer: &Fuzzer, intersector: &Intersector<CorpusId>) -> usize {
    match &intersector.endings {
        _ if fuzzer.pace.usual_cost < WORTH_BUNDLING => 1,
        endings if endings.has_shield() => SHIELDED_BUNDLE,
        endings if endings.allow_bundles() => PLAIN_BUNDLE,
        _ => 1,
    }
}

/// Makes candidates of the next strings. Those of a trial of values are run here, since each one's
/// coverage is needed, and only finds among them become candidates.
fn draw<R: Runner>(
    cx: &mut Context<R>,
    intersector: &Intersector<CorpusId>,
    wanted: usize,
) -> Result<()> {
    let Some(mut in_use) = cx.fuzzer.regexes.in_use.take() else { return Ok(()) };
    let InUse { active, ranks, id, .. } = &mut in_use;
    let (op, size) = (active.regex.op, bundle_size(cx.fuzzer, intersector));
    let (grammar, mut meter, mut text) =
        (cx.fuzzer.grammar.clone(), cx.fuzzer.pace.meter(), Vec::new());
    let (mut core, rng) = (grammar.core(), cx.state.rand_mut());
    let (mut work, mut failure) = (0.0, Ok(()));
    ranks.clear();
    for _ in 0..wanted.next_multiple_of(size).max(BUNDLES_A_STEP * size) {
        let Some(rank) = active.regex.next_rank(rng) else { break };
        active.regex.spell(rank, &mut text);
        ranks.insert(xxhash_rust::xxh3::xxh3_64(&text), rank);
        work += DRAW;
        if op == Op::VALUES {
            let mut prober = Prober::new(cx.fuzzer, cx.runner, Some(*id));
            if let Some(coverage) = vennfuzz_mutate::intersect::Target::run(&mut prober, &text) {
                intersector.observe(active, rank, coverage);
            }
            match prober.finish() {
                Ok((runs, spent)) => {
                    (core.bandit[op].runs, work) = (core.bandit[op].runs + runs, work + spent)
                }
                Err(error) => failure = Err(error),
            }
        // A draw that only runs in a bundle must not count towards using up a finite language.
        } else if (size > 1 && core.grammar().is_finite) || core.cache.insert(&text) {
            cx.fuzzer.step.candidates.push_drawn(&text, op, *id);
        }
    }
    core.bandit.charge(op, meter(work));
    cx.fuzzer.step.bundle_size = if op == Op::VALUES { 1 } else { size };
    cx.fuzzer.regexes.in_use = Some(in_use);
    failure
}
