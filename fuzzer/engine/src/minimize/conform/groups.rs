//! Shrinks findings, and puts those that are alike together.

use std::sync::Arc;

use anyhow::Result;
use memchr::memmem;
use rustc_hash::FxHashMap;
use vennfuzz_language::cover::{Departure, Flaw};
use vennfuzz_language::judge::Judge;
use vennfuzz_language::shrink::{Effort, Shrinker, Verdict};

use super::reaction::{Fault, Reaction, Runner};
use crate::executor::Outcome;
use crate::executor::frame::Frame;

/// The most candidates for shrinking one finding, and one that hangs, where each costs a timeout.
const RUNS: u64 = 2000;
const RUNS_OF_A_HANG: u64 = 30;

/// Findings that are alike.
#[derive(Debug, Clone)]
pub struct Group {
    pub fault: Fault,
    /// The shortest that any of them was shrunk to.
    pub shrunk: Vec<u8>,
    /// As the program got it: rewritten, and in its frame.
    pub sent: Vec<u8>,
    /// If the program accepts the same tokens with plain gaps: the skipped text that it rejects,
    /// which is empty where it wants some and there is none.
    pub layout: Option<Vec<u8>>,
    /// Whether a file of known faults falls in this group.
    pub known: bool,
    signature: u64,
    /// What the program did with `shrunk`, and the last line that it printed.
    pub outcome: Outcome,
    pub message: String,
    /// The numbers of the inputs.
    pub members: Vec<usize>,
}

/// Findings of equal likeness, once shrunk, are one group.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Likeness {
    /// The complaint, and the outline of the text.
    Rejected(u64, Vec<u8>),
    /// The outline of the skipped text that is to blame.
    Layout(Vec<u8>),
    Accepted(Option<Flaw>),
    Crash(u64),
    Hang,
}

/// A text with one byte for each run of digits, of control bytes or of bytes beyond ASCII, and
/// for a letter that stands alone.
fn outline(text: &[u8]) -> Vec<u8> {
    let class = |byte: u8| match byte {
        b'0'..=b'9' => Some(b'0'),
        b'a'..=b'z' | b'A'..=b'Z' => Some(b'a'),
        0x80.. => Some(0x80),
        _ => byte.is_ascii_control().then_some(0),
    };
    let runs = text.chunk_by(|&left, &right| class(left).is_some() && class(left) == class(right));
    let outlined = runs.flat_map(|run| match class(run[0]) {
        Some(b'a') if run.len() > 1 => run.to_vec(),
        class => vec![class.unwrap_or(run[0])],
    });
    outlined.collect()
}

pub struct Groups<'a> {
    judge: &'a Judge,
    shrinker: Shrinker,
    pub list: Vec<Group>,
    numbers: FxHashMap<Likeness, usize>,
}

impl<'a> Groups<'a> {
    pub fn new(judge: &'a Arc<Judge>) -> Self {
        let shrinker = Shrinker::new(judge.clone());
        Groups { judge, shrinker, list: Vec::new(), numbers: FxHashMap::default() }
    }

    fn likeness(&self, text: &[u8], fault: Fault, signature: u64) -> Result<Likeness> {
        Ok(match fault {
            Fault::Rejected => Likeness::Rejected(signature, outline(text)),
            Fault::Accepted => Likeness::Accepted(Flaw::of(self.judge, text)?),
            Fault::Crash => Likeness::Crash(signature),
            Fault::Hang => Likeness::Hang,
        })
    }

    /// The unusual gaps of a rejected text, if the program accepts it without them.
    fn blamed_gaps(
        &self,
        runner: &mut Runner,
        frame: &Frame,
        text: &[u8],
        fault: Fault,
    ) -> Result<Option<Vec<Vec<u8>>>> {
        let departure =
            if fault == Fault::Rejected { Departure::of(self.judge, text)? } else { None };
        let Some(Departure { plain, gaps }) = departure else { return Ok(None) };
        let reaction = runner.react_to(frame, &plain)?;
        Ok(reaction.is_some_and(|own| own.fault(true).is_none()).then_some(gaps))
    }

    /// The group of a finding. One that is plainly like an earlier one needs no shrinking.
    pub fn place(
        &mut self,
        runner: &mut Runner,
        (frame, text): (&Frame, &[u8]),
        fault: Fault,
        reaction: Reaction,
    ) -> Result<&mut Group> {
        let signature = reaction.signature;
        let at_first = self.likeness(text, fault, signature)?;
        let gaps = self.blamed_gaps(runner, frame, text, fault)?;
        let holds_core = |group: &Group| match (&group.layout, &gaps) {
            (Some(core), Some(gaps)) if core.is_empty() => gaps.is_empty(),
            (Some(core), Some(gaps)) => gaps.iter().any(|gap| memmem::find(gap, core).is_some()),
            (Some(_), None) => false,
            (None, _) => {
                (fault, group.fault, group.signature) == (Fault::Rejected, fault, signature)
                    && group.shrunk.len() > 1
                    && memmem::find(text, &group.shrunk).is_some()
            }
        };
        let known = self.numbers.get(&at_first).copied();
        if let Some(group) = known.or_else(|| self.list.iter().position(holds_core)) {
            return Ok(&mut self.list[group]);
        }
        let shrunk = self.shrink(runner, (frame, text), fault, signature, gaps.is_some())?;
        let Reaction { outcome, message, .. } =
            runner.react_to(frame, &shrunk)?.unwrap_or(reaction);
        let blamed =
            if gaps.is_some() { self.blamed_gaps(runner, frame, &shrunk, fault)? } else { None };
        let layout = blamed.map(|gaps| core_of(&gaps).to_vec());
        let likeness = match &layout {
            Some(core) => Likeness::Layout(if core.trim_ascii().is_empty() {
                core.clone()
            } else {
                outline(core)
            }),
            None => self.likeness(&shrunk, fault, signature)?,
        };
        let sent = runner.sent(frame, &shrunk).unwrap_or_default();
        let members = Vec::new();
        let new = Group {
            fault,
            shrunk,
            sent,
            layout,
            known: false,
            signature,
            outcome,
            message,
            members,
        };
        let group = *self.numbers.entry(likeness).or_insert(self.list.len());
        if gaps.is_none() {
            self.numbers.insert(at_first, group);
        }
        match self.list.get_mut(group) {
            None => self.list.push(new),
            Some(old) if new.shrunk.len() < old.shrunk.len() => {
                *old = Group { members: std::mem::take(&mut old.members), known: old.known, ..new };
            }
            Some(_) => {}
        }
        Ok(&mut self.list[group])
    }

    /// Shrinks a finding without letting it turn into another: the complaint stays the same, or
    /// the text at which the input goes wrong. Many programs treat a blank input apart.
    fn shrink(
        &self,
        runner: &mut Runner,
        (frame, text): (&Frame, &[u8]),
        fault: Fault,
        signature: u64,
        is_of_layout: bool,
    ) -> Result<Vec<u8>> {
        let Groups { judge, shrinker, .. } = self;
        let flaw = Flaw::of(judge, text)?;
        let is_kin = |candidate: &[u8]| -> Result<bool> {
            let same_flaw = match flaw.as_ref().filter(|_| fault == Fault::Accepted) {
                Some(flaw) => Flaw::of(judge, candidate)?
                    .is_some_and(|new| (&new.found, &new.field) == (&flaw.found, &flaw.field)),
                None => true,
            };
            let is_verdict = matches!(fault, Fault::Accepted | Fault::Rejected);
            Ok(same_flaw && !(is_verdict && candidate.trim_ascii().is_empty()))
        };
        let runs = if fault == Fault::Hang { RUNS_OF_A_HANG } else { RUNS };
        let effort = Effort { runs, width: runner.pool.workers.len(), thorough: true };
        let shrunk = shrinker.shrink_with(text, effort, |candidates| {
            let (mut numbers, mut kin) = (Vec::new(), Vec::new());
            for (number, &candidate) in candidates.iter().enumerate() {
                if is_kin(candidate)? {
                    numbers.push(number);
                    kin.push(candidate);
                }
            }
            let is_same = |new: &Reaction| {
                (new.fault(flaw.is_none()), new.signature) == (Some(fault), signature)
            };
            let results = runner.react(kin.iter().map(|&text| (frame, text)), &|| {})?;
            for (at, new) in results.iter().enumerate() {
                if new.as_ref().is_some_and(is_same)
                    && (fault != Fault::Rejected
                        || self.blamed_gaps(runner, frame, kin[at], fault)?.is_some()
                            == is_of_layout)
                {
                    return Ok(Verdict::Holds(numbers[at]));
                }
            }
            anyhow::Ok(Verdict::NoneHolds)
        })?;
        Ok(shrunk.text)
    }
}

/// Of the gaps that shrinking has left, the first comment, or else the first blank.
fn core_of(gaps: &[Vec<u8>]) -> &[u8] {
    let comment = gaps.iter().map(|gap| gap.trim_ascii()).find(|gap| !gap.is_empty());
    comment.or(gaps.first().map(Vec::as_slice)).unwrap_or_default()
}
