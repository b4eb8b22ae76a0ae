//! Runs each input on several targets, as if they were one.
//!
//! Their maps are laid end to end, and followed by places for combinations of outcomes. So an input
//! is new if it is so to any target, or if it splits them in a new way.

use std::hash::{Hash, Hasher};

use anyhow::Result;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::Xxh3;

use super::answer::{Answer, Compare, Contrast, Reply, pairs};
use super::records::{DiffStatus, Response, TargetStatus};
use super::stdout::Stdout;
use crate::executor::{Cost, Outcome, Spec, Target};
use crate::minimize::causes::{MarkSet, marks_of};

/// The places in the map for combinations of outcomes.
const COMBINATIONS: usize = 1024;
/// A response holds this much of the output.
const SHOWN: usize = 4096;

/// An input on which targets disagreed once.
pub struct Sighting {
    pub replies: Vec<Reply>,
    /// It left a mark that no earlier input did on which the same targets disagreed in that way.
    pub is_new: bool,
}

pub struct Panel {
    /// One for each target, or none if outputs are not compared.
    stdouts: Vec<Stdout>,
    pub map: Vec<u8>,
    pub cost: Cost,
    /// The inputs that have been run.
    pub rounds: u64,
    pub status: DiffStatus,
    reached: Vec<MarkSet>,
    /// For two targets, the marks that the first has left when it agreed with the second.
    ordinary: FxHashMap<[usize; 2], MarkSet>,
    sighted: FxHashMap<Contrast, [MarkSet; 2]>,
    /// The target that each crash's signature belongs to, and under `None` the last that hung.
    culprits: FxHashMap<Option<u64>, usize>,
}

impl Panel {
    pub fn open(specs: &[&Spec], compare: Compare) -> Result<(Panel, Vec<Target>)> {
        let stdouts = specs.iter().filter(|_| compare == Compare::Stdout).map(|_| Stdout::new());
        let stdouts = stdouts.collect::<Result<Vec<_>>>()?;
        let targets = specs.iter().enumerate().map(|(at, &spec)| {
            Target::open(&Spec { stdout: stdouts.get(at).map(Stdout::path), ..spec.clone() })
        });
        let targets = targets.collect::<Result<Vec<_>>>()?;
        let status = |target: &Target| TargetStatus {
            instrumented: if target.is_black_box() { 0 } else { target.edge_count() },
            ..TargetStatus::default()
        };
        let panel = Panel {
            stdouts,
            map: vec![0; targets.iter().map(Target::map_len).sum::<usize>() + COMBINATIONS],
            cost: Cost::default(),
            rounds: 0,
            status: DiffStatus {
                targets: targets.iter().map(status).collect(),
                ..Default::default()
            },
            reached: vec![MarkSet::default(); targets.len()],
            ordinary: FxHashMap::default(),
            sighted: FxHashMap::default(),
            culprits: FxHashMap::default(),
        };
        Ok((panel, targets))
    }

    /// Runs the targets in turn, as far as the first that crashes or hangs. Otherwise the outcome is
    /// exit 0 if any accepts: what all reject may still be worth keeping for its edges.
    pub fn run(
        &mut self,
        targets: &mut [Target],
        input: &[u8],
    ) -> Result<(Outcome, Option<Sighting>)> {
        self.rounds += 1;
        let (mut replies, mut end) = (Vec::with_capacity(targets.len()), 0);
        self.cost = Cost::default();
        for (at, target) in targets.iter_mut().enumerate() {
            let (reply, printed) = self.ask(at, target, input)?;
            let (start, cost) = (end, target.cost());
            end += target.map_len();
            self.map[start..end].copy_from_slice(target.coverage());
            self.cost = Cost {
                nanos: self.cost.nanos.saturating_add(cost.nanos),
                hits: self.cost.hits.saturating_add(cost.hits),
                edges: self.cost.edges + cost.edges,
            };
            let status = &mut self.status.targets[at];
            match reply.answer {
                Some(Answer::Rejects) => status.rejected += 1,
                Some(Answer::Accepts(_)) => status.accepted += 1,
                None => {
                    self.map[end..].fill(0);
                    return Ok((reply.outcome, None));
                }
            }
            status.has_printed |= !printed.is_empty();
            if !target.is_black_box() {
                status.edges += self.reached[at].add(&reply.marks);
            }
            replies.push(reply);
        }
        for [first, second] in pairs(replies.len()) {
            self.learn([first, second], [&replies[first], &replies[second]]);
        }
        let (mut differs, mut is_new) = (false, false);
        for contrast in Contrast::all(&replies) {
            differs = true;
            for (marks, target) in
                self.sighted.entry(contrast).or_default().iter_mut().zip(contrast.targets)
            {
                is_new |= marks.add(&replies[target].marks) > 0;
            }
        }
        self.map[end..].fill(0);
        for detailed in [false, differs] {
            self.map[end + combination(targets, &replies, detailed)] = 1;
        }
        self.status.disagreements += u64::from(differs);
        let all_reject = replies.iter().all(|reply| reply.answer == Some(Answer::Rejects));
        Ok((Outcome::Exited(all_reject.into()), differs.then_some(Sighting { replies, is_new })))
    }

    /// Runs one target, and also returns the start of its output, if that counts.
    pub fn ask(
        &mut self,
        at: usize,
        target: &mut Target,
        input: &[u8],
    ) -> Result<(Reply, Vec<u8>)> {
        let stdout = self.stdouts.get(at);
        stdout.into_iter().for_each(Stdout::clear);
        let (mut outcome, mut printed) = (target.run(input)?, Vec::new());
        let answer = match &mut outcome {
            Outcome::Exited(0) => {
                let hash;
                (printed, hash) = stdout.map(Stdout::take).unwrap_or_default();
                Some(Answer::Accepts(hash))
            }
            Outcome::Exited(_) | Outcome::Rejected => Some(Answer::Rejects),
            Outcome::Crash(crash) => {
                let of = if crash.place.is_empty() { "" } else { " of " };
                crash.place += &format!("{of}target {}", at + 1);
                self.culprits.insert(Some(crash.signature()), at);
                None
            }
            Outcome::Hang => {
                self.culprits.insert(None, at);
                None
            }
        };
        Ok((Reply { outcome, answer, marks: marks_of(target) }, printed))
    }

    /// Like `ask`, with what the user is shown.
    pub fn interview(
        &mut self,
        at: usize,
        target: &mut Target,
        input: &[u8],
    ) -> Result<(Reply, Response)> {
        let (reply, mut printed) = self.ask(at, target, input)?;
        let stdout = match reply.answer {
            Some(Answer::Accepts(hash)) if !self.stdouts.is_empty() => {
                let is_cut = printed.len() > SHOWN;
                printed.truncate(SHOWN);
                Some((printed, is_cut.then_some(hash)))
            }
            _ => None,
        };
        let response = Response {
            accepts: reply.accepts(),
            ending: reply.outcome.to_string(),
            stdout,
            stderr: target.output().lines().next_back().unwrap_or_default().trim().to_owned(),
        };
        Ok((reply, response))
    }

    /// Takes the marks of two targets for ordinary, if they agree.
    pub fn learn(&mut self, [first, second]: [usize; 2], replies: [&Reply; 2]) {
        if replies[0].answer.is_some() && replies[0].answer == replies[1].answer {
            self.ordinary.entry([first, second]).or_default().add(&replies[0].marks);
            self.ordinary.entry([second, first]).or_default().add(&replies[1].marks);
        }
    }

    pub fn is_ordinary(&self, contrast: Contrast, side: usize, mark: u32) -> bool {
        let pair = [contrast.targets[side], contrast.targets[1 - side]];
        self.ordinary.get(&pair).is_some_and(|marks| marks.has(mark))
    }

    /// The target that has the crash with this signature, or with `None` the last that hung.
    pub fn culprit(&self, signature: Option<u64>) -> Option<usize> {
        self.culprits.get(&signature).copied()
    }
}

/// The place for which targets accept and which print the same. In detail, it also goes by their
/// exit codes and by the complaints of black boxes.
fn combination(targets: &[Target], replies: &[Reply], detailed: bool) -> usize {
    let mut hasher = Xxh3::new();
    for (target, reply) in targets.iter().zip(replies) {
        let first_alike = replies.iter().position(|other| other.answer == reply.answer);
        (first_alike, reply.answer == Some(Answer::Rejects)).hash(&mut hasher);
        if let Outcome::Exited(code) = reply.outcome
            && detailed
        {
            (code, target.is_black_box().then_some(&reply.marks)).hash(&mut hasher);
        }
    }
    hasher.finish() as usize % COMBINATIONS
}
