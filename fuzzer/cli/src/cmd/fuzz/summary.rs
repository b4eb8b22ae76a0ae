//! A campaign's figures as text and as JSON, for `fuzz` and `report` alike.

use std::path::Path;

use anyhow::{Result, bail};
use serde_json::{Value, json};
use vennfuzz_engine::campaign::{Ending, Plan, Standing, Status, Summary, Triage};
use vennfuzz_setup::text::{printable, shell_word};

use super::differences;
use crate::cmd::Answer;
use crate::output::show;

/// 1234567 as `1,234,567`.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// A length of time in its two largest units.
pub fn clock(seconds: f64) -> String {
    match seconds as u64 {
        s @ 0..60 => format!("{s} s"),
        s @ 60..3600 => format!("{} min {:02} s", s / 60, s % 60),
        s @ 3600..86400 => format!("{} h {:02} min", s / 3600, s / 60 % 60),
        s => format!("{} d {:02} h", s / 86400, s / 3600 % 24),
    }
}

pub fn edges(status: &Status) -> String {
    match (status.edges as u64, status.instrumented as u64) {
        (0, 0) => "0".to_owned(),
        (outcomes, 0) => format!("none; {} outcomes", grouped(outcomes)),
        (reached, all) => format!("{} of {}", grouped(reached), grouped(all)),
    }
}

/// The families that have run, best first.
pub fn paying(families: &[Standing]) -> Vec<&Standing> {
    let mut families: Vec<&Standing> = families.iter().filter(|family| family.runs > 0).collect();
    families.sort_by_key(|family| std::cmp::Reverse((family.new_edges, family.finds)));
    families
}

pub fn text<'a>(status: &Status, crashes: impl IntoIterator<Item = &'a Triage>) -> String {
    let best = paying(&status.families).into_iter().filter(|family| family.new_edges > 0);
    let best: Vec<String> =
        best.map(|family| format!("{} {}", family.family, grouped(family.new_edges))).collect();
    let rows = [
        ("time", clock(status.seconds)),
        (
            "executions",
            format!("{} ({}/s)", grouped(status.executions), grouped(status.speed as u64)),
        ),
        ("in target", format!("{:.0}% of the time", status.target_share * 100.0)),
        ("peak memory", format!("{} MB", grouped(status.peak_memory >> 20))),
        ("edges", edges(status)),
        ("found by", best.join(", ")),
        ("queue", grouped(status.queue as u64)),
        ("hangs", status.hangs.to_string()),
        ("crashes", status.crashes.to_string()),
    ];
    let rows = rows.iter().filter(|(_, value)| !value.is_empty());
    let mut lines: Vec<String> = rows.map(|(name, value)| format!("{name:<13}{value}")).collect();
    for crash in crashes {
        let size = crash.shrunk_bytes.unwrap_or(crash.bytes);
        let hits = if crash.hits > 1 {
            format!(", met {} times", grouped(crash.hits))
        } else {
            String::new()
        };
        lines.push(format!("  {} ({}, {size} bytes){hits}", crash.title(), crash.verdict()));
        lines.push(format!("    {}", crash.replay));
    }
    lines.extend(status.warnings().iter().map(|warning| format!("warning: {warning}")));
    lines.iter().map(|line| printable(line.as_bytes())).collect::<Vec<_>>().join("\n")
}

pub fn json(status: &Status, faults: Vec<Value>) -> Value {
    json!({
        "seconds": status.seconds,
        "executions": status.executions,
        "executions_per_second": status.speed,
        "target_share": status.target_share,
        "peak_memory": status.peak_memory,
        "edges": status.edges,
        "instrumented_edges": status.instrumented,
        "queue": status.queue,
        "imported": status.imported,
        "timeouts": status.timeouts,
        "hangs": status.hangs,
        "crashes": status.crashes,
        "faults": faults,
        "warnings": status.warnings(),
        "families": status.families,
    })
}

/// Its paths are relative to `folder`, its job's.
pub fn fault_json(crash: &Triage, folder: &Path) -> Value {
    let path = |file: &String| folder.join(file).display().to_string();
    json!({
        "kind": crash.kind,
        "place": crash.place,
        "message": crash.message,
        "reproduces": crash.reproduces,
        "fixed": crash.fixed,
        "skipped": crash.skipped,
        "known": crash.known,
        "hits": crash.hits,
        "variants": crash.variants.iter().map(path).collect::<Vec<_>>(),
        "file": path(&crash.file),
        "shrunk": crash.shrunk.as_ref().map(path),
        "replay": crash.replay,
    })
}

/// Prints how a campaign ended, and gives its answer. One that tested nothing has none.
pub fn conclude(ended: &Summary, plan: &Plan, json: bool) -> Result<Answer> {
    let passes = ended.crashes.iter().all(|(_, fault)| fault.known)
        && ended.differences.iter().all(|(_, difference)| difference.known);
    let Status { latest_executions, any_finished, .. } = ended.status;
    if ended.crashes.is_empty()
        && ended.differences.is_empty()
        && !any_finished
        && ended.ending != Ending::Interrupted
    {
        match latest_executions {
            0 => bail!(
                "no input was run, so nothing was tested; try the grammar and its constraints with `vennfuzz sample`"
            ),
            _ => bail!(
                "no run of the target finished, so nothing was tested; if it is only slow, raise -V and -t"
            ),
        }
    }
    let printed = if json { show(ended_json(ended, plan)) } else { show(ended_text(ended, plan)) };
    // A closed pipe must not hide a crash from a script.
    if passes {
        printed?;
    }
    Ok(passes.into())
}

fn ended_text(ended: &Summary, plan: &Plan) -> String {
    let why = match ended.ending {
        Ending::Time => "the time is up".to_owned(),
        Ending::Executions => "the executions are used up".to_owned(),
        Ending::Interrupted => "interrupted; the same command resumes".to_owned(),
        Ending::Crash => "there is a crash".to_owned(),
        Ending::Difference => "there is a difference".to_owned(),
        Ending::UsedUp { inputs } => {
            format!("every input has been tried ({} in all)", grouped(inputs))
        }
    };
    let figures = text(&ended.status, ended.crashes.iter().map(|(_, crash)| crash));
    let end = match plan.diff {
        Some(_) => differences::text(ended, plan),
        None => format!("for a page of charts: vennfuzz report {}", shell_word(&plan.out)),
    };
    format!("stopped: {why}\n{figures}\n{end}")
}

fn ended_json(ended: &Summary, plan: &Plan) -> Value {
    let faults = ended.crashes.iter().map(|(folder, crash)| fault_json(crash, folder));
    let mut all = json(&ended.status, faults.collect());
    all["stopped"] = json!(match ended.ending {
        Ending::Time => "time",
        Ending::Executions => "executions",
        Ending::Interrupted => "interrupted",
        Ending::Crash => "crash",
        Ending::Difference => "difference",
        Ending::UsedUp { .. } => "used up",
    });
    if plan.diff.is_some() {
        differences::add_json(ended, plan, &mut all);
    }
    all
}
