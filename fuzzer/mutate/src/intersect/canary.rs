//! A *canary* is a small kept input with edges of its own. If they are hit when it is put after
//! another input, nothing in that one stopped the run.

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::target::Target;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::tuning::intersect::endings::*;

pub struct Canary {
    pub joint: &'static [u8],
    /// The joint, and then the canary's own text.
    pub suffix: Vec<u8>,
    pub edges: Vec<u32>,
    /// Inputs that stop the run before the canary, shortest first. They compile, if any such does.
    pub stoppers: Vec<Arc<Input>>,
    /// Inputs that can stand before it, and so should fit wherever one of a bundle has to.
    pub samples: Vec<Arc<Input>>,
    /// The target compiles all of an input before it runs any, or nothing shows otherwise.
    pub compiles_first: bool,
}

/// An input, with the edges of its run in order.
pub type Run<'a> = (&'a Arc<Input>, Vec<u32>);

/// For each edge that only a canary has, after which of the samples it is still hit: a bit each.
type Passes = BTreeMap<u32, u32>;

pub fn count_edges(runs: &[Run]) -> FxHashMap<u32, usize> {
    let mut counts = FxHashMap::default();
    let edges = runs.iter().flat_map(|(_, edges)| edges);
    edges.for_each(|&edge| *counts.entry(edge).or_default() += 1);
    counts
}

impl Canary {
    pub fn text(&self) -> &[u8] {
        &self.suffix[self.joint.len()..]
    }

    /// The share of its edges that a run hit. A few may be missing by chance, as where it is no
    /// longer the first to use some constant.
    pub fn heard(&self, coverage: &[u8]) -> f64 {
        self.edges.iter().filter(|&&edge| coverage[edge as usize] != 0).count() as f64
            / self.edges.len() as f64
    }

    /// Which of its edges the run of these parts hits. None, if they may not run.
    pub fn hits_in(
        &self,
        parts: &[&[u8]],
        mutator: &Mutator,
        target: &mut dyn Target,
    ) -> Vec<bool> {
        hits(parts, &self.edges, mutator, target).unwrap_or_else(|| vec![false; self.edges.len()])
    }

    fn sings_in(&self, parts: &[&[u8]], mutator: &Mutator, target: &mut dyn Target) -> bool {
        !self.hits_in(parts, mutator, target).contains(&false)
    }

    /// Keeps the edges that it has before the most samples, whether they fail or not, and tells whether
    /// it has those before any that fails. Its other edges need it to be last, or the run to end well,
    /// and would make inputs look as if they did not compile.
    fn can_come_first(
        &mut self,
        samples: &[Run],
        passed: u32,
        mutator: &Mutator,
        target: &mut dyn Target,
    ) -> bool {
        // For each edge, the failing samples and the others.
        let mut counts = vec![[0, 0]; self.edges.len()];
        for (bit, (sample, _)) in samples.iter().enumerate() {
            let hit = self.hits_in(&[self.text(), self.joint, &sample.text], mutator, target);
            for (count, hit) in counts.iter_mut().zip(hit) {
                count[(passed >> bit & 1) as usize] += u32::from(hit);
            }
        }
        let Some(best @ [1..=u32::MAX, _]) = counts.iter().copied().max() else { return false };
        let mut counts = counts.into_iter();
        self.edges.retain(|_| counts.next() == Some(best));
        true
    }

    /// Tries each of some candidates after each of some samples.
    pub fn choose(
        (mut candidates, samples): (Vec<Run>, Vec<Run>),
        joint: &'static [u8],
        mutator: &Mutator,
        target: &mut dyn Target,
    ) -> Option<Canary> {
        let usual = count_edges(&samples);
        candidates.iter_mut().for_each(|(_, edges)| edges.retain(|edge| !usual.contains_key(edge)));
        // Of a target that compiles first, the edges of running a canary are those that garbage
        // after it takes away.
        let lost = |(canary, edges): &Run| {
            let hit = hits(&[&canary.text, joint, GARBAGE[0]], edges, mutator, target);
            let is_lost = |&at: &usize| hit.as_ref().is_none_or(|hit| !hit[at]);
            (0..edges.len()).filter(is_lost).map(|at| edges[at]).collect()
        };
        let lost: Vec<Vec<u32>> = candidates.iter().map(lost).collect();
        let compiles_first = lost.iter().filter(|edges| edges.len() > 1).count() >= FEWEST_AGREEING;
        if compiles_first {
            candidates.iter_mut().zip(lost).for_each(|((_, edges), lost)| *edges = lost);
        }
        let passes = |(canary, edges): &Run| {
            let mut passes = vec![0; edges.len()];
            for (bit, (sample, _)) in samples.iter().enumerate().filter(|_| !edges.is_empty()) {
                let hit = hits(&[&sample.text, joint, &canary.text], edges, mutator, target);
                for (bits, hit) in passes.iter_mut().zip(hit.unwrap_or_default()) {
                    *bits |= u32::from(hit) << bit;
                }
            }
            edges.iter().copied().zip(passes).collect()
        };
        let mut all: Vec<Passes> = candidates.iter().map(passes).collect();
        let pattern = strictest(&all)?;
        let first = with_pattern(pattern, &all, &candidates, joint)?;
        // One that fails itself has other edges inside a shield, so the first choice judges the rest.
        for (passes, (other, _)) in all.iter_mut().zip(&candidates) {
            if other.text == first.text()
                || !first.sings_in(&[&other.text, &first.suffix], mutator, target)
            {
                passes.clear();
            }
        }
        let mut canary = with_pattern(pattern, &all, &candidates, joint).unwrap_or(first);
        canary.samples = samples.iter().map(|(sample, _)| Arc::clone(sample)).collect();
        let stopped = samples.iter().zip(0..).filter(|&(_, bit)| pattern >> bit & 1 == 0);
        let mut stopped: Vec<&Arc<Input>> = stopped.map(|(sample, _)| sample.0).collect();
        stopped.sort_by_key(|sample| sample.text.len());
        if stopped.len() >= FEWEST_STOPPED {
            let compiles_first =
                compiles_first && canary.can_come_first(&samples, pattern, mutator, target);
            // The best stopper compiles, and fails when it runs.
            let compiles = |sample: &&Arc<Input>| {
                canary.sings_in(&[canary.text(), joint, &sample.text], mutator, target)
            };
            let mut stoppers: Vec<_> =
                stopped.iter().copied().filter(compiles).take(STOPPERS).cloned().collect();
            stoppers.extend(stoppers.is_empty().then(|| stopped[0].clone()));
            (canary.stoppers, canary.compiles_first) = (stoppers, compiles_first);
        }
        Some(canary)
    }
}

/// Which of some edges the run of these parts hits. `None` if it may not run, or does not finish.
fn hits(
    parts: &[&[u8]],
    edges: &[u32],
    mutator: &Mutator,
    target: &mut dyn Target,
) -> Option<Vec<bool>> {
    let text = Some(parts.concat()).filter(|text| mutator.may_run(text))?;
    let coverage = target.run(&text)?;
    Some(edges.iter().map(|&edge| coverage[edge as usize] != 0).collect())
}

/// Some edges of a canary pass after more samples than others do. The strictest pattern that
/// several canaries agree on is taken for running to the end.
fn strictest(all: &[Passes]) -> Option<u32> {
    let mut support: BTreeMap<u32, usize> = BTreeMap::new();
    for passes in all {
        let patterns: FxHashSet<u32> = passes.values().copied().filter(|&bits| bits != 0).collect();
        patterns.into_iter().for_each(|pattern| *support.entry(pattern).or_default() += 1);
    }
    let needed = (support.values().max()? / AGREEMENT).max(FEWEST_AGREEING);
    let agreed = support.into_iter().filter(|&(_, canaries)| canaries >= needed);
    agreed.map(|(pattern, _)| pattern).min_by_key(|pattern| pattern.count_ones())
}

fn with_pattern(
    pattern: u32,
    all: &[Passes],
    candidates: &[Run],
    joint: &'static [u8],
) -> Option<Canary> {
    let edges = |passes: &Passes| -> Vec<u32> {
        passes.iter().filter(|&(_, &bits)| bits == pattern).map(|(&edge, _)| edge).collect()
    };
    // A few edges make it sure, and a short one is cheap.
    let worth = |&(passes, (canary, _)): &(&Passes, &Run)| {
        edges(passes).len().min(CANARY_EDGES) * LONGEST_SAMPLE / canary.text.len().max(1)
    };
    let (passes, (canary, _)) = all.iter().zip(candidates).max_by_key(worth)?;
    let (suffix, edges) = ([joint, &canary.text].concat(), edges(passes));
    (!edges.is_empty()).then_some(Canary {
        joint,
        suffix,
        edges,
        stoppers: Vec::new(),
        samples: Vec::new(),
        compiles_first: false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;

    /// Edge 0 is the canary's own, 1 needs it to be last, and 2 a run with no `bad` in it.
    struct Toy([u8; 3]);

    impl Target for Toy {
        fn run(&mut self, input: &[u8]) -> Option<&[u8]> {
            let text = str::from_utf8(input).ok()?;
            self.0 = [true, text.ends_with("sing ( )"), !text.contains("bad")].map(u8::from);
            Some(&self.0)
        }
    }

    #[test]
    fn only_edges_that_it_has_before_a_failing_input_show_that_one_compiles() {
        let (mutator, _) = crate::tests::mutator("lua", Vec::new(), &Options::default());
        let inputs = ["good ( )", "bad ( )"].map(|text| Arc::new(mutator.parse(text.as_bytes())));
        let samples: Vec<Run> = inputs.iter().map(|input| (input, Vec::new())).collect();
        let kept = |edges: &[u32]| {
            let (suffix, edges) = (b" ; sing ( )".to_vec(), edges.to_vec());
            let mut canary = Canary {
                joint: b" ; ",
                suffix,
                edges,
                stoppers: Vec::new(),
                samples: Vec::new(),
                compiles_first: true,
            };
            canary
                .can_come_first(&samples, 0b01, &mutator, &mut Toy([0; 3]))
                .then_some(canary.edges)
        };
        assert_eq!([kept(&[0, 1, 2]), kept(&[1, 2])], [Some(vec![0]), None]);
    }
}
