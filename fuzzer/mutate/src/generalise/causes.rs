//! Groups findings by what makes them show.
//!
//! A label is too fine and too coarse for that: one construct may crash in many places, and one
//! assertion may fail for many reasons. So a finding belongs to the pattern that covers it. Under
//! another label it must be covered once it is shrunk, since all of it is then needed.

use std::collections::VecDeque;
use std::convert::Infallible;

use vennfuzz_language::shrink::{self, Shrinker, Verdict};

use super::covers::covers;
use super::language::Language;
use super::oracle::{Effort, Lab, Oracle, Seen, Stage};
use super::passes;
use super::pattern::Pattern;
use super::reading::Reading;
use crate::random::Rng;

/// How often one finding is shrunk anew, and how many of the last steps are searched for a slip.
const MOST_SLIPS: usize = 3;
const MOST_STEPS: usize = 100;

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
        let (label, mut found) = (finding.label, None);
        if causes.iter().any(|cause| cause.labels.contains(&label)) {
            let reading = self.language.read(&finding.text, self.effort.shrink_runs == 0);
            found = self.covering(causes, &reading, label, false);
        }
        let at = found.unwrap_or_else(|| self.study(causes, finding));
        causes[at].take(&[label], &[number]);
        at
    }

    /// Shrinks a finding, and gives the number of the cause that it then has, which may be new.
    fn study(&mut self, causes: &mut Vec<Cause>, Finding { text, label }: &Finding) -> usize {
        let (language, label, mut start, mut shunned) =
            (self.language, *label, text.clone(), Vec::new());
        let pattern = loop {
            let (steps, is_minimal) = self.shrink(start, label, &shunned);
            let (shrunk, across) =
                (&steps[steps.len() - 1], self.effort.across_labels && is_minimal);
            let known = (!causes.is_empty())
                .then(|| self.covering(causes, &language.read(shrunk, true), label, across))
                .flatten();
            let pattern = match known {
                Some(at) => causes[at].pattern.clone(),
                None => {
                    passes::pattern(language, shrunk, label, self.effort, self.oracle, self.rng)
                }
            };
            let may_slip = shunned.len() < MOST_SLIPS
                && known.is_none_or(|at| causes[at].labels.contains(&label));
            match (may_slip.then(|| self.before_slip(&steps, &pattern, label)).flatten(), known) {
                (Some(before), _) => start = before,
                (None, Some(at)) => return at,
                (None, None) => break pattern,
            }
            shunned.push(pattern);
        };
        let is_wider = |cause: &Cause| {
            cause.labels[0] == label && covers(language, &pattern, &cause.pattern.example)
        };
        // Once the oracle has stopped for good, labels are all that there is to go by.
        let kin = causes.iter().position(|cause| cause.labels.contains(&label));
        if let Some(at) = kin.filter(|_| pattern.seen.is_empty()) {
            at
        } else if let Some(at) = causes.iter().position(is_wider) {
            causes[at].pattern = pattern;
            at
        } else {
            causes.push(Cause { pattern, labels: vec![label], members: Vec::new() });
            causes.len() - 1
        }
    }

    /// The first cause with this label that covers a text. With `across`, any other will do next.
    fn covering(
        &self,
        causes: &[Cause],
        reading: &Reading,
        label: u64,
        across: bool,
    ) -> Option<usize> {
        let first = |is_kin: bool| {
            causes.iter().position(|own| {
                own.labels.contains(&label) == is_kin
                    && covers(self.language, &own.pattern, reading)
            })
        };
        first(true).or_else(|| across.then(|| first(false)).flatten())
    }

    /// A text and the last of the ever shorter ones that it shrinks to, none of which a `shunned`
    /// pattern covers. Also says whether shrinking came to its end.
    fn shrink(&mut self, text: Vec<u8>, label: u64, shunned: &[Pattern]) -> (Vec<Vec<u8>>, bool) {
        let mut steps = VecDeque::from([text.clone()]);
        if self.effort.shrink_runs == 0 {
            return (steps.into(), true);
        }
        self.oracle.begin(Stage::Shrinking);
        let effort = shrink::Effort {
            runs: self.effort.shrink_runs,
            width: self.oracle.width(),
            thorough: true,
        };
        let is_shunned = |text: &[u8]| {
            shunned.iter().any(|own| covers(self.language, own, &self.language.read(text, true)))
        };
        let Ok(shrunk) = self.shrinker.shrink_with(&text, effort, |candidates| {
            let Some(answers) = self.oracle.ask(candidates) else { return Ok(Verdict::Stop) };
            let holds =
                |(&seen, text): (&Seen, &&[u8])| seen == Seen::Shows(label) && !is_shunned(text);
            let first = answers.iter().zip(candidates).position(holds);
            steps.extend(first.map(|at| candidates[at].to_vec()));
            steps.drain(..steps.len().saturating_sub(MOST_STEPS));
            Ok::<_, Infallible>(first.map_or(Verdict::NoneHolds, Verdict::Holds))
        });
        steps.push_back(shrunk.text);
        (steps.into(), shrunk.finished)
    }

    /// The text from which shrinking slipped to another cause with the same label, if it did. That
    /// happens when a part that did not matter is simplified to something that does, such as 0.
    fn before_slip(&mut self, steps: &[Vec<u8>], pattern: &Pattern, label: u64) -> Option<Vec<u8>> {
        let language = self.language;
        let uncovered = |text: &[u8]| {
            Some(language.read(text, true)).filter(|own| !covers(language, pattern, own))
        };
        (steps.len() > 1).then(|| uncovered(&steps[0]))??;
        let (at, before) =
            (0..steps.len() - 1).rev().find_map(|at| Some((at, uncovered(&steps[at])?)))?;
        self.oracle.begin(Stage::Checking);
        let lab = Lab::new(self.oracle, &[label], self.effort.runs);
        passes::is_slip(language, pattern, before, &steps[at + 1], lab, self.rng)
            .then(|| steps[at].clone())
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
