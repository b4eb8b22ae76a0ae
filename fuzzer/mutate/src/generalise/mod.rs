//! From one text that shows a property, such as a crash, to a pattern of many that do.
//!
//! Everything here is found by experiment. An [`Oracle`] says whether a text shows the property, so
//! a claim that a subtree is free means that some dozens of texts in its place all did.

mod avoiding;
mod causes;
mod check;
mod class;
mod contexts;
mod covers;
mod fragments;
mod free;
mod instance;
mod language;
mod matching;
mod narrow;
mod oracle;
mod passes;
mod pattern;
mod reading;
mod search;
mod signs;
mod symbols;
mod syntax;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use avoiding::Hunt;
pub use avoiding::{Avoiding, Survey};
use causes::Grouping;
pub use causes::{Cause, Finding};
use instance::Form;
use language::Language;
pub use matching::Matching;
use oracle::Lab;
pub use oracle::{Effort, Oracle, Rate, Seen, Stage};
pub use pattern::{Elsewhere, Pattern};
pub use search::StandIns;
use vennfuzz_language::Result;
use vennfuzz_language::shrink::Shrinker;

use crate::grammar::CompiledGrammar;
use crate::random::Rng;

pub struct Generaliser {
    language: Language,
    shrinker: OnceLock<Shrinker>,
}

impl Generaliser {
    pub fn new(grammar: Arc<CompiledGrammar>) -> Result<Generaliser> {
        Ok(Generaliser { language: Language::new(grammar)?, shrinker: OnceLock::new() })
    }

    /// The most general pattern found whose instances show `label`, as `text` is taken to.
    ///
    /// Every text that the oracle sees meets the constraints, and is valid if `text` is.
    pub fn pattern(
        &self,
        text: &[u8],
        label: u64,
        effort: &Effort,
        oracle: &mut dyn Oracle,
        rng: &mut Rng,
    ) -> Pattern {
        passes::pattern(&self.language, text, label, effort, oracle, rng)
    }

    /// The largest subtrees of `text` whose stand-ins all show label 0 in their place, as far as
    /// `runs` tell. It is the first pass of [`Generaliser::pattern`], for when runs are scarce.
    pub fn free_parts(
        &self,
        text: &[u8],
        runs: u64,
        stand_ins: StandIns,
        oracle: &mut dyn Oracle,
        rng: &mut Rng,
    ) -> Vec<Range<usize>> {
        passes::free_parts(&self.language, text, stand_ins, Lab::new(oracle, &[0], runs), rng)
    }

    /// Whether `text` is an instance, or holds the part of one that was seen to show elsewhere too.
    pub fn covers(&self, pattern: &Pattern, text: &[u8]) -> bool {
        covers::covers(&self.language, pattern, &self.language.read(text, true))
    }

    /// An instance other than the example, if one can be found.
    pub fn instance(&self, pattern: &Pattern, rng: &mut Rng) -> Option<Vec<u8>> {
        Some(self.form(pattern).draw(rng)?.0)
    }

    /// Shrinks and generalises as few findings as it can. The causes with the most come first.
    pub fn causes(
        &self,
        findings: &[Finding],
        effort: &Effort,
        oracle: &mut dyn Oracle,
        rng: &mut Rng,
    ) -> Vec<Cause> {
        Grouping { language: &self.language, shrinker: self.shrinker(), effort, oracle, rng }
            .all(findings)
    }

    /// Adds one finding, as `number`, to its cause or to a new one at the end, and says to which.
    /// A cause keeps its place, though a wider pattern may replace its own.
    pub fn place(
        &self,
        causes: &mut Vec<Cause>,
        number: usize,
        finding: &Finding,
        effort: &Effort,
        oracle: &mut dyn Oracle,
        rng: &mut Rng,
    ) -> usize {
        let (language, shrinker) = (&self.language, self.shrinker());
        Grouping { language, shrinker, effort, oracle, rng }.place(causes, number, finding)
    }

    /// Tries up to `wanted` distinct instances that the search never saw.
    pub fn measure(
        &self,
        cause: &Cause,
        wanted: usize,
        oracle: &mut dyn Oracle,
        rng: &mut Rng,
    ) -> Rate {
        oracle.begin(Stage::Measuring);
        let form = self.form(&cause.pattern);
        let draw = || Some(form.draw(rng)?.0);
        Lab::new(oracle, &cause.labels, u64::MAX).measure(wanted, &cause.pattern.seen, draw)
    }

    /// The widest regex for `--match` whose samples hold, tried on up to `wanted` fresh ones.
    pub fn matching(
        &self,
        cause: &Cause,
        wanted: usize,
        oracle: &mut dyn Oracle,
        rng: &mut Rng,
    ) -> Matching {
        oracle.begin(Stage::Matching);
        let lab = &mut Lab::new(oracle, &cause.labels, u64::MAX);
        matching::find(&self.language, &cause.pattern, lab, wanted, rng)
    }

    /// What `ordinary` texts and fresh samples reach. One survey serves any number of causes.
    pub fn survey(&self, ordinary: &[Vec<u8>], oracle: &mut dyn Oracle, rng: &mut Rng) -> Survey {
        oracle.begin(Stage::Surveying);
        Survey::new(&self.language, ordinary, oracle, rng)
    }

    /// A regex for `--avoid`, if there is a cheap one. `known` texts have this cause.
    pub fn avoiding(
        &self,
        cause: &Cause,
        known: &[&[u8]],
        survey: &Survey,
        oracle: &mut dyn Oracle,
        rng: &mut Rng,
    ) -> Option<Avoiding> {
        oracle.begin(Stage::Avoiding);
        let (language, pattern) = (&self.language, &cause.pattern);
        Hunt::new(language, pattern, known, Lab::new(oracle, &cause.labels, u64::MAX), rng)
            .find(survey)
    }

    fn form<'a>(&'a self, pattern: &'a Pattern) -> Form<'a> {
        Form::new(&self.language, &pattern.example, &pattern.holes, &pattern.contexts)
    }

    fn shrinker(&self) -> &Shrinker {
        self.shrinker.get_or_init(|| Shrinker::new(self.language.judge.clone()))
    }
}
