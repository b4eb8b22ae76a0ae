mod report;

use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use report::{FOLDERS, Report};
use vennfuzz_engine::executor::frame::Framing;
use vennfuzz_engine::executor::given::archive_warnings;
use vennfuzz_engine::files::{self, Content, Interruption, OutputFolder};
use vennfuzz_engine::minimize::conform::{Case, Trial};
use vennfuzz_engine::minimize::unframed;
use vennfuzz_language::cover::{INPUTS, Order, Suite, layouts, near_misses};
use vennfuzz_language::judge::Judge;

use super::Answer;
use super::corpus::shared::{
    JobArgs, WordArgs, counted, record, rewriter, shown, stage, write_folder,
};
use super::known::{KnownArgs, point_out};
use crate::args::language::LanguageArgs;
use crate::args::seed::SeedArgs;
use crate::args::target::{FrameArgs, TargetArgs};
use crate::args::transform::TransformArgs;
use crate::output::{say, show, warn};

/// This many valid inputs are also tried with other gaps between all their tokens.
const RESPACED: usize = 50;

/// Find valid inputs that a parser rejects, and invalid ones that it accepts
///
/// A program accepts an input by exiting with 0. A harness library rejects one by returning -1.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz conform json -i tests -o findings --known accepted-faults -- ./parser @@
  vennfuzz conform json -o findings -- python3 -c 'import json, sys; json.load(sys.stdin)'")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// A new or empty folder, for rejected/, accepted/, crashes/, hangs/ and report.json
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Check these files against the grammar's verdicts, in place of fresh inputs; repeats
    #[arg(short, long, value_name = "DIR", conflicts_with_all = ["count", "invalid", "dictionaries"])]
    input: Vec<PathBuf>,
    /// How many valid inputs to try, and how many invalid ones
    #[arg(short = 'n', long, value_name = "N", default_value_t = 500)]
    count: u32,
    /// How many invalid inputs to try [default: as many as -n]
    #[arg(long, value_name = "N")]
    invalid: Option<u32>,
    /// Do not also try comments, line breaks and no gap at all between tokens
    #[arg(long)]
    no_layout: bool,
    #[command(flatten)]
    known: KnownArgs,
    #[command(flatten)]
    words: WordArgs,
    /// Print the report, not a summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    transform: TransformArgs,
    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    jobs: JobArgs,
    #[command(flatten)]
    frame: FrameArgs,
    #[command(flatten)]
    target: TargetArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let (folder, limits) = (OutputFolder::claim(&args.output)?, args.language.limits());
    ensure!(
        !args.input.iter().any(|input| folder.is_within(input)),
        "{} lies within the input; name a folder outside it",
        args.output.display()
    );
    limits.check(INPUTS, args.count.max(args.invalid.unwrap_or(0)) as usize)?;
    archive_warnings(&args.input).iter().for_each(warn);
    let paths = files::list(&args.input)?;
    let (spec, framing) = (args.target.spec()?.with_suffix_of(&paths), args.frame.framing(limits)?);
    let judge = Arc::new(Judge::new(&args.language.product()?, limits)?);
    let (known_paths, known) = args.read(args.known.files()?, &judge, framing.as_ref());
    let rewrite = rewriter(args.transform.compile(limits)?);
    let mut trial = Trial::open(&spec, args.jobs.count(), &rewrite, &stage)?;

    let seed =
        if args.input.is_empty() { args.seed.resolve() } else { args.seed.seed.unwrap_or(0) };
    let (paths, cases) = args.read(paths, &judge, framing.as_ref());
    let layouts = if let Some(input) = args.input.first() {
        ensure!(!cases.is_empty(), "there are no files to check in {}", input.display());
        trial.run(cases)?;
        0
    } else if let Some(layouts) = args.run_fresh(&mut trial, &judge, framing.as_ref(), seed)? {
        layouts
    } else {
        say(args.language.flags.why_empty(&judge.product().source));
        return Ok(Answer::No);
    };
    let interruption = Interruption::defer()?;
    let found = trial.conclude(&judge, &known, &|| interruption.has_come())?;
    if interruption.has_come() {
        warn("interrupted: some findings are not shrunk, and one cause may have several groups");
    }
    drop(interruption);
    let report = Report::new(&found, &paths, &judge)?;
    let stored =
        record(&args.language.grammar, &judge.product().source, seed, report.json(layouts));
    let mut files = vec![("report.json".into(), Content::Bytes(format!("{stored:#}\n").into()))];
    files.extend(report.files());
    write_folder(folder, &FOLDERS.map(|(_, name)| name), &files, 1)?;

    point_out(&found.harmless.iter().map(|&at| known_paths[at].clone()).collect::<Vec<_>>());
    report.warn_of_doubts();
    let printed =
        if args.json { show(format_args!("{stored:#}")) } else { report.print(&args.output) };
    let passes = found.groups.iter().all(|group| group.known);
    // A closed pipe must not hide a finding from a script.
    if passes {
        printed?;
    }
    Ok(passes.into())
}

impl Args {
    /// The files that can be checked, each with the grammar's verdict.
    fn read(
        &self,
        paths: Vec<PathBuf>,
        judge: &Judge,
        framing: Option<&Framing>,
    ) -> (Vec<PathBuf>, Vec<Case>) {
        let (mut read, mut outside) = (Vec::new(), 0);
        for path in paths {
            let case = || -> Result<Option<Case>> {
                let whole = files::read_within(&path, self.language.limits())?;
                let (frame, text) =
                    unframed(&whole, framing, Some(judge)).with_context(|| shown(&path))?;
                let Some(text) = judge.for_target(text, false).with_context(|| shown(&path))?
                else {
                    return Ok(None);
                };
                let valid = judge.parser().accepts(&text).with_context(|| shown(&path))?;
                Ok(Some(Case { text: text.into_owned(), frame, valid }))
            };
            match case() {
                Ok(Some(case)) => read.push((path, case)),
                Ok(None) => outside += 1,
                Err(error) => warn(format_args!("not checked: {error:#}")),
            }
        }
        if outside > 0 {
            warn(format_args!("not checked: {} outside the constraints", counted(outside, "file")));
        }
        read.into_iter().unzip()
    }

    /// Runs valid inputs, then layouts and near misses of those that were accepted. Returns the
    /// number of layouts, or `None` if the language is empty.
    fn run_fresh(
        &self,
        trial: &mut Trial,
        judge: &Judge,
        framing: Option<&Framing>,
        seed: u64,
    ) -> Result<Option<usize>> {
        let (rng, words) = (&mut ChaCha8Rng::seed_from_u64(seed), self.words.read()?);
        let frame = framing.map(Framing::shortest).unwrap_or_default();
        let case = |text: &[u8], valid| Case { text: text.to_vec(), frame: frame.clone(), valid };
        // One feature an input, if there is room, so that one rejection does not hide another.
        let order = Order { depth: 2, count: Some(self.count as usize), ..Order::default() };
        let limits = self.language.limits();
        let suite =
            Suite::new(judge, order, Vec::new(), rng, limits, &stage("valid inputs", order.count))?;
        if suite.needed == 0 {
            return Ok(None);
        }
        let accepted = trial.run(suite.inputs.iter().map(|own| case(&own.text, true)).collect())?;
        // A variant of an input that is rejected anyway shows nothing.
        let none = !accepted.contains(&true);
        let useful = suite.inputs.iter().zip(&accepted).filter(|(_, ok)| **ok || none);
        let mut parents: Vec<&[u8]> = useful.map(|(input, _)| &input.text[..]).collect();
        let spaced =
            if self.no_layout || none { Vec::new() } else { layouts(judge, &parents, RESPACED)? };
        trial.run(spaced.iter().map(|(_, text)| case(text, true)).collect())?;

        parents.extend(suite.left_out.iter().map(Vec::as_slice));
        let wanted = self.invalid.unwrap_or(self.count) as usize;
        let misses = near_misses(
            judge,
            &parents,
            &words,
            wanted,
            rng,
            &stage("invalid inputs", Some(wanted)),
        )?;
        trial.run(misses.iter().map(|miss| case(&miss.text, false)).collect())?;
        trial.check_that_it_rejects()?;
        Ok(Some(spaced.len()))
    }
}
