//! The reasons for a regex: where holes are cut in a template, and which class fills each.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::{IndexedRandom, SliceRandom};
use rustc_hash::FxHashSet;
use vennfuzz_language::grammar::Symbol;

use super::blocks::Luck;
use super::classes::{Classes, Kind};
use super::regex::Members;
use super::spans::{Span, spans};
use super::templates::{Place, TemplateId, Templates};
use super::values::Values;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::stores::offers::Offers;
use crate::token::{content, fit};
use crate::tuning::intersect::reason::*;

/// A regex that is about to be made.
pub struct Sketch {
    pub template: TemplateId,
    /// The place of a hole for names, and the blocks of kinds and of names.
    pub place: Option<(Place, [usize; 2])>,
    /// Whether each string is worth a run, however many there are.
    pub is_worth_listing: bool,
    pub input: Arc<Input>,
    pub holes: Vec<(Range<usize>, Members)>,
}

pub struct Reasons<'a> {
    pub mutator: &'a Mutator,
    pub templates: &'a Templates,
    pub values: &'a Values,
    pub names: &'a [Members],
    pub luck: &'a [Luck; 2],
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
            tokens.into_iter().any(|at| self.mutator.words().is_name(input.text_of(at)))
        };
        places.retain(|span| !holds_name(span) || NAME_GIVES_WAY.comes_up(self.rng));
        let wanted = *HOLES.choose(self.rng)?;
        let holes = self.cut(&input, places, wanted, Kind::Values);
        Some(Sketch { template, place: None, is_worth_listing: false, input, holes })
    }

    /// **combine**: subtrees of other discoverers in two places of a template, so that each input
    /// has three features that no kept input has together.
    pub fn combine(&mut self) -> Option<Sketch> {
        let template = self.templates.choose(self.rng)?;
        let input = self.templates.input(template).clone();
        let mut places = spans(&input, self.mutator.grammar());
        places.retain(|span| {
            let features = self.values.features(symbol(&input, span));
            span.bytes.len() < input.text.len() && features.len() >= FEWEST_FEATURES
        });
        let holes = self.cut(&input, places, COMBINED, Kind::Features);
        Some(Sketch { template, place: None, is_worth_listing: false, input, holes })
    }

    /// **members**: a block of the target's names in a token, and a block of the kinds of value
    /// beside it. What a name means may depend on the value, as a method's does on its object.
    pub fn members(&mut self) -> Option<Sketch> {
        let (place, has_paid, template, token) = self.templates.choose_name(self.rng)?;
        let (input, grammar) = (self.templates.input(template).clone(), self.mutator.grammar());
        let (name, lexeme) = (input.tree.nodes[token].span(), input.tree.nodes[token].symbol);
        let mut beside = self.value_spans(&input);
        beside.retain(|span| span.bytes.end <= name.start || name.end <= span.bytes.start);
        // The nearest, and of those that end there the longest.
        let is_before = VALUE_BEFORE.comes_up(self.rng);
        let distance = |span: &&Span| match span.bytes.end <= name.start {
            true => (!is_before, name.start - span.bytes.end),
            false => (is_before, span.bytes.start - name.end),
        };
        let value = beside.iter().min_by_key(distance).filter(|_| !self.values.kinds.is_empty());
        let side = value.map(|span| (span.bytes.start < name.start, symbol(&input, span)));
        let kinds: Vec<&[Rc<[u8]>]> = self.values.kinds.chunks(KINDS_A_BLOCK).collect();
        let (kinds_at, words_at) = (0..TRIES_FOR_A_PAIR).find_map(|_| {
            let kinds_at = side.map_or(Some(0), |_| self.luck[0].choose(kinds.len(), self.rng))?;
            let pair = (kinds_at, self.luck[1].choose(self.names.len(), self.rng)?);
            let size = side.map(|_| kinds[kinds_at].len());
            let times = self.tried.times((&place, has_paid, side, pair, size));
            let is_due = self.rng.random_range(0..=*times * REPEAT_ODDS) == 0;
            *times += u32::from(is_due);
            is_due.then_some(pair)
        })?;
        let (dfa, like) = (grammar.open(lexeme)?, input.text_of(token));
        let like = if content(like).len() == like.len() { &[] } else { like };
        let framed = || {
            self.names[words_at]
                .iter()
                .filter_map(|word| Some(fit(dfa, like, word)?.0.into()))
                .collect()
        };
        let mut holes = vec![(
            name,
            self.classes.cached(grammar, (lexeme, Kind::Words(words_at)), false, framed),
        )];
        if let Some(span) = value {
            let key = (symbol(&input, span), Kind::Kinds(kinds_at, kinds[kinds_at].len()));
            holes.push((
                span.bytes.clone(),
                self.classes.cached(grammar, key, false, || kinds[kinds_at].to_vec()),
            ));
        }
        Some(Sketch {
            template,
            place: Some((place, [kinds_at, words_at])),
            is_worth_listing: has_paid,
            input,
            holes,
        })
    }

    /// The spans, short of the whole input, for which there are many values.
    fn value_spans(&self, input: &Input) -> Vec<Span> {
        let mut places = spans(input, self.mutator.grammar());
        places.retain(|span| {
            let is_name = self.mutator.grammar().facts(symbol(input, span)).wordlike;
            span.bytes.len() < input.text.len()
                && !is_name
                && self.values.count(symbol(input, span)) >= FEWEST_VALUES
        });
        places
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
        let holes = chosen.into_iter().filter_map(|span| {
            let symbol = symbol(input, &span);
            let known = self.values.count(symbol) + self.values.features(symbol).len();
            let kind = kind(self.rng.random_range(0..CLASSES_A_RULE), known.max(1).ilog2());
            let (values, rng) = (self.values, &mut *self.rng);
            let texts = || {
                let one = |_| match kind {
                    Kind::Values(..) if !FEATURE_AS_VALUE.comes_up(rng) => {
                        values.sample(symbol, rng)
                    }
                    _ => values.features(symbol).choose(rng).cloned(),
                };
                let mut taken = FxHashSet::default();
                (0..TRIES_A_MEMBER * CLASS_SIZE)
                    .filter_map(one)
                    .filter(|text| taken.insert(text.clone()))
                    .take(CLASS_SIZE)
                    .collect()
            };
            let renew = std::mem::take(&mut self.may_renew);
            let mut members =
                self.classes.cached(self.mutator.grammar(), (symbol, kind), renew, texts);
            // What was there is known to work, and lets the other holes be reached.
            members.push(input.text[span.bytes.clone()].into());
            (members.len() > 1).then_some((span.bytes, members))
        });
        holes.collect()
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

fn symbol(input: &Input, span: &Span) -> Symbol {
    input.tree.nodes[span.nodes.start].symbol
}
