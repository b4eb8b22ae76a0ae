//! A template's *core* is what it must keep to reach its own edges. The rest of it is free.
//! The search is the one that `explain` makes, with those edges in the place of a crash.

use std::ops::Range;

use rand::seq::IndexedRandom;

use super::spans::Span;
use super::target::Target;
use super::templates::{TemplateId, Templates};
use super::values::Values;
use crate::generalise::{Generaliser, Seen};
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::stores::offers::Offers;
use crate::tuning::intersect::cores::*;

#[derive(Default)]
pub struct Cores {
    generaliser: Option<Generaliser>,
    tried: Offers,
    /// The templates that have free spans, with those.
    all: Vec<(TemplateId, Vec<Span>)>,
}

impl Cores {
    /// Generalises a promising template that has not been, if one of a few is.
    pub fn find_one(
        &mut self,
        (templates, values): (&Templates, &Values),
        mutator: &Mutator,
        target: &mut dyn Target,
        rng: &mut Rng,
    ) -> Option<()> {
        let mut few = (0..TRIES).filter_map(|_| templates.choose(rng));
        let id = few.find(|&id| !templates.edges(id).is_empty() && self.tried.is_first(id))?;
        let (input, edges, grammar) = (templates.input(id), templates.edges(id), mutator.grammar());
        let all = values.feature_spans(input, grammar);
        let features = |span: &Span| values.features(span.category(input, grammar));
        let span_at = |bytes: Range<usize>| all.iter().find(|span| span.holds_just(&bytes, input));
        // A fresh text of a rule would mostly fail before the core is reached. Kept ones do not.
        let stand_ins = |bytes, rng: &mut Rng| {
            let texts = span_at(bytes).map_or(&[][..], features);
            texts.sample(rng, STAND_INS).map(|text| text.to_vec()).collect()
        };
        let mut oracle = |text: &[u8]| {
            let coverage = mutator.may_run(text).then(|| target.run(text)).flatten();
            let reaches = |coverage: &[u8]| edges.iter().all(|&edge| coverage[edge as usize] != 0);
            Some(if coverage.is_some_and(reaches) { Seen::Shows(0) } else { Seen::Absent })
        };
        if self.generaliser.is_none() {
            self.generaliser = Generaliser::new(mutator.shared_grammar()).ok();
        }
        let free =
            self.generaliser.as_ref()?.free_parts(&input.text, RUNS, &stand_ins, &mut oracle, rng);
        let free: Vec<Span> = free.into_iter().filter_map(span_at).cloned().collect();
        self.all.extend((!free.is_empty()).then_some((id, free)));
        Some(())
    }

    /// A template with its free spans: the most promising of the newest and a few others.
    pub fn choose(&self, templates: &Templates, rng: &mut Rng) -> Option<&(TemplateId, Vec<Span>)> {
        let few = self.all.sample(rng, BEST_OF).chain(self.all.last());
        few.max_by(|a, b| templates.promise(a.0).total_cmp(&templates.promise(b.0)))
    }
}
