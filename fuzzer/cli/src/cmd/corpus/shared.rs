//! What `corpus`, `conform`, `cmin` and `tmin` have in common.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use clap::value_parser;
use serde_json::{Value, json};
use vennfuzz_engine::files::{Content, OutputFolder};
use vennfuzz_engine::minimize::{grammar_hash, sha256};
use vennfuzz_language::cover::Edit;
use vennfuzz_language::judge::Judge;
use vennfuzz_language::transduce::Transform;
use vennfuzz_language::{Constraints, Grammar};
use vennfuzz_setup::text::printable;

use crate::args::language::LanguageFlags;
use crate::args::target::{FrameArgs, TargetArgs};
use crate::output::warn;
use crate::progress::Progress;

/// The version of `manifest.json` and of `report.json`. Fields may be added within a version.
pub const FORMAT: u32 = 1;

#[derive(clap::Args, Clone, Copy)]
pub struct JobArgs {
    /// How many inputs to work on at once. The result does not depend on it
    #[arg(short, long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..=1024))]
    jobs: u16,
}

impl JobArgs {
    pub fn count(self) -> usize {
        self.jobs.into()
    }
}

/// The flags of both `cmin` and `tmin`.
#[derive(clap::Args)]
pub struct MinimiserArgs {
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
    /// Accepted for the sake of scripts: minimising draws nothing at random
    #[arg(short, long, value_name = "N", hide = true)]
    seed: Option<u64>,
    #[command(flatten)]
    pub jobs: JobArgs,
    #[command(flatten)]
    pub language: LanguageFlags,
    #[command(flatten)]
    pub frame: FrameArgs,
    #[command(flatten)]
    pub target: TargetArgs,
}

#[derive(clap::Args, Clone)]
pub struct WordArgs {
    /// A dictionary (a file or a folder, as in AFL++) of words to put in invalid inputs; repeats
    #[arg(short = 'x', long = "dictionary", value_name = "DICT")]
    dictionaries: Vec<PathBuf>,
}

impl WordArgs {
    pub fn read(&self) -> Result<Vec<Vec<u8>>> {
        let mut words = Vec::new();
        for path in &self.dictionaries {
            let dictionary = vennfuzz_formats::dictionary(path)?;
            dictionary.warnings.iter().for_each(warn);
            words.extend(dictionary.words);
        }
        Ok(words)
    }
}

pub fn path_depth() -> clap::builder::RangedI64ValueParser<u8> {
    value_parser!(u8).range(1..=32)
}

pub fn seconds(text: &str) -> Result<std::time::Duration, String> {
    let time = text.parse().ok().and_then(|secs| std::time::Duration::try_from_secs_f64(secs).ok());
    time.ok_or_else(|| "give a number of seconds, 0 or more".to_owned())
}

/// Shows the progress of one stage of the work.
pub fn stage(doing: &str, steps: Option<usize>) -> Box<dyn Fn() + Sync> {
    let progress = Progress::start(doing, steps.map(|steps| steps as u64));
    Box::new(move || progress.add(1))
}

/// Writes a whole folder, and shows the progress of that.
pub fn write_folder(
    folder: OutputFolder,
    subfolders: &[&str],
    files: &[(PathBuf, Content)],
    jobs: usize,
) -> Result<()> {
    folder.write(subfolders, files, jobs, &stage("writing", Some(files.len())))
}

/// For commands that can do without a grammar. Also gives the files that it was read from.
pub fn optional_judge(
    grammar: Option<&Path>,
    flags: &LanguageFlags,
) -> Result<(Option<Arc<Judge>>, Vec<PathBuf>)> {
    let Some(grammar) = grammar else {
        ensure!(flags.constraints() == Constraints::default(), "constraints need a grammar");
        return Ok((None, Vec::new()));
    };
    let loaded = flags.read(grammar)?;
    loaded.warnings.iter().for_each(warn);
    let judge = Judge::new(&flags.product(loaded.grammar)?, flags.limits())?;
    Ok((Some(Arc::new(judge)), [loaded.files, vec![grammar.to_owned()]].concat()))
}

pub fn rewriter(transform: Option<Transform>) -> impl Fn(&[u8]) -> Option<Vec<u8>> + Sync {
    move |input| transform.as_ref().map_or_else(|| Some(input.to_vec()), |own| own.apply(input))
}

/// `1 file`, `2 files`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A path, safe to print.
pub fn shown(path: &Path) -> String {
    printable(path.as_os_str().as_encoded_bytes())
}

/// The start of an input, on one line. A control byte is `<0x0a>`, since `\n` could be the input's
/// own two characters.
pub fn excerpt(input: &[u8]) -> String {
    const MOST: usize = 70;
    let escaped =
        |bytes: &[u8]| -> String { bytes.iter().map(|byte| format!("<0x{byte:02x}>")).collect() };
    let mut text = String::new();
    for chunk in input[..input.len().min(4 * MOST + 4)].utf8_chunks() {
        text.extend(chunk.valid().chars().map(String::from).map(|own| {
            if printable(own.as_bytes()) == own { own } else { escaped(own.as_bytes()) }
        }));
        text.push_str(&escaped(chunk.invalid()));
    }
    match text.char_indices().nth(MOST) {
        Some((cut, _)) => format!("{}… ({} bytes)", &text[..cut], input.len()),
        None if text.is_empty() => "(empty)".to_owned(),
        None => text,
    }
}

/// A string, or `{"hex": …}` if the bytes are not UTF-8.
pub fn bytes_json(bytes: &[u8]) -> Value {
    let hex =
        |_| json!({"hex": bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>()});
    std::str::from_utf8(bytes).map_or_else(hex, Value::from)
}

/// The reverse of [`bytes_json`].
pub fn json_bytes(value: &Value) -> Option<Vec<u8>> {
    let Some(hex) = value["hex"].as_str() else { return Some(value.as_str()?.into()) };
    (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok()).collect()
}

pub fn edit_json(Edit { kind, at, removed, inserted }: &Edit) -> Value {
    json!({"kind": kind, "at": at, "removed": bytes_json(removed), "inserted": bytes_json(inserted)})
}

/// A stored record of a run: how to repeat it, and then the fields of `rest`.
pub fn record(name: &Path, grammar: &Grammar, seed: u64, rest: Value) -> Value {
    let arguments = std::env::args_os().skip(1).map(|word| bytes_json(word.as_encoded_bytes()));
    let command: Vec<Value> = [json!("vennfuzz")].into_iter().chain(arguments).collect();
    let file = name.is_file().then(|| std::fs::read(name).ok()).flatten();
    let mut record = json!({
        "version": FORMAT,
        "vennfuzz": env!("CARGO_PKG_VERSION"),
        "command": command,
        "seed": seed,
        "grammar": {
            "name": name.to_string_lossy(),
            "hash": grammar_hash(grammar),
            "file_sha256": file.map(|bytes| sha256(&bytes)),
        },
    });
    rest.as_object().into_iter().flatten().for_each(|(key, value)| record[key] = value.clone());
    record
}
