use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::{Value, json};
use vennfuzz_engine::files::{self, OutputFile, Sources};
use vennfuzz_engine::minimize::coverage::{Coverage, lcov, measure};
use vennfuzz_setup::text::printable;

use super::Answer;
use super::corpus::shared::{counted, shown, stage};
use crate::args::target::TargetArgs;
use crate::output::{show, warn};

/// The summary names this many functions that were never entered, and as many that lost edges.
const LISTED: usize = 20;

/// List the functions and source files that inputs reach and miss
///
/// Exits with 1 if the files of --against reach an edge that these do not.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz coverage corpus --lcov corpus.info -- ./harness.so
  vennfuzz coverage small --against corpus -- ./harness.so")]
pub struct Args {
    /// Files, or folders to search
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Write the lines and functions to this file, for genhtml
    #[arg(long, value_name = "FILE")]
    lcov: Option<PathBuf>,
    /// Fail if these files reach an edge that the others do not; repeats
    #[arg(long, value_name = "DIR")]
    against: Vec<PathBuf>,
    /// Print everything as JSON, with every function
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: TargetArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let (spec, paths) = (args.target.spec()?, files::list(&args.paths)?);
    let spec = spec.with_suffix_of(&paths);
    let against = files::list(&args.against).context("--against")?;
    ensure!(!paths.is_empty(), "there are no files in {}", args.paths[0].display());
    if let Some(folder) = args.against.first().filter(|_| against.is_empty()) {
        anyhow::bail!("there are no files in --against {}", folder.display());
    }
    let sources = Sources::default()
        .and("one of the inputs", paths.iter().chain(&against))
        .and_command("part of the target", &spec.command);
    let output = args.lcov.as_deref().map(|path| claim(path, &sources)).transpose()?;
    let coverage = measure(&spec, &paths, &against, &stage)?;
    const REMEDY: &str = "build the harness with `vennfuzz build`, and do not strip it";
    if let Some(mut output) = output {
        ensure!(!coverage.lines.is_empty(), "--lcov needs the target's source lines; {REMEDY}");
        output.write(lcov(&coverage.functions, &coverage.lines).as_bytes())?;
    }
    if coverage.functions.is_empty() {
        warn(format_args!("this target tells its edges, but not their functions; {REMEDY}"));
    }
    for (path, outcome) in &coverage.faulty {
        warn(format_args!("{}: {outcome}", shown(path)));
    }
    let printed = match args.json {
        true => show(to_json(&coverage, paths.len())),
        false => summarise(&coverage, paths.len()),
    };
    // A closed pipe must not hide a loss from a script.
    if coverage.lost.is_empty() {
        printed?;
    }
    Ok(coverage.lost.is_empty().into())
}

/// Only an earlier tracefile is replaced, in case a source file was named by mistake.
fn claim(path: &Path, sources: &Sources) -> Result<OutputFile> {
    let output = OutputFile::claim(path, sources)?;
    let old = std::fs::read(path).unwrap_or_default();
    ensure!(
        old.is_empty() || old.starts_with(b"TN:") || old.starts_with(b"SF:"),
        "{} is not an lcov file, so it was left alone; name another file",
        path.display()
    );
    Ok(output)
}

/// How many of something there are, and how many of them were reached.
#[derive(Default, Clone, Copy)]
struct Share {
    all: usize,
    reached: usize,
}

impl Share {
    fn add(&mut self, all: usize, reached: usize) {
        (self.all, self.reached) = (self.all + all, self.reached + reached);
    }
}

/// The functions, lines and edges of each source file.
fn by_file(coverage: &Coverage) -> BTreeMap<&str, [Share; 3]> {
    let mut files = BTreeMap::<&str, [Share; 3]>::new();
    for function in &coverage.functions {
        let [functions, _, edges] =
            files.entry(function.file.as_deref().unwrap_or("(unknown)")).or_default();
        functions.add(1, function.reached.min(1));
        edges.add(function.edges, function.reached);
    }
    for (file, lines) in &coverage.lines {
        let ran = lines.values().filter(|&&ran| ran).count();
        files.entry(file).or_default()[1].add(lines.len(), ran);
    }
    files
}

/// From the working folder, where it lies below that.
fn short(file: &str) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    shown(Path::new(file).strip_prefix(here).unwrap_or(Path::new(file)))
}

fn summarise(coverage: &Coverage, inputs: usize) -> std::io::Result<()> {
    let missed = coverage.never_entered();
    if !coverage.functions.is_empty() {
        show(format_args!("{:>11} {:>13} {:>13}  file", "functions", "lines", "edges"))?;
    }
    for (file, shares) in by_file(coverage) {
        let [functions, lines, edges] = shares.map(|own| format!("{}/{}", own.reached, own.all));
        show(format_args!("{functions:>11} {lines:>13} {edges:>13}  {}", short(file)))?;
    }
    for function in missed.iter().take(LISTED) {
        let place =
            function.file.iter().map(|file| format!(" ({}:{})", short(file), function.line));
        let (name, edges) = (printable(function.name.as_bytes()), counted(function.edges, "edge"));
        show(format_args!("never entered: {name}{}, {edges}", place.collect::<String>()))?;
    }
    if missed.len() > LISTED {
        show(format_args!("never entered: {} more, which --json lists", missed.len() - LISTED))?;
    }
    let mut losses = BTreeMap::new();
    for lost in &coverage.lost {
        *losses.entry((&lost.file, &lost.function)).or_insert(0) += 1;
    }
    for ((file, function), &edges) in losses.iter().take(LISTED) {
        let place = function.iter().map(|name| format!(" in {}", printable(name.as_bytes())));
        let (edges, place) = (counted(edges, "edge"), place.collect::<String>());
        show(format_args!("lost: {edges}{place}, which {} reaches", shown(file)))?;
    }
    let Coverage { edges, instrumented_edges, functions, lost, .. } = coverage;
    let mut line = format!("files: {inputs}, edges: {edges} of {instrumented_edges}");
    if !functions.is_empty() {
        line += &format!(", functions: {} of {}", functions.len() - missed.len(), functions.len());
    }
    if !lost.is_empty() {
        line += &format!(", edges lost: {}", lost.len());
    }
    show(line)
}

fn to_json(coverage: &Coverage, inputs: usize) -> Value {
    let functions = coverage.functions.iter().map(|own| {
        json!({"name": own.name, "file": own.file, "line": own.line, "edges": own.edges, "reached": own.reached})
    });
    let sources = by_file(coverage).into_iter().map(|(file, [functions, lines, edges])| {
        json!({
            "file": file, "edges": edges.all, "reached": edges.reached,
            "functions": functions.all, "functions_entered": functions.reached,
            "lines": lines.all, "lines_reached": lines.reached,
        })
    });
    let lost = coverage.lost.iter().map(
        |own| json!({"edge": own.edge, "function": own.function, "file": own.file.to_string_lossy()}),
    );
    json!({
        "files": inputs, "edges": coverage.edges, "instrumented_edges": coverage.instrumented_edges,
        "functions": functions.collect::<Vec<_>>(),
        "sources": sources.collect::<Vec<_>>(),
        "lost": lost.collect::<Vec<_>>(),
    })
}
