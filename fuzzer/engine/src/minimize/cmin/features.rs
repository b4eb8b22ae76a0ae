//! What a file covers, as numbers: each edge, each bucket of its hit count, and each rule path.

use std::fmt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;
use vennfuzz_language::Limits;
use vennfuzz_language::cover::Goals;
use vennfuzz_language::grammar::Tree;
use vennfuzz_language::judge::Judge;

use super::options::{LARGE, Options};
use crate::executor::frame::{Frame, Framing};
use crate::executor::{MAX_INPUT, Outcome, Spec, Target};
use crate::files;
use crate::minimize::setcover::Set;
use crate::minimize::unframed;

/// The edge itself, and its eight buckets.
const PER_EDGE: u32 = 9;

/// Why a file takes no part.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Excuse {
    /// A crash, a hang, or the harness's wish to keep it out.
    Outcome(Outcome),
    TooLarge,
    /// It cannot be read, or is over a limit. The message says which.
    Refused(String),
    BreaksConstraints,
    /// With no target, such a file has no coverage to go by.
    NotInGrammar,
}

impl Excuse {
    pub fn word(&self) -> &'static str {
        match self {
            Excuse::Outcome(Outcome::Crash(_)) => "crashes",
            Excuse::Outcome(Outcome::Hang) => "hangs",
            _ => "others",
        }
    }
}

impl fmt::Display for Excuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Excuse::Outcome(Outcome::Rejected) => f.write_str("the harness returns -1"),
            Excuse::Outcome(outcome) => outcome.fmt(f),
            Excuse::TooLarge => write!(f, "larger than a target takes ({} MiB)", MAX_INPUT >> 20),
            Excuse::Refused(message) => f.write_str(message),
            Excuse::BreaksConstraints => f.write_str("breaks a constraint"),
            Excuse::NotInGrammar => f.write_str("not in the grammar"),
        }
    }
}

pub struct Worker {
    pub target: Option<Target>,
    /// Whether its process has run an input, and so done whatever it does only once.
    warm: bool,
}

impl Worker {
    pub fn open(spec: Option<&Spec>) -> Result<Worker> {
        Ok(Worker { target: spec.map(Target::open).transpose()?, warm: false })
    }
}

/// A file's edges, and its derivation if it has one.
pub struct Reading(Set, Option<Tree>);

pub struct Meter {
    pub judge: Option<Arc<Judge>>,
    pub black_box: bool,
    goals: Mutex<Goals>,
    /// The number of the first rule path.
    first_goal: u32,
    /// The hit counts of files of this size or more are not kept.
    uncounted: usize,
    limits: Limits,
    framing: Option<Framing>,
}

impl Meter {
    pub fn new(worker: &Worker, options: &Options) -> Meter {
        Meter {
            judge: options.judge.clone(),
            black_box: worker.target.as_ref().is_some_and(Target::is_black_box),
            goals: Mutex::new(Goals::new(options.depth)),
            first_goal: worker
                .target
                .as_ref()
                .map_or(0, |target| target.map_len() as u32 * PER_EDGE),
            uncounted: match options.shrink {
                _ if options.edges_only => 0,
                Some(_) => LARGE,
                None => usize::MAX,
            },
            limits: options.limits.clone(),
            framing: options.framing.clone(),
        }
    }

    pub fn has_edges(&self) -> bool {
        self.first_goal > 0
    }

    pub fn is_rule_goal(&self, feature: u32) -> bool {
        feature >= self.first_goal
    }

    /// Whether a feature says that an edge was hit, however often.
    pub fn is_edge(&self, feature: u32) -> bool {
        !self.is_rule_goal(feature) && feature.is_multiple_of(PER_EDGE)
    }

    pub fn edge_of(feature: u32) -> u32 {
        feature / PER_EDGE
    }

    /// The features of one run, in order.
    pub fn run(&self, worker: &mut Worker, input: &[u8]) -> Result<Result<Vec<u32>, Excuse>> {
        let Some(target) = &mut worker.target else { return Ok(Ok(Vec::new())) };
        if input.len() > MAX_INPUT {
            return Ok(Err(Excuse::TooLarge));
        }
        let mut outcome = target.run(input)?;
        if !worker.warm && !self.black_box && matches!(outcome, Outcome::Exited(_)) {
            outcome = target.run(input)?;
        }
        worker.warm = matches!(outcome, Outcome::Exited(_) | Outcome::Rejected);
        if !matches!(outcome, Outcome::Exited(_)) {
            return Ok(Err(Excuse::Outcome(outcome)));
        }
        let mut features = Vec::with_capacity(2 * target.cost().edges as usize);
        // Most of a map is empty, so it is passed over in blocks.
        let blocks = (0..).step_by(32).zip(target.coverage().chunks(32));
        for (first, block) in
            blocks.filter(|(_, block)| block.iter().fold(0, |any, b| any | b) != 0)
        {
            for (edge, &bucket) in (first..).zip(block).filter(|(_, bucket)| **bucket != 0) {
                features.push(edge * PER_EDGE);
                features.extend(
                    (input.len() < self.uncounted)
                        .then(|| edge * PER_EDGE + 1 + bucket.trailing_zeros()),
                );
            }
        }
        Ok(Ok(features))
    }

    /// The frame and the text of a file that has been loaded.
    pub fn split<'a>(&self, input: &'a [u8]) -> Result<(Frame, &'a [u8])> {
        unframed(input, self.framing.as_ref(), self.judge.as_deref())
    }

    fn tree(&self, input: &[u8]) -> Result<Option<Tree>> {
        let input = self.split(input)?.1;
        Ok(self.judge.as_ref().map(|judge| judge.parser().tree(input)).transpose()?.flatten())
    }

    /// A file as it may go to the target: respelled, if only that meets the constraints.
    pub fn load(&self, path: &Path) -> Result<Vec<u8>, Excuse> {
        let refused = |error: &dyn fmt::Display| Excuse::Refused(error.to_string());
        let input =
            files::read_within(path, &self.limits).map_err(|own| refused(own.root_cause()))?;
        let (frame, text) = self.split(&input).map_err(|error| refused(&error))?;
        let Some(judge) = &self.judge else { return Ok(input) };
        let admitted = judge.for_target(text, false).map_err(|error| refused(&error))?;
        Ok(frame.wrap(&admitted.ok_or(Excuse::BreaksConstraints)?))
    }

    pub fn read(&self, worker: &mut Worker, input: &[u8]) -> Result<Result<Reading, Excuse>> {
        let tree = match self.tree(input) {
            Ok(tree) => tree,
            Err(error) => return Ok(Err(Excuse::Refused(error.to_string()))),
        };
        if tree.is_none() && !self.has_edges() {
            return Ok(Err(Excuse::NotInGrammar));
        }
        Ok(self.run(worker, input)?.map(|edges| Reading(edges.into_iter().collect(), tree)))
    }

    pub fn features(&self, Reading(edges, tree): Reading) -> Set {
        match tree {
            Some(tree) => edges.iter().chain(self.goals_of(&tree)).collect(),
            None => edges,
        }
    }

    /// The rule paths and alternatives of an input, in order.
    pub fn rule_goals(&self, input: &[u8]) -> Result<Vec<u32>> {
        Ok(self.tree(input)?.map_or(Vec::new(), |tree| self.goals_of(&tree)))
    }

    fn goals_of(&self, tree: &Tree) -> Vec<u32> {
        let mut goals = self.goals.lock().unwrap_or_else(PoisonError::into_inner);
        let met = self.judge.iter().flat_map(|judge| goals.of_tree(&judge.product().source, tree));
        met.map(|goal| self.first_goal + goal).collect()
    }

    /// Runs an input `times` more. Returns what every run had of `known`, and what only some had.
    pub fn steady(
        &self,
        worker: &mut Worker,
        input: &[u8],
        known: &Set,
        times: usize,
    ) -> Result<Result<(Set, Vec<u32>), Excuse>> {
        let (goals, mut all): (Vec<u32>, Vec<u32>) =
            known.iter().partition(|&f| self.is_rule_goal(f));
        for _ in 0..times {
            match self.run(worker, input)? {
                Ok(features) => all.extend(features),
                Err(excuse) => return Ok(Err(excuse)),
            }
        }
        all.sort();
        let runs = |always: bool| {
            let runs = all.chunk_by(|a, b| a == b);
            runs.filter(move |run| (run.len() > times) == always).map(|run| run[0])
        };
        Ok(Ok((runs(true).chain(goals).collect(), runs(false).collect())))
    }
}
