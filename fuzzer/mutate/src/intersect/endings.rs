//! Tells whether an input runs to its end, with no help from the harness, and joins inputs so that
//! they share a run.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::canary::{Canary, Run, count_edges};
use super::shield::Shield;
use super::target::{Target, edges_of};
use crate::input::Input;
use crate::joint::best_joint;
use crate::mutator::Mutator;
use crate::stores::offers::Offers;
use crate::tuning::intersect::endings::*;

#[derive(Default)]
pub struct Endings {
    canary: Option<Canary>,
    /// For a target that reads on after an error: an edge that only errors reach.
    error_edge: Option<u32>,
    shield: Option<Shield>,
    /// The places that have been tried for one.
    tried: Offers,
}

impl Endings {
    /// Learns from some short inputs.
    pub fn learn(inputs: &[Arc<Input>], mutator: &Mutator, target: &mut dyn Target) -> Endings {
        let mut edges = |input: &Input| Some(edges_of(target.run(&input.text)?).collect());
        let mut runs: Vec<Run> =
            inputs.iter().filter_map(|input| Some((input, edges(input)?))).collect();
        let error_edge = error_edge(&count_edges(&runs), runs.len(), mutator, target);
        // A canary must be read without an error, so those that are known to have none come first.
        let errs =
            |(_, edges): &Run| error_edge.is_some_and(|edge| edges.binary_search(&edge).is_ok());
        let mut samples = runs.split_off(runs.len() / 2);
        runs.sort_by_key(|run| (errs(run), run.0.text.len() > LONGEST_CANARY));
        runs.truncate(CANARIES);
        let pairs = inputs.windows(2).take(SAMPLES).map(|pair| [&pair[0].text[..], &pair[1].text]);
        let joint =
            best_joint(&pairs.collect::<Vec<_>>(), &JOINTS, SAMPLES.div_ceil(3), mutator.reader());
        let canary = joint.and_then(|joint| {
            let joins = |text: &[u8]| mutator.reader().is_valid(&[text, joint, text].concat());
            samples.retain(|(sample, _)| joins(&sample.text));
            samples.truncate(SAMPLES);
            Canary::choose((runs, samples), joint, mutator, target)
        });
        let stops = canary.as_ref().is_some_and(|canary| !canary.stoppers.is_empty());
        Endings { canary, error_edge: error_edge.filter(|_| !stops), ..Endings::default() }
    }

    /// How much is known, for comparing two attempts to learn it.
    pub fn rank(&self) -> [bool; 4] {
        [self.allow_bundles(), self.are_told_apart(), self.compiles_first(), self.canary.is_some()]
    }

    /// What stood between the samples and the canary.
    pub fn joint(&self) -> Option<&[u8]> {
        self.canary.as_ref().map(|canary| canary.joint)
    }

    /// The canary, if some input is known to stop a run before it.
    fn stoppable(&self) -> Option<&Canary> {
        self.canary.as_ref().filter(|canary| !canary.stoppers.is_empty())
    }

    /// Whether some inputs are known to fail, so that [`Endings::ran_to_end`] means anything.
    pub fn are_told_apart(&self) -> bool {
        self.error_edge.is_some() || self.stoppable().is_some()
    }

    /// What must follow an input for [`Endings::ran_to_end`] to judge it.
    pub fn suffix(&self) -> &[u8] {
        self.stoppable().map_or(&[], |canary| &canary.suffix)
    }

    pub fn ran_to_end(&self, coverage: &[u8]) -> bool {
        match self.error_edge {
            Some(edge) => coverage[edge as usize] == 0,
            None => self.stoppable().is_none_or(|canary| canary.heard(coverage) >= HEARD_AFTER),
        }
    }

    pub fn compiles_first(&self) -> bool {
        self.stoppable().is_some_and(|canary| canary.compiles_first)
    }

    /// The input with the canary before it, which then runs only if the input compiles.
    /// `None` for a target that runs the start of an input before it reads the rest.
    pub fn after_the_canary(&self, input: &[u8]) -> Option<Vec<u8>> {
        let canary = self.stoppable().filter(|canary| canary.compiles_first)?;
        Some([canary.text(), canary.joint, input].concat())
    }

    /// Judges the run of such an input.
    pub fn compiled(&self, coverage: &[u8]) -> bool {
        self.stoppable().is_none_or(|canary| canary.heard(coverage) >= HEARD_AT_ALL)
    }

    /// Whether a failure in one input of a bundle leaves the others to run.
    pub fn allow_bundles(&self) -> bool {
        self.shield.is_some() || (self.canary.is_some() && self.stoppable().is_none())
    }

    pub fn has_shield(&self) -> bool {
        self.shield.is_some()
    }

    pub fn want_a_shield(&self) -> bool {
        self.shield.is_none() && self.stoppable().is_some()
    }

    pub fn look_for_shield(&mut self, input: &Input, mutator: &Mutator, target: &mut dyn Target) {
        if let (true, Some(canary)) = (self.want_a_shield(), &self.canary) {
            self.shield = Shield::within(input, (canary, &mut self.tried), mutator, target);
        }
    }

    /// Writes several inputs as one. With a shield, each is in it, and the canary comes last.
    pub fn bundle<'a>(
        &self,
        inputs: impl Iterator<Item = &'a [u8]>,
        joint: &[u8],
        out: &mut Vec<u8>,
    ) {
        out.clear();
        let [before, after] =
            self.shield.as_ref().map_or([&[][..]; 2], |Shield([before, after])| [before, after]);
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
        self.has_shield() && !self.compiled(coverage)
    }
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
