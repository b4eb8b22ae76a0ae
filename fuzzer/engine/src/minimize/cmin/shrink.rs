//! Shrinks each kept file while the files together keep their coverage.

use std::cmp::Reverse;
use std::time::Duration;

use anyhow::Result;
use vennfuzz_language::shrink::{Effort, Shrinker, Verdict};

use super::features::{Meter, Worker};
use super::options::LARGE;
use super::survey::Survey;
use crate::minimize::setcover::{Set, tally};
use crate::minimize::{Stages, may_have_wrapped};

/// This many files are shrunk side by side, however many jobs there are, so that the result is the
/// same. What only they hold is shared out among them first.
const WAVE: usize = 16;
/// A candidate that takes this many times as long as its file, and this long, is given up.
const SLOWDOWN: u32 = 10;
const LEAST_TIMEOUT: Duration = Duration::from_millis(20);

struct Entry {
    file: usize,
    original: Vec<u8>,
    /// `None` once others do all that it did.
    text: Option<Vec<u8>>,
    set: Set,
}

/// `seen` tells the features of the whole corpus. No result has an edge beyond those.
pub fn all(
    survey: &mut Survey,
    kept: Vec<(usize, Vec<u8>)>,
    seen: &[u32],
    runs: u64,
    stages: Stages,
) -> Result<Vec<(usize, Vec<u8>)>> {
    let entry = |(file, original): (usize, Vec<u8>)| Entry {
        file,
        text: Some(original.clone()),
        original,
        set: survey.sets[file].clone(),
    };
    let mut entries: Vec<Entry> = kept.into_iter().map(entry).collect();
    // While the small files are whole, the large ones have least to keep.
    entries.sort_by_key(|entry| Reverse(entry.original.len()));
    let mut holders = tally(entries.iter().map(|entry| &entry.set));
    let wanted: Vec<bool> =
        (0..).zip(&holders).map(|(f, &n)| n > 0 && survey.is_wanted(f)).collect();
    let shrinker = survey.meter.judge.clone().map(Shrinker::new).unwrap_or_default();
    let job = Job { meter: &survey.meter, shrinker, seen, runs };

    let tick = stages("shrinking", Some(entries.len()));
    for wave in entries.chunks_mut(WAVE) {
        wave.iter().flat_map(|entry| entry.set.iter()).for_each(|f| holders[f as usize] -= 1);
        let mut claimed = rustc_hash::FxHashSet::default();
        let mut tasks = Vec::new();
        for entry in wave.iter().rev() {
            let is_due =
                |&f: &u32| wanted[f as usize] && holders[f as usize] == 0 && claimed.insert(f);
            tasks.push((entry, entry.set.iter().filter(is_due).collect::<Vec<u32>>()));
        }
        tasks.reverse();
        let results = survey.pool.map(&tasks, |worker, (entry, due)| {
            tick();
            job.shrink(worker, entry, due)
        })?;
        for (entry, (text, set)) in wave.iter_mut().zip(results) {
            entry.set = set.iter().filter(|&f| (f as usize) < holders.len()).collect();
            entry.text = text;
            entry.set.iter().for_each(|f| holders[f as usize] += 1);
        }
    }
    drop(tick);
    verify(survey, &mut entries, &wanted, stages)?;
    entries.sort_by_key(|entry| entry.file);
    Ok(entries.into_iter().filter_map(|entry| Some((entry.file, entry.text?))).collect())
}

struct Job<'a> {
    meter: &'a Meter,
    shrinker: Shrinker,
    seen: &'a [u32],
    runs: u64,
}

impl Job<'_> {
    fn shrink(
        &self,
        worker: &mut Worker,
        entry: &Entry,
        due: &[u32],
    ) -> Result<(Option<Vec<u8>>, Set)> {
        if due.is_empty() {
            return Ok((None, Set::default()));
        }
        let _ = self.meter.run(worker, &entry.original)?;
        let allowed = worker.target.as_mut().map(|target| {
            let (allowed, took) = (target.timeout(), Duration::from_nanos(target.cost().nanos));
            target.set_timeout(allowed.min((SLOWDOWN * took).max(LEAST_TIMEOUT)));
            allowed
        });
        let mut set = entry.set.clone();
        let effort = Effort { runs: self.runs, width: 1, thorough: false };
        let mut bytes_left = self.runs.saturating_mul(LARGE as u64);
        let (frame, text) = self.meter.split(&entry.original)?;
        let shrunk = self.shrinker.shrink_with(text, effort, |candidates| {
            let Some(left) = bytes_left.checked_sub(candidates[0].len() as u64) else {
                return Ok(Verdict::Stop);
            };
            bytes_left = left;
            let new = self.features(worker, &frame.wrap(candidates[0]), due, &set)?;
            anyhow::Ok(new.map(|new| set = new).map_or(Verdict::NoneHolds, |()| Verdict::Holds(0)))
        })?;
        worker
            .target
            .iter_mut()
            .zip(allowed)
            .for_each(|(target, allowed)| target.set_timeout(allowed));
        Ok((Some(frame.wrap(&shrunk.text)), set))
    }

    /// What two runs of a candidate both have, if that is all that is `due` and no edge that is
    /// new to the corpus and to the `best` candidate so far.
    fn features(
        &self,
        worker: &mut Worker,
        text: &[u8],
        due: &[u32],
        best: &Set,
    ) -> Result<Option<Set>> {
        let Ok(mut features) = self.meter.run(worker, text)? else { return Ok(None) };
        let has =
            |features: &[u32], due: &[u32]| due.iter().all(|f| features.binary_search(f).is_ok());
        let map = worker.target.as_ref().map_or(&[][..], |target| target.coverage());
        let is_new = |&f: &u32| {
            self.meter.is_edge(f)
                && self.seen.get(f as usize).is_none_or(|&n| n == 0)
                && !may_have_wrapped(map[Meter::edge_of(f) as usize])
                && best.iter().all(|own| own != f)
        };
        let edges = due.partition_point(|&f| !self.meter.is_rule_goal(f));
        if !has(&features, &due[..edges]) || features.iter().any(is_new) {
            return Ok(None);
        }
        let Ok(again) = self.meter.run(worker, text)? else { return Ok(None) };
        if again != features {
            features.retain(|f| again.binary_search(f).is_ok());
        }
        features.extend(self.meter.rule_goals(text)?);
        Ok(has(&features, due).then(|| features.into_iter().collect()))
    }
}

/// Replays the shrunk files, and puts originals back until nothing is missing.
fn verify(
    survey: &mut Survey,
    entries: &mut [Entry],
    wanted: &[bool],
    stages: Stages,
) -> Result<()> {
    let tick = stages("replaying", Some(entries.len()));
    let sets = survey.pool.map(entries, |worker, entry| {
        tick();
        let text = entry.text.as_ref().filter(|&text| *text != entry.original);
        text.map(|text| survey.meter.steady(worker, text, &entry.set, 1)).transpose()
    })?;
    let restore = |entry: &mut Entry| {
        (entry.text, entry.set) = (Some(entry.original.clone()), survey.sets[entry.file].clone());
    };
    for (entry, replay) in entries.iter_mut().zip(sets) {
        match replay {
            Some(Ok((steady, _))) => entry.set = steady,
            Some(Err(_)) => restore(entry),
            None => {}
        }
    }
    loop {
        let mut holders = tally(entries.iter().map(|entry| &entry.set));
        holders.resize(wanted.len(), 0);
        let mut restored = false;
        for entry in entries.iter_mut().rev() {
            let had = &survey.sets[entry.file];
            if had.iter().any(|f| wanted[f as usize] && holders[f as usize] == 0) {
                had.iter().for_each(|f| holders[f as usize] += 1);
                restore(entry);
                restored = true;
            }
        }
        if !restored {
            return Ok(());
        }
    }
}
