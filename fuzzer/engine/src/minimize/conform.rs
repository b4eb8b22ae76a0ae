//! Holds a parser to its grammar: it should accept every valid input and no other.

use std::sync::Arc;

use anyhow::Result;
use memchr::memmem;
use rustc_hash::FxHashMap;
use vennfuzz_language::cover::Flaw;
use vennfuzz_language::judge::Judge;
use vennfuzz_language::shrink::{Effort, Shrinker, Verdict};
use xxhash_rust::xxh3::xxh3_64;

use super::{Rewrite, Stages, WorkerPool};
use crate::executor::{Outcome, Spec, Target};

/// The most candidates for shrinking one finding, and one that hangs, where each costs a timeout.
const RUNS: u64 = 2000;
const RUNS_OF_A_HANG: u64 = 30;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Fault {
    /// Valid, and rejected.
    Rejected,
    /// Invalid, and accepted.
    Accepted,
    Crash,
    Hang,
}

/// Findings that are alike.
#[derive(Debug, Clone)]
pub struct Group {
    pub fault: Fault,
    /// The shortest that any of them was shrunk to.
    pub shrunk: Vec<u8>,
    /// What the program did with `shrunk`, and the last line that it printed.
    pub outcome: Outcome,
    pub message: String,
    /// The numbers of the inputs.
    pub members: Vec<usize>,
}

pub struct Conformance {
    pub groups: Vec<Group>,
    /// How many inputs the rewriting did not apply to.
    pub skipped: usize,
    pub executions: u64,
}

/// What the program did with one input.
#[derive(Debug, Clone)]
struct Reaction {
    outcome: Outcome,
    /// Tells one kind of complaint, or of crash, from another.
    signature: u64,
    message: String,
}

impl Reaction {
    fn of(target: &mut Target, input: &[u8]) -> Result<Reaction> {
        let outcome = target.run(input)?;
        let signature = match &outcome {
            Outcome::Crash(crash) => crash.signature(),
            Outcome::Exited(0) | Outcome::Hang | Outcome::Rejected => 0,
            // A blind target's map holds its exit code and the shape of what it printed.
            Outcome::Exited(_) if target.is_blind() => xxh3_64(target.coverage()),
            Outcome::Exited(code) => *code as u64,
        };
        let message = target.output().lines().next_back().unwrap_or_default().trim().to_owned();
        Ok(Reaction { outcome, signature, message })
    }

    fn fault(&self, valid: bool) -> Option<Fault> {
        match self.outcome {
            Outcome::Crash(_) => Some(Fault::Crash),
            Outcome::Hang => Some(Fault::Hang),
            Outcome::Exited(0) => (!valid).then_some(Fault::Accepted),
            Outcome::Exited(_) | Outcome::Rejected => valid.then_some(Fault::Rejected),
        }
    }
}

/// Findings of equal likeness, once shrunk, are one group.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
enum Likeness {
    /// The complaint, and the outline of the text.
    Rejected(u64, Vec<u8>),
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

struct Checker<'a> {
    judge: &'a Judge,
    shrinker: Shrinker,
    pool: WorkerPool<Target>,
    rewrite: Rewrite<'a>,
    /// Shrinking leads different findings through the same small texts.
    reactions: FxHashMap<Vec<u8>, Option<Reaction>>,
    groups: Vec<Group>,
    known: FxHashMap<Likeness, usize>,
}

/// Runs the valid inputs, then the invalid ones that `invalid` makes once it is told which of the
/// valid ones were accepted. Inputs are numbered in that order. Findings are shrunk and grouped.
pub fn check(
    spec: &Spec,
    judge: &Arc<Judge>,
    valid: &[&[u8]],
    invalid: impl FnOnce(&[bool]) -> Result<Vec<Vec<u8>>>,
    (jobs, rewrite): (usize, Rewrite),
    stages: Stages,
) -> Result<Conformance> {
    let mut checker = Checker {
        judge,
        shrinker: Shrinker::new(judge.clone()),
        pool: WorkerPool::new(jobs, || Target::open(spec))?,
        rewrite,
        reactions: FxHashMap::default(),
        groups: Vec::new(),
        known: FxHashMap::default(),
    };
    let mut run = |texts: &[&[u8]]| {
        let tick = stages("running", Some(texts.len()));
        react(&mut checker.pool, rewrite, &mut checker.reactions, texts, &tick)
    };
    let mut reactions = run(valid)?;
    let is_accepted = |reaction: &Option<Reaction>| {
        reaction.as_ref().is_some_and(|own| own.fault(true).is_none())
    };
    let invalid = invalid(&reactions.iter().map(is_accepted).collect::<Vec<_>>())?;
    let texts: Vec<&[u8]> =
        valid.iter().copied().chain(invalid.iter().map(Vec::as_slice)).collect();
    reactions.extend(run(&texts[valid.len()..])?);
    let skipped = reactions.iter().filter(|reaction| reaction.is_none()).count();
    let finding = |(at, reaction): (usize, Option<Reaction>)| {
        Some((at, reaction.as_ref()?.fault(at < valid.len())?, reaction?))
    };
    let mut findings: Vec<_> = reactions.into_iter().enumerate().filter_map(finding).collect();
    findings.sort_by_key(|&(at, ..)| texts[at].len());

    let tick = stages("shrinking", Some(findings.len()));
    for (at, fault, reaction) in findings {
        let group = checker.place(texts[at], fault, reaction)?;
        checker.groups[group].members.push(at);
        tick();
    }
    checker.groups.sort_by_key(|group| (group.fault, group.shrunk.len()));
    let executions = checker.pool.workers.iter().map(Target::executions).sum();
    Ok(Conformance { groups: checker.groups, skipped, executions })
}

fn react(
    pool: &mut WorkerPool<Target>,
    rewrite: Rewrite,
    known: &mut FxHashMap<Vec<u8>, Option<Reaction>>,
    texts: &[&[u8]],
    tick: &(dyn Fn() + Sync),
) -> Result<Vec<Option<Reaction>>> {
    let new: Vec<&[u8]> = texts.iter().copied().filter(|&text| !known.contains_key(text)).collect();
    let reactions = pool.map(&new, |target, text| {
        tick();
        rewrite(text).map(|text| Reaction::of(target, &text)).transpose()
    })?;
    known.extend(new.into_iter().map(<[u8]>::to_vec).zip(reactions));
    Ok(texts.iter().map(|&text| known[text].clone()).collect())
}

impl Checker<'_> {
    fn likeness(&self, text: &[u8], fault: Fault, signature: u64) -> Result<Likeness> {
        Ok(match fault {
            Fault::Rejected => Likeness::Rejected(signature, outline(text)),
            Fault::Accepted => Likeness::Accepted(Flaw::of(self.judge, text)?),
            Fault::Crash => Likeness::Crash(signature),
            Fault::Hang => Likeness::Hang,
        })
    }

    /// The group of a finding. One that is plainly like an earlier one needs no shrinking.
    fn place(&mut self, text: &[u8], fault: Fault, reaction: Reaction) -> Result<usize> {
        let at_first = self.likeness(text, fault, reaction.signature)?;
        let holds_core = |group: &Group| {
            let complaint = self.reactions[&group.shrunk].as_ref().map(|own| own.signature);
            (fault, group.fault, complaint) == (Fault::Rejected, fault, Some(reaction.signature))
                && group.shrunk.len() > 1
                && memmem::find(text, &group.shrunk).is_some()
        };
        let known = self.known.get(&at_first).copied();
        if let Some(group) = known.or_else(|| self.groups.iter().position(holds_core)) {
            return Ok(group);
        }
        let shrunk = self.shrink(text, fault, reaction.signature)?;
        let Reaction { outcome, message, .. } =
            self.reactions[&shrunk].clone().unwrap_or(reaction.clone());
        let likeness = self.likeness(&shrunk, fault, reaction.signature)?;
        let mut new = Group { fault, shrunk, outcome, message, members: Vec::new() };
        let group = *self.known.entry(likeness).or_insert(self.groups.len());
        self.known.insert(at_first, group);
        match self.groups.get_mut(group) {
            None => self.groups.push(new),
            Some(old) if new.shrunk.len() < old.shrunk.len() => {
                new.members = std::mem::take(&mut old.members);
                *old = new;
            }
            Some(_) => {}
        }
        Ok(group)
    }

    /// Shrinks a finding without letting it turn into another: the complaint stays the same, or
    /// the text at which the input goes wrong. Many programs treat a blank input apart.
    fn shrink(&mut self, text: &[u8], fault: Fault, signature: u64) -> Result<Vec<u8>> {
        let Checker { judge, shrinker, pool, rewrite, reactions, .. } = self;
        let flaw = Flaw::of(judge, text)?;
        let is_kin = |candidate: &[u8]| -> Result<bool> {
            let same_flaw = match flaw.as_ref().filter(|_| fault == Fault::Accepted) {
                Some(flaw) => {
                    Flaw::of(judge, candidate)?.is_some_and(|new| new.found == flaw.found)
                }
                None => true,
            };
            let is_verdict = matches!(fault, Fault::Accepted | Fault::Rejected);
            Ok(same_flaw && !(is_verdict && candidate.trim_ascii().is_empty()))
        };
        let runs = if fault == Fault::Hang { RUNS_OF_A_HANG } else { RUNS };
        let effort = Effort { runs, width: pool.workers.len(), thorough: true };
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
            let results = react(pool, *rewrite, reactions, &kin, &|| {})?;
            let first = results.iter().position(|new| new.as_ref().is_some_and(is_same));
            anyhow::Ok(first.map_or(Verdict::NoneHolds, |at| Verdict::Holds(numbers[at])))
        })?;
        Ok(shrunk.text)
    }
}
