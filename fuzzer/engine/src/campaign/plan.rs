//! What the user asked of a campaign.

use std::hash::{Hash, Hasher};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use vennfuzz_language::product::Product;
use vennfuzz_language::transduce::Transform;
use vennfuzz_language::{Constraint, Constraints, Grammar, Limits};
use vennfuzz_setup::text::shell_word;
use xxhash_rust::xxh3::{Xxh3, xxh3_64_with_seed};

use super::diff::answer::Compare;
use super::records::{self, Identity};
use super::targets::Targets;
use crate::executor::Spec;
use crate::executor::frame::Framing;
use crate::minimize::known::Known;

pub struct Plan {
    /// The grammar as the user named it.
    pub grammar_name: String,
    /// It is not empty.
    pub product: Arc<Product>,
    pub limits: Limits,
    /// Each job adds what it learns from the target.
    pub steering: vennfuzz_mutate::Options,
    pub target: Spec,
    pub diff: Option<Diff>,
    pub transform: Option<Transform>,
    pub post_process: Option<PathBuf>,
    pub frames: Frames,
    pub out: PathBuf,
    /// The first job's folder in `out`.
    pub name: String,
    /// Whether AFL++'s secondary instances should read this one's queue.
    pub main_node: bool,
    pub seed_files: Vec<PathBuf>,
    pub seed: u64,
    pub duration: Option<Duration>,
    /// For all jobs together.
    pub executions: Option<u64>,
    pub stop_on_crash: bool,
    /// A confirmed hang is a fault.
    pub fail_on_hang: bool,
    /// Faults that are listed, and neither stop nor fail the campaign.
    pub known: Known,
    pub jobs: usize,
    pub link: Option<Link>,
    /// The command that started the campaign, quoted for a shell.
    pub command_line: String,
}

/// What the target is compared with.
pub struct Diff {
    /// At least one.
    pub others: Vec<Spec>,
    pub compare: Compare,
    /// Files that show known differences.
    pub known: Vec<PathBuf>,
}

/// Where the bytes around each text come from.
pub enum Frames {
    Given(Framing),
    /// They are looked for.
    Find,
    /// They are looked for if the first inputs stop early.
    IfNeeded,
    Never,
}

/// How this campaign meets those on other machines. Both ports are on the loopback interface.
#[derive(Debug, Clone, Copy)]
pub enum Link {
    Listen(u16),
    Connect(u16),
}

impl Plan {
    /// Whether no choice may depend on the clock.
    pub fn is_repeatable(&self) -> bool {
        self.executions.is_some()
    }

    /// Every target, in the user's order.
    pub fn specs(&self) -> Vec<&Spec> {
        [&self.target].into_iter().chain(self.diff.iter().flat_map(|diff| &diff.others)).collect()
    }

    pub(super) fn open_targets(&self) -> Result<Targets> {
        Targets::open(&self.specs(), self.diff.as_ref().map_or(Compare::Verdict, |own| own.compare))
    }

    /// Runs the files of known faults and differences. Returns those that show neither.
    pub fn learn_known(&mut self, paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
        if paths.is_empty() {
            return Ok(Vec::new());
        }
        let mut targets = self.open_targets()?;
        let harmless;
        (self.known, harmless) = Known::examine_by(paths, |input| {
            targets.restart();
            Ok((targets.run(input)?, targets.sightings.pop().is_some()))
        })?;
        self.diff.iter_mut().for_each(|diff| diff.known = paths.to_vec());
        Ok(harmless)
    }

    /// A hash of the grammar and the constraints.
    pub(super) fn language_fingerprint(&self) -> u64 {
        let Constraints { list, lengths } = &self.product.constraints;
        let flags: Vec<_> = list.iter().map(Constraint::flag).collect();
        let text = format!("{flags:?} {} {:?}", lengths.min, lengths.max);
        xxh3_64_with_seed(text.as_bytes(), fingerprint(&self.product.source))
    }

    pub(super) fn job_name(&self, job: usize) -> String {
        if job == 0 { self.name.clone() } else { format!("{}_{}", self.name, job + 1) }
    }

    pub(super) fn identity(&self, target: &Targets) -> Identity {
        let others = self.specs().into_iter().skip(1).flat_map(|spec| {
            ["--vs".to_owned()].into_iter().chain(spec.command.iter().map(shell_word))
        });
        Identity {
            format: records::FORMAT,
            grammar: self.grammar_name.clone(),
            grammar_fingerprint: fingerprint(&self.product.source),
            target: others.fold(self.target.shell_words(), |line, word| format!("{line} {word}")),
            target_fingerprint: target.fingerprint(),
            command_line: self.command_line.clone(),
        }
    }
}

/// A hash of the rules and lexemes. Layout, comments and weights do not change it.
fn fingerprint(grammar: &Grammar) -> u64 {
    let mut hasher = Xxh3::new();
    grammar.start.hash(&mut hasher);
    for rule in &grammar.rules {
        rule.alternatives.len().hash(&mut hasher);
        rule.alternatives.iter().for_each(|alternative| alternative.symbols.hash(&mut hasher));
    }
    grammar.lexemes.iter().for_each(|lexeme| lexeme.dfa.hash(&mut hasher));
    hasher.finish()
}
