//! Random inputs of a language with fields.

use std::sync::Arc;

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, RngExt};

use super::adapt::Adapter;
use super::limits::{FIELD_WASTE, waste_of};
use super::listing::Listing;
use super::parser::Demands;
use super::rewrite::Reach;
use super::solver::Solver;
use super::stencils::Stencils;
use crate::error::{Error, Result};
use crate::exact::{Route, Sampler, Shuffled};
use crate::grammar::Tree;
use crate::grammar::field::{Field, Kind};
use crate::limits::Limits;
use crate::product::{Lengths, Product};

/// The most stencils whose inputs are all listed, to draw from the list.
const LISTED: u64 = 100_000;
/// After this many discarded draws, constraints are suspected, and targets are made to fit.
const PATIENCE: u64 = 8;
/// However long they are, this many draws are tried for one input.
const LEAST_TRIES: u64 = 200;
/// What a vain search for a `unique` text is charged, since it takes hundreds of small draws.
const SEARCH_WASTE: u64 = 2000;
/// What a constraint on a length may add to the bound that was chosen for an infinite language.
const ASKED_FOR: usize = 1 << 16;

/// Exactly uniform draws, with the bound on their length and how they are counted.
pub(crate) struct Uniform {
    stencils: Arc<Stencils>,
    source: Source,
    pub max_len: Option<usize>,
    pub route: Route,
}

enum Source {
    Stencils(Box<Sampler>),
    Shuffled(Box<Shuffled>),
    List { inputs: Vec<Vec<u8>>, distinct: bool },
}

impl Uniform {
    /// `None` if the fields allow no such draws. With a number `wanted`, none repeats.
    pub fn new(
        stencils: Arc<Stencils>,
        wanted: Option<u64>,
        rng: &mut impl Rng,
    ) -> Result<Option<Uniform>> {
        // An infinite language is given a bound, which is worth finding only for stencils that pair off.
        if stencils.lengths.max.is_none() && !stencils.pair_off(Some(0)) {
            return Ok(None);
        }
        let strings = stencils.language.strings_to_draw(stencils.lengths, wanted.unwrap_or(0))?;
        let max_len = strings.lengths().max;
        let (source, route) = if !strings.is_empty() && stencils.pair_off(max_len) {
            let source = match wanted {
                Some(wanted) => Source::Shuffled(strings.shuffled(wanted, rng)?.into()),
                None => Source::Stencils(strings.sampler().into()),
            };
            (source, strings.route())
        } else if stencils.lengths.max.is_some() && !strings.has_at_least(LISTED)? {
            let mut listing = Listing::new(stencils.clone(), None);
            let all = std::iter::from_fn(|| listing.next_input().transpose());
            let mut inputs = all.collect::<Result<Vec<_>>>()?;
            inputs.shuffle(rng);
            (Source::List { inputs, distinct: wanted.is_some() }, Route::Listed)
        } else {
            return Ok(None);
        };
        Ok(Some(Uniform { stencils, source, max_len, route }))
    }

    /// `None` if no input is left.
    pub fn draw(&mut self, rng: &mut impl Rng) -> Result<Option<Vec<u8>>> {
        let mut stencil = Vec::new();
        match &mut self.source {
            Source::List { inputs, distinct: true } => return Ok(inputs.pop()),
            Source::List { inputs, .. } => return Ok(inputs.choose(rng).cloned()),
            Source::Stencils(sampler) => sampler.sample(rng, &mut stencil)?,
            Source::Shuffled(shuffled) => {
                if !shuffled.next(rng, &mut stencil)? {
                    return Ok(None);
                }
            }
        }
        Ok(self.stencils.inputs(&stencil)?.pop())
    }
}

/// Turns draws of placeholders into inputs, and discards those whose fields cannot hold.
pub(crate) struct Draws {
    solver: Solver,
    adapter: Adapter,
    /// The fields that a constraint names.
    held: Vec<Arc<str>>,
    constrained: bool,
    lengths: Lengths,
    limits: Limits,
    tree: Tree,
}

impl Draws {
    /// `most` is the bound that placeholders are drawn within. `None` if there are no fields.
    pub fn new(product: &Product, most: Option<usize>, limits: &Limits) -> Option<Draws> {
        let Product { grammar, constraints, .. } = product;
        let on_rules = constraints.list.iter().filter(|constraint| constraint.is_on_rules());
        let named: Vec<String> = on_rules.map(|constraint| constraint.flag().1).collect();
        let is_held = |field: &&Field| {
            named
                .iter()
                .any(|value| value.split_once('=').is_some_and(|(rule, _)| *rule == *field.name))
        };
        let held: Vec<_> = grammar.fields.as_ref()?.list.iter().filter(is_held).collect();
        let more = if held.iter().any(|field| field.kind.is_size()) { ASKED_FOR } else { 0 };
        let lengths = constraints.lengths;
        Some(Draws {
            solver: Solver::new(grammar, limits)?,
            adapter: Adapter::default(),
            held: held.iter().map(|field| field.name.clone()).collect(),
            constrained: !constraints.list.is_empty(),
            lengths: Lengths { max: lengths.max.or(most.map(|most| most + more)), ..lengths },
            limits: limits.clone(),
            tree: Tree::default(),
        })
    }

    /// No input is longer than this.
    pub fn max_len(&self) -> Option<usize> {
        self.lengths.max
    }

    /// Leaves an input in `text`. `draw` gives placeholders, with their derivation if it can.
    pub fn draw<R: Rng>(
        &mut self,
        rng: &mut R,
        text: &mut Vec<u8>,
        mut draw: impl FnMut(&mut R, &mut Vec<u8>, &mut Tree) -> Result<()>,
    ) -> Result<()> {
        let (mut tries, mut wasted, mut culprit) = (0, 0, None);
        while tries < LEAST_TRIES || wasted <= self.limits.get(FIELD_WASTE) {
            text.clear();
            self.tree.nodes.clear();
            draw(rng, text, &mut self.tree)?;
            let prepared = &self.solver.prepared;
            if self.tree.nodes.is_empty() {
                let Some(tree) = prepared.trees(text, Demands::NONE)?.pop() else { break };
                self.tree = tree;
            }
            wasted += waste_of(text);
            let all = self.constrained && tries >= PATIENCE && rng.random_bool(0.5);
            if all || !self.held.is_empty() {
                let chosen = |field: &Field| all || self.held.contains(&field.name);
                let most = self.lengths.max.unwrap_or(ASKED_FOR);
                self.adapter.adapt(prepared, (text, &mut self.tree), chosen, most, rng);
            }
            match self.solver.rewrite(text, &mut self.tree, Reach::Wrong, rng) {
                Ok(()) if self.lengths.contains(text.len()) => return Ok(()),
                Ok(()) => {}
                Err(name) => {
                    let searched = |field: &Field| {
                        field.name == name && matches!(field.kind, Kind::Unique { .. })
                    };
                    wasted +=
                        if prepared.fields.list.iter().any(searched) { SEARCH_WASTE } else { 0 };
                    culprit = Some(name);
                }
            }
            tries += 1;
        }
        let why = culprit
            .map_or("their fields took them out of the length bounds".into(), |name| {
                format!("the field `{name}` could not be made right")
            });
        Err(Error::Unsupported(format!(
            "{tries} draws in a row were discarded, because {why}: the fields may leave the \
             language empty; loosen the constraints, or try longer with --{}",
            FIELD_WASTE.flag
        )))
    }
}
