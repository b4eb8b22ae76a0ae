use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use vennfuzz_engine::executor::{Comparison, Outcome, Overlooked, Target, given};
use vennfuzz_engine::files;
use vennfuzz_setup::text::{printable, printable_lines};

use super::Answer;
use super::known::KnownArgs;
use crate::args::target::TargetArgs;
use crate::output::{say, show, warn};
use crate::progress::Progress;

/// Run files through a target, and print how each run ended
///
/// Exits with 1 if any of them crashes or hangs, other than by a fault in --known.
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
    known: KnownArgs,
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
    let paths = files::list(&args.paths)?;
    let named = args.paths.iter().map(|path| path.display().to_string()).collect::<Vec<_>>();
    ensure!(!paths.is_empty(), "there are no files in {}, so nothing was run", named.join(", "));
    given::archive_warnings(&args.paths).iter().for_each(warn);
    let spec = args.target.spec()?;
    let known = args.known.examine(&spec.clone().with_suffix_of(&args.known.files()?))?;
    let mut passes = true;
    let mut opened = spec.clone().with_suffix_of(&paths[..1]);
    let (mut target, mut overlooked) = (Target::open(&opened)?, Vec::new());
    let mut totals = Totals { reached: vec![false; target.map_len()], ..Totals::default() };
    let mut results = Vec::new();
    let progress = Progress::beside_results("replaying", Some(paths.len() as u64));
    for path in &paths {
        let wanted = spec.clone().with_suffix_of(&[path]);
        if wanted != opened {
            Overlooked::add_all(target.overlooked(), &mut overlooked);
            (target, opened) = (Target::open(&wanted)?, wanted);
        }
        let input = given::read(path)?;
        let outcome =
            target.run(&input).with_context(|| format!("cannot run {}", path.display()))?;
        let is_new_fault = totals.add(&outcome, target.coverage());
        let is_faulty = matches!(outcome, Outcome::Crash(_) | Outcome::Hang);
        let is_known = is_faulty.then(|| known.has(&input, &outcome));
        passes &= is_known != Some(false);
        let edges = target.cost().edges;
        let compared = args.comparisons.then(|| target.comparisons(&input)).transpose()?;
        let compared = compared.map(|list| list.iter().map(describe).collect::<Vec<_>>());
        if args.json {
            let mut result = to_json(path, &outcome, edges, compared);
            is_known.into_iter().for_each(|is_known| result["known"] = json!(is_known));
            results.push(result);
        } else {
            let mark = if is_known == Some(true) { " (known)" } else { "" };
            print(path, &outcome, mark, is_new_fault, &compared.unwrap_or_default())?;
        }
        target.take_warning().iter().for_each(warn);
        progress.add(1);
    }
    drop(progress);
    Overlooked::add_all(target.overlooked(), &mut overlooked);
    overlooked.iter().for_each(|runs| warn(runs.warning(paths.len() as u64)));
    let Totals { reached, crashes, hangs, faults } = totals;
    let (files, edges, faults) =
        (paths.len(), reached.iter().filter(|&&reached| reached).count(), faults.len());
    if args.json {
        show(json!({
            "files": files, "edges": edges, "crashes": crashes, "hangs": hangs, "faults": faults,
            "instrumented_edges": target.edge_count(), "results": results,
        }))?;
    } else {
        let coverage = if target.is_black_box() {
            String::new()
        } else {
            format!(", edges: {edges} of {}", target.edge_count())
        };
        say(format_args!(
            "files: {files}{coverage}, crashes: {crashes} ({faults} distinct), hangs: {hangs}"
        ));
    }
    Ok(passes.into())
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
fn print(
    path: &Path,
    outcome: &Outcome,
    mark: &str,
    is_new_fault: bool,
    compared: &[String],
) -> Result<()> {
    let name = printable(path.as_os_str().as_encoded_bytes());
    show(format_args!("{name}: {}{mark}", printable(outcome.to_string().as_bytes())))?;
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
