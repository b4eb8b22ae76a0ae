mod campaign;
pub mod record;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use campaign::Campaign;
use clap::value_parser;
use record::Record;
use serde_json::json;
use vennfuzz_engine::executor::Outcome;
use vennfuzz_engine::executor::frame::Framing;
use vennfuzz_engine::files::{self, Content, Interruption, OutputFolder};
use vennfuzz_engine::minimize::explain::{Explanation, Input, Options, explain};
use vennfuzz_engine::minimize::unframed;
use vennfuzz_language::judge::Judge;

use super::Answer;
use super::corpus::shared::{
    JobArgs, WordArgs, counted, rewriter, seconds, shown, stage, write_folder,
};
use crate::args::language::LanguageArgs;
use crate::args::seed::SeedArgs;
use crate::args::target::{FrameArgs, TargetArgs};
use crate::args::transform::TransformArgs;
use crate::output::{show, warn};

/// Find the pattern of the inputs that crash as one does, or group a folder of crashes by cause
///
/// Each cause gets a pattern to read, a regex for --match that makes more such inputs, and one for
/// --avoid that lets a campaign go on past it. Ctrl-C stops it, and leaves the best so far.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz explain sql -i crash.sql -- ./harness.so
  vennfuzz explain sql -i out -- ./harness.so")]
pub struct Args {
    /// A file that crashes the target, a folder of them, or a campaign's folder
    #[arg(short, long, value_name = "PATH")]
    input: PathBuf,
    /// Write the shrunk input of each cause to a new or empty folder, as --known takes them
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// How many fresh instances of each pattern to try
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = value_parser!(u32).range(1..=1_000_000))]
    trials: u32,
    /// An input counts as crashing if one of this many runs does [default: 1, or enough for a flaky crash]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    tries: Option<u32>,
    /// The most candidates for shrinking a crash, and again for its pattern
    #[arg(short = 'E', long, value_name = "N", default_value_t = 100_000)]
    executions: u64,
    /// About the most seconds to spend on each cause
    #[arg(short = 'V', long, value_name = "SECS", default_value = "50", value_parser = seconds)]
    seconds: Duration,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    words: WordArgs,
    #[command(flatten)]
    transform: TransformArgs,
    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    jobs: JobArgs,
    #[command(flatten)]
    language: LanguageArgs,
    #[command(flatten)]
    frame: FrameArgs,
    #[command(flatten)]
    target: TargetArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let (limits, is_folder) = (args.language.limits(), args.input.is_dir());
    let campaign = Campaign::around(&args.input);
    let paths =
        campaign.crashes().map_or_else(|| files::list(std::slice::from_ref(&args.input)), Ok)?;
    ensure!(!paths.is_empty(), "{} holds no crashes", shown(&args.input));
    let folder = args.output.as_deref().map(OutputFolder::claim).transpose()?;
    let spec = args.target.spec()?.with_suffix_of(&paths);
    let product = Arc::new(args.language.product()?);
    ensure!(!product.grammar.is_empty(), "{}", args.language.flags.why_empty(&product.source));
    let judge = Judge::new(&product, limits)?;
    let framing = args
        .frame
        .framing(limits)?
        .map_or_else(|| campaign.framing(limits), |own| Ok(Some(own)))?;
    let (paths, inputs) = args.read(paths, framing.as_ref(), &judge)?;

    let (rewrite, interruption) =
        (rewriter(args.transform.compile(limits)?), Interruption::defer()?);
    let options = Options {
        jobs: args.jobs.count(),
        seed: args.seed.resolve(),
        runs: args.executions,
        time: args.seconds.min(Duration::from_secs(u32::MAX.into())),
        trials: args.trials as usize,
        tries: args.tries,
        words: args.words.read()?,
        ordinary: campaign.queue(framing.as_ref()),
        rewrite: &rewrite,
        is_interrupted: &|| interruption.has_come(),
        stages: &stage,
    };
    let found = explain(&spec, product, limits, &inputs, &options)?;
    args.check(&found, &paths, interruption.has_come())?;
    let mut records: Vec<Record> =
        found.causes.iter().map(|own| Record::new(own, &paths, found.black_box)).collect();
    if let (Some(folder), Some(path)) = (folder, &args.output) {
        let mut files = Vec::new();
        for (number, (cause, record)) in found.causes.iter().zip(&mut records).enumerate() {
            let mut name = PathBuf::from(format!("cause-{}", number + 1));
            name.set_extension(
                spec.extension
                    .as_deref()
                    .unwrap_or_default()
                    .trim_start_matches('.')
                    .replace('/', "_"),
            );
            record.file = Some(path.join(&name).display().to_string());
            files.push((name, Content::Bytes(cause.frame.wrap(cause.pattern.example()))));
        }
        write_folder(folder, &[], &files, 1)?;
    }
    // Half an explanation does not replace a whole one.
    if !interruption.has_come() {
        campaign.store(&records);
    }
    match (args.json, is_folder) {
        (true, true) => {
            let harmless: Vec<_> =
                found.harmless.iter().map(|(at, _)| paths[*at].display().to_string()).collect();
            show(
                json!({"causes": records, "not_crashing": harmless, "executions": found.executions}),
            )?
        }
        (true, false) => {
            let mut all = json!(records[0]);
            all["executions"] = json!(found.executions);
            show(all)?
        }
        (false, true) => {
            for (number, record) in records.iter().enumerate() {
                show(format_args!("cause {}\n{}\n", number + 1, record.text(true)))?;
            }
            let crashes = records.iter().map(|record| record.files.len()).sum();
            show(format_args!(
                "{} in {}",
                counted(records.len(), "cause"),
                counted(crashes, "file")
            ))?
        }
        (false, false) => show(records[0].text(false))?,
    }
    Ok(Answer::Yes)
}

impl Args {
    /// The files that can go to the target, and their inputs. In a folder, the others are passed over.
    fn read(
        &self,
        paths: Vec<PathBuf>,
        framing: Option<&Framing>,
        judge: &Judge,
    ) -> Result<(Vec<PathBuf>, Vec<Input>)> {
        let (mut kept, mut inputs) = (Vec::new(), Vec::new());
        for path in paths {
            let read = || -> Result<Input> {
                let whole = files::read_within(&path, self.language.limits())?;
                let (frame, text) = unframed(&whole, framing, Some(judge))?;
                let text = judge.for_target(text, false)?;
                let text = text.context(
                    "it breaks the constraints, which its pattern must meet; leave them out",
                )?;
                Ok(Input { frame, text: text.into_owned() })
            };
            match read().with_context(|| shown(&path)) {
                Ok(input) => {
                    kept.push(path);
                    inputs.push(input);
                }
                Err(error) if path != self.input => warn(format_args!("passed over {error:#}")),
                Err(error) => return Err(error),
            }
        }
        Ok((kept, inputs))
    }

    /// Fails if there is nothing to show, and otherwise says what is missing.
    fn check(&self, found: &Explanation, paths: &[PathBuf], is_interrupted: bool) -> Result<()> {
        const HINT: &str = "if it crashes only at times, raise --tries; flags such as --crash-exit say what counts as a crash";
        let name = shown(&self.input);
        match (&found.causes[..], &found.harmless[..]) {
            ([], _) if is_interrupted => bail!("interrupted before any input had crashed"),
            ([], _) if self.input.is_dir() => bail!("no file in {name} crashes the target; {HINT}"),
            ([], [(_, Outcome::Hang)]) => {
                bail!("{name} hangs and does not crash; if it is only slow, raise -t")
            }
            ([], outcomes) => bail!("{name} does not crash the target ({}); {HINT}", outcomes[0].1),
            (_, []) => {}
            (_, all @ [(first, _), ..]) => warn(format_args!(
                "left out {} that did not crash, such as {}",
                counted(all.len(), "file"),
                shown(&paths[*first])
            )),
        }
        let is_cut =
            |cause: &vennfuzz_engine::minimize::explain::Explained| !cause.pattern.is_finished();
        if is_interrupted {
            warn("interrupted; this is the best so far");
        } else if found.causes.iter().any(is_cut) {
            warn(
                "a search stopped at its limit; with a higher -V or -E a pattern may be more general",
            );
        }
        Ok(())
    }
}
