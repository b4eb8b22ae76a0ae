//! Shares the work between arms by what each has found lately, for the work that it was given.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};

use super::families::{ARMS, Needs};

/// Each time the campaign's work grows by this factor, what came before counts for `FADE` as much.
/// So the bandit remembers about the last third of a campaign, however long that is.
const EPOCH: f64 = 1.1;
const FADE: f64 = 0.75;
/// The part of the work that is shared out by the priors, whatever has been found.
const EXPLORATION: f64 = 0.2;

/// One arm's history. Work is in nanoseconds, measured or modelled.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Tally {
    pub reward: f64,
    pub work: f64,
    pub attempts: f64,
    pub runs: u64,
    pub finds: u64,
    pub new_edges: u64,
    pub latest: Option<String>,
}

pub struct Bandit {
    pub tallies: Vec<Tally>,
    /// Each arm's share of the work.
    pub shares: Vec<f64>,
    pub total_work: f64,
    /// Running totals of the chance of each attempt, by what the parent offers.
    chances: [Vec<f32>; 3],
    priors: Vec<f64>,
    learns: bool,
    next_epoch: f64,
    owed_to_strays: f64,
}

impl Bandit {
    pub fn new(enabled: impl Fn(usize) -> bool, learns: bool) -> Bandit {
        let priors = ARMS
            .iter()
            .enumerate()
            .map(|(arm, about)| if enabled(arm) { about.prior } else { 0.0 });
        let mut bandit = Bandit {
            tallies: vec![Tally::default(); ARMS.len()],
            shares: Vec::new(),
            total_work: 0.0,
            chances: Default::default(),
            priors: priors.collect(),
            learns,
            next_epoch: 0.0,
            owed_to_strays: 0.0,
        };
        bandit.update();
        bandit
    }

    pub fn is_enabled(&self, arm: usize) -> bool {
        self.priors[arm] > 0.0
    }

    #[inline]
    pub fn charge(&mut self, arm: usize, work: f64) {
        self.tallies[arm].work += work;
        self.total_work += work;
    }

    pub fn update(&mut self) {
        if self.total_work >= self.next_epoch {
            self.next_epoch = (self.total_work * EPOCH).max(self.total_work + 2e7);
            for tally in &mut self.tallies {
                [&mut tally.reward, &mut tally.work, &mut tally.attempts]
                    .into_iter()
                    .for_each(|sum| *sum *= FADE);
            }
        }
        let work: f64 = self.tallies.iter().map(|tally| tally.work).sum::<f64>() + 1.0;
        let usual = (self.tallies.iter().map(|tally| tally.reward).sum::<f64>() + 1.0) / work;
        // Each arm starts with one find's worth of the usual luck, so a fluke moves it little.
        let merit = |tally: &Tally| {
            if self.learns {
                ((tally.reward + 1.0) / (tally.work * usual + 1.0)).powi(2)
            } else {
                1.0
            }
        };
        let earned: Vec<f64> = self
            .tallies
            .iter()
            .zip(&self.priors)
            .map(|(tally, prior)| prior * merit(tally))
            .collect();
        let (all_earned, all_priors): (f64, f64) = (earned.iter().sum(), self.priors.iter().sum());
        let share = |(earned, prior): (&f64, &f64)| {
            (1.0 - EXPLORATION) * earned / all_earned + EXPLORATION * prior / all_priors
        };
        self.shares = earned.iter().zip(&self.priors).map(share).collect();

        let usual_cost =
            (work + 1e4) / (self.tallies.iter().map(|tally| tally.attempts).sum::<f64>() + 1.0);
        for (offered, chances) in Needs::ALL.into_iter().zip(&mut self.chances) {
            let mut total = 0.0;
            chances.clear();
            chances.extend(ARMS.iter().zip(&self.tallies).zip(&self.shares).map(
                |((arm, tally), share)| {
                    let cost = (tally.work / usual_cost + 4.0) / (tally.attempts + 4.0);
                    // An arm whose attempts come to nothing is cheap, but must not take every turn.
                    total += if arm.needs.is_met_by(offered) {
                        (share / cost.max(0.2)) as f32
                    } else {
                        0.0
                    };
                    total
                },
            ));
        }
    }

    /// The part of the recent work that an arm has had.
    pub fn recent_share(&self, arm: usize) -> f64 {
        self.tallies[arm].work / (self.tallies.iter().map(|tally| tally.work).sum::<f64>() + 1.0)
    }

    /// Whether the next parent should be one outside the language.
    pub fn wants_stray(&self) -> bool {
        self.owed_to_strays > 0.0
    }

    /// Notes the work of a step, so that strays get the share of their arms.
    pub fn note_step(&mut self, on_stray: bool, work: f64) {
        let arms = ARMS.iter().zip(&self.shares).filter(|(arm, _)| arm.needs == Needs::Stray);
        let share: f64 = arms.map(|(_, share)| share).sum();
        // While there are no strays, no debt may pile up.
        self.owed_to_strays = (self.owed_to_strays + (share - f64::from(on_stray)) * work).min(2e7);
    }

    /// An arm that can work with what the parent offers.
    #[inline]
    pub fn pull(&self, offered: Needs, rng: &mut ChaCha8Rng) -> Option<usize> {
        let chances = &self.chances[offered as usize];
        let goal = chances.last()? * rng.random::<f32>();
        Some(chances.partition_point(|&total| total <= goal)).filter(|&arm| arm < ARMS.len())
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    /// Plays 20,000 turns in which `lucky` finds something every tenth time, and the rest never.
    fn play(bandit: &mut Bandit, lucky: usize, rng: &mut ChaCha8Rng) {
        for turn in 0..20_000 {
            let arm = bandit.pull(Needs::Tree, rng).unwrap();
            bandit.tallies[arm].attempts += 1.0;
            bandit.charge(arm, if arm == 3 { 1e6 } else { 1e5 });
            bandit.tallies[arm].reward += f64::from(arm == lucky && rng.random_ratio(1, 10));
            if turn % 20 == 0 {
                bandit.update();
            }
        }
    }

    #[test]
    fn work_follows_the_finds_and_moves_on_when_they_do() {
        let rng = &mut ChaCha8Rng::seed_from_u64(1);
        let mut bandit = Bandit::new(|arm| arm != 7 && ARMS[arm].needs != Needs::Stray, true);
        play(&mut bandit, 4, rng);
        assert!(bandit.shares[4] > 0.6, "{:?}", bandit.shares);
        (0..6).for_each(|_| play(&mut bandit, 9, rng));
        assert!(bandit.shares[9] > 0.6 && bandit.shares[4] < 0.1, "{:?}", bandit.shares);
        assert_eq!(bandit.tallies[7].attempts, 0.0);
    }

    #[test]
    fn strays_get_the_share_of_their_arms_however_short_their_steps() {
        let (mut bandit, mut work) = (Bandit::new(|_| true, false), [0.0, 0.0]);
        for _ in 0..5000 {
            let stray = bandit.wants_stray();
            let step = if stray { 1e5 } else { 2e6 };
            bandit.note_step(stray, step);
            work[usize::from(stray)] += step;
        }
        let priors = |needs| ARMS.iter().filter(move |arm| arm.needs == needs).map(|arm| arm.prior);
        let all: f64 = Needs::ALL.into_iter().flat_map(priors).sum();
        let due = priors(Needs::Stray).sum::<f64>() / all;
        assert!((work[1] / (work[0] + work[1]) - due).abs() < 0.005, "{work:?}");
    }

    #[test]
    fn fixed_shares_are_shares_of_work_and_not_of_turns() {
        let mut bandit = Bandit::new(|_| true, false);
        play(&mut bandit, 4, &mut ChaCha8Rng::seed_from_u64(2));
        let ratio =
            (bandit.tallies[3].work / ARMS[3].prior) / (bandit.tallies[4].work / ARMS[4].prior);
        assert!((0.5..2.0).contains(&ratio), "{ratio}");
    }
}
