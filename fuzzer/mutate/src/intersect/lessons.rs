//! Decides when to learn how runs end, and from which inputs. An attempt that learns too little is
//! made again with twice as many to choose from.

use std::sync::Arc;

use rand::seq::IndexedRandom;

use super::endings::Endings;
use super::rejections::{Prospect, Rejections};
use super::target::Target;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::shortest::shortest_uses;
use crate::tuning::intersect::endings::*;

pub struct Lessons {
    /// Short discoverers, and how many there must be for the next attempt. 0 after the last.
    short: Vec<Arc<Input>>,
    needed: usize,
}

impl Default for Lessons {
    fn default() -> Lessons {
        Lessons { short: Vec::new(), needed: FIRST_ATTEMPT }
    }
}

impl Lessons {
    pub fn add(&mut self, input: &Arc<Input>) {
        if input.text.len() <= LONGEST_SAMPLE && self.needed > 0 {
            self.short.push(input.clone());
        }
    }

    /// Makes do with the fewest inputs that anything can be learned from.
    pub fn hurry(&mut self) {
        if !self.have_begun() {
            self.needed = CANARIES + SAMPLES;
        }
    }

    pub fn have_begun(&self) -> bool {
        self.needed != FIRST_ATTEMPT
    }

    /// Makes an attempt if one is due, and keeps the better of the old endings and the new.
    pub fn take(
        &mut self,
        (endings, rejections): (&mut Endings, &Rejections),
        mutator: &Mutator,
        target: &mut dyn Target,
        rng: &mut Rng,
    ) {
        // A shield that turned up in a kept input settles the matter too.
        if endings.has_shield() {
            self.needed = 0;
        }
        if self.needed == 0 || self.short.len() < self.needed {
            return;
        }
        let learned = Endings::learn(&self.samples(mutator, rng), mutator, target);
        if learned.rank() >= endings.rank() {
            *endings = learned;
        }
        if endings.want_a_shield() {
            let texts = shortest_uses(mutator.grammar(), LONGEST_SHIELD, rng);
            for input in texts.iter().take(SHIELD_SAMPLES).map(|text| mutator.parse(text)) {
                if rejections.prospect(&input.tree.nodes) != Prospect::Rejected {
                    endings.look_for_shield(&input, mutator, target);
                }
                if endings.has_shield() {
                    break;
                }
            }
        }
        let is_settled = endings.allow_bundles() || self.short.len() >= LAST_ATTEMPT;
        self.needed = if is_settled { 0 } else { 2 * self.short.len().max(FIRST_ATTEMPT / 2 + 1) };
    }

    fn samples(&self, mutator: &Mutator, rng: &mut Rng) -> Vec<Arc<Input>> {
        let mut chosen: Vec<Arc<Input>> = self.short.sample(rng, FIRST_ATTEMPT).cloned().collect();
        // Few discoverers need fail, and most fresh samples do.
        let (grammar, half) = (mutator.grammar(), chosen.len() / 2);
        for sample in chosen.iter_mut().skip(half).step_by(SAMPLES_A_FRESH_ONE) {
            let fresh = grammar.draw(grammar.start(), LONGEST_SAMPLE, FRESH_GROWTH, rng);
            let fresh = fresh.filter(|fresh| {
                fresh.text.len() >= grammar.min_len && mutator.may_run(&fresh.text)
            });
            *sample = fresh.map_or(sample.clone(), Arc::new);
        }
        chosen
    }
}
