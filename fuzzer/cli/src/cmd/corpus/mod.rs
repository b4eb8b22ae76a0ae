pub mod shared;

use std::path::PathBuf;

use anyhow::{Context, Result};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use shared::{
    JobArgs, WordArgs, counted, edit_json, excerpt, path_depth, record, rewriter, stage,
    write_folder,
};
use vennfuzz_engine::files::{Content, OutputFolder};
use vennfuzz_language::Grammar;
use vennfuzz_language::cover::{Goal, Miss, Order, Purpose, Standing, Suite, near_misses};
use vennfuzz_language::judge::Judge;

use super::Answer;
use crate::args::language::LanguageArgs;
use crate::args::seed::SeedArgs;
use crate::args::transform::TransformArgs;
use crate::output::{say, show, warn};

const DEPTH: u8 = 2;
/// The summary names this many impossible goals. The manifest has them all.
const LISTED: usize = 12;

/// Write a test corpus: valid inputs that cover the grammar, and near misses
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz corpus json -o tests --cover 2
  vennfuzz corpus json -o tests -n 200 --invalid 100 --max-len 60 -s 1")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// A new or empty folder, for valid/, invalid/ and manifest.json
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The exact number of valid inputs, the covering ones among them [default: as few as cover]
    #[arg(short = 'n', long, value_name = "N")]
    count: Option<u32>,
    /// Cover every path of up to K rules, and every alternative [default: 2]
    #[arg(long, value_name = "K", value_parser = path_depth())]
    cover: Option<u8>,
    /// A covering input takes on further paths up to this size; 0 gives more and shorter inputs
    #[arg(long, value_name = "BYTES", default_value_t = 100)]
    pack: u64,
    /// The number of invalid inputs
    #[arg(long, value_name = "N", default_value_t = 0)]
    invalid: u32,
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
    seed: SeedArgs,
    #[command(flatten)]
    jobs: JobArgs,
}

fn suffix(text: &str) -> Result<String> {
    anyhow::ensure!(!text.contains('/'), "a suffix cannot hold a `/`");
    Ok(format!(".{}", text.trim_start_matches('.')))
}

pub fn run(args: Args) -> Result<Answer> {
    let (folder, limits) = (OutputFolder::claim(&args.output)?, args.language.limits());
    let (product, words) = (args.language.product()?, args.words.read()?);
    let rewrite = rewriter(args.transform.compile(limits)?);
    let seed = args.seed.resolve();
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let count = args.count.map(|count| count as usize);
    let order = Order { depth: args.cover.unwrap_or(DEPTH).into(), count, size: args.pack };
    let suite = Suite::new(&product, order, rng, limits, &stage("valid inputs", count))?;
    if suite.needed == 0 {
        say(args.language.flags.why_empty(&product.source));
        return Ok(Answer::No);
    }
    let valid: Vec<&[u8]> = suite.inputs.iter().map(|(text, _)| &text[..]).collect();
    let (judge, wanted) = (Judge::new(&product, limits)?, args.invalid as usize);
    // With -n 0 there is nothing to edit, so the inputs that would have covered stand in.
    let stand_ins = suite.left_out.iter().map(Vec::as_slice).filter(|_| valid.is_empty());
    let parents: Vec<&[u8]> = valid.iter().copied().chain(stand_ins).collect();
    let misses =
        near_misses(&judge, &parents, &words, wanted, rng, &stage("invalid inputs", Some(wanted)))?;

    let manifest = record(
        &args.language.grammar,
        &product.source,
        seed,
        json!({
            "coverage": coverage(&suite, &product.source, order.depth),
            "valid": (0..valid.len()).map(|at| args.valid_entry(&suite, at)).collect::<Vec<_>>(),
            "invalid": (0..misses.len()).map(|at| args.invalid_entry(&suite, &misses, at)).collect::<Vec<_>>(),
        }),
    );
    let valid = valid.iter().enumerate().map(|(at, &text)| (args.name("valid", at), text));
    let invalid =
        misses.iter().enumerate().map(|(at, miss)| (args.name("invalid", at), &miss.text[..]));
    let mut files =
        vec![("manifest.json".into(), Content::Bytes(format!("{manifest:#}\n").into()))];
    for (name, text) in valid.chain(invalid) {
        let refusal = || format!("--transform does not apply to the input {}", excerpt(text));
        files.push((name.into(), Content::Bytes(rewrite(text).with_context(refusal)?)));
    }
    write_folder(folder, &["valid", "invalid"], &files, args.jobs.count())?;
    let complete = args.warn_of_shortfalls(&suite, misses.len());
    match args.json {
        true => show(format_args!("{manifest:#}"))?,
        false => args.summarise(&suite, misses.len(), &product.source, order.depth)?,
    }
    Ok(complete.into())
}

/// The paths, or the alternatives, that have this standing.
fn goals(suite: &Suite, paths: bool, wanted: Standing) -> impl Iterator<Item = &Goal> {
    let goals = suite.goals.iter().filter(move |(_, standing)| *standing == wanted);
    goals.map(|(goal, _)| goal).filter(move |goal| matches!(goal, Goal::Path(_)) == paths)
}

fn coverage(suite: &Suite, source: &Grammar, depth: usize) -> Value {
    let tally = |paths: bool| {
        let [missed, impossible] = [Standing::Missed, Standing::Impossible].map(|standing| {
            goals(suite, paths, standing).map(|goal| goal.describe(source)).collect::<Vec<_>>()
        });
        let covered = goals(suite, paths, Standing::Covered).count();
        let feasible = covered + missed.len();
        json!({"covered": covered, "feasible": feasible, "missed": missed, "impossible": impossible})
    };
    json!({
        "k": depth,
        "paths": tally(true),
        "alternatives": tally(false),
        "boundary_values": {"placed": suite.boundary_values_placed, "known": suite.boundary_values},
    })
}

impl Args {
    fn name(&self, folder: &str, at: usize) -> String {
        format!("{folder}/{at:06}{}", self.extension.as_deref().unwrap_or_default())
    }

    fn valid_entry(&self, suite: &Suite, at: usize) -> Value {
        let purpose = match suite.inputs[at].1 {
            Purpose::Cover => "cover",
            Purpose::Boundary => "boundary",
            Purpose::Sample => "sample",
        };
        json!({"file": self.name("valid", at), "purpose": purpose})
    }

    fn invalid_entry(&self, suite: &Suite, misses: &[Miss], at: usize) -> Value {
        let Miss { parent, edit, .. } = &misses[at];
        let from = (*parent < suite.inputs.len()).then(|| self.name("valid", *parent));
        json!({"file": self.name("invalid", at), "from": from, "edit": edit_json(edit)})
    }

    /// Says what was asked for and could not be had, and whether everything could.
    fn warn_of_shortfalls(&self, suite: &Suite, invalid: usize) -> bool {
        let (valid, asked) = (suite.inputs.len(), self.count.unwrap_or(0) as usize);
        let uncovered = self.count.is_some() && asked < suite.needed;
        if valid < asked {
            warn(format_args!("the language has only {}", counted(valid, "distinct input")));
        }
        if uncovered && asked > 0 {
            warn(format_args!("-n {asked} leaves some paths out; -n {} covers them", suite.needed));
        }
        if invalid < self.invalid as usize {
            let found = counted(invalid, "invalid input");
            warn(format_args!("found only {found} near the valid ones and within the constraints"));
        }
        valid >= asked && invalid == self.invalid as usize && !(uncovered && self.cover.is_some())
    }

    fn summarise(
        &self,
        suite: &Suite,
        invalid: usize,
        source: &Grammar,
        depth: usize,
    ) -> std::io::Result<()> {
        let (valid, folder) = (counted(suite.inputs.len(), "valid input"), self.output.display());
        show(format_args!("wrote {valid} and {invalid} invalid to {folder}"))?;
        let [paths, alternatives] = [true, false].map(|paths| {
            let covered = goals(suite, paths, Standing::Covered).count();
            format!("{covered} of {}", covered + goals(suite, paths, Standing::Missed).count())
        });
        let rules = counted(depth, "rule");
        show(format_args!(
            "covered {paths} feasible paths of up to {rules}, and {alternatives} alternatives"
        ))?;
        let (placed, known) = (suite.boundary_values_placed, suite.boundary_values);
        if known > 0 {
            let hint = if placed < known && self.count.is_none() {
                " (-n makes room for more)"
            } else {
                ""
            };
            show(format_args!("placed {placed} of {known} boundary values{hint}"))?;
        }
        let mut impossible: Vec<&Goal> = [true, false]
            .into_iter()
            .flat_map(|paths| goals(suite, paths, Standing::Impossible))
            .collect();
        // A rule that cannot occur explains every path through it, so those come first.
        impossible.sort_by_key(
            |goal| if let Goal::Path(rules) = goal { rules.len() } else { usize::MAX },
        );
        for goal in impossible.iter().take(LISTED) {
            show(format_args!("impossible: {}", goal.describe(source)))?;
        }
        match impossible.len().saturating_sub(LISTED) {
            0 => Ok(()),
            more => show(format_args!("impossible: {more} more, listed in manifest.json")),
        }
    }
}
