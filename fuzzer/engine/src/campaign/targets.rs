//! A job's target, or the several that it compares. The rest of a campaign sees them as one.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use anyhow::Result;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::diff::answer::Compare;
use super::diff::panel::{Panel, Sighting};
use crate::executor::{Batch, Comparison, Cost, Kind, Outcome, Overlooked, Spec, Target};
use crate::maps::unseen;

/// Its methods are those of [`Target`]. With several, an execution is one input on all of them.
pub struct Targets {
    each: Vec<Target>,
    /// `None` if there is one.
    panel: Option<Panel>,
    /// Those of the latest runs, each with its place in the batch.
    pub sightings: Vec<(usize, Sighting)>,
    stop: Arc<AtomicBool>,
}

impl Targets {
    pub fn open(specs: &[&Spec], compare: Compare) -> Result<Targets> {
        let (panel, each) = match specs {
            [only] => (None, vec![Target::open(only)?]),
            _ => Panel::open(specs, compare).map(|(panel, each)| (Some(panel), each))?,
        };
        Ok(Targets { each, panel, sightings: Vec::new(), stop: Arc::default() })
    }

    pub fn first_mut(&mut self) -> &mut Target {
        &mut self.each[0]
    }

    pub fn panel(&self) -> Option<&Panel> {
        self.panel.as_ref()
    }

    /// For runs of single targets.
    pub fn parts(&mut self) -> (&mut Panel, &mut [Target]) {
        (self.panel.as_mut().expect("only a campaign that compares asks"), &mut self.each)
    }

    pub fn run(&mut self, input: &[u8]) -> Result<Outcome> {
        self.run_at(0, input)
    }

    fn run_at(&mut self, index: usize, input: &[u8]) -> Result<Outcome> {
        let Some(panel) = &mut self.panel else { return self.each[0].run(input) };
        let (outcome, sighting) = panel.run(&mut self.each, input)?;
        self.sightings.extend(sighting.map(|sighting| (index, sighting)));
        Ok(outcome)
    }

    pub fn screen_range(
        &mut self,
        batch: &Batch,
        range: Range<usize>,
        seen: &[u8],
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>> {
        if self.panel.is_none() {
            return self.each[0].screen_range(batch, range, seen, costs);
        }
        for index in range {
            if self.stop.load(Relaxed) {
                break;
            }
            let outcome = self.run_at(index, batch.get(index))?;
            costs.push(self.cost());
            if !matches!(outcome, Outcome::Exited(_))
                || unseen(self.coverage(), seen).next().is_some()
            {
                return Ok(Some((index, outcome)));
            }
        }
        Ok(None)
    }

    pub fn comparisons(&mut self, input: &[u8]) -> Result<Vec<Comparison>> {
        let ran = u64::from(self.compares());
        self.panel.iter_mut().for_each(|panel| panel.rounds += ran);
        let mut all = Vec::new();
        for target in &mut self.each {
            all.append(&mut target.comparisons(input)?);
        }
        Ok(all)
    }

    pub fn coverage(&self) -> &[u8] {
        self.panel.as_ref().map_or_else(|| self.each[0].coverage(), |panel| &panel.map)
    }

    pub fn cost(&self) -> Cost {
        self.panel.as_ref().map_or_else(|| self.each[0].cost(), |panel| panel.cost)
    }

    pub fn executions(&self) -> u64 {
        self.panel.as_ref().map_or_else(|| self.each[0].executions(), |panel| panel.rounds)
    }

    /// Which of several has the crash with this signature, or with `None` hung last.
    pub fn culprit(&self, signature: Option<u64>) -> Option<usize> {
        self.panel.as_ref()?.culprit(signature)
    }

    pub fn output(&mut self) -> String {
        self.each[0].output()
    }

    pub fn restart(&mut self) {
        self.each.iter_mut().for_each(Target::restart);
    }

    /// Where verdicts are compared, an exception or a call of `exit` is a way to reject.
    pub fn overlooked(&self) -> Vec<Overlooked> {
        let mut all = Vec::new();
        self.each.iter().for_each(|target| Overlooked::add_all(target.overlooked(), &mut all));
        all.retain(|runs| self.panel.is_none() || runs.flag == "--leaks");
        all
    }

    pub fn take_warning(&mut self) -> Option<String> {
        let is_alone = self.panel.is_none();
        self.each.iter_mut().zip(1..).find_map(|(target, number)| {
            let warning = target.take_warning()?;
            Some(if is_alone { warning } else { format!("target {number}: {warning}") })
        })
    }

    pub fn takes_values(&self) -> bool {
        self.each.iter().any(Target::takes_values)
    }

    /// A library only if all are.
    pub fn kind(&self) -> Kind {
        self.each
            .iter()
            .map(Target::kind)
            .find(|&kind| kind != Kind::Library)
            .unwrap_or(Kind::Library)
    }

    pub fn is_black_box(&self) -> bool {
        self.each.iter().all(Target::is_black_box)
    }

    pub fn compares(&self) -> bool {
        self.each.iter().any(Target::compares)
    }

    pub fn map_len(&self) -> usize {
        self.coverage().len()
    }

    pub fn edge_count(&self) -> usize {
        let counted =
            self.each.iter().filter(|target| !target.is_black_box() || self.is_black_box());
        counted.map(Target::edge_count).sum()
    }

    pub fn dictionary(&self) -> Vec<Vec<u8>> {
        self.each.iter().flat_map(Target::dictionary).cloned().collect()
    }

    pub fn strings(&self) -> Vec<Vec<u8>> {
        self.each.iter().flat_map(Target::strings).collect()
    }

    pub fn name_reader(&self) -> Option<impl Fn() -> Vec<Vec<u8>> + Send + use<>> {
        self.each[0].name_reader()
    }

    pub fn fingerprint(&self) -> u64 {
        let join = |all: u64, next: u64| xxh3_64_with_seed(&next.to_le_bytes(), all);
        self.each.iter().map(Target::fingerprint).reduce(join).unwrap_or_default()
    }

    pub fn timeout(&self) -> Duration {
        self.each[0].timeout()
    }

    pub fn set_timeout(&mut self, timeout: Duration) {
        self.each.iter_mut().for_each(|target| target.set_timeout(timeout));
    }

    pub fn set_stop(&mut self, stop: Arc<AtomicBool>) {
        self.each.iter_mut().for_each(|target| target.set_stop(stop.clone()));
        self.stop = stop;
    }

    pub fn time_in_target(&self) -> Duration {
        self.each.iter().map(Target::time_in_target).sum()
    }

    pub fn peak_memory(&self) -> u64 {
        self.each.iter().map(Target::peak_memory).sum()
    }
}
