//! The edges, functions and lines that a set of inputs reaches.
//!
//! Edges come from the coverage map. They cannot say which functions ran, since an inlined one may
//! have no edge of its own, so functions and lines come from breakpoints that fire once.

mod lcov;
mod outline;
mod source;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
pub use lcov::lcov;
pub use outline::Function;
use outline::Outline;

use super::Stages;
use crate::executor::{Kind, Outcome, Spec, Target, given, probes};
use crate::{files, maps};

pub struct Coverage {
    /// By file and line. Empty unless the target is a harness library.
    pub functions: Vec<Function>,
    /// For each source file, whether each of its lines with code ran.
    pub lines: BTreeMap<String, BTreeMap<u32, bool>>,
    pub edges: usize,
    pub instrumented_edges: usize,
    /// The inputs that crashed or hung. What they reached until then counts.
    pub faulty: Vec<(PathBuf, Outcome)>,
    /// The edges that only the other set of inputs reaches.
    pub lost: Vec<Lost>,
}

pub struct Lost {
    pub edge: usize,
    /// The first file that reaches it.
    pub file: PathBuf,
    pub function: Option<String>,
}

impl Coverage {
    /// The functions that no input entered, those with most edges first.
    pub fn never_entered(&self) -> Vec<&Function> {
        let mut missed: Vec<_> = self.functions.iter().filter(|own| own.reached == 0).collect();
        missed.sort_by_key(|function| std::cmp::Reverse(function.edges));
        missed
    }
}

/// An edge counts as lost only if a file hits it in this many runs in a row, and the inputs miss it
/// in as many passes. Others may come and go by themselves.
const CONFIRMATIONS: usize = 2;

/// Runs `paths`, and then the files of `against` to see what they reach besides.
pub fn measure(
    spec: &Spec,
    paths: &[PathBuf],
    against: &[PathBuf],
    stages: Stages,
) -> Result<Coverage> {
    let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
    let mut spec = spec.clone();
    spec.env.push((probes::FOLDER.into(), folder.path().into()));
    let mut target = Target::open(&spec)?;
    ensure!(
        !target.is_black_box(),
        "the target shows no edges; build it with `vennfuzz build`, or with AFL++'s compilers"
    );
    let mut outline = Outline::default();
    if target.kind() == Kind::Library {
        let _reading = stages("reading debug information", None);
        outline =
            Outline::new(postcard::from_bytes(&files::read(&folder.path().join(probes::SITES))?)?)?;
        fs::write(folder.path().join(probes::WANTED), postcard::to_stdvec(&outline.wanted)?)?;
        fs::write(folder.path().join(probes::FIRED), vec![0; outline.probes()])?;
        target = Target::open(&spec)?;
    }
    let mut reached = vec![false; target.map_len()];
    let faulty = run_all(&mut target, paths, &mut reached, stages)?;
    let fired = fs::read(folder.path().join(probes::FIRED)).unwrap_or_default();
    let (functions, lines) = outline.tally(&reached, &fired);
    let edges = reached.iter().filter(|&&hit| hit).count();

    let mut lost = only_in(&mut target, against, &reached, stages)?;
    for _ in 1..CONFIRMATIONS {
        if !lost.is_empty() {
            run_all(&mut target, paths, &mut reached, stages)?;
            lost.retain(|&edge, _| !reached[edge]);
        }
    }
    let lost = lost.into_iter().map(|(edge, file)| Lost {
        edge,
        file: file.clone(),
        function: outline.function_of(edge).map(str::to_owned),
    });
    let instrumented_edges = target.edge_count();
    Ok(Coverage { functions, lines, edges, instrumented_edges, faulty, lost: lost.collect() })
}

fn run(target: &mut Target, path: &Path) -> Result<Outcome> {
    target.run(&given::read(path)?).with_context(|| format!("cannot run {}", path.display()))
}

/// Returns the files that crash or hang.
fn run_all(
    target: &mut Target,
    paths: &[PathBuf],
    reached: &mut [bool],
    stages: Stages,
) -> Result<Vec<(PathBuf, Outcome)>> {
    let (mut faulty, tick) = (Vec::new(), stages("running", Some(paths.len())));
    for path in paths {
        let outcome = run(target, path)?;
        maps::reached(target.coverage()).for_each(|edge| reached[edge] = true);
        if matches!(outcome, Outcome::Crash(_) | Outcome::Hang) {
            faulty.push((path.clone(), outcome));
        }
        tick();
    }
    Ok(faulty)
}

/// The edges beyond those `reached` that one of `paths` hits every time.
fn only_in<'a>(
    target: &mut Target,
    paths: &'a [PathBuf],
    reached: &[bool],
    stages: Stages,
) -> Result<BTreeMap<usize, &'a PathBuf>> {
    let (mut lost, tick) = (BTreeMap::new(), stages("comparing", Some(paths.len())));
    for path in paths {
        run(target, path)?;
        let is_new = |edge: &usize| !reached[*edge] && !lost.contains_key(edge);
        let mut new: Vec<usize> = maps::reached(target.coverage()).filter(is_new).collect();
        for _ in 1..CONFIRMATIONS {
            if !new.is_empty() {
                run(target, path)?;
                new.retain(|&edge| target.coverage()[edge] != 0);
            }
        }
        lost.extend(new.into_iter().map(|edge| (edge, path)));
        tick();
    }
    Ok(lost)
}
