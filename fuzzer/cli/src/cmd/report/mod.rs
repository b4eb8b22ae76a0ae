mod chart;
mod html;
mod page;

use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;
use vennfuzz_engine::campaign::{RuleUse, Status, Stored, Triage};
use vennfuzz_engine::files::write_whole;

use super::Answer;
use super::fuzz::summary;
use crate::output::show;

/// Summarise a campaign, and write a page of charts to OUT/report.html
///
/// The campaign may still be running. The page is one file that needs no network.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vennfuzz report out")]
pub struct Args {
    /// The folder that was given to `fuzz -o`
    out: PathBuf,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
}

/// Every job in a folder, taken together.
struct Report<'a> {
    jobs: &'a [Stored],
    status: Status,
    faults: Vec<(&'a Stored, &'a Triage)>,
    /// Those of the job with the longest queue, since jobs share their finds.
    rules: &'a [RuleUse],
}

impl Report<'_> {
    fn new(jobs: &[Stored]) -> Report<'_> {
        let faults = Stored::faults(jobs);
        let mut status = Status::of_all(jobs.iter().map(|job| &job.checkpoint.status));
        status.crashes = faults.iter().filter(|(_, crash)| !crash.fixed).count();
        let fullest = jobs.iter().max_by_key(|job| job.checkpoint.status.queue);
        Report { jobs, status, faults, rules: fullest.map_or(&[], |job| &job.checkpoint.rules) }
    }
}

pub fn run(args: Args) -> Result<Answer> {
    let jobs = Stored::read_all(&args.out)?;
    let report = Report::new(&jobs);
    let page = args.out.join("report.html");
    write_whole(&page, page::render(&report).as_bytes())?;
    if args.json {
        let faults = report.faults.iter().map(|(job, crash)| summary::fault_json(crash, &job.path));
        let mut all = summary::json(&report.status, faults.collect());
        all["jobs"] = json!(jobs.len());
        all["rules"] = json!(report.rules);
        all["page"] = json!(page.display().to_string());
        show(all)?;
    } else {
        show(summary::text(&report.status, report.faults.iter().map(|(_, crash)| *crash)))?;
        show(format_args!("wrote {}", page.display()))?;
    }
    Ok(Answer::Yes)
}
