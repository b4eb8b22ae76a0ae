//! The sections of `report.html`.

use std::cmp::Reverse;
use std::io::Read;

use vennfuzz_engine::campaign::{Line, RuleUse, Stored, Triage};

use super::chart;
use super::contents::Report;
use super::html::{line, lines, table};
use crate::cmd::fuzz::differences::{details, headline};
use crate::cmd::fuzz::summary::{clock, edges, grouped, paying};

const BEST_FINDS: usize = 10;
/// The most characters shown of a regex, and of an input or a message.
const SHORT: usize = 240;
const LONG: usize = 4000;
const WHOLE: usize = usize::MAX;
/// The shades of a rule that is used.
const SHADES: f64 = 4.0;

pub fn render(report: &Report) -> String {
    let identity = &report.jobs[0].identity;
    let grammar = line(&identity.grammar, SHORT);
    // The policy lets nothing run or load, should some text ever escape its escaping.
    format!(
        "<!doctype html>\n<html lang=en><meta charset=utf-8>\n\
         <meta http-equiv=Content-Security-Policy content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=viewport content=\"width=device-width, initial-scale=1\">\n\
         <title>vennfuzz: {grammar}</title>\n<style>\n{}</style>\n\
         <h1>vennfuzz: {grammar}</h1>\n<p class=aside><code>{}</code></p>\n{}</html>\n",
        include_str!("style.css"),
        line(&identity.command_line, LONG),
        [tiles, charts, payoff, regexes, differences, causes, crashes, functions, rules, jobs]
            .map(|section| section(report))
            .concat(),
    )
}

fn tiles(report: &Report) -> String {
    let status = &report.status;
    let tiles = [
        ("time", clock(status.seconds)),
        ("executions", grouped(status.executions)),
        ("in the target", format!("{:.0}%", status.target_share * 100.0)),
        ("edges", edges(status)),
        ("queue", grouped(status.queue as u64)),
        ("hangs", grouped(status.hangs as u64)),
        ("crashes", grouped(status.crashes as u64)),
    ];
    let tiles = tiles.map(|(name, value)| {
        let class = if name == "crashes" && status.crashes > 0 { " class=bad" } else { "" };
        format!("<div{class}><dt>{name}<dd>{value}</div>")
    });
    format!("<dl class=tiles>{}</dl>\n", tiles.concat())
}

fn charts(report: &Report) -> String {
    let samples = chart::combined(report.jobs);
    format!(
        "<div class=pair><section><h2>Edges</h2>{}</section>\n\
         <section><h2>Executions a second</h2>{}</section></div>\n",
        chart::svg("Edges", &samples, |sample| sample.edges),
        chart::svg("Executions a second", &samples, |sample| sample.speed),
    )
}

fn payoff(report: &Report) -> String {
    let families = paying(&report.status.families);
    let most = families.first().map_or(1, |best| best.new_edges.max(1)) as f64;
    let families = families.iter().map(|family| {
        let bar = format!(
            "<div class=bar style=\"width:{:.1}%\"></div>",
            family.new_edges as f64 / most * 100.0
        );
        let counts = [family.runs, family.finds, family.new_edges].map(grouped);
        [&[line(&family.family, SHORT)], &counts[..], &[bar]].concat()
    });
    let mut finds: Vec<&Line> = report.jobs.iter().flat_map(|job| &job.lines).collect();
    // The very first inputs reach much whatever they are, so only those with a parent compete.
    let steered = finds.iter().any(|find| find.parent.is_some() && find.regex.is_some());
    finds.retain(|find| {
        find.regex.is_some() && find.new_edges > 0 && find.parent.is_some() == steered
    });
    finds.sort_by_key(|find| Reverse(find.new_edges));
    let finds = finds.iter().take(BEST_FINDS).map(|find| {
        let regex = find.regex.as_deref().unwrap_or_default();
        let regex = format!(
            "<code class=clip title=\"{}\">{}</code>",
            line(regex, LONG),
            line(regex, SHORT)
        );
        vec![grouped(find.new_edges as u64), line(&find.family, SHORT), regex]
    });
    format!(
        "<div class=pair><section><h2>Families</h2>{}</section>\n\
         <section><h2>Regexes that paid most</h2>{}</section></div>\n",
        table(&["family", "#runs", "#finds", "#new edges", ""], families),
        table(&["#new edges", "family", "regex"], finds),
    )
}

fn regexes(report: &Report) -> String {
    let entries = report.regexes.iter().map(|(own, command)| {
        let [edges, finds, drawn] = [own.new_edges, own.finds, own.drawn].map(grouped);
        format!(
            "<p class=aside>{}: {edges} new edges in {finds} finds, from {drawn} of its {} strings</p>\
             <pre class=command>{}</pre>\n",
            line(&own.reason, SHORT),
            line(&own.strings, SHORT),
            line(command, WHOLE),
        )
    });
    let avoiding = report.status.families.iter().filter(|family| family.family == "avoid");
    let avoided = avoiding.filter_map(|family| family.latest.as_ref()).map(|regex| {
        format!(
            "<p class=aside>Inputs were steered around a fault: <code>{}</code></p>\n",
            line(regex, LONG)
        )
    });
    match entries.chain(avoided).collect::<String>() {
        none if none.is_empty() => none,
        all => format!("<section><h2>Regexes that coverage chose</h2>{all}</section>\n"),
    }
}

fn functions(report: &Report) -> String {
    let Some(functions) = &report.functions else {
        return "<section><h2>Functions</h2><p class=aside>For those never entered, name a harness \
                library: <code>vennfuzz report OUT -- ./harness.so</code></p></section>\n"
            .to_owned();
    };
    let rows = functions.missed.iter().map(|own| {
        let place = own
            .file
            .iter()
            .map(|file| format!("{}:{}", file.rsplit('/').next().unwrap_or(file), own.line));
        vec![
            grouped(own.edges as u64),
            line(&own.name, SHORT),
            line(place.collect::<String>(), SHORT),
        ]
    });
    format!(
        "<section><h2>Functions</h2><p class=aside>Kept inputs enter {} of {} functions. The largest \
         of the others say what the grammar or the harness lacks.</p>\n{}</section>\n",
        functions.entered,
        functions.all,
        table(&["#edges", "never entered", "source"], rows),
    )
}

fn differences(report: &Report) -> String {
    let entries = report.differences.iter().map(|(job, difference)| {
        format!(
            "<article class=crash><h3>{}</h3><pre>{}</pre></article>\n",
            line(headline(job, difference), LONG),
            lines(details(difference).join("\n").as_bytes(), LONG),
        )
    });
    match entries.collect::<String>() {
        none if none.is_empty() => none,
        all => format!("<section><h2>Differences</h2>{all}</section>\n"),
    }
}

fn causes(report: &Report) -> String {
    let entries = report.causes.iter().map(|cause| {
        format!(
            "<article class=crash><h3><code>{}</code></h3><pre>{}</pre></article>\n",
            line(&cause.pattern, SHORT),
            lines(cause.text(true).as_bytes(), WHOLE),
        )
    });
    let hint = report.to_explain().map(|command| {
        format!("<p class=aside>To group the crashes by cause, and see what triggers each:</p><pre class=command>{}</pre>\n", line(command, WHOLE))
    });
    match entries.chain(hint).collect::<String>() {
        none if none.is_empty() => none,
        all => format!("<section><h2>Causes</h2>{all}</section>\n"),
    }
}

fn crashes(report: &Report) -> String {
    let entries: String =
        report.faults.iter().map(|(job, crash)| crash_entry(job, crash)).collect();
    let entries = if entries.is_empty() { "<p class=aside>None.</p>" } else { &entries };
    format!("<section><h2>Crashes</h2>{entries}</section>\n")
}

fn crash_entry(job: &Stored, crash: &Triage) -> String {
    let mut input = Vec::new();
    let file = std::fs::File::open(job.path.join(crash.shrunk.as_ref().unwrap_or(&crash.file)));
    if let Err(error) = file.and_then(|file| file.take(LONG as u64 * 4 + 4).read_to_end(&mut input))
    {
        input = format!("(cannot be read: {error})").into_bytes();
    }
    let size = match crash.shrunk_bytes {
        Some(shrunk) if shrunk < crash.bytes => {
            format!("shrunk from {} to {shrunk} bytes", crash.bytes)
        }
        _ => format!("{} bytes", crash.bytes),
    };
    let message = match crash.message.trim() {
        "" => String::new(),
        message => format!(
            "<details><summary>What the target printed</summary><pre>{}</pre></details>",
            lines(message.as_bytes(), WHOLE)
        ),
    };
    format!(
        "<article class={}><h3>{}</h3><p class=aside>{}; {size}; found as <code>{}</code></p>\n\
         <pre class=input>\n{}</pre><pre class=command>{}</pre>{message}</article>\n",
        if crash.fixed { "fixed" } else { "crash" },
        line(crash.title(), LONG),
        crash.verdict(),
        line(job.path.join(&crash.file).display().to_string(), LONG),
        lines(&input, LONG),
        line(&crash.replay, WHOLE),
    )
}

fn rules(report: &Report) -> String {
    let most = report.rules.iter().map(|rule| rule.inputs).max().unwrap_or(0);
    let chip = |rule: &RuleUse| {
        // Use is so uneven that a linear scale would leave most rules in the palest shade.
        let shade = (SHADES * (rule.inputs as f64 / most.max(1) as f64).sqrt()).ceil();
        format!("<li class=use{shade}>{} <b>{}</b>", line(&rule.name, SHORT), grouped(rule.inputs))
    };
    format!(
        "<section><h2>Rules</h2><p class=aside>Kept inputs use {} of the grammar's {} rules. \
         Each shows how many do; the unused are outlined in red.</p>\n<ul class=rules>{}</ul></section>\n",
        report.rules.iter().filter(|rule| rule.inputs > 0).count(),
        report.rules.len(),
        report.rules.iter().map(chip).collect::<String>(),
    )
}

fn jobs(report: &Report) -> String {
    if report.jobs.len() == 1 {
        return String::new();
    }
    let rows = report.jobs.iter().map(|job| {
        let status = &job.checkpoint.status;
        let name = line(job.path.file_name().unwrap_or_default().as_encoded_bytes(), SHORT);
        let counts =
            [status.edges, status.queue, status.imported].map(|count| grouped(count as u64));
        [&[name, line(&job.identity.grammar, SHORT), grouped(status.executions)], &counts[..]]
            .concat()
    });
    let headings = ["job", "grammar", "#executions", "#edges", "#queue", "#imported"];
    format!("<section><h2>Jobs</h2>{}</section>\n", table(&headings, rows))
}
