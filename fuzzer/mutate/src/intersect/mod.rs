//! Regexes that coverage chose, and that are really intersected with the grammar.
//!
//! ```text
//! coverage → classes → minimal DFAs → ∩ grammar ∩ constraints → count → list or sample → credit
//! ```
//!
//! [`Intersector::study`] learns from discoverers, [`Intersector::propose`] makes a regex of what it
//! has learned, the caller draws from that, and [`Intersector::retire`] credits it.

mod blocks;
mod classes;
mod endings;
mod reasons;
mod regex;
mod spans;
mod target;
mod templates;
mod values;

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};
use std::rc::Rc;
use std::sync::Arc;

use rand::seq::IndexedRandom;
use rustc_hash::FxHasher;
use vennfuzz_language::Lengths;

pub use self::regex::Regex;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::op::Op;
use crate::random::Rng;
use crate::stores::offers::Offers;
use crate::tuning::intersect::endings::{
    CANARIES, FIRST_ATTEMPT, LAST_ATTEMPT, LONGEST_SAMPLE, SAMPLES,
};
use crate::tuning::intersect::*;
use blocks::Luck;
use classes::Classes;
pub use endings::Endings;
use reasons::{Reasons, Sketch};
use regex::Members;
pub use target::Target;
use target::edges_of;
use templates::{Place, TemplateId, Templates};
use values::{Trial, Values};

/// `K` is the caller's name for a kept input.
pub struct Intersector<K> {
    pub endings: Endings,
    /// Discoverers that have not been studied.
    waiting: VecDeque<(K, Arc<Input>)>,
    /// Short discoverers for learning the endings, and how many there must be for the next attempt.
    short: (Vec<Arc<Input>>, usize),
    templates: Templates,
    values: Values,
    /// The target's names in blocks, and how those and the blocks of kinds have paid.
    names: Vec<Members>,
    luck: [Luck; 2],
    classes: Classes,
    tried: Offers,
}

/// A regex in use.
pub struct Active {
    pub regex: Regex,
    pub finds: u32,
    discoveries: u32,
    purpose: Purpose,
}

enum Purpose {
    /// With the texts that have run to the end, and a hash of each one's coverage.
    Trial(Trial, Vec<(Rc<[u8]>, u64)>),
    Search(TemplateId, Option<(Place, [usize; 2])>),
}

impl<K> Intersector<K> {
    pub fn new(mutator: &Mutator) -> Intersector<K> {
        Intersector {
            endings: Endings::default(),
            waiting: VecDeque::new(),
            short: (Vec::new(), FIRST_ATTEMPT),
            templates: Templates::default(),
            values: Values::default(),
            names: Vec::new(),
            luck: Default::default(),
            classes: Classes::new(mutator.grammar()),
            tried: Offers::default(),
        }
    }

    /// Takes an input that was the first to reach some edge.
    pub fn add(&mut self, key: K, input: Arc<Input>) {
        // A widened input is outside the language, and so would its regexes be.
        if input.is_fully_derived() {
            if input.text.len() <= LONGEST_SAMPLE && self.short.1 > 0 {
                self.short.0.push(input.clone());
            }
            self.waiting.push_back((key, input));
        }
    }

    /// The modelled work of all intersections so far.
    pub fn product_work(&self) -> f64 {
        self.classes.work
    }

    /// Studies the next discoverer, and tells whether it runs to its end if that can be told.
    /// `None` if none is waiting. With `patient`, they wait until there are enough to learn endings from.
    pub fn study(
        &mut self,
        patient: bool,
        mutator: &mut Mutator,
        target: &mut dyn Target,
        rng: &mut Rng,
    ) -> Option<(K, Option<bool>)> {
        let (short, needed) = &mut self.short;
        if !patient && *needed == FIRST_ATTEMPT {
            *needed = CANARIES + SAMPLES;
        }
        // A shield that turned up in a kept input settles the matter too.
        if self.endings.has_shield() {
            *needed = 0;
        }
        if *needed > 0 && short.len() >= *needed {
            let chosen: Vec<Arc<Input>> = short.sample(rng, FIRST_ATTEMPT).cloned().collect();
            let mut learned = Endings::learn(&chosen, mutator, target);
            learned.draw_shield(mutator, target, rng);
            if learned.rank() >= self.endings.rank() {
                (self.endings, self.tried) = (learned, Offers::default());
            }
            let is_settled = self.endings.allow_bundles() || short.len() >= LAST_ATTEMPT;
            *needed = if is_settled { 0 } else { 2 * short.len().max(FIRST_ATTEMPT / 2 + 1) };
        }
        (!patient || *needed != FIRST_ATTEMPT).then_some(())?;
        let (key, input) = self.waiting.pop_front()?;
        let probe = [&input.text, self.endings.suffix()].concat();
        let coverage = mutator.may_run(&probe).then(|| target.run(&probe));
        let verdict = coverage
            .filter(|_| self.endings.are_told_apart())
            .map(|coverage| coverage.is_some_and(|coverage| self.endings.ran_to_end(coverage)));
        let edges = coverage
            .flatten()
            .map_or(Vec::new(), |coverage| self.templates.note_coverage(coverage));
        if verdict == Some(true) {
            self.endings.look_for_shield(&input, &mut self.tried, mutator, target);
        }
        self.values.add(&input, verdict != Some(false), mutator, rng);
        self.templates.add(&input, verdict != Some(false), edges, mutator);
        Some((key, verdict))
    }

    /// A regex for one of [`Op::REASONS`], from which about `budget` strings will be drawn.
    /// With `may_renew`, one class may be intersected afresh though it is cached.
    pub fn propose(
        &mut self,
        op: Op,
        budget: u64,
        may_renew: bool,
        mutator: &Mutator,
        rng: &mut Rng,
    ) -> Option<Active> {
        let grammar = mutator.grammar();
        let lengths = Lengths { min: grammar.min_len, max: Some(grammar.max_len) };
        // Names are only taken now, since the target's memory is read after its first runs.
        if self.names.is_empty() && self.templates.has_any() {
            self.names = mutator.words().names().chunks(WORDS_A_BLOCK).map(<[_]>::to_vec).collect();
        }
        if op == Op::VALUES {
            return self.trial(lengths, mutator);
        }
        if op == Op::MEMBERS {
            (0..GRAFTS_A_REGEX)
                .for_each(|_| _ = self.templates.graft(&mut self.tried, mutator, rng));
        }
        let Intersector { templates, values, names, luck, classes, tried, .. } = self;
        let mut reasons =
            Reasons { mutator, templates, values, names, luck, classes, tried, may_renew, rng };
        let Sketch { template, place, is_worth_listing, input, mut holes } = match op {
            Op::MEMBERS => reasons.members(),
            Op::COMBINE => reasons.combine(),
            _ => reasons.classes(),
        }?;
        holes.sort_by_key(|(span, _)| span.start);
        if let Some(avoided) = mutator.avoided() {
            holes
                .iter_mut()
                .for_each(|(_, members)| members.retain(|member| avoided.allows(member)));
        }
        let members: usize = holes.iter().map(|(_, members)| members.len()).sum();
        let budget = if is_worth_listing {
            budget.max(MOST_PAIRS)
        } else {
            budget.min(DRAWS_A_MEMBER * members as u64)
        };
        let regex = Regex::new(op, &input.text, holes, lengths, budget);
        if regex.is_none() {
            self.credit_search(template, place.clone(), 0);
        }
        Some(Active {
            regex: regex?,
            finds: 0,
            discoveries: 0,
            purpose: Purpose::Search(template, place),
        })
    }

    /// **values**: texts in a carrier, with the canary after it.
    fn trial(&mut self, lengths: Lengths, mutator: &Mutator) -> Option<Active> {
        let trial = self.values.next_trial(&self.names, mutator)?;
        let node = trial.carrier.tree.nodes[trial.node];
        // The canary can change which copies of the rules derive the carrier, so both are parsed.
        let whole = mutator.parse(&[&trial.carrier.text, self.endings.suffix()].concat());
        let same_place = || whole.tree.nodes.iter().filter(|other| other.span() == node.span());
        let hole = same_place().find(|other| other.symbol == node.symbol).or(same_place().next());
        let regex = hole.and_then(|hole| {
            let members = self.classes.intersect(mutator.grammar(), hole.symbol, &trial.texts);
            Regex::new(Op::VALUES, &whole.text, vec![(hole.span(), members)], lengths, u64::MAX)
        });
        if regex.is_none() {
            self.values.settle(&trial, Vec::new(), mutator);
        }
        Some(Active {
            regex: regex?,
            finds: 0,
            discoveries: 0,
            purpose: Purpose::Trial(trial, Vec::new()),
        })
    }

    /// Learns from the run of a draw. Only a regex for [`Op::VALUES`] needs this.
    pub fn observe(&self, active: &mut Active, rank: u64, coverage: &[u8]) {
        if let (Purpose::Trial(_, passed), true) =
            (&mut active.purpose, self.endings.ran_to_end(coverage))
        {
            let mut hasher = FxHasher::default();
            edges_of(coverage).for_each(|edge| edge.hash(&mut hasher));
            passed.extend(active.regex.members(rank).map(|text| (text.clone(), hasher.finish())));
        }
    }

    /// Notes that a draw was saved. A sample that finds new edges goes on for longer.
    pub fn credit(&mut self, active: &mut Active, rank: u64, has_new_edges: bool) {
        active.finds += 1;
        if !has_new_edges {
            return;
        }
        active.discoveries += 1;
        let regex = &mut active.regex;
        regex.budget =
            regex.budget.max(regex.drawn.saturating_add(regex.drawn.min(DRAWS_AFTER_A_FIND)));
        regex.members(rank).for_each(|member| self.values.credit(member));
    }

    fn credit_search(
        &mut self,
        template: TemplateId,
        names: Option<(Place, [usize; 2])>,
        finds: u32,
    ) {
        self.templates.credit(template, names.as_ref().map(|(place, _)| place), finds);
        for (luck, block) in
            self.luck.iter_mut().zip(names.into_iter().flat_map(|(_, blocks)| blocks))
        {
            luck.credit(block, finds > 0);
        }
    }

    pub fn retire(&mut self, active: Active, mutator: &Mutator) {
        match active.purpose {
            Purpose::Trial(trial, passed) => self.values.settle(&trial, passed, mutator),
            Purpose::Search(template, place) => {
                self.credit_search(template, place, active.discoveries)
            }
        }
    }
}
