use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::{Value, json};
use vennfuzz_engine::executor::{Comparison, Outcome, Target};
use vennfuzz_engine::files;
use vennfuzz_setup::text::{printable, printable_lines};

use super::Answer;
use crate::args::target::TargetArgs;
use crate::output::{say, show};
use crate::progress::Progress;

/// Run files through a target, and print how each run ended
///
/// Exits with 1 if any of them crashes or hangs.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz replay out/default/crashes -- ./harness.so
  vennfuzz replay corpus --json -- ./parser @@")]
pub struct Args {
    /// Files, or folders to search
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print one JSON object: `files`, `edges` (the union), `crashes`, `hangs`, `faults`, `results`
    #[arg(long)]
    json: bool,
    /// Also list the values that each run compared and found to differ
    #[arg(long)]
    comparisons: bool,
    #[command(flatten)]
    target: TargetArgs,
}

#[derive(Default)]
struct Totals {
    reached: Vec<bool>,
    crashes: usize,
    hangs: usize,
    faults: BTreeSet<u64>,
}

pub fn run(args: Args) -> Result<Answer> {
    let mut paths = files::list(&args.paths)?;
    paths.retain(|path| args.paths.contains(path) || !is_afl_readme(path));
    let mut target = Target::open(&args.target.spec()?)?;
    let mut totals = Totals { reached: vec![false; target.map_len()], ..Totals::default() };
    let mut results = Vec::new();
    let progress = Progress::beside_results("replaying", Some(paths.len() as u64));
    for path in &paths {
        let input = files::read(path)?;
        let outcome =
            target.run(&input).with_context(|| format!("cannot run {}", path.display()))?;
        let is_new_fault = totals.add(&outcome, target.coverage());
        let edges = target.cost().edges;
        let compared = args.comparisons.then(|| target.comparisons(&input)).transpose()?;
        let compared = compared.map(|list| list.iter().map(describe).collect::<Vec<_>>());
        if args.json {
            results.push(to_json(path, &outcome, edges, compared));
        } else {
            print(path, &outcome, is_new_fault, &compared.unwrap_or_default())?;
        }
        progress.add(1);
    }
    drop(progress);
    let Totals { reached, crashes, hangs, faults } = totals;
    let (files, edges, faults) =
        (paths.len(), reached.iter().filter(|&&reached| reached).count(), faults.len());
    if args.json {
        show(json!({
            "files": files, "edges": edges, "crashes": crashes, "hangs": hangs, "faults": faults,
            "instrumented_edges": target.edge_count(), "results": results,
        }))?;
    } else {
        let coverage = if target.is_blind() {
            String::new()
        } else {
            format!(", edges: {edges} of {}", target.edge_count())
        };
        say(format_args!(
            "files: {files}{coverage}, crashes: {crashes} ({faults} distinct), hangs: {hangs}"
        ));
    }
    Ok((crashes + hangs == 0).into())
}

/// afl-fuzz leaves one among its crashes.
fn is_afl_readme(path: &Path) -> bool {
    path.ends_with("crashes/README.txt")
}

impl Totals {
    /// Says whether this is the first crash of its kind and place.
    fn add(&mut self, outcome: &Outcome, coverage: &[u8]) -> bool {
        self.reached
            .iter_mut()
            .zip(coverage)
            .for_each(|(reached, bucket)| *reached |= *bucket != 0);
        self.hangs += usize::from(*outcome == Outcome::Hang);
        let Outcome::Crash(crash) = outcome else { return false };
        self.crashes += 1;
        self.faults.insert(crash.signature())
    }
}

/// A crash's message is shown once for each fault.
fn print(path: &Path, outcome: &Outcome, is_new_fault: bool, compared: &[String]) -> Result<()> {
    let name = printable(path.as_os_str().as_encoded_bytes());
    show(format_args!("{name}: {}", printable(outcome.to_string().as_bytes())))?;
    if let Outcome::Crash(crash) = outcome
        && is_new_fault
        && !crash.message.is_empty()
    {
        say(printable_lines(&crash.message));
    }
    Ok(compared.iter().try_for_each(|pair| show(format_args!("    {pair}")))?)
}

fn describe(comparison: &Comparison) -> String {
    match comparison {
        Comparison::Integers { left, right, .. } => format!("{left} vs {right}"),
        Comparison::Bytes { left, right } => {
            format!("\"{}\" vs \"{}\"", left.escape_ascii(), right.escape_ascii())
        }
    }
}

fn to_json(path: &Path, outcome: &Outcome, edges: u32, compared: Option<Vec<String>>) -> Value {
    let mut result = json!({"file": path.to_string_lossy(), "edges": edges});
    let fields = match outcome {
        Outcome::Exited(code) => vec![("outcome", json!("ok")), ("exit", json!(code))],
        Outcome::Rejected => vec![("outcome", json!("rejected"))],
        Outcome::Hang => vec![("outcome", json!("hang"))],
        Outcome::Crash(crash) => vec![
            ("outcome", json!("crash")),
            ("kind", json!(crash.kind)),
            ("place", json!(crash.place)),
            ("signal", json!(crash.signal)),
            ("message", json!(crash.message)),
        ],
    };
    for (name, value) in fields.into_iter().chain(compared.map(|list| ("comparisons", json!(list))))
    {
        result[name] = value;
    }
    result
}
