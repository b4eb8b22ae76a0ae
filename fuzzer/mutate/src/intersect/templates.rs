//! Templates: the short discoverers in which holes are cut, and how each has paid.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rustc_hash::FxHashSet;

use super::spans::{Span, spans};
use super::target::edges_of;
use crate::index::{Role, TreeIndex};
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::stores::offers::Offers;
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
    /// Some of the edges that it was the first to reach.
    edges: Vec<u32>,
    luck: Luck,
}

/// A role for a name, and the literal after it: a name that is called is not one that is read.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place(Role, Option<Arc<[u8]>>);

/// The tokens in one place, each with the length of its template, shortest first.
#[derive(Default)]
struct Slots {
    tokens: Vec<(TemplateId, usize, usize)>,
    /// The target's names that discoverers have there. Trimming leaves those that matter.
    names: FxHashSet<Vec<u8>>,
    /// From the places that it was grafted of.
    inherited: f64,
    luck: Luck,
}

impl Slots {
    /// Its finds, with those that are hoped for.
    fn hope(&self) -> f64 {
        f64::from(self.luck.finds) + self.inherited + (self.names.len() + 1) as f64 * HOPE_A_PLACE
    }
}

#[derive(Default)]
pub struct Templates {
    all: Vec<Template>,
    by_place: BTreeMap<Place, Slots>,
    /// The edges that the studied inputs reach.
    reached: Vec<bool>,
}

impl Templates {
    /// Notes the coverage of a discoverer, and returns some of the edges that it was the first to reach.
    pub fn note_coverage(&mut self, coverage: &[u8]) -> Vec<u32> {
        self.reached.resize(coverage.len(), false);
        let new: Vec<u32> = edges_of(coverage)
            .filter(|&edge| !std::mem::replace(&mut self.reached[edge as usize], true))
            .collect();
        new.iter().copied().step_by(new.len().div_ceil(EDGES_KEPT).max(1)).collect()
    }

    /// How many edges near its own are not reached yet. A compiler numbers edges in the order of the
    /// code, so those are mostly other branches of the functions that it entered.
    fn frontier(&self, edges: &[u32]) -> usize {
        let (mut count, mut from) = (0, 0);
        for &edge in edges {
            let end = (edge as usize + NEAR).min(self.reached.len());
            let near = &self.reached[from.max((edge as usize).saturating_sub(NEAR))..end];
            (count, from) = (count + near.iter().filter(|&&reached| !reached).count(), end);
        }
        count
    }

    pub fn add(
        &mut self,
        input: &Arc<Input>,
        runs_to_end: bool,
        edges: Vec<u32>,
        mutator: &Mutator,
    ) {
        if input.text.len() > LONGEST || self.all.len() >= MOST {
            return;
        }
        let (id, index) =
            (TemplateId(self.all.len()), TreeIndex::new(mutator.grammar(), &input.tree));
        let mut prior = if runs_to_end { RUNS_TO_END } else { 1.0 };
        if index.slots.iter().any(|slot| mutator.words().is_name(input.text_of(slot.node))) {
            prior *= HAS_A_NAME;
        }
        for slot in &index.slots {
            let (lexeme, text) = (input.tree.nodes[slot.node].symbol, input.text_of(slot.node));
            if mutator.holds_names(lexeme) || mutator.words().is_name(text) {
                let at = index.tokens.partition_point(|&token| token as usize <= slot.node);
                let next =
                    index.tokens.get(at).map(|&token| input.tree.nodes[token as usize].symbol);
                let next = next.and_then(|next| mutator.grammar().lexeme(next)?.literal.clone());
                let Slots { tokens, names, .. } =
                    self.by_place.entry(Place(slot.role, next)).or_default();
                names.extend(mutator.words().is_name(text).then(|| text.to_vec()));
                let at = tokens.partition_point(|&(_, _, length)| length <= input.text.len());
                tokens.insert(at, (id, slot.node, input.text.len()));
                tokens.truncate(TOKENS_A_PLACE);
            }
        }
        prior /= (input.text.len() + SHORT) as f64;
        self.all.push(Template { input: input.clone(), prior, edges, luck: Luck::default() });
    }

    pub fn has_any(&self) -> bool {
        !self.all.is_empty()
    }

    pub fn input(&self, id: TemplateId) -> &Arc<Input> {
        &self.all[id.0].input
    }

    fn promise(&self, id: TemplateId) -> f64 {
        let Template { prior, luck, edges, .. } = &self.all[id.0];
        prior * (self.frontier(edges) + 1) as f64 * f64::from(luck.finds + 1)
            / f64::from(luck.regexes + 1).powi(WEAR)
    }

    pub fn choose(&self, rng: &mut Rng) -> Option<TemplateId> {
        let few = (0..BEST_OF).filter(|_| !self.all.is_empty());
        let few = few.map(|_| TemplateId(rng.random_range(0..self.all.len())));
        few.max_by(|&a, &b| self.promise(a).total_cmp(&self.promise(b)))
    }

    /// A token that can hold a name, and whether names have paid in such a place. Those come first.
    pub fn choose_name(&self, rng: &mut Rng) -> Option<(Place, bool, TemplateId, usize)> {
        let places: Vec<(&Place, &Slots)> = self.by_place.iter().collect();
        let promise = |(_, slots): &(&Place, &Slots)| {
            (slots.hope() / f64::from(slots.luck.regexes + 1)).powi(WEAR)
        };
        let (place, slots) = *places.choose_weighted(rng, promise).ok()?;
        let few = (0..TOKENS_COMPARED).filter_map(|_| slots.tokens.choose(rng));
        let &(id, node, _) = few.min_by_key(|&&(id, _, length)| {
            let luck = self.all[id.0].luck;
            length * (luck.regexes as usize + 1) / (luck.finds as usize + 1)
        })?;
        Some((place.clone(), slots.luck.finds > 0, id, node))
    }

    /// Adds a template in which one place for names stands in another. If names pay in `x.NAME` and
    /// in `NAME()`, they may well pay in `x.NAME()`, which no kept input need have.
    pub fn graft(&mut self, tried: &mut Offers, mutator: &Mutator, rng: &mut Rng) -> Option<()> {
        let [(inner_place, _, inner, name), (outer_place, _, outer, token)] =
            [self.choose_name(rng)?, self.choose_name(rng)?];
        tried.is_first((&inner_place, &outer_place)).then_some(())?;
        let (inner, outer) = (self.input(inner), self.input(outer));
        let (name, token) = (inner.tree.nodes[name].span(), outer.tree.nodes[token].span());
        // The innermost construct that ends in the name and has some other choice before it.
        let all = spans(inner, mutator.grammar());
        let has_choice = |span: &&Span| {
            all.iter().any(|other| other.overlaps(span) && other.bytes.end <= name.start)
        };
        let construct = all.iter().filter(|span| span.bytes.end == name.end).rfind(has_choice)?;
        let text =
            [&outer.text[..token.start], construct.text(inner), &outer.text[token.end..]].concat();
        let grafted = Arc::new(Some(mutator.parse(&text)).filter(Input::has_tree)?);
        self.add(&grafted, false, Vec::new(), mutator);
        let names = [&inner_place, &outer_place].map(|place| self.by_place[place].hope());
        let slots = self.by_place.get_mut(&Place(inner_place.0, outer_place.1))?;
        slots.inherited = slots.inherited.max((names[0] * names[1]).sqrt());
        Some(())
    }

    pub fn credit(&mut self, id: TemplateId, place: Option<&Place>, finds: u32) {
        let of_place =
            place.and_then(|place| self.by_place.get_mut(place)).map(|slots| &mut slots.luck);
        for luck in of_place.into_iter().chain([&mut self.all[id.0].luck]) {
            *luck = Luck { regexes: luck.regexes + 1, finds: luck.finds + finds };
        }
    }
}
