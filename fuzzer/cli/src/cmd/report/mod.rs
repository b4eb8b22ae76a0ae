mod chart;
mod contents;
mod functions;
mod html;
mod page;

use std::path::{Path, PathBuf};

use anyhow::Result;
use contents::Report;
use functions::{Functions, recorded_library};
use serde_json::{Value, json};
use vennfuzz_engine::campaign::Stored;
use vennfuzz_engine::files::{OutputFile, Sources};
use vennfuzz_engine::minimize::coverage::Function;
use vennfuzz_setup::text::printable;

use super::Answer;
use super::corpus::shared::{counted, shown};
use super::fuzz::{differences, summary};
use crate::args::target::TargetArgs;
use crate::output::{show, warn};

/// The summary names this many functions and rules. The page has more.
const NAMED: usize = 8;

/// Summarise a campaign, and write a page of charts to OUT/report.html
///
/// The campaign may still be running. The page is one file that needs no network. To list the
/// functions never entered, the kept inputs are run on the harness library that was fuzzed, or on
/// the one after `--`.
#[derive(clap::Args)]
#[command(mut_arg("target", |target| target.required(false)))]
#[command(after_help = "Example:\n  vennfuzz report out")]
pub struct Args {
    /// The folder that was given to `fuzz -o`
    out: PathBuf,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    target: TargetArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let jobs = Stored::read_all(&args.out)?;
    let page = args.out.join("report.html");
    let mut output = OutputFile::claim(&page, &Sources::default())?;
    // The only spec that cannot be made is that of no target.
    let functions = match (args.target.spec().ok(), recorded_library(&args.out, &jobs[0])) {
        (Some(spec), _) => Functions::measure(&spec, &jobs)?,
        (None, Some(spec)) => Functions::measure(&spec, &jobs).unwrap_or_else(|error| {
            warn(format_args!("the report lists no functions: {error:#}"));
            None
        }),
        (None, None) => None,
    };
    let report = Report::new(&jobs, functions);
    output.write(page::render(&report).as_bytes())?;
    if args.json {
        show(to_json(&report, &page))?;
        return Ok(Answer::Yes);
    }
    show(summary::text(&report.status, report.faults.iter().map(|(_, crash)| *crash)))?;
    if report.status.diff.is_some() {
        for line in differences::listing(&report.differences) {
            show(printable(line.as_bytes()))?;
        }
    }
    for (number, cause) in report.causes.iter().enumerate() {
        let (pattern, files) =
            (printable(cause.pattern.as_bytes()), counted(cause.files.len(), "file"));
        show(format_args!("cause {} ({files}): {pattern}", number + 1))?;
    }
    if let Some(command) = report.to_explain() {
        show(format_args!("for the causes, run: {}", printable(command.as_bytes())))?;
    }
    let missed = report.functions.iter().flat_map(|own| &own.missed).map(|own| &own.name[..]);
    for (title, names) in
        [("never entered", missed.collect()), ("never used", report.unused_rules())]
    {
        if !names.is_empty() {
            let more = if names.len() > NAMED { ", …" } else { "" };
            let names = printable(names[..names.len().min(NAMED)].join(", ").as_bytes());
            show(format_args!("{title}: {names}{more}"))?;
        }
    }
    show(format_args!("wrote {}", shown(&page)))?;
    Ok(Answer::Yes)
}

fn to_json(report: &Report, page: &Path) -> Value {
    let faults = report.faults.iter().map(|(job, crash)| summary::fault_json(crash, &job.path));
    let mut all = summary::json(&report.status, faults.collect());
    all["jobs"] = json!(report.jobs.len());
    all["causes"] = json!(report.causes);
    if report.status.diff.is_some() {
        let each = report.differences.iter().map(|(job, own)| differences::to_json(job, own));
        all["differences"] = each.collect();
    }
    all["rules"] = json!(report.rules);
    all["unused_rules"] = json!(report.unused_rules());
    all["never_entered"] = report.functions.as_ref().map_or(Value::Null, |functions| {
        let entry = |own: &Function| json!({"name": own.name, "file": own.file, "line": own.line, "edges": own.edges});
        functions.missed.iter().map(entry).collect()
    });
    all["regexes"] = Value::from_iter(report.regexes.iter().map(|(own, command)| {
        json!({
            "reason": own.reason, "regex": own.regex, "strings": own.strings, "drawn": own.drawn,
            "finds": own.finds, "new_edges": own.new_edges, "command": command,
        })
    }));
    all["page"] = json!(page.display().to_string());
    all
}
