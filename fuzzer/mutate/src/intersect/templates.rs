//! Templates: the short discoverers in which holes are cut, and how each has paid.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::index::{Role, TreeIndex};
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::tuning::intersect::template::*;

#[derive(Debug, Clone, Copy)]
pub struct TemplateId(usize);

#[derive(Default, Clone, Copy)]
struct Luck {
    regexes: u32,
    finds: u32,
}

struct Template {
    input: Arc<Input>,
    /// What it is worth before anything is known.
    prior: f64,
    luck: Luck,
}

/// The tokens that hold a name of the target's in one role.
#[derive(Default)]
struct Slots {
    tokens: Vec<(TemplateId, usize)>,
    luck: Luck,
}

#[derive(Default)]
pub struct Templates {
    all: Vec<Template>,
    by_role: BTreeMap<Role, Slots>,
}

impl Templates {
    pub fn add(&mut self, input: &Arc<Input>, runs_to_end: bool, mutator: &Mutator) {
        if input.text.len() > LONGEST || self.all.len() >= MOST {
            return;
        }
        let (id, slots) =
            (TemplateId(self.all.len()), TreeIndex::new(mutator.grammar(), &input.tree).slots);
        let mut prior = if runs_to_end { RUNS_TO_END } else { 1.0 };
        let names = slots.iter().filter(|slot| mutator.words().is_name(input.text_of(slot.node)));
        for (number, slot) in names.enumerate() {
            prior *= if number == 0 { HAS_A_NAME } else { 1.0 };
            self.by_role.entry(slot.role).or_default().tokens.push((id, slot.node));
        }
        prior /= (input.text.len() + SHORT) as f64;
        self.all.push(Template { input: input.clone(), prior, luck: Luck::default() });
    }

    pub fn has_any(&self) -> bool {
        !self.all.is_empty()
    }

    pub fn input(&self, id: TemplateId) -> &Arc<Input> {
        &self.all[id.0].input
    }

    fn promise(&self, id: TemplateId) -> f64 {
        let Template { prior, luck, .. } = self.all[id.0];
        prior * f64::from(luck.finds + 1) / f64::from(luck.regexes + 1).powi(WEAR)
    }

    pub fn choose(&self, rng: &mut Rng) -> Option<TemplateId> {
        let few = (0..BEST_OF).filter(|_| !self.all.is_empty());
        let few = few.map(|_| TemplateId(rng.random_range(0..self.all.len())));
        few.max_by(|&a, &b| self.promise(a).total_cmp(&self.promise(b)))
    }

    /// A token with a name in it. Roles in which names have paid come first.
    pub fn choose_name(&self, rng: &mut Rng) -> Option<(Role, TemplateId, usize)> {
        let roles: Vec<(&Role, &Slots)> = self.by_role.iter().collect();
        let promise = |(_, slots): &(&Role, &Slots)| {
            let known = (slots.tokens.len() as f64).sqrt();
            ((f64::from(slots.luck.finds) + known) / f64::from(slots.luck.regexes + PRIOR_REGEXES))
                .powi(WEAR)
        };
        let (&role, slots) = *roles.choose_weighted(rng, promise).ok()?;
        let few = (0..BEST_OF).filter_map(|_| slots.tokens.choose(rng));
        let &(id, node) = few.max_by(|a, b| self.promise(a.0).total_cmp(&self.promise(b.0)))?;
        Some((role, id, node))
    }

    pub fn credit(&mut self, id: TemplateId, role: Option<Role>, finds: u32) {
        let of_role =
            role.and_then(|role| self.by_role.get_mut(&role)).map(|slots| &mut slots.luck);
        for luck in of_role.into_iter().chain([&mut self.all[id.0].luck]) {
            *luck = Luck { regexes: luck.regexes + 1, finds: luck.finds + finds };
        }
    }
}
