//! One step: draft a batch from one parent, run it, and credit what it finds.

use std::time::Instant;

use anyhow::Result;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::drafts::Shape;
use super::entry::{Entry, View};
use super::families::{ARMS, Drafter, FRESH, Needs, Parent};
use super::keep::Ran;
use super::{Progress, Runner, Steering};
use crate::target::{Cost, Outcome};

/// A batch should take about this long, in nanoseconds: long enough that handing it over is free,
/// and short enough that a find soon becomes a parent.
const BATCH_WORK: f64 = 2e6;
/// Without a clock, what a hang or a crash is taken to cost.
const FAULT_WORK: f64 = 5e6;
/// Bytes of adopted inputs to parse in a step, so that fuzzing goes on while a queue is read.
const READ_A_STEP: usize = 256;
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
            self.stone.as_ref().map(|(parent, _)| *parent).or(parent).filter(|_| !self.options.off);
        self.read_adopted(parent);
        self.bandit.update();
        self.notes.drafts.clear();
        let work_before = self.bandit.total_work;
        let cost = parent
            .map_or(self.usual_cost, |parent| self.parents.cost(parent).max(self.usual_cost / 4.0));
        let count =
            ((BATCH_WORK / cost) as usize).clamp(4, if self.stone.is_some() { 64 } else { 256 });
        let (mut listed, mut could_avoid, mut avoiding) = (0, false, false);
        if self.lister.is_due(rng) {
            listed = self.lister.draft(&self.space, &mut self.notes, count, &self.limits);
            (parent, self.stone) = (None, None);
        } else {
            let is_clear = |avoided: &super::Avoided| {
                parent.is_none_or(|parent| avoided.allows(&self.base(parent).text))
            };
            could_avoid = self.avoided.as_ref().is_some_and(is_clear);
            avoiding = could_avoid && self.heedless_allowance <= 0.0;
            self.draft(parent, count, avoiding, rng, runner)?;
        }
        let (reward, all_ran) = self.run(parent, avoiding, rng, runner)?;
        let work = self.bandit.total_work - work_before;
        if could_avoid {
            self.heedless_allowance += if avoiding { HEEDLESS * work } else { -work };
        }
        if let Some(parent) = parent {
            // A parent that gives nothing new to run must wear out too.
            self.parents.credit(parent, work.max(BATCH_WORK / 4.0), reward);
        }
        self.stone =
            parent.filter(|_| reward == 0.0).and_then(|parent| self.stepping_stone(parent, rng));
        self.lister.listed += if all_ran { listed } else { 0 };
        Ok(if all_ran && self.lister.is_used_up() {
            Progress::UsedUp { inputs: self.lister.listed }
        } else {
            Progress::Going
        })
    }

    /// 0 while finds come easily, and 1 more each time that the wait for one doubles.
    fn stall(&self) -> u32 {
        (1.0 + (self.bandit.total_work - self.work_at_last_find) / 1e8).log2() as u32
    }

    /// Some faults are two changes away, with no edge to reward the first. So while coverage stalls,
    /// a draft that found nothing often serves as the next parent.
    fn stepping_stone(&self, parent: usize, rng: &mut ChaCha8Rng) -> Option<(usize, Entry)> {
        let drafts = &self.notes.drafts;
        (rng.random_range(0..4) < self.stall().min(3) && !drafts.list.is_empty()).then_some(())?;
        let few = [(); 3].map(|()| rng.random_range(0..drafts.list.len()));
        let (before, length) =
            (self.base(parent).text.len(), |draft: usize| drafts.batch.get(draft).len());
        let grew = |&draft: &usize| {
            matches!(drafts.list[draft].shape, Shape::Tree { at: Some(_), .. })
                && (before..before + 100).contains(&length(draft))
        };
        let find = self.unpack(few.into_iter().find(grew)?, Some(parent));
        Some((parent, Entry { text: find.text, tree: find.tree, ..Entry::default() }))
    }

    /// What this step's drafts were made from.
    pub(super) fn base(&self, parent: usize) -> &Entry {
        self.stone.as_ref().map_or(&self.queue[parent], |(_, stone)| stone)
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
        let stone = self.stone.as_ref().map(|(_, stone)| stone);
        let entry = stone.or(parent.map(|parent| &self.queue[parent])).unwrap_or(&nobody);
        let offered = match (parent, entry.tree.nodes.is_empty()) {
            (None, _) => Needs::Nothing,
            (Some(_), true) => Needs::Text,
            (Some(_), false) => Needs::Tree,
        };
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
            valid_only: self.options.valid_only,
            arm: FRESH,
            site: None,
            role: None,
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
            let arm = self.bandit.pull(offered, drafter.rng).unwrap_or(FRESH);
            let repeats = drafter.notes.repeats;
            drafter.arm = arm;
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
            self.notes.tried = super::drafts::Tried::new();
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
                let arm = self.notes.drafts.list[draft].arm;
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
            _ if !self.options.repeatable => cost.nanos as f64 + 100.0,
            _ if self.options.blind => 1e6,
            _ => 500.0 + 4.0 * f64::from(cost.hits),
        }
    }
}
