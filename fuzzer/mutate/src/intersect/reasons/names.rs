//! The reasons that try the target's names.

use std::rc::Rc;
use std::sync::Arc;

use rand::seq::{IndexedRandom, IteratorRandom};

use super::{Reasons, Sketch, Source};
use crate::input::Input;
use crate::intersect::calls::Arguments;
use crate::intersect::classes::Kind;
use crate::intersect::luck::best_pair;
use crate::intersect::records::Records;
use crate::intersect::regex::Members;
use crate::intersect::spans::owner;
use crate::token::{content, fit};
use crate::tuning::intersect::reason::*;

impl Reasons<'_> {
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
}
