//! Runs several drafts as one input, where a run costs much whatever its input.
//!
//! Only the drafts of a bundle that reached something new are then run alone. A target that stops at
//! its first error never reads most of a bundle, so bundling gets the work that its finds earn it.

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::drafts::Draft;
use super::families::BESIDE;
use super::keep::has_other_edges;
use super::reader::Reader;
use super::space::Space;
use super::template::Template;
use super::{Runner, Steering};
use crate::executor::{Batch, Outcome};

/// Drafts in a bundle.
pub const SIZE: usize = 6;
/// Runs that take fewer nanoseconds than this cost little more than drafting does.
const WORTH_BUNDLING: f64 = 2e4;
/// Before this much work, most drafts are finds.
const WARM_UP: f64 = 5e8;
/// Neither way of running is ever left with less than this share of the steps.
const LEAST_SHARE: f64 = 0.05;
/// About how much reward the comparison of the two ways looks back over.
const REMEMBERED: f64 = 500.0;

#[derive(Default)]
pub struct Bundler {
    /// What makes one input of two. The outer `None` means that it has not been looked for.
    joint: Option<Option<Vec<u8>>>,
    /// The recent reward and work of steps without bundles, and with them.
    tallies: [(f64, f64); 2],
}

impl Bundler {
    /// A bundler that is never due.
    pub fn never() -> Bundler {
        Bundler { joint: Some(None), ..Bundler::default() }
    }

    pub fn note_step(&mut self, bundled: bool, reward: f64, work: f64) {
        if self.joint.is_none() {
            return;
        }
        // Only finds make it forget: how a target reads its input does not change while they are rare.
        let fade = (-reward / REMEMBERED).exp();
        self.tallies = self.tallies.map(|(reward, work)| (reward * fade, work * fade));
        let tally = &mut self.tallies[usize::from(bundled)];
        *tally = (tally.0 + reward, tally.1 + work);
    }

    /// Of the steps, for bundles. Until they show otherwise, they are taken to find less.
    pub fn share(&self) -> f64 {
        let [alone, bundled] = self.tallies;
        let expected = bundled.1 * (alone.0 + 1.0) / (alone.1 + 1.0);
        let odds = ((bundled.0 + 5.0) / (expected + 8.0)).powi(6);
        (odds / (1.0 + odds)).clamp(LEAST_SHARE, 1.0 - 2.0 * LEAST_SHARE)
    }
}

impl Steering {
    pub(super) fn should_bundle(&mut self, rng: &mut ChaCha8Rng) -> bool {
        if self.usual_cost < WORTH_BUNDLING || self.bandit.total_work < WARM_UP {
            return false;
        }
        let joint = self.bundler.joint.get_or_insert_with(|| joint(&self.space, &self.reader));
        joint.is_some() && rng.random_bool(self.bundler.share())
    }

    /// Runs the drafts in bundles, and drops those whose bundle reached nothing new.
    pub(super) fn sift(&mut self, runner: &mut dyn Runner) -> Result<()> {
        let Some(Some(joint)) = &self.bundler.joint else { return Ok(()) };
        let drafts = &self.notes.drafts;
        let (mut bundles, mut firsts) = (Batch::default(), Vec::new());
        for first in (0..drafts.list.len() / SIZE).map(|bundle| bundle * SIZE) {
            let members: [&[u8]; SIZE] = std::array::from_fn(|at| drafts.batch.get(first + at));
            let text = members.join(&joint[..]);
            if text.len() <= self.space.max_len && self.reader.may_run(&text, self.only_valid) {
                bundles.push(&text);
                firsts.push(first);
            }
        }
        let (mut is_spent, mut notable) = (vec![false; drafts.list.len()], Vec::new());
        let mut costs = Vec::new();
        while let Some((bundle, outcome)) = runner.screen(&bundles, costs.len(), &mut costs)? {
            match outcome {
                Outcome::Exited(_) if !has_other_edges(runner, &[]) => runner.pass_over(),
                outcome => notable.push((bundle, outcome)),
            }
        }
        for (bundle, (cost, first)) in costs.iter().zip(firsts).enumerate() {
            let outcome = notable.iter().find(|(at, _)| *at == bundle).map(|(_, outcome)| outcome);
            let work = self.work(cost, outcome) / SIZE as f64;
            for (draft, is_spent) in
                self.notes.drafts.list[first..first + SIZE].iter().zip(&mut is_spent[first..])
            {
                *is_spent = outcome.is_none() && !draft.is_lead;
                self.bandit.charge(draft.arm, work);
            }
            self.bandit.tallies[BESIDE].runs += 1;
        }
        let drafts = &mut self.notes.drafts;
        drafts.retain(|draft| !is_spent[draft]);
        // What one draft defines another may use, and then only the whole bundle is still new.
        for (bundle, _) in notable.iter().filter(|(_, outcome)| *outcome != Outcome::Hang) {
            let text = bundles.get(*bundle);
            drafts.push(text, Draft::of_text(BESIDE, Some(Template::hole(0..text.len(), &[]))));
        }
        Ok(())
    }
}

/// The text that most often makes a valid input when it is put between two others, if any mostly does.
fn joint(space: &Space, reader: &Reader) -> Option<Vec<u8>> {
    const PAIRS: usize = 12;
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let mut sample = || {
        let samples = [(); 3].map(|()| {
            let mut text = Vec::new();
            space.balanced.sample_tree(rng, &mut text, &mut Vec::new());
            text
        });
        samples.into_iter().min_by_key(Vec::len).unwrap_or_default()
    };
    let pairs: [[Vec<u8>; 2]; PAIRS] = std::array::from_fn(|_| [sample(), sample()]);
    let failures = |joint: &&[u8]| {
        let failed = pairs.iter().filter(|pair| !reader.is_valid(&pair.join(*joint)));
        failed.take(PAIRS / 3).count()
    };
    let joints: [&[u8]; 7] = [b"\n", b" ", b"", b";", b"; ", b",", b"\r\n"];
    let (failed, best) =
        joints.iter().map(|joint| (failures(joint), joint)).min_by_key(|pair| pair.0)?;
    (failed < PAIRS / 3).then(|| best.to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bundles_get_the_steps_only_where_they_find_more() {
        let share = |chances: [f64; 2]| {
            let rng = &mut ChaCha8Rng::seed_from_u64(3);
            let mut bundler = Bundler { joint: Some(Some(Vec::new())), ..Bundler::default() };
            for _ in 0..20_000 {
                let bundled = rng.random_bool(bundler.share());
                let found = rng.random_bool(chances[usize::from(bundled)]);
                bundler.note_step(bundled, f64::from(found), 1e6);
            }
            bundler.share()
        };
        assert!(share([0.1, 0.2]) > 0.8);
        assert!(share([0.1, 0.05]) < 0.1);
        assert!(share([0.0, 0.0]) < 0.1);
    }
}
