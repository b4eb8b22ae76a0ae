//! Groups findings by what makes them show.
//!
//! A label is too fine and too coarse for that: one construct may crash in many places, and one
//! assertion may fail for many reasons. So a finding belongs to the pattern that covers it. Under
//! another label it must be covered once it is shrunk, since all of it is then needed.

use vennfuzz_language::shrink::{self, Shrinker, Verdict};

use super::covers::covers;
use super::language::Language;
use super::oracle::{Effort, Oracle, Seen, Stage};
use super::passes;
use super::pattern::Pattern;
use super::reading::Reading;
use crate::random::Rng;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Finding {
    pub text: Vec<u8>,
    /// What the oracle says that it shows.
    pub label: u64,
}

#[derive(Debug, Clone)]
pub struct Cause {
    pub pattern: Pattern,
    /// The first is that of the pattern's example.
    pub labels: Vec<u64>,
    /// The numbers of its findings.
    pub members: Vec<usize>,
}

impl Cause {
    fn take(&mut self, labels: &[u64], members: &[usize]) {
        let new: Vec<u64> =
            labels.iter().copied().filter(|own| !self.labels.contains(own)).collect();
        self.labels.extend(new);
        self.members.extend(members);
    }
}

pub(super) struct Grouping<'a> {
    pub language: &'a Language,
    pub shrinker: &'a Shrinker,
    pub effort: &'a Effort,
    pub oracle: &'a mut dyn Oracle,
    pub rng: &'a mut Rng,
}

impl Grouping<'_> {
    pub fn all(&mut self, findings: &[Finding]) -> Vec<Cause> {
        // Short findings shrink soonest, and are least likely to hold two causes.
        let mut order: Vec<usize> = (0..findings.len()).collect();
        order.sort_by_key(|&at| (findings[at].text.len(), &findings[at].text));
        let mut causes = Vec::new();
        for at in order {
            self.place(&mut causes, at, &findings[at]);
        }
        self.merge(&mut causes);
        if self.effort.across_labels {
            self.widen(&mut causes);
        }
        causes.iter_mut().for_each(|cause| cause.members.sort_unstable());
        causes.sort_by_key(|cause| (std::cmp::Reverse(cause.members.len()), cause.members[0]));
        causes
    }

    pub fn place(&mut self, causes: &mut Vec<Cause>, number: usize, finding: &Finding) -> usize {
        let (label, language) = (finding.label, self.language);
        let is_kin = |cause: &Cause| cause.labels.contains(&label);
        let covering = |causes: &[Cause], reading: &Reading, across: bool| {
            let fits = |cause: &Cause| covers(language, &cause.pattern, reading);
            let kin = causes.iter().position(|cause| is_kin(cause) && fits(cause));
            kin.or_else(|| causes.iter().position(|cause| across && !is_kin(cause) && fits(cause)))
        };
        let mut found = None;
        if causes.iter().any(is_kin) {
            found = covering(
                causes,
                &language.read(&finding.text, self.effort.shrink_runs == 0),
                false,
            );
        }
        let at = found.unwrap_or_else(|| {
            let (text, is_minimal) = self.shrunk(finding);
            let across = self.effort.across_labels && is_minimal;
            if !causes.is_empty()
                && let Some(at) = covering(causes, &language.read(&text, true), across)
            {
                return at;
            }
            let pattern =
                passes::pattern(language, &text, label, self.effort, self.oracle, self.rng);
            let is_wider = |cause: &Cause| {
                cause.labels[0] == label && covers(language, &pattern, &cause.pattern.example)
            };
            // Once the oracle has stopped for good, labels are all that there is to go by.
            if let Some(at) = causes.iter().position(is_kin).filter(|_| pattern.seen.is_empty()) {
                at
            } else if let Some(at) = causes.iter().position(is_wider) {
                causes[at].pattern = pattern;
                at
            } else {
                causes.push(Cause { pattern, labels: vec![label], members: Vec::new() });
                causes.len() - 1
            }
        });
        causes[at].take(&[label], &[number]);
        at
    }

    /// The finding's shortest text, and whether shrinking came to its end.
    fn shrunk(&mut self, Finding { text, label }: &Finding) -> (Vec<u8>, bool) {
        if self.effort.shrink_runs == 0 {
            return (text.clone(), true);
        }
        self.oracle.begin(Stage::Shrinking);
        let effort = shrink::Effort {
            runs: self.effort.shrink_runs,
            width: self.oracle.width(),
            thorough: true,
        };
        let shrunk = self.shrinker.shrink_with(text, effort, |candidates| {
            let first =
                |answers: Vec<Seen>| answers.iter().position(|&own| own == Seen::Shows(*label));
            Ok::<_, std::convert::Infallible>(match self.oracle.ask(candidates).map(first) {
                Some(first) => first.map_or(Verdict::NoneHolds, Verdict::Holds),
                None => Verdict::Stop,
            })
        });
        let Ok(shrunk) = shrunk;
        (shrunk.text, shrunk.finished)
    }

    /// Whether `wide` explains the example of `narrow` too.
    fn explains(&self, wide: &Cause, narrow: &Cause) -> bool {
        let across = self.effort.across_labels && narrow.pattern.finished;
        (across || wide.labels.contains(&narrow.labels[0]))
            && covers(self.language, &wide.pattern, &narrow.pattern.example)
    }

    fn merge(&self, causes: &mut Vec<Cause>) {
        for narrow in (0..causes.len()).rev() {
            let wide = (0..causes.len())
                .find(|&at| at != narrow && self.explains(&causes[at], &causes[narrow]));
            if let Some(wide) = wide {
                let gone = causes.remove(narrow);
                causes[wide - usize::from(wide > narrow)].take(&gone.labels, &gone.members);
            }
        }
    }

    /// Joins causes that differ only in a subtree that decides which label shows, not whether one does.
    fn widen(&mut self, causes: &mut Vec<Cause>) {
        let mut done = Vec::new();
        while let Some(at) = causes.iter().position(|cause| !done.contains(&cause.members[0])) {
            let Cause { pattern, labels, members } = &causes[at];
            done.push(members[0]);
            let all: Vec<u64> =
                labels.iter().chain(causes.iter().flat_map(|own| &own.labels)).copied().collect();
            if !all.iter().any(|own| pattern.neighbours.contains(own) && !labels.contains(own)) {
                continue;
            }
            let pattern =
                passes::widened(self.language, pattern, &all, self.effort, self.oracle, self.rng);
            let wide = Cause { pattern, ..causes[at].clone() };
            let joins = |other: usize| other != at && self.explains(&wide, &causes[other]);
            if wide.pattern.finished && (0..causes.len()).any(joins) {
                causes[at] = wide;
                self.merge(causes);
            }
        }
    }
}
