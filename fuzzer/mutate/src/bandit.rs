//! Shares the work between operators by what each has found lately, for the work that it was given.

use std::ops::{Index, IndexMut};

use rand::RngExt;
use serde::{Deserialize, Serialize};

use crate::op::{Needs, Op};
use crate::random::Rng;
use crate::tuning::bandit::*;

/// One operator's history. Work is in nanoseconds, measured or modelled.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Tally {
    pub reward: f64,
    pub work: f64,
    pub attempts: f64,
    pub runs: u64,
    pub finds: u64,
    pub new_edges: u64,
    /// The regex of its latest find, shortened for display.
    pub latest: Option<String>,
}

pub struct Bandit {
    tallies: Vec<Tally>,
    /// Each operator's share of the work.
    shares: Vec<f64>,
    pub(crate) total_work: f64,
    /// Running totals of the chance of each attempt, by what the parent offers.
    chances: [Vec<f32>; 3],
    priors: Vec<f64>,
    learns: bool,
    next_epoch: f64,
    owed_to_unparsed: f64,
}

impl Index<Op> for Bandit {
    type Output = Tally;

    fn index(&self, op: Op) -> &Tally {
        &self.tallies[op.index()]
    }
}

impl IndexMut<Op> for Bandit {
    fn index_mut(&mut self, op: Op) -> &mut Tally {
        &mut self.tallies[op.index()]
    }
}

impl Bandit {
    pub fn new(enabled: impl Fn(Op) -> bool, learns: bool) -> Bandit {
        let mut bandit = Bandit {
            tallies: vec![Tally::default(); Op::all().len()],
            shares: Vec::new(),
            total_work: 0.0,
            chances: Default::default(),
            priors: Op::all().map(|op| if enabled(op) { op.prior() } else { 0.0 }).collect(),
            learns,
            next_epoch: 0.0,
            owed_to_unparsed: 0.0,
        };
        bandit.update();
        bandit
    }

    pub fn is_enabled(&self, op: Op) -> bool {
        self.priors[op.index()] > 0.0
    }

    pub fn share(&self, op: Op) -> f64 {
        self.shares[op.index()]
    }

    /// All the work that has been charged: the campaign's own clock.
    pub fn total_work(&self) -> f64 {
        self.total_work
    }

    #[inline]
    pub fn charge(&mut self, op: Op, work: f64) {
        self[op].work += work;
        self.total_work += work;
    }

    /// Works out the shares again. Call it before each batch.
    pub fn update(&mut self) {
        if self.total_work >= self.next_epoch {
            self.next_epoch = (self.total_work * EPOCH).max(self.total_work + SHORTEST_EPOCH);
            for Tally { reward, work, attempts, .. } in &mut self.tallies {
                [reward, work, attempts].into_iter().for_each(|sum| *sum *= FADE);
            }
        }
        let sum = |of: fn(&Tally) -> f64| self.sum(of) + 1.0;
        let (work, attempts) = (sum(|tally| tally.work), sum(|tally| tally.attempts));
        let usual = sum(|tally| tally.reward) / work;
        // Each starts with one find's worth of the usual luck, so a fluke moves it little.
        let greed = if self.learns { GREED } else { 0 };
        let merit = |tally: &Tally| ((tally.reward + 1.0) / (tally.work * usual + 1.0)).powi(greed);
        let earned =
            self.tallies.iter().zip(&self.priors).map(|(tally, prior)| prior * merit(tally));
        let (all_earned, all_priors): (f64, f64) = (earned.clone().sum(), self.priors.iter().sum());
        let share = |(earned, prior): (f64, &f64)| {
            (1.0 - EXPLORATION) * earned / all_earned + EXPLORATION * prior / all_priors
        };
        self.shares = earned.zip(&self.priors).map(share).collect();

        let usual_cost = (work + FIRST_COST) / attempts;
        for (offered, chances) in Needs::OFFERS.into_iter().zip(&mut self.chances) {
            let mut total = 0.0;
            chances.clear();
            for ((op, tally), share) in Op::all().zip(&self.tallies).zip(&self.shares) {
                let cost =
                    (tally.work / usual_cost + PRIOR_ATTEMPTS) / (tally.attempts + PRIOR_ATTEMPTS);
                if op.needs().is_met_by(offered) {
                    total += (share / cost.max(LEAST_COST)) as f32;
                }
                chances.push(total);
            }
        }
    }

    /// The part of the recent work that an operator has had.
    pub fn recent_share(&self, op: Op) -> f64 {
        self[op].work / (self.sum(|tally| tally.work) + 1.0)
    }

    /// The reward of all operators lately, for each second of work.
    pub fn recent_rate(&self) -> f64 {
        1e9 * self.sum(|tally| tally.reward) / (self.sum(|tally| tally.work) + 1.0)
    }

    fn sum(&self, of: fn(&Tally) -> f64) -> f64 {
        self.tallies.iter().map(of).sum()
    }

    /// The share of all the operators that work on such a thing.
    pub fn share_of(&self, needs: Needs) -> f64 {
        Op::all().filter(|op| op.needs() == needs).map(|op| self.share(op)).sum()
    }

    /// Whether the next parent should be one outside the language.
    pub fn wants_unparsed(&self) -> bool {
        self.owed_to_unparsed > 0.0
    }

    /// Notes the work of a step, so that unparsed parents get the share of their operators.
    pub fn note_step(&mut self, on_unparsed: bool, work: f64) {
        let due = (self.share_of(Needs::Unparsed) - f64::from(on_unparsed)) * work;
        self.owed_to_unparsed = (self.owed_to_unparsed + due).min(MOST_OWED);
    }

    /// An operator that can work with what the parent offers.
    #[inline]
    pub fn pull(&self, offered: Needs, rng: &mut Rng) -> Option<Op> {
        let chances = self.chances.get(offered as usize)?;
        let goal = chances.last()? * rng.random::<f32>();
        let at = chances.partition_point(|&total| total <= goal);
        (at < chances.len()).then_some(Op(at as u8))
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    const DEAR: Op = Op(3);

    /// Plays 20,000 turns in which `lucky` finds something every tenth time, and the rest never.
    fn play(bandit: &mut Bandit, lucky: Op, rng: &mut Rng) {
        for turn in 0..20_000 {
            let op = bandit.pull(Needs::Tree, rng).unwrap();
            bandit[op].attempts += 1.0;
            bandit.charge(op, if op == DEAR { 1e6 } else { 1e5 });
            bandit[op].reward += f64::from(op == lucky && rng.random_ratio(1, 10));
            if turn % 20 == 0 {
                bandit.update();
            }
        }
    }

    #[test]
    fn work_follows_the_finds_and_moves_on_when_they_do() {
        let (rng, [first, off, second]) = (&mut Rng::seed_from_u64(1), [Op(14), Op(17), Op(19)]);
        let mut bandit = Bandit::new(|op| op != off && op.needs() == Needs::Tree, true);
        play(&mut bandit, first, rng);
        assert!(bandit.share(first) > 0.6, "{:?}", bandit.shares);
        (0..6).for_each(|_| play(&mut bandit, second, rng));
        assert!(bandit.share(second) > 0.6 && bandit.share(first) < 0.1, "{:?}", bandit.shares);
        assert_eq!(bandit[off].attempts, 0.0);
    }

    #[test]
    fn unparsed_parents_get_the_share_of_their_operators_however_short_their_steps() {
        let (mut bandit, mut work) = (Bandit::new(|_| true, false), [0.0, 0.0]);
        for _ in 0..5000 {
            let unparsed = bandit.wants_unparsed();
            let step = if unparsed { 1e5 } else { 2e6 };
            bandit.note_step(unparsed, step);
            work[usize::from(unparsed)] += step;
        }
        let theirs = Op::all().filter(|op| op.needs() == Needs::Unparsed).map(Op::prior);
        let due = theirs.sum::<f64>() / Op::all().map(Op::prior).sum::<f64>();
        assert!((work[1] / (work[0] + work[1]) - due).abs() < 0.005, "{work:?}");
    }

    #[test]
    fn fixed_shares_are_shares_of_work_and_not_of_turns() {
        let (mut bandit, lucky) = (Bandit::new(|_| true, false), Op(14));
        play(&mut bandit, lucky, &mut Rng::seed_from_u64(2));
        let ratio = (bandit[DEAR].work / DEAR.prior()) / (bandit[lucky].work / lucky.prior());
        assert!((0.5..2.0).contains(&ratio), "{ratio}");
    }
}
