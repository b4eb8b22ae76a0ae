//! What `diff` adds to a campaign's summary, as text and as JSON.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use vennfuzz_engine::campaign::{Compare, Difference, Plan, Response, Summary, Unstable};
use vennfuzz_setup::text::{printable, shell_word};

use crate::cmd::corpus::shared::{bytes_json, counted, excerpt, shown};

/// With fewer inputs, it says nothing that a target never accepted one, or never rejected one.
const TELLING: u64 = 50;

pub fn headline(folder: &Path, difference: &Difference) -> String {
    let known = if difference.known { " (known)" } else { "" };
    let text =
        if difference.text.is_empty() { "(empty)".into() } else { excerpt(&difference.text) };
    format!("{}{known}: {text}", shown(&folder.join(&difference.file)))
}

pub fn text(ended: &Summary, plan: &Plan) -> String {
    let mut lines = Vec::new();
    let targets = ended.status.diff.iter().flat_map(|diff| &diff.targets);
    for ((command, own), number) in commands(plan).iter().zip(targets).zip(1..) {
        let (accepted, all) = (own.accepted, own.accepted + own.rejected);
        lines.push(format!("target {number:<6}{command}: accepted {accepted} of {all}"));
    }
    lines.extend(listing(&ended.differences));
    lines.extend(warnings(ended, plan).iter().map(|warning| format!("warning: {warning}")));
    lines.iter().map(|line| printable(line.as_bytes())).collect::<Vec<_>>().join("\n")
}

pub fn listing(differences: &[(PathBuf, Difference)]) -> Vec<String> {
    let mut lines = vec![format!("differences  {}", differences.len())];
    for (folder, difference) in differences {
        lines.push(format!("  {}", headline(folder, difference)));
        lines.extend(details(difference).iter().map(|line| format!("    {line}")));
    }
    lines
}

/// What each target and the grammar say of it.
pub fn details(difference: &Difference) -> Vec<String> {
    let mut lines = Vec::new();
    for (response, number) in difference.responses.iter().zip(1..) {
        let said = match (&response.stdout, response.accepts) {
            (Some((start, _)), _) => {
                format!("printed `{}`", excerpt(from_first_change(start, difference)))
            }
            (None, Some(false)) if !response.stderr.is_empty() => {
                format!("rejected: {}", excerpt(response.stderr.as_bytes()))
            }
            _ => outcome(response),
        };
        lines.push(format!("target {number}  {said}"));
    }
    lines.push(match &difference.objection {
        Some(objection) => format!("grammar   invalid: {objection}"),
        None => "grammar   valid".to_owned(),
    });
    lines.extend(note(difference).map(|note| format!("note      {note}")));
    lines
}

pub fn add_json(ended: &Summary, plan: &Plan, all: &mut Value) {
    let status = ended.status.diff.clone().unwrap_or_default();
    let targets = commands(plan).into_iter().zip(status.targets).map(|(command, own)| {
        json!({
            "command": command, "accepted": own.accepted, "rejected": own.rejected,
            "edges": own.edges, "instrumented_edges": own.instrumented,
        })
    });
    let unstable = ended.unstable.iter().map(|(folder, own)| {
        json!({"target": own.target + 1, "file": folder.join(&own.file).to_string_lossy()})
    });
    all["targets"] = targets.collect();
    all["unstable"] = unstable.collect();
    all["disagreements"] = json!(status.disagreements);
    all["triage_runs"] = json!(status.triage_runs);
    all["differences"] =
        ended.differences.iter().map(|(folder, own)| to_json(folder, own)).collect();
    all["warnings"] = json!([ended.status.warnings(), warnings(ended, plan)].concat());
}

pub fn to_json(folder: &Path, difference: &Difference) -> Value {
    let details = difference.responses.iter().map(|own| {
        let stdout = own.stdout.as_ref().map(|(start, _)| bytes_json(start));
        json!({"accepted": own.accepts, "ending": own.ending, "stdout": stdout, "stderr": own.stderr})
    });
    json!({
        "file": folder.join(&difference.file).to_string_lossy(),
        "text": bytes_json(&difference.text),
        "outcomes": difference.responses.iter().map(outcome).collect::<Vec<_>>(),
        "details": details.collect::<Vec<_>>(),
        "valid": difference.objection.is_none(),
        "reason": difference.objection,
        "note": note(difference),
        "inputs": difference.inputs,
        "known": difference.known,
    })
}

/// Equal for the targets that agree, and for no others.
fn outcome(response: &Response) -> String {
    match (&response.stdout, response.accepts) {
        (Some((start, whole)), _) => {
            let rest = whole.map(|hash| format!("… (hash {hash:016x})")).unwrap_or_default();
            format!("printed: {}{rest}", start.escape_ascii())
        }
        (None, Some(true)) => "accepted".to_owned(),
        (None, Some(false)) => "rejected".to_owned(),
        (None, None) => response.ending.clone(),
    }
}

/// An output from shortly before the first byte in which the outputs differ, less its line break.
fn from_first_change<'a>(output: &'a [u8], difference: &Difference) -> &'a [u8] {
    const BEFORE: usize = 40;
    let others = || difference.responses.iter().filter_map(|own| Some(&own.stdout.as_ref()?.0));
    let change =
        (0..output.len()).find(|&at| others().any(|other| other.get(at) != output.get(at)));
    let shown = &output[change.unwrap_or(0).saturating_sub(BEFORE)..];
    shown
        .strip_suffix(b"\n")
        .filter(|_| others().all(|other| other.ends_with(b"\n")))
        .unwrap_or(shown)
}

fn note(difference: &Difference) -> Option<String> {
    let unfinished = "the campaign stopped before it was fully shrunk";
    difference.is_unfinished.then(|| unfinished.to_owned()).or(difference.note.clone())
}

fn commands(plan: &Plan) -> Vec<String> {
    let line = |words: &Vec<_>| words.iter().map(shell_word).collect::<Vec<_>>().join(" ");
    plan.specs().iter().map(|spec| line(&spec.command)).collect()
}

/// Why the campaign may have compared less than it seems to.
fn warnings(ended: &Summary, plan: &Plan) -> Vec<String> {
    let unstable = ended.unstable.iter().map(|(folder, Unstable { target, file, in_verdict, .. })| {
        let what = if *in_verdict { "verdict on" } else { "output for" };
        format!(
            "target {} is unstable: its {what} {} varies from run to run, which counts as no difference",
            target + 1,
            shown(&folder.join(file))
        )
    });
    let mut warnings: Vec<String> = unstable.collect();
    let compares_output = plan.diff.as_ref().is_some_and(|own| own.compare == Compare::Stdout);
    for (own, number) in ended.status.diff.iter().flat_map(|diff| &diff.targets).zip(1..) {
        let (all, doubt) = match () {
            _ if own.accepted == 0 => {
                (own.rejected, "rejected all {}; does it read stdin, or need `@@`?")
            }
            _ if compares_output && !own.has_printed => {
                (own.accepted, "printed nothing for any of {}")
            }
            _ if !compares_output && own.rejected == 0 && !plan.steering.valid_only => (
                own.accepted,
                "accepted all {}; a program rejects by an exit code other than 0, and a library by returning -1",
            ),
            _ => continue,
        };
        let doubt = doubt.replace("{}", &counted(all as usize, "input"));
        warnings.extend((all >= TELLING).then(|| format!("target {number} {doubt}")));
    }
    warnings
}
