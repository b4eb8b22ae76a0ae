//! Makes targets fit their fields, where constraints leave a field no choice.
//!
//! Under `--where size=1000`, few drawn bodies have that length. But the placeholder was drawn
//! under the constraint, so it can be kept, and its target made to agree with it.

use rand::Rng;
use rand::seq::IteratorRandom;
use rustc_hash::FxHashMap;

use super::bind::{Bound, Instance};
use super::prepared::Prepared;
use super::splice::{Subtree, apply};
use crate::balanced::Balanced;
use crate::grammar::field::{Field, Function, Kind};
use crate::grammar::{Grammar, RuleId, Tree};
use crate::product::Lengths;

/// The samplers that are kept, each for one rule and one length.
const KEPT: usize = 256;

#[derive(Default)]
pub(super) struct Adapter {
    samplers: FxHashMap<(RuleId, usize), Option<Balanced>>,
}

impl Adapter {
    /// Changes a target of each `chosen` field where it can, to at most `most` bytes.
    pub fn adapt(
        &mut self,
        prepared: &Prepared,
        (text, tree): (&mut Vec<u8>, &mut Tree),
        chosen: impl Fn(&Field) -> bool,
        most: usize,
        rng: &mut impl Rng,
    ) {
        let bound = prepared.bind(text, tree);
        let instances = bound.instances.iter().filter(|instance| chosen(instance.field));
        let edits =
            instances.filter_map(|at| self.edit(prepared, &bound, at, (text, tree), most, rng));
        let edits = edits.collect();
        apply(text, tree, edits);
    }

    fn edit(
        &mut self,
        prepared: &Prepared,
        bound: &Bound,
        instance: &Instance,
        (text, tree): (&[u8], &Tree),
        most: usize,
        rng: &mut impl Rng,
    ) -> Option<(usize, Subtree)> {
        let own = &text[tree.nodes[instance.node].span()];
        let target = match instance.field.kind {
            Kind::Earlier { .. } if instance.group == 0 => bound.visible(instance).choose(rng)?,
            Kind::Same | Kind::Computed(Function::Length, _) => bound.targets(instance).last()?,
            _ => return None,
        };
        let rule = tree.nodes[target].symbol.rule()?;
        let Kind::Computed(_, number) = instance.field.kind else {
            return Some((target, prepared.derive(rule, own.to_vec())?));
        };
        let others = bound.targets(instance).filter(|&other| other != target);
        let others: usize = others.map(|other| tree.nodes[other].span().len()).sum();
        let length = usize::try_from(number.read(own)?).ok()?.checked_sub(others);
        let length = length.filter(|&length| length <= most)?;
        if self.samplers.len() >= KEPT && !self.samplers.contains_key(&(rule, length)) {
            self.samplers.clear();
        }
        let sampler = self.samplers.entry((rule, length)).or_insert_with(|| {
            let part = Grammar { start: rule, mix: None, ..prepared.grammar.clone() };
            Balanced::new(&part, Lengths { min: length, max: Some(length) }, &prepared.limits).ok()
        });
        let mut made = Subtree::default();
        sampler.as_ref()?.sample_tree(rng, &mut made.text, &mut made.nodes);
        (!made.nodes.is_empty()).then_some((target, made))
    }
}
