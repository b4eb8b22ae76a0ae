//! One step: draft a batch from one parent, run it, and credit what it finds.

use std::time::Instant;

use anyhow::Result;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::drafts::{Draft, Shape};
use super::entry::{Entry, View};
use super::families::{ARMS, Drafter, FRESH, Needs, OPERANDS, Parent};
use super::keep::Ran;
use super::{Progress, Runner, Steering, bundles};
use crate::executor::{Cost, Outcome};

/// A batch should take about this long, in nanoseconds: long enough that handing it over is free,
/// and short enough that a find soon becomes a parent.
const BATCH_WORK: f64 = 2e6;
/// Without a clock, what a hang or a crash is taken to cost.
const FAULT_WORK: f64 = 5e6;
/// What it takes to start the target again after one.
const RESTART_WORK: f64 = 1e6;
/// The least work without a new edge after which hit counts are worth keeping.
const PLATEAU: f64 = 2e7;
/// Until the queue is this long, nothing is crowded out of it.
const SHORT_QUEUE: usize = 64;
/// Bytes of adopted inputs to parse in a step, so that fuzzing goes on while a queue is read.
const READ_A_STEP: usize = 256;
/// Parents have their comparisons read at once only while that takes less than this share.
const READING: f64 = 0.04;
/// The share of the work that still goes to avoided motifs, in case they have more to give.
const HEEDLESS: f64 = 0.1;

impl Steering {
    /// Works on one parent, by its number in the queue, for a few milliseconds.
    pub fn step(
        &mut self,
        parent: Option<usize>,
        rng: &mut ChaCha8Rng,
        runner: &mut dyn Runner,
    ) -> Result<Progress> {
        let mut parent =
            self.stone.as_ref().map(|stone| stone.parent).or(parent).filter(|_| !self.options.off);
        self.read_adopted(parent);
        self.bandit.update();
        self.notes.drafts.clear();
        self.decide_on_counts(runner);
        let work_before = self.bandit.total_work;
        let cost = parent
            .map_or(self.usual_cost, |parent| self.parents.cost(parent).max(self.usual_cost / 4.0));
        let is_short = self.stone.as_ref().is_some_and(|stone| !stone.is_lead);
        let count = ((BATCH_WORK / cost) as usize).clamp(4, if is_short { 64 } else { 512 });
        let (mut listed, mut could_avoid, mut avoiding) = (0, false, false);
        let mut bundled = false;
        if self.lister.is_due(rng) {
            listed = self.lister.draft(&self.space, &mut self.notes, count, &self.limits);
            (parent, self.stone) = (None, None);
        } else {
            let is_clear = |avoided: &super::Avoided| {
                parent.is_none_or(|parent| avoided.allows(&self.base(parent).text))
            };
            could_avoid = self.avoided.as_ref().is_some_and(is_clear);
            avoiding = could_avoid && self.heedless_allowance <= 0.0;
            // A stray would spoil its whole bundle.
            bundled = parent.is_some_and(|parent| !self.queue[parent].tree.nodes.is_empty())
                && self.should_bundle(rng);
            let count = if bundled { (2 * count).next_multiple_of(bundles::SIZE) } else { count };
            self.draft(parent, count, avoiding, rng, runner)?;
            if bundled {
                self.sift(runner)?;
            }
        }
        let (reward, all_ran) = self.run(parent, avoiding, rng, runner)?;
        let work = self.bandit.total_work - work_before;
        self.blame.end_step(&self.notes.drafts);
        if could_avoid {
            self.heedless_allowance += if avoiding { HEEDLESS * work } else { -work };
        }
        if let Some(parent) = parent {
            self.note_leads(parent);
            // A parent that gives nothing new to run must wear out too.
            let work = work.max(BATCH_WORK / 4.0);
            self.parents.credit(parent, work, reward);
            let on_stray = self.queue[parent].tree.nodes.is_empty();
            self.bandit.note_step(on_stray, work);
            if !on_stray {
                self.bundler.note_step(bundled, reward, work);
            }
        }
        self.stone =
            parent.filter(|_| reward == 0.0).and_then(|parent| self.next_stone(parent, rng));
        self.lister.listed += if all_ran { listed } else { 0 };
        Ok(if all_ran && self.lister.is_used_up() {
            Progress::UsedUp { inputs: self.lister.listed }
        } else {
            Progress::Going
        })
    }

    /// Inputs with only new hit counts would outnumber the rest many times, and crowd them out as
    /// parents. So they are passed over, until no new edge has come for a good part of the campaign.
    fn decide_on_counts(&mut self, runner: &mut dyn Runner) {
        let waited = self.bandit.total_work - self.work_at_last_find;
        let on_plateau = waited > PLATEAU.max(self.bandit.total_work / 4.0);
        let keeps_counts = on_plateau || self.queue.len() < SHORT_QUEUE;
        if keeps_counts && !self.keeps_counts {
            runner.recall_passed_over();
        }
        self.keeps_counts = keeps_counts;
    }

    /// 0 while finds come easily, and 1 more each time that the wait for one doubles.
    pub(super) fn stall(&self) -> u32 {
        (1.0 + (self.bandit.total_work - self.work_at_last_find) / 1e8).log2() as u32
    }

    /// Parses the parent if it came from elsewhere, and a few more of its kind.
    fn read_adopted(&mut self, parent: Option<usize>) {
        let wanted = parent.filter(|parent| self.unread.remove(parent));
        let (mut some_more, mut bytes) = (Vec::new(), 0);
        while let Some(number) = (bytes < READ_A_STEP).then(|| self.unread.pop_first()).flatten() {
            bytes += self.queue[number].text.len() + 8;
            some_more.push(number);
        }
        for number in wanted.into_iter().chain(some_more) {
            let entry = self.reader.read(&self.queue[number].text);
            // Respelling a seed can take it outside the length bounds.
            if self.space.product.filter.accepts(&entry.text)
                && entry.text.len() <= self.space.max_len
            {
                self.queue[number] = entry;
            }
            self.parents.set_has_tree(number, !self.queue[number].tree.nodes.is_empty());
            self.learn_from(number);
        }
    }

    fn draft(
        &mut self,
        parent: Option<usize>,
        count: usize,
        avoiding: bool,
        rng: &mut ChaCha8Rng,
        runner: &mut dyn Runner,
    ) -> Result<()> {
        let nobody = Entry::default();
        let stall = self.stall();
        let stone = self.stone.as_ref().map(|stone| &stone.entry);
        let entry = stone.or(parent.map(|parent| &self.queue[parent])).unwrap_or(&nobody);
        let offered = match (parent, entry.tree.nodes.is_empty()) {
            (None, _) => Needs::Nothing,
            (Some(_), true) => Needs::Stray,
            (Some(_), false) => Needs::Tree,
        };
        // With nothing else to find, no comparison on the way to a rare edge is left to chance.
        let mut read_first = stall > 0
            && offered == Needs::Tree
            && !entry.operands_read
            && self.bandit.is_enabled(OPERANDS)
            && self.bandit.recent_share(OPERANDS) < READING
            && parent.is_some_and(|parent| self.parents.is_discoverer(parent));
        let mut drafter = Drafter {
            space: &self.space,
            reader: &self.reader,
            queue: &self.queue,
            pool: &self.pool,
            parent: Parent { entry, view: &View::new(&self.space, &entry.tree) },
            avoided: self.avoided.as_ref().filter(|_| avoiding),
            notes: &mut self.notes,
            rng,
            runner,
            stall,
            usual_cost: self.usual_cost,
            valid_only: self.options.valid_only,
            arm: FRESH,
            site: None,
            role: None,
            pumped: None,
            retired: Vec::new(),
            operands_read: entry.operands_read,
            probes: (0, 0),
            failure: None,
        };
        let mut clock = (!self.options.repeatable).then(Instant::now);
        let enough = self.bandit.total_work + BATCH_WORK;
        for _ in 0..4 * count {
            if drafter.notes.drafts.list.len() >= count || self.bandit.total_work > enough {
                break;
            }
            let arm = match std::mem::take(&mut read_first) {
                true => OPERANDS,
                false => self.bandit.pull(offered, drafter.rng).unwrap_or(FRESH),
            };
            let repeats = drafter.notes.repeats;
            (drafter.arm, drafter.pumped) = (arm, None);
            (ARMS[arm].draft)(&mut drafter);
            if arm == FRESH {
                self.lister.note_fresh_draw(drafter.notes.repeats > repeats);
            }
            let (probes, operands) = std::mem::take(&mut drafter.probes);
            let searched = std::mem::take(&mut drafter.notes.routes.work);
            let work = match &mut clock {
                Some(clock) => {
                    let before = std::mem::replace(clock, Instant::now());
                    (*clock - before).as_nanos() as f64
                }
                None => {
                    let drafting =
                        500 + entry.text.len() as u64 / 2 + 40 * searched + 100 * operands;
                    drafting as f64 + probes as f64 * (2e4 + 2.0 * self.usual_cost)
                }
            };
            self.bandit.tallies[arm].attempts += 1.0;
            self.bandit.tallies[arm].runs += probes;
            self.bandit.charge(arm, work);
        }
        let Drafter { retired, operands_read, failure, .. } = drafter;
        if let Some(parent) = parent.filter(|_| self.stone.is_none()) {
            self.queue[parent].retired.extend(retired);
            self.queue[parent].operands_read = operands_read;
        }
        // With nothing new left to draw or to list, a campaign of so many runs must still end.
        if self.notes.drafts.list.is_empty() && self.lister.is_refused() && rng.random_ratio(1, 64)
        {
            self.notes.tried.clear();
        }
        failure.map_or(Ok(()), Err)
    }

    /// Runs the drafts. Returns their reward, and whether the campaign let them all run.
    fn run(
        &mut self,
        parent: Option<usize>,
        avoiding: bool,
        rng: &mut ChaCha8Rng,
        runner: &mut dyn Runner,
    ) -> Result<(f64, bool)> {
        let (mut from, mut reward, mut costs) = (0, 0.0, Vec::new());
        let mut forced = Vec::new();
        while from < self.notes.drafts.list.len() && !runner.is_over() {
            costs.clear();
            let stopped = runner.screen(&self.notes.drafts.batch, from, &mut costs)?;
            for (draft, cost) in (from..).zip(&costs) {
                let outcome = stopped
                    .as_ref()
                    .filter(|(index, _)| *index == draft)
                    .map(|(_, outcome)| outcome);
                let work = self.work(cost, outcome);
                let faulted = matches!(outcome, Some(Outcome::Crash(_) | Outcome::Hang));
                self.notes.drafts.list[draft].faulted = faulted;
                let Draft { arm, pumped, .. } = self.notes.drafts.list[draft];
                if let Some((symbol, copies)) = pumped.filter(|_| self.avoids) {
                    self.notes.ceilings.note(symbol, copies, faulted);
                }
                self.bandit.charge(arm, work);
                self.bandit.tallies[arm].runs += 1;
                self.avoided_runs += u64::from(avoiding);
                self.usual_cost += (work.min(8.0 * self.usual_cost) - self.usual_cost) / 256.0;
                match outcome {
                    Some(outcome) => {
                        reward += self.keep(
                            Ran { draft, parent, outcome, work, avoiding, forced: false },
                            rng,
                            runner,
                        )?
                    }
                    None if self.options.blind && !self.options.off => forced.push((draft, work)),
                    None => {}
                }
            }
            from += costs.len();
            if stopped.is_none() {
                break;
            }
        }
        for (draft, work) in forced {
            let drafts = &self.notes.drafts;
            let is_new = matches!(&drafts.list[draft].shape, Shape::Tree { nodes, .. } if self.paths.are_new(&drafts.nodes[nodes.clone()]));
            if is_new && !runner.is_over() {
                reward += self.keep(
                    Ran {
                        draft,
                        parent,
                        outcome: &Outcome::Exited(0),
                        work,
                        avoiding,
                        forced: true,
                    },
                    rng,
                    runner,
                )?;
            }
        }
        Ok((reward, from == self.notes.drafts.list.len()))
    }

    /// The work of one run, in nanoseconds: measured, or else modelled on its edge hits.
    pub(super) fn work(&self, cost: &Cost, outcome: Option<&Outcome>) -> f64 {
        match outcome {
            Some(Outcome::Crash(_) | Outcome::Hang) if self.options.repeatable => FAULT_WORK,
            Some(Outcome::Crash(_) | Outcome::Hang) => cost.nanos as f64 + RESTART_WORK,
            _ if !self.options.repeatable => cost.nanos as f64 + 100.0,
            _ if self.options.blind => 1e6,
            _ => 500.0 + 4.0 * f64::from(cost.hits),
        }
    }
}
