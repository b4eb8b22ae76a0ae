mod edits;
mod manifest;
mod parts;
pub mod shared;
mod summary;
mod update;

use std::path::{Path, PathBuf};

use anyhow::Result;
use edits::Edits;
use manifest::{Entry, File, MANIFEST, PARTS};
use parts::Filer;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use shared::{JobArgs, WordArgs, counted, path_depth, record, stage, write_folder};
use update::{Changes, Earlier};
use vennfuzz_engine::files::{Content, OutputFolder};
use vennfuzz_language::cover::{INPUTS, Input, Order, Purpose, Suite, near_misses, outsiders};
use vennfuzz_language::judge::Judge;

use super::Answer;
use crate::args::generated::PostArgs;
use crate::args::language::LanguageArgs;
use crate::args::seed::SeedArgs;
use crate::args::transform::TransformArgs;
use crate::output::{say, show, warn};

const DEPTH: u8 = 2;

/// Write a test corpus: valid inputs that cover the grammar, and near misses
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz corpus json -o tests --cover 2
  vennfuzz corpus json -o tests -n 200 --invalid 100 --max-len 60 -s 1
  vennfuzz corpus new.yaml -o tests --update")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// A new or empty folder, for valid/, invalid/ and manifest.json
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// In a folder that `corpus` wrote: keep its files that are still right, remove those that are
    /// not, and add what the cover lacks. No other file is touched
    #[arg(long)]
    update: bool,
    /// The exact number of valid inputs, the covering ones among them [default: as few as cover]
    #[arg(short = 'n', long, value_name = "N")]
    count: Option<u32>,
    /// Cover every path of up to K rules, and every alternative [default: 2]
    #[arg(long, value_name = "K", value_parser = path_depth())]
    cover: Option<u8>,
    /// A covering input takes on further paths up to this size; 0 gives more and shorter inputs
    #[arg(long, value_name = "BYTES", default_value_t = 100)]
    pack: u64,
    /// Also cover each kind of skipped text: between tokens, at both ends, and none at all
    #[arg(long)]
    layout: bool,
    /// Also write an input for each kind of nesting, this many levels deep
    #[arg(long, value_name = "LEVELS")]
    deep: Option<usize>,
    /// Also write an input for each kind of list and of token, this many bytes long
    #[arg(long, value_name = "BYTES")]
    long: Option<usize>,
    /// The number of invalid inputs [default: 0]
    #[arg(long, value_name = "N")]
    invalid: Option<u32>,
    /// The number of inputs, in outside/, that are in the grammar but just miss the constraints
    #[arg(long, value_name = "N")]
    outside: Option<u32>,
    #[command(flatten)]
    words: WordArgs,
    /// The suffix of each file
    #[arg(long, value_name = "EXT", value_parser = suffix)]
    extension: Option<String>,
    /// Print the manifest, not a summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    transform: TransformArgs,
    #[command(flatten)]
    post: PostArgs,
    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    jobs: JobArgs,
}

fn suffix(text: &str) -> Result<String> {
    anyhow::ensure!(!text.contains('/'), "a suffix cannot hold a `/`");
    Ok(format!(".{}", text.trim_start_matches('.')))
}

pub fn run(args: Args) -> Result<Answer> {
    let (limits, claim) = (
        args.language.limits(),
        if args.update { OutputFolder::claim_to_add } else { OutputFolder::claim },
    );
    let counts =
        [args.count, args.invalid, args.outside].map(|own| own.map(|count| count as usize));
    limits.check(INPUTS, counts.into_iter().flatten().max().unwrap_or(0))?;
    let folder = claim(&args.output)?;
    let earlier =
        (!folder.is_empty()?).then(|| Earlier::open(claim(&args.output)?, &args.output, limits));
    let earlier = earlier.transpose()?;
    let stored = earlier.as_ref().map_or(&Value::Null, |earlier| &earlier.manifest);
    let old = |part: usize| earlier.as_ref().map_or(&[][..], |earlier| &earlier.files[part]);
    let (judge, words) = (Judge::new(&args.language.product()?, limits)?, args.words.read()?);
    let source = &judge.product().source;
    let seed = args.seed.seed.or(stored["seed"].as_u64()).unwrap_or_else(|| args.seed.resolve());
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let stored_depth = stored["coverage"]["k"].as_u64().map(|depth| depth.clamp(1, 32) as u8);
    let depth = args.cover.or(stored_depth).unwrap_or(DEPTH).into();
    let order = Order {
        depth,
        count: counts[0],
        size: args.pack,
        layout: args.layout,
        deep: args.deep,
        long: args.long,
    };
    let old_extension =
        (0..3).flat_map(old).find_map(|own| Some(&own.entry.file[own.entry.file.find('.')?..]));
    let mut filer = Filer {
        transform: args.transform.compile(limits)?,
        post: args.post.open(seed)?,
        extension: args.extension.as_deref().or(old_extension).unwrap_or_default().to_owned(),
        is_foreign: &|name| earlier.as_ref().is_some_and(|own| own.is_foreign(name)),
        dropped: 0,
    };

    let as_input = |own: &File| Input {
        text: own.text.clone(),
        purpose: own.entry.purpose(),
        shows: own.entry.shows.clone(),
    };
    let kept = still(old(0), |text| judge.is_valid(text))?.into_iter().map(as_input).collect();
    let suite = Suite::new(&judge, order, kept, rng, limits, &stage("valid inputs", order.count))?;
    if suite.needed == 0 {
        say(args.language.flags.why_empty(source));
        return Ok(Answer::No);
    }
    let entries = suite
        .inputs
        .iter()
        .map(|own| (own.text.clone(), Entry::valid(own.purpose, own.shows.clone())));
    let valid = filer.file(PARTS[0], entries.collect(), old(0))?;
    let edits = Edits::new(&valid, old(0), &suite);
    let is_invalid = |text: &[u8]| Ok(!judge.parser().accepts(text)? && judge.admits(text)?);
    let invalid = edits.top_up(still(old(1), is_invalid)?, counts[1], |wanted| {
        near_misses(
            &judge,
            &edits.texts,
            &words,
            wanted,
            rng,
            &stage("invalid inputs", Some(wanted)),
        )
    })?;
    let is_outside =
        |text: &[u8]| Ok(judge.parser().accepts(text)? && !judge.checker().accepts(text)?);
    let outside = edits.top_up(still(old(2), is_outside)?, counts[2], |wanted| {
        outsiders(&judge, &edits.texts, wanted, rng, &stage("inputs outside", Some(wanted)))
    })?;
    let complete = args.warn_of_shortfalls(&suite, invalid.len(), outside.len());
    let (invalid, outside) =
        (filer.file(PARTS[1], invalid, old(1))?, filer.file(PARTS[2], outside, old(2))?);
    if filer.dropped > 0 {
        warn(format_args!("--post-process dropped {} of the inputs", filer.dropped));
    }
    drop(filer);

    let parts = [&valid, &invalid, &outside];
    let mut fields = json!({"coverage": summary::coverage(&suite, source, depth)});
    for (part, files) in PARTS.iter().zip(parts) {
        fields[part] = files.iter().map(|file| file.entry.to_json()).collect();
    }
    let manifest = record(&args.language.grammar, source, seed, fields);
    let files: Vec<&File> = parts.into_iter().flatten().collect();
    let changes = earlier.map(|earlier| earlier.replace(&files, &manifest)).transpose()?;
    if changes.is_none() {
        let files = files.iter().map(|own| (own.entry.file.clone(), own.bytes.clone()));
        let files = files.chain([(MANIFEST.into(), format!("{manifest:#}\n").into())]);
        let files: Vec<_> =
            files.map(|(name, bytes)| (name.into(), Content::Bytes(bytes))).collect();
        write_folder(
            folder,
            &PARTS[..if outside.is_empty() { 2 } else { 3 }],
            &files,
            args.jobs.count(),
        )?;
    }
    if args.json {
        show(format_args!("{manifest:#}"))?;
    } else {
        show(headline(&args.output, parts.map(Vec::len), changes))?;
        summary::print(&suite, source, depth, args.count.is_some())?;
    }
    Ok(complete.into())
}

/// The files whose texts are still what their folder says.
fn still(
    files: &[File],
    is_right: impl Fn(&[u8]) -> vennfuzz_language::Result<bool>,
) -> Result<Vec<&File>> {
    let right =
        files.iter().filter_map(|own| is_right(&own.text).map(|is| is.then_some(own)).transpose());
    Ok(right.collect::<Result<_, _>>()?)
}

fn headline(
    folder: &Path,
    [valid, invalid, outside]: [usize; 3],
    changes: Option<Changes>,
) -> String {
    let (valid, folder) = (counted(valid, "valid input"), folder.display());
    let all = match outside {
        0 => format!("{valid} and {invalid} invalid"),
        _ => format!("{valid}, {invalid} invalid and {outside} outside the constraints"),
    };
    match changes {
        None => format!("wrote {all} to {folder}"),
        Some(Changes { kept, removed, added }) => {
            format!("kept {kept}, removed {removed} and added {added}: {folder} has {all}")
        }
    }
}

impl Args {
    /// Says what was asked for and could not be had, and whether everything could.
    fn warn_of_shortfalls(&self, suite: &Suite, invalid: usize, outside: usize) -> bool {
        let (valid, asked) = (suite.inputs.len(), self.count.unwrap_or(0) as usize);
        let uncovered = self.count.is_some() && asked < suite.needed;
        if valid < asked {
            warn(format_args!("the language has only {}", counted(valid, "distinct input")));
        }
        if uncovered && asked > 0 {
            warn(format_args!("-n {asked} leaves some paths out; -n {} covers them", suite.needed));
        }
        let lacks = |found, wanted: Option<u32>| found < wanted.unwrap_or(0) as usize;
        if lacks(invalid, self.invalid) {
            warn(format_args!(
                "found only {} near the valid ones and within the constraints; --outside N gives \
                 inputs that just miss the constraints",
                counted(invalid, "invalid input")
            ));
        }
        if lacks(outside, self.outside) {
            warn(format_args!(
                "found only {} in the grammar and just outside the constraints",
                counted(outside, "input")
            ));
        }
        for (is_asked, purpose, lack) in [
            (self.layout, Purpose::Layout, "--layout added nothing: the grammar skips no text"),
            (
                self.deep.is_some(),
                Purpose::Deep,
                "--deep added nothing: the grammar has no nesting",
            ),
            (
                self.long.is_some(),
                Purpose::Long,
                "--long added nothing: the grammar has no repetition",
            ),
        ] {
            if is_asked && !uncovered && suite.inputs.iter().all(|own| own.purpose != purpose) {
                warn(format_args!("{lack} that the constraints allow"));
            }
        }
        let wants_cover = self.cover.is_some() || self.layout || self.deep.or(self.long).is_some();
        let too_few = valid < asked || lacks(invalid, self.invalid) || lacks(outside, self.outside);
        !(too_few || (uncovered && wants_cover))
    }
}
