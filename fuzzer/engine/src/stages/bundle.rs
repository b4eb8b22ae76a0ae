//! Runs several candidates as one input, where a run costs much whatever its input. A bundle that
//! reaches a new edge or faults is halved until the candidates that do so are known, and only those
//! are then run alone. Some bundles have *company*: kept inputs that run before or after the candidates.

use anyhow::Result;
use libafl::fuzzer::HasScheduler;
use libafl::state::HasRand;
use rustc_hash::FxHashSet;
use vennfuzz_mutate::intersect::{Company, Endings};
use vennfuzz_mutate::{Op, Template};

use super::context::{Context, Work};
use super::fuzzer::Fuzzer;
use super::probe::run_alone;
use super::runner::Runner;
use super::tuning::bundle::{LONGEST_MEMBER, SPOILED_PART};
use crate::executor::Outcome;

pub struct BundleStage;

/// What has come of one step's bundles.
#[derive(Default)]
struct Sifting {
    wanted: FxHashSet<usize>,
    /// New edges that some wanted candidate or whole bundle reaches.
    claimed: FxHashSet<usize>,
    wholes: Vec<Vec<u8>>,
    /// That of the bundle in hand, which each of its halves keeps.
    company: Company,
}

impl<R: Runner> Work<R> for BundleStage {
    fn work(&mut self, cx: &mut Context<R>) -> Result<()> {
        let (size, candidates) = (cx.fuzzer.step.bundle_size, &cx.fuzzer.step.candidates);
        if size <= 1 {
            return Ok(());
        }
        // One that may not parse, or that is long, would spoil its whole bundle.
        let (members, alone): (Vec<usize>, Vec<usize>) = (0..candidates.len()).partition(|&at| {
            let candidate = &candidates.list[at];
            (candidate.regex().is_some() || !candidates.new_nodes(at).is_empty())
                && !candidate.meets_comparison
                && candidates.batch.get(at).len() <= LONGEST_MEMBER
        });
        let mut sifting = Sifting::default();
        let even = members.len().div_ceil(members.len().div_ceil(size).max(1)).max(1);
        for bundle in members.chunks(even) {
            let company =
                cx.fuzzer.intersector.as_ref().map(|own| own.setups.choose(cx.state.rand_mut()));
            sifting.company = company.unwrap_or_default();
            sifting.sift(cx, bundle, true)?;
        }
        let is_spoiled =
            sifting.wanted.len() * SPOILED_PART > members.len() && sifting.claimed.is_empty();
        if is_spoiled && members.len() >= size {
            let Fuzzer { step, libafl, regexes, .. } = &mut *cx.fuzzer;
            step.entry
                .into_iter()
                .for_each(|entry| libafl.scheduler_mut().set_spoils_bundles(entry));
            // Such draws mostly do not compile, and the rest of them would not either.
            let is_drawn = step.candidates.list[members[0]].regex().is_some();
            regexes
                .in_use
                .iter_mut()
                .filter(|_| is_drawn)
                .for_each(|own| own.active.regex.budget = 0);
        }
        let candidates = &mut cx.fuzzer.step.candidates;
        sifting.wanted.extend(alone);
        candidates.retain(|at| sifting.wanted.contains(&at));
        for text in sifting.wholes {
            candidates.push_text(&text, Op::BESIDE, Some(Template::hole(0..text.len(), &[])));
        }
        Ok(())
    }
}

impl Sifting {
    /// Tells whether the members may hold anything of note. It recurses once for each halving.
    fn sift<R: Runner>(
        &mut self,
        cx: &mut Context<R>,
        members: &[usize],
        is_whole: bool,
    ) -> Result<bool> {
        let is_worth_a_run = members.len() > 2 || !self.company.is_empty();
        let Some(text) = is_worth_a_run.then(|| join(cx, members, &self.company)).flatten() else {
            // A bundle that may not run in its company runs without.
            if is_whole && !std::mem::take(&mut self.company).is_empty() {
                return self.sift(cx, members, true);
            }
            self.wanted.extend(members);
            return Ok(true);
        };
        let (outcome, cost) = run_alone(cx.fuzzer, cx.runner, &text)?;
        if let Some(own) = cx.fuzzer.intersector.as_mut().filter(|_| is_whole) {
            own.setups
                .note(&self.company, matches!(outcome, Some(Outcome::Crash(_) | Outcome::Hang)));
        }
        let (fuzzer, coverage) = (&*cx.fuzzer, cx.runner.coverage());
        let (mut core, list) = (fuzzer.grammar.core(), &fuzzer.step.candidates.list);
        let work = fuzzer.pace.work(&cost, outcome.as_ref()) / members.len() as f64;
        members.iter().for_each(|&member| core.bandit.charge(list[member].op, work));
        core.bandit[list[members[0]].op].runs += u64::from(outcome.is_some());
        drop(core);
        let mut new: Vec<usize> = Vec::new();
        match outcome {
            // Each halving of a hang would wait for the timeout again.
            None | Some(Outcome::Hang | Outcome::Rejected) => {
                self.wanted.extend(members);
                return Ok(true);
            }
            Some(Outcome::Crash(_)) => {}
            Some(Outcome::Exited(_)) => {
                let unclaimed = |edge: &usize| !self.claimed.contains(edge);
                new.extend(fuzzer.novelty().new_edges(coverage).filter(unclaimed));
                let endings = fuzzer.intersector.as_ref().map(|intersector| &intersector.endings);
                if new.is_empty() {
                    if !endings.is_some_and(|endings| endings.was_cut_short(coverage)) {
                        return Ok(false);
                    }
                    // The company may be what stopped it.
                    if is_whole {
                        self.company = Company::default();
                    }
                }
            }
        }
        let (front, back) = members.split_at(members.len() / 2);
        let explained = match members {
            [only] => {
                self.wanted.insert(*only);
                false
            }
            _ => self.sift(cx, front, false)? | self.sift(cx, back, false)?,
        };
        // What one candidate defines another may use, and then only the bundle is still new. It runs
        // after its candidates, so it is kept only in that case.
        let is_unclaimed = new.into_iter().fold(false, |any, edge| self.claimed.insert(edge) | any);
        let is_crash = matches!(outcome, Some(Outcome::Crash(_))) && (is_whole || !explained);
        self.wholes.extend((is_unclaimed || is_crash).then_some(text));
        Ok(true)
    }
}

/// The candidates as one input, if that may be run.
fn join<R>(
    Context { fuzzer, .. }: &Context<R>,
    members: &[usize],
    company: &Company,
) -> Option<Vec<u8>> {
    let (core, batch, plain) =
        (fuzzer.grammar.core(), &fuzzer.step.candidates.batch, Endings::default());
    let (endings, mut text) =
        (fuzzer.intersector.as_ref().map_or(&plain, |own| &own.endings), Vec::new());
    let [before, after] =
        [&company.before, &company.after].map(|own| own.iter().map(|text| &**text));
    endings.bundle(
        before.chain(members.iter().map(|&at| batch.get(at))).chain(after),
        endings.joint().or_else(|| core.joint())?,
        &mut text,
    );
    (text.len() <= fuzzer.max_len && core.may_run(&text)).then_some(text)
}
