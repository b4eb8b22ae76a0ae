//! Groups the texts on which two sides disagree by cause, so that one lax or strict rule is one
//! finding.
//!
//! A text is shrunk without letting it turn into another finding, and then varied to see what
//! matters in it. Two have one cause if that gives the same [`Likeness`], or if they leave the same
//! marks among those that no agreeing run has left.

mod experiment;
mod invalid;
mod likeness;
mod marks;
mod misfit;
#[cfg(test)]
mod tests;
mod valid;

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use anyhow::Result;
pub use experiment::{Experiment, Marks, Seen};
use invalid::Invalid;
pub use likeness::Likeness;
use likeness::outline;
pub use marks::{MarkSet, marks_of};
use misfit::{Found, Misfit};
use rustc_hash::FxHashMap;
pub use valid::blamed_layout;
use vennfuzz_language::judge::Judge;
use vennfuzz_language::shrink::{Effort, Shrinker, Verdict};
use xxhash_rust::xxh3::Xxh3;

/// The most candidates in one round of shrinking.
const RUNS: u64 = 2000;
/// A cause is compared by the marks of this many of its texts, for each label.
const MOST_WITNESSES: usize = 8;
const MOST_SPOILED: usize = 6;

/// Tells the ways to disagree apart: which sides, and which of them accepts.
pub type Label = u64;

/// A finding that has been shrunk.
pub struct Reduced {
    pub text: Vec<u8>,
    /// `None` if the work was cut short.
    pub likeness: Option<Likeness>,
    /// The number of an earlier cause that explains it.
    pub cause: Option<usize>,
    label: Label,
    marks: [Marks; 2],
}

impl Reduced {
    /// The same in every process, for findings that are alike.
    pub fn key(&self) -> Option<u64> {
        self.likeness.as_ref().map(|likeness| hash((self.label, likeness)))
    }
}

pub struct Causes {
    judge: Arc<Judge>,
    shrinker: Shrinker,
    by_key: FxHashMap<u64, usize>,
    by_text: FxHashMap<u64, (Likeness, usize)>,
    witnesses: Vec<(Label, [Marks; 2], usize)>,
}

impl Causes {
    pub fn new(judge: &Arc<Judge>) -> Causes {
        Causes {
            judge: judge.clone(),
            shrinker: Shrinker::new(judge.clone()),
            by_key: FxHashMap::default(),
            by_text: FxHashMap::default(),
            witnesses: Vec::new(),
        }
    }

    /// What a text is like before any run, and whether it is valid. Texts that share this are
    /// likely to share a cause.
    pub fn first_impression(&self, label: Label, text: &[u8]) -> (u64, bool) {
        match Misfit::of(&self.judge, text) {
            Some(Misfit { place, found, .. }) => (hash((label, place, found)), false),
            None => (hash((label, outline(text))), true),
        }
    }

    /// A cause all of whose own marks a run has left, which needs no shrinking to tell.
    pub fn recognise(
        &self,
        label: Label,
        marks: [&Marks; 2],
        experiment: &dyn Experiment,
    ) -> Option<usize> {
        let is_within = |known: &[Marks; 2]| {
            let own = own_marks(known, experiment);
            let is_left =
                |side: usize| own[side].iter().all(|mark| marks[side].binary_search(mark).is_ok());
            own.iter().any(|own| !own.is_empty()) && is_left(0) && is_left(1)
        };
        self.witnesses
            .iter()
            .find(|(own, known, _)| *own == label && is_within(known))
            .map(|own| own.2)
    }

    /// Shrinks a text that shows the disagreement, and looks for its cause among those added.
    pub fn reduce(
        &self,
        label: Label,
        text: &[u8],
        experiment: &mut dyn Experiment,
    ) -> Result<Reduced> {
        let mut text = self.shrink(label, text, true, experiment)?;
        if !self.by_text.contains_key(&hash((label, &text)))
            && let Some(invalid) = Invalid::of(&self.judge, &text)
            && !invalid.is_the_cause(experiment)?
        {
            text = self.shrink(label, &text, false, experiment)?;
        }
        if let Some(invalid) = Invalid::of(&self.judge, &text)
            && let Some(bare) = invalid.unsigned(experiment)?
        {
            text = bare;
        }
        // Where any sign will do, junk may let more go: `a'=0` needs its `a`, and `a~=0` does not.
        if !self.by_text.contains_key(&hash((label, &text)))
            && let Some(invalid) = Invalid::of(&self.judge, &text)
            && let Some(junk) = invalid.with_junk(experiment)?
        {
            text = self.shrink(label, &junk, true, experiment)?;
        }
        self.describe(label, text, experiment)
    }

    /// The same for a text that is shrunk already.
    pub fn describe(
        &self,
        label: Label,
        mut text: Vec<u8>,
        experiment: &mut dyn Experiment,
    ) -> Result<Reduced> {
        let marks = Default::default();
        if let Some((likeness, cause)) = self.by_text.get(&hash((label, &text))).cloned() {
            return Ok(Reduced {
                text,
                likeness: Some(likeness),
                cause: Some(cause),
                label,
                marks,
            });
        } else if experiment.is_over() {
            return Ok(Reduced { text, likeness: None, cause: None, label, marks });
        }
        let likeness = match Invalid::of(&self.judge, &text) {
            Some(invalid) => invalid.likeness(experiment)?,
            None => valid::likeness(&self.judge, &mut text, experiment)?,
        };
        let (marks, likeness) = (experiment.marks(&text)?, Some(likeness));
        let mut reduced = Reduced { text, likeness, cause: None, label, marks };
        reduced.cause = reduced.key().and_then(|key| self.by_key.get(&key).copied());
        if reduced.cause.is_none() && !experiment.is_over() {
            let has_own = own_marks(&reduced.marks, experiment).iter().any(|own| !own.is_empty());
            if has_own && !spoil(&reduced.text, experiment)? {
                // They may be no more than what every rejection leaves.
                reduced.marks = Default::default();
            }
            reduced.cause = self.with_same_marks(&reduced, experiment);
        }
        reduced.likeness.take_if(|_| reduced.cause.is_none() && experiment.is_over());
        Ok(reduced)
    }

    /// Notes that a finding belongs to the cause with this number.
    pub fn add(&mut self, reduced: &Reduced, cause: usize) {
        let (Some(key), Some(likeness)) = (reduced.key(), &reduced.likeness) else { return };
        self.by_text.insert(hash((reduced.label, &reduced.text)), (likeness.clone(), cause));
        let earlier = self.witnesses.iter().filter(|own| (own.0, own.2) == (reduced.label, cause));
        if self.by_key.insert(key, cause).is_none() && earlier.count() < MOST_WITNESSES {
            self.witnesses.push((reduced.label, reduced.marks.clone(), cause));
        }
    }

    /// Shrinks with no care for what the text turns into, as suits a crash.
    pub fn shrink_plainly(
        &self,
        text: &[u8],
        effort: Effort,
        experiment: &mut dyn Experiment,
    ) -> Result<Vec<u8>> {
        let shrunk = self.shrinker.shrink_with(text, effort, |candidates| {
            if experiment.is_over() {
                return Ok(Verdict::Stop);
            }
            experiment.prepare(candidates)?;
            for (at, candidate) in candidates.iter().enumerate() {
                if experiment.shows(candidate)? {
                    return Ok(Verdict::Holds(at));
                }
            }
            anyhow::Ok(Verdict::NoneHolds)
        })?;
        Ok(shrunk.text)
    }

    fn with_same_marks(&self, reduced: &Reduced, experiment: &dyn Experiment) -> Option<usize> {
        let own = own_marks(&reduced.marks, experiment);
        let is_same = |known: &[Marks; 2]| {
            let known = own_marks(known, experiment);
            own.iter().zip(&known).any(|(own, known)| !own.is_empty() && own == known)
        };
        let mut witnesses = self.witnesses.iter();
        witnesses
            .find(|(label, known, _)| *label == reduced.label && is_same(known))
            .map(|own| own.2)
    }

    /// With `keeps_misfit`, an invalid text stays wrong in the same way. Otherwise a parser that
    /// ignores what follows a value would turn `[01]` into `0]`, and hide its other faults.
    fn shrink(
        &self,
        label: Label,
        text: &[u8],
        keeps_misfit: bool,
        experiment: &mut dyn Experiment,
    ) -> Result<Vec<u8>> {
        let is_placed = |text: &[u8]| self.by_text.contains_key(&hash((label, text)));
        if is_placed(text) {
            return Ok(text.to_vec());
        }
        let first = Invalid::of(&self.judge, text);
        let is_of_layout =
            first.is_none() && blamed_layout(&self.judge, text, experiment)?.is_some();
        let (is_valid, first) = (first.is_none(), first.filter(|_| keeps_misfit));
        let is_picky = match &first {
            Some(first) => first.with_junk(experiment)?.is_none(),
            None => false,
        };
        let kind = |Misfit { found, place, .. }: &Misfit| match found {
            Found::Word(_) => (Found::Letter, place.is_in_token),
            found => (found.clone(), place.is_in_token),
        };
        let effort = Effort { runs: RUNS, width: experiment.width(), thorough: true };
        let mut has_arrived = false;
        let shrunk = self.shrinker.shrink_with(text, effort, |candidates| {
            if has_arrived || experiment.is_over() {
                return Ok(Verdict::Stop);
            }
            let mut kin = Vec::new();
            // Many programs treat a blank input apart.
            for (at, &text) in
                candidates.iter().enumerate().filter(|own| !own.1.trim_ascii().is_empty())
            {
                let invalid = if first.is_some() { Invalid::of(&self.judge, text) } else { None };
                if invalid.as_ref().map(|own| kind(&own.misfit))
                    == first.as_ref().map(|own| kind(&own.misfit))
                {
                    kin.push((at, invalid));
                }
            }
            experiment.prepare(&kin.iter().map(|&(at, _)| candidates[at]).collect::<Vec<_>>())?;
            for (at, invalid) in kin {
                let text = candidates[at];
                let holds = experiment.shows(text)?
                    && match invalid {
                        Some(invalid) => !is_picky || invalid.with_junk(experiment)?.is_none(),
                        None if !is_valid => true,
                        None => {
                            blamed_layout(&self.judge, text, experiment)?.is_some() == is_of_layout
                        }
                    };
                if holds {
                    has_arrived = is_placed(text);
                    return Ok(Verdict::Holds(at));
                }
            }
            anyhow::Ok(Verdict::NoneHolds)
        })?;
        Ok(shrunk.text)
    }
}

/// What the grammar has against a text, in words. `None` if it is valid.
pub fn objection(judge: &Judge, text: &[u8]) -> Option<String> {
    const MOST: usize = 6;
    let rejection = match judge.parser().rejection(text) {
        Ok(rejection) => rejection?,
        Err(error) => return Some(format!("it cannot be parsed: {error}")),
    };
    if let Some(wrong) = &rejection.field {
        return Some(format!("the field `{}` is wrong", wrong.name));
    }
    let mut expected = rejection.describe(&judge.product().source);
    if expected.len() > MOST {
        expected.splice(MOST.., ["…".to_owned()]);
    }
    Some(format!("at byte {} the grammar expects {}", rejection.offset, expected.join(", ")))
}

/// Runs the text with junk in a few places, so that what any syntax error leaves is ordinary. Says
/// whether all of those could be run.
fn spoil(text: &[u8], experiment: &mut dyn Experiment) -> Result<bool> {
    let mut all_ran = true;
    for at in (0..text.len()).rev().step_by(text.len().div_ceil(MOST_SPOILED).max(1)) {
        all_ran &= experiment.see(&[&text[..at], b"`", &text[at + 1..]].concat())? != Seen::NotRun;
    }
    Ok(all_ran)
}

fn own_marks(marks: &[Marks; 2], experiment: &dyn Experiment) -> [Marks; 2] {
    let own =
        |side: usize| marks[side].iter().filter(move |&&mark| !experiment.is_ordinary(side, mark));
    [0, 1].map(|side| own(side).copied().collect())
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = Xxh3::new();
    value.hash(&mut hasher);
    hasher.finish()
}
