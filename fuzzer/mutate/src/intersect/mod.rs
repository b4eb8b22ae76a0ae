//! Regexes that coverage chose, and that are really intersected with the grammar.
//!
//! ```text
//! coverage → classes → minimal DFAs → ∩ grammar ∩ constraints → count → list or sample → credit
//! ```
//!
//! [`Intersector::study`] learns from discoverers, [`Intersector::propose`] makes a regex of what it
//! has learned, the caller draws from that, and [`Intersector::retire`] credits it.

mod calls;
mod canary;
mod classes;
mod cores;
mod endings;
mod lessons;
mod luck;
mod places;
mod reasons;
mod records;
mod regex;
mod rejections;
mod setups;
mod shield;
mod spans;
mod target;
mod templates;
mod trials;
mod values;

use std::collections::VecDeque;
use std::sync::Arc;

use vennfuzz_language::Lengths;

pub use self::regex::Regex;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::op::Op;
use crate::random::Rng;
use crate::shortest::shortest_uses;
use crate::stores::offers::Offers;
use crate::token::content;
use crate::tuning::intersect::*;
use calls::Calls;
use classes::{Classes, Kind};
use cores::Cores;
pub use endings::Endings;
use lessons::Lessons;
use luck::Blocks;
use places::{Places, Token, names_that_matter};
use reasons::{Reasons, Sketch, Source};
use records::Records;
use regex::Members;
pub use rejections::{Prospect, Rejections};
pub use setups::{Company, Setups};
pub use target::Target;
use target::edges_of;
use templates::Templates;
use trials::{Run, Trial, Trials};
use values::Values;

/// `K` is the caller's name for a kept input.
pub struct Intersector<K> {
    pub endings: Endings,
    pub rejections: Rejections,
    pub setups: Setups,
    /// Discoverers that have not been studied.
    waiting: VecDeque<(K, Arc<Input>)>,
    lessons: Lessons,
    templates: Templates,
    places: Places,
    calls: Calls,
    values: Values,
    trials: Trials,
    cores: Cores,
    records: Records,
    /// The target's names in blocks, and how those and the blocks of kinds have paid.
    names: Vec<Members>,
    luck: [Blocks; 2],
    classes: Classes,
    tried: Offers,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Ending {
    /// It runs to its end, or nothing is known.
    #[default]
    Finishes,
    Fails,
    /// It does not compile.
    IsRejected,
}

/// A regex in use.
pub struct Active {
    pub regex: Regex,
    pub finds: u32,
    discoveries: u32,
    most_draws: u64,
    purpose: Purpose,
}

enum Purpose {
    Trial(Trial, Vec<Run>),
    Search(Source),
}

impl<K> Intersector<K> {
    pub fn new(mutator: &Mutator) -> Intersector<K> {
        Intersector {
            endings: Endings::default(),
            rejections: Rejections::new(mutator.grammar()),
            waiting: VecDeque::new(),
            lessons: Lessons::default(),
            setups: Setups::default(),
            cores: Cores::default(),
            records: Records::default(),
            templates: Templates::default(),
            places: Places::default(),
            calls: Calls::default(),
            values: Values::default(),
            trials: Trials::default(),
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
            self.lessons.add(&input);
            self.waiting.push_back((key, input));
        }
    }

    /// The modelled work of all intersections so far.
    pub fn product_work(&self) -> f64 {
        self.classes.work
    }

    /// Studies the next discoverer, and tells how its run ends.
    /// `None` if none is waiting. With `patient`, they wait until there are enough to learn endings from.
    pub fn study(
        &mut self,
        patient: bool,
        mutator: &mut Mutator,
        target: &mut dyn Target,
        rng: &mut Rng,
    ) -> Option<(K, Ending)> {
        if !patient {
            self.lessons.hurry();
        }
        self.lessons.take((&mut self.endings, &self.rejections), mutator, target, rng);
        self.lessons.have_begun().then_some(())?;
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
            self.endings.look_for_shield(&input, mutator, target);
        }
        let runs_to_end = verdict != Some(false);
        let probe =
            self.endings.after_the_canary(&input.text).filter(|probe| mutator.may_run(probe));
        if let Some(probe) = probe {
            let compiles = runs_to_end
                || target.run(&probe).is_some_and(|coverage| self.endings.compiled(coverage));
            self.rejections.note(&input.tree.nodes, compiles);
            if !compiles {
                return Some((key, Ending::IsRejected));
            }
        }
        if runs_to_end {
            self.setups.add(&input.text);
        }
        let mut mattering = Vec::new();
        if self.templates.has_room_for(&input) {
            mattering = names_that_matter(&input, &edges, self.endings.suffix(), mutator, target);
            let template = self.templates.add(&input, runs_to_end, edges);
            self.places.add((template, &input), &mattering, mutator);
            self.records.add(template, &input);
            for (number, &node) in mattering.iter().enumerate() {
                let (name, span) = (input.text_of(node), input.tree.nodes[node].span());
                let owner =
                    number.checked_sub(1).map_or(&[][..], |at| input.text_of(mattering[at]));
                let after = input.text[span.end..].trim_ascii_start();
                // Neither a string nor the owner of the next name has arguments.
                if content(name).len() == name.len()
                    && !MEMBER_MARKS.iter().any(|mark| after.starts_with(mark))
                {
                    self.calls.add(Token { template, node }, owner, name);
                }
            }
        }
        self.trials.add((&input, runs_to_end), (&mut self.values, &mattering), mutator, rng);
        Some((key, if runs_to_end { Ending::Finishes } else { Ending::Fails }))
    }

    /// Makes the runs that a reason needs before it can propose a regex.
    pub fn prepare(&mut self, op: Op, mutator: &Mutator, target: &mut dyn Target, rng: &mut Rng) {
        if op == Op::GENERALISE {
            self.cores.find_one((&self.templates, &self.values), mutator, target, rng);
        }
    }

    /// Whether a reason has work waiting that is likely to pay, whatever it has found so far.
    pub fn is_due(&self, op: Op) -> bool {
        match op {
            Op::VALUES => self.trials.are_due(),
            Op::MEMBERS => self.places.are_promising(),
            Op::FRONTIER => self.calls.are_due(),
            _ => false,
        }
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
            self.names = mutator.words().names(WORDS_A_BLOCK);
            if !self.names.is_empty() {
                self.add_shortest_templates(mutator, rng);
            }
        }
        if op == Op::VALUES {
            self.trials.draw(&self.values, &self.rejections, mutator, rng);
            return self.trial(lengths, mutator);
        }
        let mut reasons = Reasons {
            mutator,
            templates: &self.templates,
            places: &mut self.places,
            calls: &mut self.calls,
            values: &self.values,
            names: &self.names,
            luck: &self.luck,
            classes: &mut self.classes,
            tried: &mut self.tried,
            may_renew,
            rng,
        };
        let Sketch { source, is_worth_listing, input, mut holes } = match op {
            Op::MEMBERS => reasons.members(),
            Op::FRONTIER => reasons.frontier(),
            Op::COMBINE => reasons.combine(),
            Op::GENERALISE => reasons.generalise(&self.cores),
            Op::KEYS => reasons.keys(&mut self.records),
            _ => reasons.classes(),
        }?;
        if self.rejections.prospect(&input.tree.nodes) == Prospect::Rejected {
            holes.clear();
        }
        holes.sort_by_key(|(span, _)| span.start);
        if let Some(avoided) = mutator.avoided() {
            holes
                .iter_mut()
                .for_each(|(_, members)| members.retain(|member| avoided.allows(member)));
        }
        let members: usize = holes.iter().map(|(_, members)| members.len()).sum();
        let budget = if is_worth_listing {
            budget.max(MOST_PAIRS)
        } else if op == Op::KEYS {
            // Each draw tries as many names as it has keys.
            DRAWS_A_KEY * members.div_ceil(holes.len().max(1).pow(2)) as u64
        } else if op == Op::FRONTIER {
            DRAWS_AN_ARGUMENT * members as u64
        } else {
            budget.min(DRAWS_A_MEMBER * members as u64)
        };
        let Some(regex) = Regex::new(op, &input.text, holes, lengths, budget) else {
            self.credit_search(source, 0);
            return None;
        };
        Some(Active {
            regex,
            finds: 0,
            discoveries: 0,
            most_draws: budget * MOST_GROWTH,
            purpose: Purpose::Search(source),
        })
    }

    /// The queue need have no short input with a name in it, and `x.NAME` reaches nothing new until
    /// both are right. So the grammar's shortest inputs are templates too.
    fn add_shortest_templates(&mut self, mutator: &Mutator, rng: &mut Rng) {
        let has_a_mark = |text: &[u8]| {
            MEMBER_MARKS.iter().any(|mark| memchr::memmem::find(text, mark).is_some())
        };
        let texts = shortest_uses(mutator.grammar(), LONGEST_TEMPLATE, rng);
        let (marked, others): (Vec<_>, Vec<_>) = texts.iter().partition(|text| has_a_mark(text));
        for text in [marked, others]
            .into_iter()
            .flat_map(|texts| texts.into_iter().take(SHORTEST_TEMPLATES))
        {
            let input = Arc::new(mutator.parse(text));
            if input.has_tree() && self.rejections.prospect(&input.tree.nodes) != Prospect::Rejected
            {
                let template = self.templates.add(&input, false, Vec::new());
                self.places.add((template, &input), &[], mutator);
            }
        }
    }

    /// **values**: texts in a carrier, with the canary after it.
    fn trial(&mut self, lengths: Lengths, mutator: &Mutator) -> Option<Active> {
        let trial = self.trials.next(
            &self.names,
            (&self.templates, &self.places, &self.values),
            mutator,
        )?;
        let node = trial.carrier.tree.nodes[trial.node];
        // The canary can change which copies of the rules derive the carrier, so both are parsed.
        let whole = mutator.parse(&[&trial.carrier.text, self.endings.suffix()].concat());
        let same_place = || whole.tree.nodes.iter().filter(|other| other.span() == node.span());
        let hole = same_place().find(|other| other.symbol == node.symbol).or(same_place().next());
        let regex = hole.and_then(|hole| {
            let (grammar, texts) = (mutator.grammar(), || trial.texts.clone());
            let members = match trial.block {
                Some(block) => {
                    self.classes.cached(grammar, (hole.symbol, Kind::Swept(block)), false, texts)
                }
                None => self.classes.intersect(grammar, hole.symbol, &trial.texts),
            };
            Regex::new(Op::VALUES, &whole.text, vec![(hole.span(), members)], lengths, u64::MAX)
        });
        let Some(regex) = regex else {
            self.trials.settle(trial, Vec::new(), true, &mut self.values);
            return None;
        };
        Some(Active {
            regex,
            finds: 0,
            discoveries: 0,
            most_draws: 0,
            purpose: Purpose::Trial(trial, Vec::new()),
        })
    }

    /// Learns from the run of a draw. Only a regex for [`Op::VALUES`] needs this.
    pub fn observe(&self, active: &mut Active, rank: u64, coverage: &[u8]) {
        if let Purpose::Trial(_, runs) = &mut active.purpose {
            runs.extend(active.regex.members(rank).map(|text| Run {
                text: text.trim_ascii().into(),
                ran_to_end: self.endings.ran_to_end(coverage),
                edges: edges_of(coverage).collect(),
            }));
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
        regex.budget = regex.budget.max(regex.drawn.saturating_mul(2).min(active.most_draws));
        regex.members(rank).for_each(|member| self.values.credit(member));
    }

    fn credit_search(&mut self, source: Source, finds: u32) {
        match source {
            Source::Template(template) => self.templates.credit(template, finds),
            Source::Call(call) => self.calls.credit(call, finds),
            Source::Record(record, block) => self.records.credit(record, block, finds),
            Source::Place(template, place, blocks) => {
                self.templates.credit(template, finds);
                self.places.credit(&place, finds);
                for (luck, block) in self.luck.iter_mut().zip(blocks) {
                    block.into_iter().for_each(|block| luck.credit(block, finds > 0));
                }
            }
        }
    }

    pub fn retire(&mut self, active: Active) {
        match active.purpose {
            Purpose::Trial(trial, runs) => {
                self.trials.settle(trial, runs, self.endings.are_told_apart(), &mut self.values);
            }
            Purpose::Search(source) => self.credit_search(source, active.discoveries),
        }
    }
}
