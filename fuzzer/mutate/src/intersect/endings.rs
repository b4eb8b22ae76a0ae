//! Tells whether an input runs to its end, with no help from the harness.
//!
//! A *canary* is a small kept input with edges of its own. If they are hit when it is put after
//! another input, nothing in that one stopped the run. A *shield* is a kept input with a place in
//! which a failure does not stop the run, as `try { … } catch` is. Shielded inputs can share a run.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::target::{Target, edges_of};
use crate::index::TreeIndex;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::reader::Reader;
use crate::stores::offers::Offers;
use crate::tuning::intersect::endings::*;

#[derive(Default)]
pub struct Endings {
    canary: Option<Canary>,
    /// For a target that reads on after an error: an edge that only errors reach.
    error_edge: Option<u32>,
    shield: Option<[Vec<u8>; 2]>,
}

struct Canary {
    /// The joint, and then the canary's own text from `start` on.
    text: Vec<u8>,
    start: usize,
    edges: Vec<u32>,
    /// The samples after which those edges were hit: a bit each.
    pattern: u32,
    /// An input that stops the run before the canary, if any does.
    stopper: Option<Arc<Input>>,
}

impl Canary {
    fn sang(&self, coverage: &[u8]) -> bool {
        self.edges.iter().all(|&edge| coverage[edge as usize] != 0)
    }
}

/// For each edge that only the canary has, after which of the samples it is still hit: a bit each.
type Passes = BTreeMap<u32, u32>;

/// An input, with the edges of its run in order.
type Run<'a> = (&'a Arc<Input>, Vec<u32>);

fn count_edges(runs: &[Run]) -> FxHashMap<u32, usize> {
    let mut counts = FxHashMap::default();
    runs.iter()
        .flat_map(|(_, edges)| edges)
        .for_each(|&edge| *counts.entry(edge).or_default() += 1);
    counts
}

/// The first joint that makes about as many valid inputs of pairs as any does.
fn best_joint(inputs: &[Arc<Input>], reader: &Reader) -> Option<&'static [u8]> {
    let joined = |joint: &[u8]| {
        let pairs = inputs.windows(2).take(SAMPLES);
        pairs
            .filter(|pair| reader.is_valid(&[&pair[0].text, joint, &pair[1].text].concat()))
            .count()
    };
    let counts = JOINTS.map(joined);
    let best = counts.into_iter().max().filter(|&best| best * 3 >= SAMPLES)?;
    JOINTS.into_iter().zip(counts).find(|&(_, count)| count + 1 >= best).map(|(joint, _)| joint)
}

impl Endings {
    /// Chooses a canary among some short inputs, by trying each of a few after each of a few others.
    pub fn learn(inputs: &[Arc<Input>], mutator: &Mutator, target: &mut dyn Target) -> Endings {
        let joint = best_joint(inputs, mutator.reader());
        let edges = |input: &Arc<Input>| Some(edges_of(target.run(&input.text)?).collect());
        let runs: Vec<Option<Vec<u32>>> = inputs.iter().map(edges).collect();
        let mut runs: Vec<Run> =
            inputs.iter().zip(runs).filter_map(|(input, edges)| Some((input, edges?))).collect();
        let error_edge = error_edge(&count_edges(&runs), runs.len(), mutator, target);
        // A canary must be read without an error, so those that are known to have none come first.
        let errs =
            |(_, edges): &Run| error_edge.is_some_and(|edge| edges.binary_search(&edge).is_ok());
        let mut samples = runs.split_off(runs.len() / 2);
        runs.sort_by_key(|run| (errs(run), run.0.text.len() > LONGEST_CANARY));
        runs.truncate(CANARIES);
        let canary = joint.and_then(|joint| {
            let joins = |sample: &Run| {
                mutator.reader().is_valid(&[&sample.0.text, joint, &sample.0.text].concat())
            };
            samples.retain(joins);
            samples.truncate(SAMPLES);
            let usual = count_edges(&samples);
            let passes = |(canary, edges): &Run| {
                let own = edges.iter().filter(|edge| !usual.contains_key(edge));
                let mut passes: Passes = own.map(|&edge| (edge, 0)).collect();
                for (bit, (sample, _)) in samples.iter().enumerate() {
                    let both = [&sample.text[..], joint, &canary.text].concat();
                    if let Some(coverage) =
                        mutator.may_run(&both).then(|| target.run(&both)).flatten()
                    {
                        for (&edge, passes) in &mut passes {
                            *passes |= u32::from(coverage[edge as usize] != 0) << bit;
                        }
                    }
                }
                passes
            };
            let mut all: Vec<Passes> = runs.iter().map(passes).collect();
            let first = choose(&all, &runs, &samples, joint)?;
            // One that fails itself has other edges inside a shield, so the first choice judges the rest.
            let mut runs_on = |(canary, _): &Run| {
                let both = [&canary.text[..], &first.text].concat();
                mutator.may_run(&both)
                    && target.run(&both).is_some_and(|coverage| first.sang(coverage))
            };
            for (passes, run) in all.iter_mut().zip(&runs) {
                let is_first = run.0.text == first.text[first.start..];
                if is_first || !runs_on(run) {
                    passes.retain(|_, &mut bits| bits != first.pattern);
                }
            }
            Some(with_pattern(first.pattern, &all, &runs, &samples, joint).unwrap_or(first))
        });
        let stops = canary.as_ref().is_some_and(|canary| canary.stopper.is_some());
        Endings { canary, error_edge: error_edge.filter(|_| !stops), shield: None }
    }

    /// How much is known, for comparing two attempts to learn it.
    pub fn rank(&self) -> (bool, bool, bool) {
        (self.allow_bundles(), self.are_told_apart(), self.canary.is_some())
    }

    /// What stood between the samples and the canary.
    pub fn joint(&self) -> Option<&[u8]> {
        self.canary.as_ref().map(|canary| &canary.text[..canary.start])
    }

    /// Whether some inputs are known to fail, so that [`Endings::ran_to_end`] means anything.
    pub fn are_told_apart(&self) -> bool {
        self.error_edge.is_some()
            || self.canary.as_ref().is_some_and(|canary| canary.stopper.is_some())
    }

    /// What must follow an input for [`Endings::ran_to_end`] to judge it.
    pub fn suffix(&self) -> &[u8] {
        self.canary
            .as_ref()
            .filter(|canary| canary.stopper.is_some())
            .map_or(&[], |canary| &canary.text)
    }

    pub fn ran_to_end(&self, coverage: &[u8]) -> bool {
        match (&self.canary, self.error_edge) {
            (_, Some(edge)) => coverage[edge as usize] == 0,
            (Some(canary @ Canary { stopper: Some(_), .. }), _) => canary.sang(coverage),
            _ => true,
        }
    }

    /// Whether a failure in one input of a bundle leaves the others to run.
    pub fn allow_bundles(&self) -> bool {
        self.shield.is_some() || self.canary.as_ref().is_some_and(|canary| canary.stopper.is_none())
    }

    pub fn has_shield(&self) -> bool {
        self.shield.is_some()
    }

    /// Writes several inputs as one. With a shield, each is in it, and the canary comes last.
    pub fn bundle<'a>(
        &self,
        inputs: impl Iterator<Item = &'a [u8]>,
        joint: &[u8],
        out: &mut Vec<u8>,
    ) {
        out.clear();
        let [before, after] = self.shield.as_ref().map_or([&[][..]; 2], |[a, b]| [&a[..], b]);
        for (number, input) in inputs.enumerate() {
            let joint = if number > 0 { joint } else { &[] };
            [joint, before, input, after].iter().for_each(|part| out.extend_from_slice(part));
        }
        if self.has_shield() {
            out.extend_from_slice(self.suffix());
        }
    }

    /// Whether the target is known not to have run all of a bundle.
    pub fn was_cut_short(&self, coverage: &[u8]) -> bool {
        self.has_shield() && !self.ran_to_end(coverage)
    }

    /// Puts the stopper in fresh surroundings, the shortest first, until one is a shield.
    pub fn draw_shield(&mut self, mutator: &mut Mutator, target: &mut dyn Target, rng: &mut Rng) {
        let Some(Canary { stopper: Some(stopper), .. }) = &self.canary else { return };
        let (inside, drawn) =
            (stopper.text.trim_ascii().to_vec(), mutator.surround(stopper, SURROUNDINGS, rng));
        let mut texts: Vec<&[u8]> = (0..drawn.len()).map(|at| drawn.get(at)).collect();
        texts.retain(|text| text.len() <= inside.len() + LONGEST_SHIELD);
        texts.sort_by_key(|text| text.len());
        for text in texts.into_iter().take(SURROUNDINGS_RUN) {
            let Some(at) = memchr::memmem::find(text, &inside) else { continue };
            // A shield ends after what is in it.
            if !text[at + inside.len()..].trim_ascii().is_empty()
                && self.try_shield([&text[..at], &text[at + inside.len()..]], mutator, target)
            {
                return;
            }
        }
    }

    /// Looks for a shield in a kept input that runs to its end: at each place between two of its
    /// tokens where the grammar lets another input stand.
    pub fn look_for_shield(
        &mut self,
        input: &Input,
        tried: &mut Offers,
        mutator: &Mutator,
        target: &mut dyn Target,
    ) {
        let (Some(canary @ Canary { stopper: Some(stopper), .. }), None) =
            (&self.canary, &self.shield)
        else {
            return;
        };
        if input.text.len() > LONGEST_SHIELD {
            return;
        }
        let (joint, stopper) = (canary.text[..canary.start].to_vec(), stopper.clone());
        let tokens = TreeIndex::new(mutator.grammar(), &input.tree).tokens;
        let is_literal = |&&token: &&u32| {
            !mutator.grammar().facts(input.tree.nodes[token as usize].symbol).has_choice()
        };
        let literals: Vec<&[u8]> =
            tokens.iter().filter(is_literal).map(|&token| input.text_of(token as usize)).collect();
        for (number, &token) in tokens.iter().filter(is_literal).enumerate() {
            let (before, after) =
                input.text.split_at(input.tree.nodes[token as usize].end as usize);
            // Inputs that differ only in their names and numbers would do the same.
            if after.trim_ascii().is_empty() || !tried.is_first((&literals, number)) {
                continue;
            }
            let gap = if mutator.reader().skipped.is_some() { &b" "[..] } else { b"" };
            let around = [[before, gap].concat(), [&joint, after].concat()];
            let whole = [&around[0][..], &stopper.text, &around[1]].concat();
            if mutator.reader().is_valid(&whole)
                && self.try_shield([&around[0], &around[1]], mutator, target)
            {
                return;
            }
        }
    }

    fn try_shield(
        &mut self,
        [before, after]: [&[u8]; 2],
        mutator: &Mutator,
        target: &mut dyn Target,
    ) -> bool {
        let Some(canary @ Canary { stopper: Some(stopper), .. }) = &self.canary else {
            return false;
        };
        let (joint, alone) = canary.text.split_at(canary.start);
        let mut sings = |parts: &[&[u8]]| {
            let text = parts.concat();
            mutator.may_run(&text)
                && target.run(&text).is_some_and(|coverage| canary.sang(coverage))
        };
        let failed = [before, &stopper.text, after].concat();
        // The run goes on after a failure in it; the next one's content runs; and the failure is real.
        let shields = sings(&[&failed, &canary.text])
            && sings(&[&failed, joint, before, alone, after])
            && !sings(&[before, &stopper.text, &canary.text, after]);
        if shields {
            self.shield = Some([before.to_vec(), after.to_vec()]);
        }
        shields
    }
}

/// An interpreter may parse all of an input before it runs any, so some edges of a canary pass
/// after more samples than others do. The strictest pattern that several canaries agree on is
/// taken for running to the end.
fn choose(all: &[Passes], canaries: &[Run], samples: &[Run], joint: &[u8]) -> Option<Canary> {
    let mut support: BTreeMap<u32, usize> = BTreeMap::new();
    for passes in all {
        let patterns: FxHashSet<u32> = passes.values().copied().filter(|&bits| bits != 0).collect();
        patterns.into_iter().for_each(|pattern| *support.entry(pattern).or_default() += 1);
    }
    let needed = (support.values().max()? / AGREEMENT).max(2);
    let agreed = support.into_iter().filter(|&(_, canaries)| canaries >= needed);
    let (pattern, _) = agreed.min_by_key(|(pattern, _)| pattern.count_ones())?;
    with_pattern(pattern, all, canaries, samples, joint)
}

fn with_pattern(
    pattern: u32,
    all: &[Passes],
    canaries: &[Run],
    samples: &[Run],
    joint: &[u8],
) -> Option<Canary> {
    let edges = |passes: &Passes| -> Vec<u32> {
        passes.iter().filter(|&(_, &bits)| bits == pattern).map(|(&edge, _)| edge).collect()
    };
    // A few edges make it sure, and a short one is cheap.
    let worth = |&(passes, (canary, _)): &(&Passes, &Run)| {
        edges(passes).len().min(CANARY_EDGES) * LONGEST_SAMPLE / canary.text.len().max(1)
    };
    let (passes, (canary, _)) = all.iter().zip(canaries).max_by_key(worth)?;
    edges(passes).first()?;
    // The stopper gets as far as it can: it is read without an error, and fails when it runs.
    let stopped = (0..samples.len()).filter(|bit| pattern >> bit & 1 == 0);
    let reach = |&bit: &usize| {
        let hits =
            all.iter().flat_map(Passes::values).filter(|&&bits| bits >> bit & 1 == 1).count();
        (hits, std::cmp::Reverse(samples[bit].0.text.len()))
    };
    let stops = stopped.clone().count() >= FEWEST_STOPPED;
    Some(Canary {
        text: [joint, &canary.text].concat(),
        start: joint.len(),
        edges: edges(passes),
        pattern,
        stopper: stopped.max_by_key(reach).filter(|_| stops).map(|bit| samples[bit].0.clone()),
    })
}

/// An edge that stray punctuation always reaches, and only some of the samples do. Reporting an
/// error takes many edges, so the number of samples that the most edges agree on is trusted.
fn error_edge(
    usual: &FxHashMap<u32, usize>,
    samples: usize,
    mutator: &Mutator,
    target: &mut dyn Target,
) -> Option<u32> {
    let mut shared: Vec<u32> =
        usual.iter().filter(|&(_, &n)| n > 1 && n + 1 < samples).map(|(&edge, _)| edge).collect();
    shared.sort_unstable();
    for garbage in GARBAGE {
        (mutator.may_run(garbage) && !mutator.reader().is_valid(garbage)).then_some(())?;
        let coverage = target.run(garbage)?;
        shared.retain(|&edge| coverage[edge as usize] != 0);
    }
    let agreeing = |edge: &u32| shared.iter().filter(|other| usual[other] == usual[edge]).count();
    shared.iter().copied().max_by_key(agreeing).filter(|edge| agreeing(edge) >= FEWEST_ERROR_EDGES)
}
