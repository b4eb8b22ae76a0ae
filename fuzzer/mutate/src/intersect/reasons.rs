//! The reasons for a regex: where holes are cut in a template, and which class fills each.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};
use rustc_hash::FxHashSet;

use super::calls::{Arguments, CallId, Calls};
use super::classes::{Classes, Kind};
use super::cores::Cores;
use super::luck::{Blocks, best_pair};
use super::places::{Place, Places};
use super::records::{RecordId, Records};
use super::regex::Members;
use super::spans::{Category, Span, owner, spans};
use super::templates::{TemplateId, Templates};
use super::values::Values;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::stores::offers::Offers;
use crate::token::{content, fit};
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
        let mut places = spans(&input, self.mutator.grammar());
        places.retain(|span| {
            let features = self.values.features(self.category(&input, span));
            span.bytes.len() < input.text.len() && features.len() >= FEWEST_FEATURES
        });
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

    /// **keys**: a block of the target's names as each of several keys of a record. The record is in a
    /// template, or in a value that takes the place of one of a template's.
    pub fn keys(&mut self, records: &mut Records) -> Option<Sketch> {
        let (record, template) = match OWN_RECORD.comes_up(self.rng) {
            true => records
                .choose(self.templates, self.rng)
                .map(|(id, template)| (Some(id), template))?,
            false => (None, self.templates.choose(self.rng)?),
        };
        let old = self.templates.input(template).clone();
        let (mut text, mut within) = (old.text.clone(), 0..old.text.len());
        if record.is_none() {
            let span = self.value_spans(&old).choose(self.rng)?.clone();
            let kinds = self.values.kinds(self.category(&old, &span)).iter();
            let value = kinds.filter(|value| value.contains(&b'{')).choose(self.rng)?;
            text.splice(span.bytes.clone(), value.iter().copied());
            within = span.bytes.start..span.bytes.start + value.len();
        }
        let values = self.values.sample(self.values.richest(|_| true)?, KEYS, self.rng);
        let (input, keys) = records.with_keys((&text, within), &values, self.mutator, self.rng)?;
        let block = records.luck.choose(self.names.len(), self.rng)?;
        let hole =
            |key: usize| Some((input.tree.nodes[key].span(), self.names_for(&input, key, block)?));
        let holes = keys.into_iter().map(hole).collect::<Option<_>>()?;
        let (source, input) = (Source::Record(record, block), Arc::new(input));
        Some(Sketch { source, is_worth_listing: false, input, holes })
    }

    /// A block of the target's names for a token, in its quotes if it has any.
    fn names_for(&mut self, input: &Input, token: usize, block: usize) -> Option<Members> {
        let (grammar, lexeme) = (self.mutator.grammar(), input.tree.nodes[token].symbol);
        let (dfa, like) = (grammar.open(lexeme)?, input.text_of(token));
        let like = if content(like).len() == like.len() { &[] } else { like };
        let framed = || {
            self.names[block]
                .iter()
                .filter_map(|word| Some(fit(dfa, like, word)?.0.into()))
                .collect()
        };
        Some(self.classes.cached(grammar, (lexeme, Kind::Words(block)), false, framed))
    }

    /// **frontier**: values as the arguments of a function that has been entered.
    pub fn frontier(&mut self) -> Option<Sketch> {
        let (call, name, count) = self.calls.choose(self.templates, self.rng)?;
        let mut old = self.templates.input(name.template).clone();
        let mut had = Arguments::after(name.node, &old, self.mutator)?;
        // Another mark may pass the owner as an argument too, or be rare for some other reason.
        if let Some((input, arguments)) =
            had.after_a_dot(&old, self.mutator).filter(|_| self.rng.random())
        {
            (old, had) = (Arc::new(input), arguments);
        }
        if let Some((input, arguments)) =
            ALONE.comes_up(self.rng).then(|| had.alone(&old, self.mutator)).flatten()
        {
            (old, had) = (Arc::new(input), arguments);
        }
        let more = *MORE_ARGUMENTS.choose(self.rng)?;
        let wanted = count.unwrap_or((had.items.len() + more).max(1));
        let (input, arguments, kept) = match self.resized(&old, &had, wanted) {
            Some((input, arguments)) => (Arc::new(input), arguments, had.items.len()),
            None => (old, had, usize::MAX),
        };
        if count.is_none()
            && BY_CHARACTER.comes_up(self.rng)
            && let Some(hole) = self.characters(&input, &arguments)
        {
            return Some(Sketch {
                source: Source::Call(call),
                is_worth_listing: true,
                input,
                holes: vec![hole],
            });
        }
        let (all, name) = (self.value_spans(&input), input.tree.nodes[arguments.name].span());
        let mut places: Vec<Span> = Vec::new();
        // Old arguments got past the function's checks, so some stay.
        let surely = self.rng.random_range(0..arguments.items.len().max(1));
        for (number, item) in arguments.items.iter().enumerate() {
            let is_the_one = number == surely && kept >= arguments.items.len();
            if number >= kept || is_the_one || OLD_ARGUMENT.comes_up(self.rng) {
                places.extend(all.iter().find(|span| span.holds_just(item, &input)).cloned());
            }
        }
        let owner = owner(&input, arguments.name, self.mutator.grammar());
        let owner = owner.filter(|span| !self.places.knows(span.text(&input)));
        places.extend(owner.clone().filter(|_| OTHER_OWNER.comes_up(self.rng)));
        if places.is_empty() {
            let after: Vec<&Span> =
                all.iter().filter(|span| span.bytes.start >= name.end).collect();
            places.extend(after.choose(self.rng).copied().cloned().or(owner));
        }
        places.shuffle(self.rng);
        places.truncate(MOST_HOLES);
        let holes = self.fill(&input, places, Kind::Values);
        Some(Sketch { source: Source::Call(call), is_worth_listing: false, input, holes })
    }

    /// A string near a call, with each printable character in one place. Formats and patterns are
    /// small languages of their own.
    fn characters(
        &mut self,
        input: &Input,
        arguments: &Arguments,
    ) -> Option<(Range<usize>, Members)> {
        let (grammar, nodes) = (self.mutator.grammar(), &input.tree.nodes);
        let is_string = |&at: &usize| {
            let text = input.text_of(at);
            grammar.open(nodes[at].symbol).is_some()
                && content(text).len() < text.len()
                && text.len() <= LONGEST_STRING
        };
        let token = (0..nodes.len())
            .filter(|&at| at != arguments.name)
            .filter(is_string)
            .choose(self.rng)?;
        let (text, inside) = (input.text_of(token), content(input.text_of(token)));
        // Trimming leaves the part that mattered anywhere, but a format is read up to its end.
        let start =
            self.rng.random_range(inside.start..=inside.end + inside.len() / 2).min(inside.end);
        let end = (start + self.rng.random_range(0..=1)).min(inside.end);
        let texts: Members = (b' '..=b'~')
            .map(|byte| [&text[..start], &[byte], &text[end..]].concat().into())
            .collect();
        Some((nodes[token].span(), self.classes.intersect(grammar, nodes[token].symbol, &texts)))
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

    /// **members**: a block of the target's names in a token, and a block of the kinds of value
    /// beside it. What a name means may depend on the value, as a method's does on its object.
    pub fn members(&mut self) -> Option<Sketch> {
        let (place, has_paid, name) = self.places.choose(self.templates, self.rng)?;
        let (mut input, mut token) = (self.templates.input(name.template).clone(), name.node);
        let (is_member, mut count) = (owner(&input, token, self.mutator.grammar()).is_some(), None);
        // A method only shows when it is called, and a function may not be entered at all with the
        // wrong number of arguments.
        let had = Arguments::after(token, &input, self.mutator)?;
        if (is_member && CALLED.comes_up(self.rng)) || (!is_member && had.has_brackets()) {
            let wanted = if is_member { 1 } else { *ARGUMENTS.choose(self.rng)? };
            if let Some((resized, new)) = self.resized(&input, &had, wanted) {
                let (resized, new) = is_member
                    .then(|| new.alone(&resized, self.mutator))
                    .flatten()
                    .unwrap_or((resized, new));
                (input, token, count) = (Arc::new(resized), new.name, Some(wanted));
            }
        }
        let beside = self.value_spans(&input);
        let grammar = self.mutator.grammar();
        let (name, template) = (input.tree.nodes[token].span(), name.template);
        let after = beside.iter().find(|span| span.bytes.start >= name.end);
        let after = after.filter(|_| has_paid && VALUE_AFTER.comes_up(self.rng));
        let owner = owner(&input, token, grammar);
        let value = owner.as_ref().or(after);
        let kinds = value.map_or(&[][..], |span| self.values.kinds(self.category(&input, span)));
        let value = value.filter(|_| !kinds.is_empty());
        let side = value.map(|span| span.bytes.start < name.start);
        let kinds: Vec<&[Rc<[u8]>]> = kinds.chunks(KINDS_A_BLOCK).collect();
        // A block that is still growing is tried again now and then.
        let key = |pair: [usize; 2]| {
            (&place, count, side, pair, side.map(|_| kinds[pair[0]].len() / KINDS_A_RETRY))
        };
        let blocks = [side.map_or(1, |_| kinds.len()), self.names.len()];
        let untried = best_pair(self.luck, blocks, |pair| !self.tried.contains(key(pair)));
        let again = || {
            let pair = [
                self.luck[0].choose(blocks[0], self.rng)?,
                self.luck[1].choose(blocks[1], self.rng)?,
            ];
            AGAIN.comes_up(self.rng).then_some(pair)
        };
        let Some(pair @ [kinds_at, words_at]) = untried.or_else(again) else {
            self.places.credit(&place, 0);
            return None;
        };
        self.tried.is_first(key(pair));
        let mut holes = vec![(name, self.names_for(&input, token, words_at)?)];
        if let Some(span) = value {
            let key = (span.symbol(&input), Kind::Kinds(kinds_at, kinds[kinds_at].len()));
            holes.push((
                span.bytes.clone(),
                self.classes.cached(grammar, key, false, || kinds[kinds_at].to_vec()),
            ));
        }
        Some(Sketch {
            source: Source::Place(template, place, [side.map(|_| kinds_at), Some(words_at)]),
            is_worth_listing: has_paid || side == Some(true),
            input,
            holes,
        })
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
