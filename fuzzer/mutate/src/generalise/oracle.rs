//! The caller's side of an experiment, and the account of what it was asked.

use rand::{RngExt, SeedableRng};
use rustc_hash::{FxHashMap, FxHashSet};
use xxhash_rust::xxh3::xxh3_64;

use crate::random::Rng;

/// What came of one text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Seen {
    /// It shows the property with this label, such as a crash with this signature.
    Shows(u64),
    Absent,
    /// It tells nothing either way.
    Void,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Stage {
    Shrinking,
    Generalising,
    /// Tightening a pattern until nearly all of its instances hold.
    Checking,
    Measuring,
    Matching,
    /// Learning which edges ordinary inputs reach.
    Surveying,
    Avoiding,
}

pub trait Oracle {
    /// One answer for each text. `None` ends the stage, which keeps its best result so far.
    fn ask(&mut self, texts: &[&[u8]]) -> Option<Vec<Seen>>;

    /// How many texts it likes at once. No result depends on it.
    fn width(&self) -> usize {
        1
    }

    fn begin(&mut self, _stage: Stage) {}

    /// The edges that the text last asked about reached, if it was asked about alone.
    fn edges(&mut self) -> Option<Vec<u32>> {
        None
    }
}

impl<F: FnMut(&[u8]) -> Option<Seen>> Oracle for F {
    fn ask(&mut self, texts: &[&[u8]]) -> Option<Vec<Seen>> {
        texts.iter().map(|text| self(text)).collect()
    }
}

#[derive(Debug, Clone)]
pub struct Effort {
    /// The most texts to ask about, for one pattern.
    pub runs: u64,
    /// The same for shrinking one finding. 0 takes findings as they are.
    pub shrink_runs: u64,
    /// Whether one cause may have several labels.
    pub across_labels: bool,
    /// Words to try in the place of one that is needed.
    pub words: Vec<Vec<u8>>,
}

impl Effort {
    pub fn new(runs: u64) -> Effort {
        Effort { runs, shrink_runs: runs, across_labels: false, words: Vec::new() }
    }
}

/// How many texts were tried, and how many of them showed the property.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rate {
    pub trials: usize,
    pub reproduced: usize,
}

impl Rate {
    pub(super) fn failures(self) -> usize {
        self.trials - self.reproduced
    }
}

/// The runs are used up, or the oracle said to stop.
pub(super) struct Stopped;
pub(super) type Step<T = ()> = Result<T, Stopped>;

/// A sequential test. It is passed by `clean` texts that hold, and `penalty` more for each that
/// does not. It is lost at the failure after the last `forgiven` one.
#[derive(Clone, Copy)]
pub(super) struct Bar {
    pub clean: usize,
    pub forgiven: usize,
    pub penalty: usize,
}

impl Bar {
    pub fn is_met(self, rate: Rate) -> bool {
        // Where few texts could be drawn, those few decide.
        rate.failures() <= self.forgiven && rate.reproduced > rate.failures() * self.penalty
    }

    fn is_settled(self, rate: Rate) -> bool {
        rate.failures() > self.forgiven
            || rate.reproduced >= self.clean + rate.failures() * self.penalty
    }
}

pub(super) struct Lab<'a> {
    pub oracle: &'a mut dyn Oracle,
    /// A text holds if it shows one of these.
    labels: Vec<u64>,
    pub left: u64,
    answers: FxHashMap<u64, Seen>,
}

impl<'a> Lab<'a> {
    pub fn new(oracle: &'a mut dyn Oracle, labels: &[u64], runs: u64) -> Lab<'a> {
        Lab { oracle, labels: labels.to_vec(), left: runs, answers: FxHashMap::default() }
    }

    /// The hashes of the texts that were asked about.
    pub fn asked(&self) -> FxHashSet<u64> {
        self.answers.keys().copied().collect()
    }

    /// The labels that were shown, and do not count.
    pub fn other_labels(&self) -> FxHashSet<u64> {
        let shown = |seen: &Seen| if let Seen::Shows(label) = *seen { Some(label) } else { None };
        self.answers.values().filter_map(shown).filter(|own| !self.labels.contains(own)).collect()
    }

    pub fn verdict(&self, seen: Seen) -> Option<bool> {
        match seen {
            Seen::Shows(label) => Some(self.labels.contains(&label)),
            Seen::Absent => Some(false),
            Seen::Void => None,
        }
    }

    /// For long work that asks nothing: fails if the oracle wants the stage to end.
    pub fn may_go_on(&mut self) -> Step {
        self.oracle.ask(&[]).map(drop).ok_or(Stopped)
    }

    pub fn holds(&mut self, text: &[u8]) -> Step<bool> {
        let mut held = false;
        self.each([(text.to_vec(), ())], |_, (), holds| {
            held = holds == Some(true);
            true
        })?;
        Ok(held)
    }

    /// Asks about texts in order, until `heed` answers false. What a wide oracle was asked beyond
    /// that is forgotten, so that its width changes nothing.
    pub fn each<T>(
        &mut self,
        texts: impl IntoIterator<Item = (Vec<u8>, T)>,
        mut heed: impl FnMut(Vec<u8>, T, Option<bool>) -> bool,
    ) -> Step {
        let mut texts = texts.into_iter();
        loop {
            let width = self.oracle.width().min(self.left as usize).max(1);
            let batch: Vec<_> = texts.by_ref().take(width).collect();
            if batch.is_empty() {
                return Ok(());
            }
            let is_new = |text: &[u8]| !self.answers.contains_key(&xxh3_64(text));
            let new: Vec<&[u8]> =
                batch.iter().map(|(text, _)| &text[..]).filter(|text| is_new(text)).collect();
            let mut fresh = FxHashMap::default();
            if !new.is_empty() {
                let answers = (self.left > 0).then(|| self.oracle.ask(&new)).flatten();
                fresh.extend(new.iter().map(|text| xxh3_64(text)).zip(answers.ok_or(Stopped)?));
            }
            for (text, tag) in batch {
                let hash = xxh3_64(&text);
                let seen = *self.answers.entry(hash).or_insert_with(|| {
                    self.left -= 1;
                    fresh.get(&hash).copied().unwrap_or(Seen::Void)
                });
                if !heed(text, tag, self.verdict(seen)) {
                    return Ok(());
                }
            }
        }
    }

    /// Tests drawn texts until the bar is settled. Also gives the tags of those that failed.
    pub fn test<T>(
        &mut self,
        bar: Bar,
        rng: &mut Rng,
        mut draw: impl FnMut(&mut Rng) -> Option<(Vec<u8>, T)>,
    ) -> Step<(Rate, Vec<T>)> {
        let (mut rate, mut failed) = (Rate::default(), Vec::new());
        let rng = &mut Rng::seed_from_u64(rng.random());
        let most = 2 * (bar.clean + bar.forgiven * (bar.penalty + 1));
        // What cannot be drawn a few times running is not worth the rest of the attempts.
        let texts = std::iter::from_fn(|| (0..3).find_map(|_| draw(rng))).fuse().take(most);
        self.each(texts, |_, tag, holds| {
            rate.trials += usize::from(holds.is_some());
            rate.reproduced += usize::from(holds == Some(true));
            failed.extend((holds == Some(false)).then_some(tag));
            !bar.is_settled(rate)
        })?;
        Ok((rate, failed))
    }

    /// Tries up to `wanted` distinct texts that are not among `seen`. A stop cuts it short.
    pub fn measure(
        &mut self,
        wanted: usize,
        seen: &FxHashSet<u64>,
        mut draw: impl FnMut() -> Option<Vec<u8>>,
    ) -> Rate {
        let (mut rate, mut taken) = (Rate::default(), self.asked());
        let drawn = (0..10 * wanted).filter_map(|_| draw());
        let fresh =
            drawn.filter(|text| !seen.contains(&xxh3_64(text)) && taken.insert(xxh3_64(text)));
        let _ = self.each(fresh.take(wanted).map(|text| (text, ())), |_, (), holds| {
            rate.trials += usize::from(holds.is_some());
            rate.reproduced += usize::from(holds == Some(true));
            true
        });
        rate
    }
}
