//! The reasons for a regex: where holes are cut in a template, and which class fills each.

mod frontier;
mod names;

use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rustc_hash::FxHashSet;

use super::calls::{Arguments, CallId, Calls};
use super::classes::{Classes, Kind};
use super::cores::Cores;
use super::luck::Blocks;
use super::places::{Place, Places};
use super::records::RecordId;
use super::regex::Members;
use super::spans::{Category, Span, spans};
use super::templates::{TemplateId, Templates};
use super::values::Values;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::stores::offers::Offers;

use crate::tuning::intersect::reason::*;

/// A regex that is about to be made.
pub struct Sketch {
    pub source: Source,
    /// Whether each string is worth a run, however many there are.
    pub is_worth_listing: bool,
    pub input: Arc<Input>,
    pub holes: Vec<(Range<usize>, Members)>,
}

/// What gets the credit for a regex.
pub enum Source {
    Template(TemplateId),
    Call(CallId),
    /// With the block of names.
    Record(Option<RecordId>, usize),
    /// With the blocks of kinds and of names.
    Place(TemplateId, Place, [Option<usize>; 2]),
}

pub struct Reasons<'a> {
    pub mutator: &'a Mutator,
    pub templates: &'a Templates,
    pub places: &'a mut Places,
    pub calls: &'a mut Calls,
    pub values: &'a Values,
    pub names: &'a [Members],
    pub luck: &'a [Blocks; 2],
    pub classes: &'a mut Classes,
    pub tried: &'a mut Offers,
    /// Whether there is time to intersect a class again with newer members.
    pub may_renew: bool,
    pub rng: &'a mut Rng,
}

impl Reasons<'_> {
    /// **classes**: values in one to three places of a template.
    pub fn classes(&mut self) -> Option<Sketch> {
        let template = self.templates.choose(self.rng)?;
        let mut input = self.templates.input(template).clone();
        while ONE_MORE_ITEM.comes_up(self.rng) {
            let Some(longer) = self.with_one_more_item(&input) else { break };
            input = Arc::new(longer);
        }
        let mut places = self.value_spans(&input);
        // A name that got the template kept mostly stays.
        let holds_name = |span: &Span| {
            let tokens =
                input.tree.subtree(span.nodes.start).filter(|&at| input.tree.nodes[at].size == 1);
            tokens.into_iter().any(|at| self.places.knows(input.text_of(at)))
        };
        places.retain(|span| !holds_name(span) || NAME_GIVES_WAY.comes_up(self.rng));
        let wanted = *HOLES.choose(self.rng)?;
        let holes = self.cut(&input, places, wanted, Kind::Values);
        Some(Sketch { source: Source::Template(template), is_worth_listing: false, input, holes })
    }

    /// **combine**: subtrees of other discoverers in two places of a template, so that each input
    /// has three features that no kept input has together.
    pub fn combine(&mut self) -> Option<Sketch> {
        let template = self.templates.choose(self.rng)?;
        let input = self.templates.input(template).clone();
        let places = self.values.feature_spans(&input, self.mutator.grammar());
        let holes = self.cut(&input, places, COMBINED, Kind::Features);
        Some(Sketch { source: Source::Template(template), is_worth_listing: false, input, holes })
    }

    /// **generalise**: subtrees of other discoverers in the free spans of a template, so that each input
    /// still reaches the template's own edges.
    pub fn generalise(&mut self, cores: &Cores) -> Option<Sketch> {
        let (template, free) = cores.choose(self.templates, self.rng)?;
        let (input, places) =
            (self.templates.input(*template).clone(), free.sample(self.rng, MOST_HOLES));
        let holes = self.fill(&input, places.cloned().collect(), Kind::Features);
        Some(Sketch { source: Source::Template(*template), is_worth_listing: false, input, holes })
    }

    fn resized(
        &mut self,
        input: &Input,
        had: &Arguments,
        count: usize,
    ) -> Option<(Input, Arguments)> {
        let fillers = self.values.literals.sample(self.rng, TRIES_FOR_AN_ITEM);
        fillers.into_iter().find_map(|filler| had.resized(input, (count, filler), self.mutator))
    }

    /// The spans, short of the whole input, for which there are many values.
    fn value_spans(&self, input: &Input) -> Vec<Span> {
        let mut places = spans(input, self.mutator.grammar());
        places.retain(|span| self.values.fills(input, span, self.mutator));
        places
    }

    fn category(&self, input: &Input, span: &Span) -> Category {
        span.category(input, self.mutator.grammar())
    }

    /// Fills some of the places, the smaller ones rather, each with a class of a kind.
    fn cut(
        &mut self,
        input: &Input,
        mut places: Vec<Span>,
        wanted: usize,
        kind: fn(usize, u32) -> Kind,
    ) -> Vec<(Range<usize>, Members)> {
        places.shuffle(self.rng);
        let all = places.clone();
        let is_leaf = |span: &Span| {
            !all.iter().any(|other| other.nodes.start > span.nodes.start && other.overlaps(span))
        };
        if LEAVES_FIRST.comes_up(self.rng) {
            places.sort_by_key(|span| !is_leaf(span));
        }
        let mut chosen: Vec<Span> = Vec::new();
        for span in places {
            if chosen.len() < wanted && !chosen.iter().any(|other| other.overlaps(&span)) {
                chosen.push(span);
            }
        }
        self.fill(input, chosen, kind)
    }

    fn fill(
        &mut self,
        input: &Input,
        spans: Vec<Span>,
        kind: fn(usize, u32) -> Kind,
    ) -> Vec<(Range<usize>, Members)> {
        let classes = if spans.len() == 1 { CLASSES_FOR_ONE_HOLE } else { 1 };
        let holes = spans.into_iter().filter_map(|span| {
            let first = self.rng.random_range(0..CLASSES_A_RULE);
            let numbers = (first..first + classes).map(|number| number % CLASSES_A_RULE);
            let mut members: Members =
                numbers.flat_map(|number| self.class(input, &span, number, kind)).collect();
            // What was there is known to work, and lets the other holes be reached.
            members.push(input.text[span.bytes.clone()].into());
            (members.len() > 1).then_some((span.bytes, members))
        });
        holes.collect()
    }

    fn class(
        &mut self,
        input: &Input,
        span: &Span,
        number: usize,
        kind: fn(usize, u32) -> Kind,
    ) -> Members {
        let category = self.category(input, span);
        let (values, features, rng) = (self.values, self.values.features(category), &mut *self.rng);
        let kind = kind(number, (values.count(category) + features.len()).max(1).ilog2());
        let texts = || {
            let of_values =
                if let Kind::Values(..) = kind { CLASS_SIZE - FEATURES_AS_VALUES } else { 0 };
            let (mut texts, mut taken) =
                (values.sample(category, TRIES_A_MEMBER * of_values, rng), FxHashSet::default());
            texts.retain(|text| taken.insert(text.clone()));
            texts.truncate(of_values);
            let lacking = CLASS_SIZE - texts.len();
            texts.extend(features.sample(rng, lacking).cloned());
            texts
        };
        let renew = std::mem::take(&mut self.may_renew);
        self.classes.cached(self.mutator.grammar(), (span.symbol(input), kind), renew, texts)
    }

    /// Trimming leaves a list with few items. This puts a value after one of them or in an empty
    /// place, if the grammar then takes it.
    fn with_one_more_item(&mut self, input: &Input) -> Option<Input> {
        let (places, nodes) = (self.value_spans(input), &input.tree.nodes);
        let item = places.iter().min_by_key(|span| span.bytes.len())?.text(input);
        (0..TRIES_FOR_AN_ITEM).find_map(|_| {
            let (at, separator) = match self.rng.random() {
                true => (places.choose(self.rng)?.bytes.end, *SEPARATORS.choose(self.rng)?),
                false => {
                    let opens = |end: &usize| *end > 0 && OPENERS.contains(&input.text[end - 1]);
                    let ends: Vec<usize> =
                        nodes.iter().map(|node| node.end as usize).filter(opens).collect();
                    (*ends.choose(self.rng)?, &b""[..])
                }
            };
            let longer = self
                .mutator
                .parse(&[&input.text[..at], separator, item, &input.text[at..]].concat());
            longer.has_tree().then_some(longer)
        })
    }
}
