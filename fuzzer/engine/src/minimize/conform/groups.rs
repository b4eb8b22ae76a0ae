//! Shrinks findings, and puts those of one cause together.

use std::sync::Arc;

use anyhow::Result;
use memchr::memmem;
use rustc_hash::FxHashMap;
use vennfuzz_language::cover::Departure;
use vennfuzz_language::judge::Judge;
use vennfuzz_language::shrink::Effort;

use super::check::Check;
use super::reaction::{Fault, Reaction, Runner};
use crate::executor::Outcome;
use crate::executor::frame::Frame;
use crate::minimize::causes::{Causes, Experiment, Likeness, blamed_layout};

/// The most candidates for shrinking a crash, and a hang, where each costs a timeout.
const RUNS: u64 = 2000;
const RUNS_OF_A_HANG: u64 = 30;

/// Findings of one cause.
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
    /// What else experiments on `shrunk` showed.
    pub note: Option<String>,
    /// Whether a file of known faults falls in this group.
    pub known: bool,
    signature: u64,
    /// What the program did with `shrunk`, and the last line that it printed.
    pub outcome: Outcome,
    pub message: String,
    /// The numbers of the inputs.
    pub members: Vec<usize>,
}

pub struct Groups<'a> {
    judge: &'a Judge,
    causes: Causes,
    is_over: &'a dyn Fn() -> bool,
    pub list: Vec<Group>,
    /// By the fault, its signature, and what the text looked like before it was shrunk.
    by_impression: FxHashMap<(Fault, u64, u64), usize>,
}

impl<'a> Groups<'a> {
    pub fn new(judge: &'a Arc<Judge>, is_over: &'a dyn Fn() -> bool) -> Self {
        let (causes, by_impression) = (Causes::new(judge), FxHashMap::default());
        Groups { judge, causes, is_over, list: Vec::new(), by_impression }
    }

    /// The group of a finding. One that is plainly like an earlier one needs no shrinking.
    pub fn place(
        &mut self,
        runner: &mut Runner,
        (frame, text): (&Frame, &[u8]),
        fault: Fault,
        reaction: Reaction,
    ) -> Result<&mut Group> {
        let (judge, is_over, signature) = (self.judge, self.is_over, reaction.signature);
        let check = &mut Check { runner, judge, frame, fault, signature, is_over };
        let impression = match fault {
            Fault::Rejected if is_over() => 0,
            Fault::Rejected | Fault::Accepted => self.causes.first_impression(fault as u64, text).0,
            Fault::Crash | Fault::Hang => 0,
        };
        let group = match self.by_impression.get(&(fault, signature, impression)) {
            Some(&group) => group,
            None => match self.recognise(check, text, &reaction)? {
                Some(group) => group,
                None => self.shrink_and_place(check, text, reaction)?,
            },
        };
        // An outline does not tell one blank from another.
        if self.list[group].layout.is_none() {
            self.by_impression.insert((fault, signature, impression), group);
        }
        Ok(&mut self.list[group])
    }

    /// A group whose own marks the run has left, or whose whole text is within this one.
    fn recognise(
        &self,
        check: &mut Check,
        text: &[u8],
        reaction: &Reaction,
    ) -> Result<Option<usize>> {
        let by_marks = self.causes.recognise(check.fault as u64, [&reaction.marks, &vec![]], check);
        if by_marks.is_some() || check.fault != Fault::Rejected || check.is_over() {
            return Ok(by_marks);
        }
        let is_of_layout = blamed_layout(self.judge, text, check)?.is_some();
        let gaps = Departure::of(self.judge, text)?.filter(|_| is_of_layout).map(|own| own.gaps);
        Ok(self.list.iter().position(|group| match (&group.layout, &gaps) {
            (Some(core), Some(gaps)) if core.is_empty() => gaps.is_empty(),
            (Some(core), Some(gaps)) => gaps.iter().any(|gap| memmem::find(gap, core).is_some()),
            (Some(_), None) => false,
            (None, _) => {
                (group.fault, group.signature) == (check.fault, check.signature)
                    && group.shrunk.len() > 1
                    && memmem::find(text, &group.shrunk).is_some()
            }
        }))
    }

    fn shrink_and_place(
        &mut self,
        check: &mut Check,
        text: &[u8],
        first: Reaction,
    ) -> Result<usize> {
        let Check { fault, signature, frame, .. } = *check;
        let mut group = self.list.len();
        let (shrunk, likeness) = match fault {
            Fault::Crash | Fault::Hang => {
                let runs = if fault == Fault::Hang { RUNS_OF_A_HANG } else { RUNS };
                let effort = Effort { runs, width: check.width(), thorough: true };
                (self.causes.shrink_plainly(text, effort, check)?, None)
            }
            Fault::Rejected | Fault::Accepted => {
                let reduced = self.causes.reduce(fault as u64, text, check)?;
                group = reduced.cause.unwrap_or(group);
                self.causes.add(&reduced, group);
                (reduced.text, reduced.likeness)
            }
        };
        let layout = match likeness {
            Some(Likeness::Layout(_)) => blamed_layout(self.judge, &shrunk, check)?,
            _ => None,
        };
        let Reaction { outcome, message, .. } =
            check.runner.react_to(frame, &shrunk)?.unwrap_or(first);
        let new = Group {
            fault,
            sent: check.runner.sent(frame, &shrunk).unwrap_or_default(),
            shrunk,
            layout,
            note: likeness.as_ref().and_then(Likeness::in_words),
            known: false,
            signature,
            outcome,
            message,
            members: Vec::new(),
        };
        match self.list.get_mut(group) {
            None => self.list.push(new),
            Some(old) if new.shrunk.len() < old.shrunk.len() => {
                *old = Group { members: std::mem::take(&mut old.members), known: old.known, ..new };
            }
            Some(_) => {}
        }
        Ok(group)
    }
}
