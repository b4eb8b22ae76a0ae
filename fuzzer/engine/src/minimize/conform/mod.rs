//! Holds a parser to its grammar: it should accept every valid input and no other.

mod check;
mod groups;
mod reaction;

use std::sync::Arc;

use anyhow::{Result, bail};
pub use groups::Group;
use groups::Groups;
pub use reaction::Fault;
use reaction::{Reaction, Runner};
use vennfuzz_language::judge::Judge;

use super::{Rewrite, Stages};
use crate::executor::frame::Frame;
use crate::executor::{Kind, Outcome, Spec, Target};

/// A harness that accepts this many near misses, and rejects nothing, has no way to say no.
const TELLING: usize = 5;

/// One input, with the grammar's verdict.
pub struct Case {
    pub text: Vec<u8>,
    pub frame: Frame,
    pub valid: bool,
}

impl Case {
    fn parts(&self) -> (&Frame, &[u8]) {
        (&self.frame, &self.text)
    }
}

pub struct Conformance {
    /// In the order in which they were run. The members of groups are places in this.
    pub cases: Vec<Case>,
    pub groups: Vec<Group>,
    /// The places of the known cases that no longer show a fault.
    pub harmless: Vec<usize>,
    /// How many inputs the rewriting did not apply to.
    pub skipped: usize,
    pub executions: u64,
}

/// Takes cases in rounds, so that later ones can be made from those that were accepted.
pub struct Trial<'a> {
    runner: Runner<'a>,
    cases: Vec<Case>,
    reactions: Vec<Option<Reaction>>,
    stages: Stages<'a>,
}

impl<'a> Trial<'a> {
    pub fn open(
        spec: &Spec,
        jobs: usize,
        rewrite: Rewrite<'a>,
        stages: Stages<'a>,
    ) -> Result<Self> {
        let runner = Runner::open(spec, jobs, rewrite)?;
        Ok(Trial { runner, cases: Vec::new(), reactions: Vec::new(), stages })
    }

    /// Says of each case whether the program accepts it.
    pub fn run(&mut self, cases: Vec<Case>) -> Result<Vec<bool>> {
        let tick = (self.stages)("running", Some(cases.len()));
        let reactions = self.runner.react(cases.iter().map(Case::parts), &tick)?;
        for (case, reaction) in cases.iter().zip(&reactions) {
            reaction.iter().for_each(|reaction| self.runner.learn(reaction, case.valid));
        }
        let is_accepted =
            |own: &Option<Reaction>| own.as_ref().is_some_and(|own| own.fault(true).is_none());
        let accepted = reactions.iter().map(is_accepted).collect();
        self.cases.extend(cases);
        self.reactions.extend(reactions);
        Ok(accepted)
    }

    /// Most harnesses are written to find crashes, and return 0 whatever the parser said.
    pub fn check_that_it_rejects(&self) -> Result<()> {
        let invalid = self.cases.iter().filter(|case| !case.valid).count();
        let accepts_all =
            self.reactions.iter().flatten().all(|own| own.outcome == Outcome::Exited(0));
        let remedy = match self.runner.pool.workers[0].kind() {
            Kind::Library => "a library rejects an input by returning -1",
            Kind::Atheris => {
                "an Atheris harness cannot reject; run the parser as a plain command, or call os._exit(1)"
            }
            Kind::Forkserver | Kind::Command => return Ok(()),
        };
        if accepts_all && invalid >= TELLING {
            bail!("the harness accepted all {invalid} invalid inputs; {remedy}");
        }
        Ok(())
    }

    /// Shrinks and groups the findings. The `known` cases are no findings, but mark their groups.
    /// Once `is_over`, the rest are grouped as they are.
    pub fn conclude(
        self,
        judge: &Arc<Judge>,
        known: &[Case],
        is_over: &dyn Fn() -> bool,
    ) -> Result<Conformance> {
        let Trial { mut runner, cases, reactions, stages } = self;
        let skipped = reactions.iter().filter(|reaction| reaction.is_none()).count();
        let finding = |(at, reaction): (usize, Option<Reaction>)| {
            Some((at, reaction.as_ref()?.fault(cases[at].valid)?, reaction?))
        };
        let mut findings: Vec<_> = reactions.into_iter().enumerate().filter_map(finding).collect();
        findings.sort_by_key(|&(at, ..)| cases[at].text.len());

        let (mut groups, mut harmless) = (Groups::new(judge, is_over), Vec::new());
        let tick = stages("shrinking", Some(known.len() + findings.len()));
        for (at, case) in known.iter().enumerate() {
            let reaction = runner.react_to(&case.frame, &case.text)?;
            match reaction.and_then(|own| Some((own.fault(case.valid)?, own))) {
                Some((fault, own)) => {
                    groups.place(&mut runner, case.parts(), fault, own)?.known = true
                }
                None => harmless.push(at),
            }
            tick();
        }
        for (at, fault, reaction) in findings {
            groups.place(&mut runner, cases[at].parts(), fault, reaction)?.members.push(at);
            tick();
        }
        let mut groups = groups.list;
        groups.retain(|group| !group.members.is_empty());
        groups.sort_by_key(|group| (group.fault, group.shrunk.len()));
        let executions = runner.pool.workers.iter().map(Target::executions).sum();
        Ok(Conformance { cases, groups, harmless, skipped, executions })
    }
}
