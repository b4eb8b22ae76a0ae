//! One explained cause, as it is printed and as a campaign's folder keeps it.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use vennfuzz_engine::campaign::Triage;
use vennfuzz_engine::files;
use vennfuzz_engine::minimize::explain::{Explained, Rate};
use vennfuzz_setup::text::{printable, shell_word};

use crate::cmd::corpus::shared::{bytes_json, counted, excerpt, json_bytes};
use crate::output::warn;

/// In a job's folder.
const FILE: &str = "causes.json";
const FILES_NAMED: usize = 3;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Record {
    pub pattern: String,
    pub trials: usize,
    pub reproduced: usize,
    pub regex: String,
    regex_exact: bool,
    /// False if it is for the grammar `any`.
    regex_in_grammar: bool,
    regex_trials: usize,
    regex_reproduced: usize,
    pub avoid: Option<String>,
    avoid_evidence: Option<Evidence>,
    context: Option<Context>,
    crashes: Vec<Place>,
    example: Value,
    valid: bool,
    /// The bytes around each instance.
    prefix: Value,
    suffix: Value,
    flaky: bool,
    example_runs: usize,
    example_crashes: usize,
    tries: u32,
    finished: bool,
    pub files: Vec<String>,
    /// Where `-o` put the example.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Place {
    kind: String,
    place: String,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Evidence {
    crashes: usize,
    matched: usize,
    /// The share of ordinary inputs' edges that it costs; with `black_box`, the share of those inputs.
    cost: f64,
    black_box: bool,
    tested: bool,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
struct Context {
    rule: String,
    anywhere: bool,
    trials: usize,
    reproduced: usize,
}

impl Record {
    pub fn new(cause: &Explained, paths: &[PathBuf], black_box: bool) -> Record {
        let Explained { pattern, rate, repeats, matching, avoiding, frame, .. } = cause;
        Record {
            pattern: pattern.to_string(),
            trials: rate.trials,
            reproduced: rate.reproduced,
            regex: matching.regex.clone(),
            regex_exact: matching.exact,
            regex_in_grammar: matching.in_grammar,
            regex_trials: matching.rate.trials,
            regex_reproduced: matching.rate.reproduced,
            avoid: avoiding.as_ref().map(|own| own.regex.clone()),
            avoid_evidence: avoiding.as_ref().map(|own| {
                let Rate { trials: crashes, reproduced: matched } = own.known;
                Evidence { crashes, matched, cost: own.cost, black_box, tested: own.tested }
            }),
            context: pattern.elsewhere().map(|own| {
                let Rate { trials, reproduced } = own.rate;
                Context { rule: own.rule.clone(), anywhere: own.anywhere, trials, reproduced }
            }),
            crashes: cause
                .crashes
                .iter()
                .map(|own| Place { kind: own.kind.clone(), place: own.place.clone() })
                .collect(),
            example: bytes_json(pattern.example()),
            valid: pattern.is_valid(),
            prefix: bytes_json(&frame.prefix),
            suffix: bytes_json(&frame.suffix),
            flaky: cause.tries > 1 || repeats.reproduced < repeats.trials,
            example_runs: repeats.trials,
            example_crashes: repeats.reproduced,
            tries: cause.tries,
            finished: pattern.is_finished(),
            files: cause.members.iter().map(|&at| paths[at].display().to_string()).collect(),
            file: None,
        }
    }

    pub fn is_about(&self, crash: &Triage) -> bool {
        self.crashes.iter().any(|own| (&own.kind, &own.place) == (&crash.kind, &crash.place))
    }

    /// Each line has a heading, or goes on from the line before.
    fn rows(&self) -> Vec<(&'static str, String)> {
        let bytes = |value: &Value| json_bytes(value).unwrap_or_default();
        let title = |own: &Place| {
            if own.place.is_empty() {
                own.kind.clone()
            } else {
                format!("{} in {}", own.kind, own.place)
            }
        };
        let mut rows: Vec<_> = self.crashes.iter().map(|own| ("crash", title(own))).collect();
        let invalid = if self.valid { "" } else { "  (not in the grammar)" };
        rows.push(("shrunk", excerpt(&bytes(&self.example)) + invalid));
        let sides = [("prefix", bytes(&self.prefix)), ("suffix", bytes(&self.suffix))];
        rows.extend(
            sides
                .iter()
                .filter(|(_, own)| !own.is_empty())
                .map(|(name, own)| (*name, excerpt(own))),
        );
        rows.push(("pattern", self.pattern.clone()));
        rows.push((
            "",
            match self.trials {
                0 if self.finished => {
                    "no instance was tried that the search had not seen".to_owned()
                }
                0 => "its instances were not tried".to_owned(),
                trials => format!(
                    "{} of {} crash in the same way",
                    self.reproduced,
                    counted(trials, "fresh instance")
                ),
            },
        ));
        rows.extend(self.context.as_ref().map(|Context { rule, anywhere, trials, reproduced }| {
            match anywhere {
                true => ("context", format!("anywhere that <{rule}> can stand")),
                false => (
                    "context",
                    format!("its <{rule}> also crashes in {reproduced} of {trials} other places"),
                ),
            }
        }));
        if self.flaky {
            let Record { example_crashes, example_runs, tries, .. } = self;
            rows.push(("flaky", format!("the shrunk input crashed in {example_crashes} of {example_runs} runs; each instance had up to {}", counted(*tries as usize, "run"))));
        }
        rows.push(("--match", shell_word(&self.regex)));
        let notes = [
            (!self.regex_exact).then(|| "it only approximates the pattern".to_owned()),
            (!self.regex_in_grammar).then(|| {
                "the grammar does not generate these, so use it with `sample any`".to_owned()
            }),
            (self.regex_trials > 0).then(|| {
                format!(
                    "{} of {} crash",
                    self.regex_reproduced,
                    counted(self.regex_trials, "fresh sample")
                )
            }),
        ];
        rows.push(("", notes.into_iter().flatten().collect::<Vec<_>>().join("; ")));
        rows.push((
            "--avoid",
            self.avoid
                .as_ref()
                .map_or("no regex was found that is both needed and rare".into(), shell_word),
        ));
        rows.extend(self.avoid_evidence.as_ref().map(|Evidence { crashes, matched, cost, black_box, tested }| {
            let lost = if *black_box { "ordinary inputs" } else { "the edges of ordinary inputs" };
            let doubt = if *tested { "" } else { "; a campaign may get round it" };
            ("", format!("it is in {matched} of {crashes} crashing inputs, and rules out {:.1}% of {lost}{doubt}", cost * 100.0))
        }));
        rows.retain(|(_, text)| !text.is_empty());
        rows
    }

    pub fn text(&self, with_files: bool) -> String {
        let mut rows = self.rows();
        if with_files {
            let named = self.files.iter().take(FILES_NAMED).cloned();
            let more = self
                .files
                .len()
                .checked_sub(FILES_NAMED + 1)
                .map(|more| format!("and {} more", more + 1));
            rows.extend(
                named
                    .chain(more)
                    .enumerate()
                    .map(|(at, own)| (if at == 0 { "files" } else { "" }, own)),
            );
        }
        rows.extend(self.file.clone().map(|own| ("wrote", own)));
        let lines =
            rows.iter().map(|(name, text)| format!("{name:<9}{}", printable(text.as_bytes())));
        lines.collect::<Vec<_>>().join("\n")
    }
}

/// The causes that a job's folder keeps. Their files are relative to it.
pub fn stored(job: &Path) -> Vec<Record> {
    let (path, mut records) = (job.join(FILE), Vec::new());
    if path.is_file() {
        match files::read(&path).and_then(|bytes| Ok(serde_json::from_slice(&bytes)?)) {
            Ok(all) => records = all,
            Err(error) => warn(format_args!("passed over {}: {error:#}", path.display())),
        }
    }
    records
}

/// Adds the causes of a job's own files. An earlier cause stays if it explains a file that they do not.
pub fn store(job: &Path, records: &[Record]) -> Result<()> {
    let folder = job.canonicalize()?;
    let inside = |file: &String| {
        Some(Path::new(file).canonicalize().ok()?.strip_prefix(&folder).ok()?.display().to_string())
    };
    let own = |record: &Record| Record {
        files: record.files.iter().filter_map(inside).collect(),
        file: None,
        ..record.clone()
    };
    let (mut new, mut all): (Vec<Record>, _) = (records.iter().map(own).collect(), stored(job));
    for old in &mut all {
        old.files.retain(|file| !new.iter().any(|record| record.files.contains(file)));
    }
    all.append(&mut new);
    all.retain(|record| !record.files.is_empty());
    if all.is_empty() {
        Ok(())
    } else {
        files::write_whole(&job.join(FILE), &serde_json::to_vec_pretty(&all)?)
    }
}
