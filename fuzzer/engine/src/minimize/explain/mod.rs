//! Explains crashes: groups them by cause, and gives each cause a pattern and two regexes.

mod oracle;

use std::sync::Arc;

use anyhow::{Context, Result};
pub use oracle::Options;
use oracle::Runs;
use rand::SeedableRng;
use rustc_hash::FxHashMap;
use vennfuzz_language::Limits;
use vennfuzz_language::product::Product;
pub use vennfuzz_mutate::generalise::{Avoiding, Elsewhere, Matching, Pattern, Rate};
use vennfuzz_mutate::generalise::{Effort, Finding, Generaliser};
use vennfuzz_mutate::{CompiledGrammar, Rng};

use super::WorkerPool;
use crate::executor::frame::Frame;
use crate::executor::{Crash, Kind, Outcome, Spec, Target};

/// An input is run this often to see whether it crashes, and whether it always does.
const REPEATS: usize = 10;
/// A flaky crash gets enough tries to be missed this seldom, but no more than so many.
const MISSED: f64 = 0.01;
const MOST_TRIES: u32 = 40;

pub struct Input {
    pub frame: Frame,
    pub text: Vec<u8>,
}

pub struct Explained {
    /// The first is that of the pattern's example.
    pub crashes: Vec<Crash>,
    /// The numbers of its inputs.
    pub members: Vec<usize>,
    pub frame: Frame,
    pub pattern: Pattern,
    /// On fresh instances.
    pub rate: Rate,
    /// The example, each time in a new process.
    pub repeats: Rate,
    /// How many runs each text had in which to crash.
    pub tries: u32,
    pub matching: Matching,
    pub avoiding: Option<Avoiding>,
}

#[derive(Default)]
pub struct Explanation {
    pub causes: Vec<Explained>,
    /// The inputs that do not crash, with what they do.
    pub harmless: Vec<(usize, Outcome)>,
    pub executions: u64,
    /// Whether the target shows no edges.
    pub black_box: bool,
}

/// Crashes that can be studied side by side, since they need the same frame and as many tries.
struct Batch {
    frame: Frame,
    tries: u32,
    numbers: Vec<usize>,
    findings: Vec<Finding>,
}

pub fn explain(
    spec: &Spec,
    product: Arc<Product>,
    limits: &Limits,
    inputs: &[Input],
    options: &Options,
) -> Result<Explanation> {
    let compiled = CompiledGrammar::new(product, limits)?.context("the language is empty")?;
    let generaliser = Generaliser::new(Arc::new(compiled))?;
    let pool = WorkerPool::new(options.jobs, || Target::open(spec))?;
    let words = words(&pool.workers[0], &options.words);
    let effort = Effort { across_labels: true, words, ..Effort::new(options.runs) };
    let (mut runs, mut found) = (Runs::new(pool, options), Explanation::default());
    let (batches, crashes) = sort(&mut runs, inputs, options, &mut found.harmless)?;
    if spec.timeout.is_none() {
        runs.shorten_timeout();
    }
    let rng = &mut Rng::seed_from_u64(options.seed);
    for Batch { frame, tries, numbers, findings } in batches {
        (runs.frame, runs.tries) = (frame.clone(), tries);
        runs.labels = findings.iter().map(|own| own.label).collect();
        let causes = generaliser.causes(&findings, &effort, &mut runs, rng);

        let survey = generaliser.survey(&options.ordinary, &mut runs, rng);

        for cause in causes {
            let known: Vec<&[u8]> =
                cause.members.iter().map(|&at| &findings[at].text[..]).collect();
            found.causes.push(Explained {
                repeats: runs.repeat(cause.pattern.example(), &cause.labels, REPEATS)?,
                rate: generaliser.measure(&cause, options.trials, &mut runs, rng),
                matching: generaliser.matching(&cause, options.trials, &mut runs, rng),
                avoiding: generaliser.avoiding(&cause, &known, &survey, &mut runs, rng),
                crashes: cause.labels.iter().map(|label| crashes[label].clone()).collect(),
                members: cause.members.iter().map(|&at| numbers[at]).collect(),
                frame: frame.clone(),
                pattern: cause.pattern,
                tries,
            });
        }
    }
    found.causes.sort_by_key(|cause| (std::cmp::Reverse(cause.members.len()), cause.members[0]));
    let pool = runs.finish()?;
    found.executions = pool.workers.iter().map(Target::executions).sum();
    found.black_box = pool.workers[0].is_black_box();
    Ok(found)
}

/// Runs each input, and puts those that crash in as few batches as it can.
fn sort(
    runs: &mut Runs,
    inputs: &[Input],
    options: &Options,
    harmless: &mut Vec<(usize, Outcome)>,
) -> Result<(Vec<Batch>, FxHashMap<u64, Crash>)> {
    let (mut batches, mut crashes) = (Vec::<Batch>::new(), FxHashMap::default());
    let (mut tries_for, tick) =
        (FxHashMap::default(), (options.stages)("running", Some(inputs.len())));
    for (number, Input { frame, text }) in inputs.iter().enumerate() {
        tick();
        runs.frame = frame.clone();
        let attempts = options.tries.map_or(REPEATS, |tries| tries as usize);
        let (outcome, missed) = runs.first_crash(text, attempts)?;
        if (options.is_interrupted)() {
            break;
        }
        let Outcome::Crash(crash) = outcome else {
            harmless.push((number, outcome));
            continue;
        };
        let label = crash.signature();
        crashes.entry(label).or_insert(*crash);
        let tries = match options.tries.or(tries_for.get(&label).copied()) {
            Some(tries) => tries,
            None => {
                let rate = runs.repeat(text, &[label], REPEATS)?;
                *tries_for
                    .entry(label)
                    .or_insert(tries_needed(rate.reproduced + 1, rate.trials + missed + 1))
            }
        };
        let mut home = None;
        for (at, batch) in
            batches.iter().enumerate().filter(|(_, own)| (own.tries > 1) == (tries > 1))
        {
            runs.frame = batch.frame.clone();
            if batch.frame == *frame || runs.repeat(text, &[label], 1)?.reproduced > 0 {
                home = Some(at);
                break;
            }
        }
        let at = home.unwrap_or_else(|| {
            batches.push(Batch { frame: frame.clone(), tries, numbers: vec![], findings: vec![] });
            batches.len() - 1
        });
        batches[at].tries = batches[at].tries.max(tries);
        batches[at].numbers.push(number);
        batches[at].findings.push(Finding { text: text.clone(), label });
    }
    Ok((batches, crashes))
}

fn tries_needed(crashed: usize, runs: usize) -> u32 {
    // So few runs say little, so the chance is taken to be lower than it seemed.
    let chance = crashed as f64 / (runs + 3) as f64;
    if crashed == runs {
        1
    } else {
        ((MISSED.ln() / (1.0 - chance).ln()).ceil() as u32).min(MOST_TRIES)
    }
}

/// The user's words, and as many names from the target as its runs are cheap.
fn words(target: &Target, given: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let most = match target.kind() {
        Kind::Library => 1500,
        Kind::Forkserver | Kind::Atheris => 300,
        Kind::Command => 0,
    };
    let is_name =
        |word: &Vec<u8>| word.iter().all(|byte| byte.is_ascii_alphanumeric() || *byte == b'_');
    let names = target.dictionary().iter().cloned().chain(target.strings()).filter(is_name);
    let mut all: Vec<Vec<u8>> = given.iter().cloned().chain(names.take(most)).collect();
    all.sort();
    all.dedup();
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flaky_crash_gets_enough_tries() {
        assert_eq!(tries_needed(11, 11), 1);
        for crashed in 2..11 {
            let missed = (1.0 - crashed as f64 / 11.0).powi(tries_needed(crashed, 11) as i32);
            assert!(missed <= MISSED, "{crashed}");
        }
    }
}
