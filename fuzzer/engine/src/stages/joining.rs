//! Decides how many steps run their candidates in bundles. A target that stops at its first error
//! never reads most of a bundle, so bundling gets the work that its finds earn it.

use vennfuzz_mutate::{Mutator, Op};

use super::pace::Pace;
use super::tuning::bundle::*;

#[derive(Default)]
pub struct Joining {
    /// The recent reward and work of steps without bundles, and with them.
    tallies: [(f64, f64); 2],
}

impl Joining {
    /// Whether bundles can pay yet.
    fn is_possible(mutator: &Mutator, pace: &Pace, shielded: bool) -> bool {
        pace.usual_cost >= WORTH_BUNDLING
            && mutator.bandit.total_work() >= WARM_UP
            && mutator.bandit.is_enabled(Op::BESIDE)
            && !pace.black_box
            && (shielded || mutator.joint().is_some())
    }

    /// The share of the steps for bundles, if there can be any.
    pub fn share(&self, mutator: &Mutator, pace: &Pace, shielded: bool) -> Option<f64> {
        Joining::is_possible(mutator, pace, shielded).then(|| self.earned())
    }

    pub fn earned(&self) -> f64 {
        let [alone, bundled] = self.tallies;
        let expected = bundled.1 * (alone.0 + 1.0) / (alone.1 + 1.0);
        let odds = ((bundled.0 + PRIOR.0) / (expected + PRIOR.1)).powi(GREED);
        (odds / (1.0 + odds)).clamp(LEAST_SHARE, 1.0 - 2.0 * LEAST_SHARE)
    }

    pub fn note_step(&mut self, bundled: bool, reward: f64, work: f64) {
        // Only finds make it forget: how a target reads its input does not change while they are rare.
        let fade = (-reward / REMEMBERED).exp();
        self.tallies = self.tallies.map(|(reward, work)| (reward * fade, work * fade));
        let tally = &mut self.tallies[usize::from(bundled)];
        *tally = (tally.0 + reward, tally.1 + work);
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use vennfuzz_mutate::Rng;

    use super::*;

    #[test]
    fn bundles_get_the_steps_only_where_they_find_more() {
        let share = |chances: [f64; 2]| {
            let rng = &mut Rng::seed_from_u64(3);
            let mut joining = Joining::default();
            for _ in 0..20_000 {
                let bundled = rng.random_bool(joining.earned());
                let found = rng.random_bool(chances[usize::from(bundled)]);
                joining.note_step(bundled, f64::from(found), 1e6);
            }
            joining.earned()
        };
        assert!(share([0.1, 0.2]) > 0.8);
        assert!(share([0.1, 0.05]) < 0.1);
        assert!(share([0.0, 0.0]) < 0.1);
    }
}
