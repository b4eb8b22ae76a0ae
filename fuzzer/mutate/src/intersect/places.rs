//! The places in which templates have names, and which of the target's names matter there.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::seq::IndexedRandom;
use rustc_hash::FxHashSet;

use super::luck::Luck;
use super::spans::{owner, spans};
use super::target::Target;
use super::templates::{TemplateId, Templates};
use crate::index::{Role, TreeIndex};
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::token::content;
use crate::tuning::intersect::NAMES_TESTED;
use crate::tuning::intersect::place::*;

/// A role for a name, and the literal after it: a name that is called is not one that is read.
/// A member is tried both ways, so all members of one role are one place.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Place(Role, Option<Arc<[u8]>>);

/// One token of a template.
#[derive(Clone, Copy)]
pub struct Token {
    pub template: TemplateId,
    pub node: usize,
}

#[derive(Default)]
struct Slots {
    /// Each with its cost, cheapest first.
    tokens: Vec<(usize, Token)>,
    /// The names that have mattered here.
    names: FxHashSet<Vec<u8>>,
    is_member: bool,
    /// A name is a value here like any other, so few but those that are values will matter.
    is_value: bool,
    luck: Luck,
}

#[derive(Default)]
pub struct Places {
    all: BTreeMap<Place, Slots>,
    names: FxHashSet<Vec<u8>>,
}

impl Places {
    /// Takes the tokens of a template. Without the names in `mattering` it would lose its new edges.
    pub fn add(
        &mut self,
        (template, input): (TemplateId, &Input),
        mattering: &[usize],
        mutator: &Mutator,
    ) {
        let index = TreeIndex::new(mutator.grammar(), &input.tree);
        let (grammar, all) = (mutator.grammar(), spans(input, mutator.grammar()));
        for slot in &index.slots {
            let (name, matters) = (input.text_of(slot.node), mattering.contains(&slot.node));
            if !matters && !mutator.holds_names(input.tree.nodes[slot.node].symbol) {
                continue;
            }
            let next =
                index.tokens.get(index.tokens.partition_point(|&at| at as usize <= slot.node));
            let next = next.map(|&token| input.tree.nodes[token as usize].symbol);
            let next = next.and_then(|next| mutator.grammar().lexeme(next)?.literal.clone());
            let is_member = owner(input, slot.node, grammar).is_some();
            let is_value = next.as_deref() != Some(b"(")
                && all.iter().any(|span| {
                    span.nodes.contains(&slot.node) && span.is_more_than_a_word(input, grammar)
                });
            let slots = self.all.entry(Place(slot.role, next.filter(|_| !is_member))).or_default();
            slots.is_member |= is_member;
            slots.is_value |= is_value && !is_member;
            if matters && slots.names.insert(name.to_vec()) {
                self.names.insert(name.to_vec());
            }
            let cost = input.text.len() * if matters { 1 } else { UNPROVEN };
            let at = slots.tokens.partition_point(|&(other, _)| other <= cost);
            slots.tokens.insert(at, (cost, Token { template, node: slot.node }));
            slots.tokens.truncate(TOKENS);
        }
    }

    /// Whether the name has mattered anywhere.
    pub fn knows(&self, name: &[u8]) -> bool {
        self.names.contains(name)
    }

    /// The finds to be hoped for from one more regex.
    fn promise(slots: &Slots) -> f64 {
        let hope = if slots.is_member { HOPE_FOR_MEMBERS } else { LEAST_HOPE };
        let names = if slots.is_value { 0 } else { slots.names.len() };
        let own = f64::from(slots.luck.finds) + names as f64;
        (own + hope) / f64::from(slots.luck.regexes + 1)
    }

    /// Whether some place is still likely to give finds.
    pub fn are_promising(&self) -> bool {
        self.all.values().any(|slots| Places::promise(slots) > PROMISING)
    }

    /// A token that can hold a name, and whether names have paid in such a place.
    pub fn choose(&self, templates: &Templates, rng: &mut Rng) -> Option<(Place, bool, Token)> {
        let places: Vec<(&Place, &Slots)> = self.all.iter().collect();
        let (place, slots) =
            *places.choose_weighted(rng, |(_, slots)| Places::promise(slots).powi(GREED)).ok()?;
        let few = (0..TOKENS_COMPARED).filter_map(|_| slots.tokens.choose(rng));
        let &(_, token) = few.min_by_key(|(cost, token)| {
            let Luck { regexes, finds } = templates.luck(token.template);
            cost * (regexes as usize + 1) / (finds as usize + 1)
        })?;
        Some((place.clone(), slots.luck.finds > 0 || !slots.names.is_empty(), token))
    }

    /// The cheapest token of each place, cheapest first. But those that own a member come before all
    /// others, since an unknown name can hardly stand there.
    pub fn cheapest(&self) -> Vec<(&Place, Token)> {
        let mut all: Vec<_> =
            self.all.iter().map(|(place, slots)| (place, slots.tokens[0])).collect();
        all.sort_by_key(|&(Place(_, next), (cost, _))| (next.as_deref() != Some(b"."), cost));
        all.into_iter().map(|(place, (_, token))| (place, token)).collect()
    }

    pub fn credit(&mut self, place: &Place, finds: u32) {
        self.all.get_mut(place).into_iter().for_each(|slots| slots.luck.credit(finds));
    }
}

/// The tokens with names of the target's without which an input loses some of `edges`, in order.
pub fn names_that_matter(
    input: &Input,
    edges: &[u32],
    suffix: &[u8],
    mutator: &Mutator,
    target: &mut dyn Target,
) -> Vec<usize> {
    let mut names: Vec<usize> =
        TreeIndex::new(mutator.grammar(), &input.tree).slots.iter().map(|slot| slot.node).collect();
    names.retain(|&node| !edges.is_empty() && mutator.words().is_name(input.text_of(node)));
    let is_first = |&node: &usize| {
        names.iter().find(|&&other| input.text_of(other) == input.text_of(node)) == Some(&node)
    };
    let matters = |&node: &usize| {
        // It is misspelt throughout, since the input may have defined it itself.
        let mut text = [&input.text, suffix].concat();
        for &same in names.iter().filter(|&&other| input.text_of(other) == input.text_of(node)) {
            let last = input.tree.nodes[same].start as usize + content(input.text_of(same)).end - 1;
            text[last] = if text[last].eq_ignore_ascii_case(&b'q') { b'j' } else { b'q' };
        }
        let coverage = mutator.may_run(&text).then(|| target.run(&text)).flatten();
        coverage.is_some_and(|coverage| edges.iter().any(|&edge| coverage[edge as usize] == 0))
    };
    names.iter().copied().filter(is_first).take(NAMES_TESTED).filter(matters).collect()
}
