//! Work: what runs and mutations cost, in nanoseconds. It is measured, or else modelled so that a
//! seed repeats a campaign.

use std::time::Instant;

use vennfuzz_mutate::tuning::{USUAL_COST, stall_level};

use super::tuning::model;
use crate::executor::{Cost, Outcome};

pub struct Pace {
    /// No choice may depend on the clock.
    pub repeatable: bool,
    /// The target reports no edges, so rules and rule paths count as coverage too.
    pub black_box: bool,
    /// The work of a typical run.
    pub usual_cost: f64,
    pub work_at_last_find: f64,
}

impl Pace {
    pub fn new(repeatable: bool, black_box: bool) -> Pace {
        let usual_cost = if black_box { model::BLACK_BOX_RUN } else { USUAL_COST };
        Pace { repeatable, black_box, usual_cost, work_at_last_find: 0.0 }
    }

    /// The work of one run.
    pub fn work(&self, cost: &Cost, outcome: Option<&Outcome>) -> f64 {
        match outcome {
            Some(Outcome::Crash(_) | Outcome::Hang) if self.repeatable => model::FAULT,
            Some(Outcome::Crash(_) | Outcome::Hang) => cost.nanos as f64 + model::RESTART,
            _ if !self.repeatable => cost.nanos as f64 + model::HAND_OVER,
            _ if self.black_box => model::BLACK_BOX_RUN,
            _ => model::RUN + model::AN_EDGE_HIT * f64::from(cost.hits),
        }
    }

    pub fn note_run(&mut self, work: f64) {
        let usual = &mut self.usual_cost;
        *usual += (work.min(model::OUTLIER * *usual) - *usual) / model::RUNS_REMEMBERED;
    }

    pub fn stall(&self, total_work: f64) -> u32 {
        stall_level(total_work - self.work_at_last_find)
    }

    /// Gives the work since it was last called, from what a model makes of that.
    pub fn meter(&self) -> impl FnMut(f64) -> f64 + use<> {
        let mut clock = (!self.repeatable).then(Instant::now);
        move |modelled| {
            let Some(clock) = &mut clock else { return modelled };
            let before = std::mem::replace(clock, Instant::now());
            (*clock - before).as_nanos() as f64
        }
    }
}
