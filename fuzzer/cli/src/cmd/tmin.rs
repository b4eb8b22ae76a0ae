use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use serde_json::json;
use vennfuzz_engine::files::{self, OutputFile, Sources};
use vennfuzz_engine::minimize::tmin::{Behaviour, Minimised, Options, minimise};
use vennfuzz_language::judge::Judge;
use vennfuzz_language::shrink::Shrinker;

use super::Answer;
use super::corpus::shared::{JobArgs, counted, excerpt, rewriter, seconds, stage};
use crate::args::language::LanguageArgs;
use crate::args::target::TargetArgs;
use crate::args::transform::TransformArgs;
use crate::output::{say, show, warn};

/// Shrink one input, keeping its crash or else its edges. A valid input stays valid
#[derive(clap::Args)]
#[command(after_help = "Example:
  vennfuzz tmin json -i crash.json -o small.json -- ./harness.so")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// The input, which is left as it is
    #[arg(short, long, value_name = "FILE")]
    input: PathBuf,
    /// Where to write the result
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Stop after trying this many candidates, and keep the best so far
    #[arg(short = 'E', long, value_name = "N")]
    executions: Option<u64>,
    /// Stop after this many seconds, and keep the best so far
    #[arg(short = 'V', long, value_name = "SECS", value_parser = seconds)]
    seconds: Option<Duration>,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    transform: TransformArgs,
    /// Accepted for the sake of scripts: shrinking draws nothing at random
    #[arg(short, long, value_name = "N", hide = true)]
    seed: Option<u64>,
    #[command(flatten)]
    jobs: JobArgs,
    #[command(flatten)]
    target: TargetArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let (spec, limits) = (args.target.spec()?, args.language.limits());
    let (input, name) = (files::read_within(&args.input, limits)?, args.input.display());
    let sources = Sources::default()
        .and("the input itself", [&args.input])
        .and("the grammar", [&args.language.grammar])
        .and_command("part of the target", &spec.command);
    let mut output = OutputFile::claim(&args.output, &sources)?;
    let judge = Arc::new(Judge::new(&args.language.product()?, limits)?);
    let rejection = judge.parser().rejection(&input).with_context(|| name.to_string())?;
    ensure!(
        judge.admits(&input)?,
        "{name} breaks the constraints, and what it shrinks to must meet them; leave them out"
    );
    if let Some(at) = &rejection {
        let (line, column) = (at.line, at.column);
        say(format_args!(
            "{name}:{line}:{column}: not in the grammar, so shrunk by tokens and bytes"
        ));
    }
    let rewrite = rewriter(args.transform.compile(limits)?);
    let runs = args.executions.unwrap_or(u64::MAX);
    let options = Options { jobs: args.jobs.count(), runs, time: args.seconds, rewrite: &rewrite };
    let Minimised { behaviour, shrunk, executions, blind } =
        minimise(&spec, &Shrinker::new(judge), &input, &options, &stage)?;
    output.write(&shrunk.text)?;

    let (keeps, detail) = match &behaviour {
        Behaviour::Crash(crash) => ("crash", format!("the same crash: {crash}")),
        Behaviour::Hang => ("hang", "still a hang".to_owned()),
        Behaviour::Edges(outcome, _) if blind => {
            warn("the input does not crash and the target shows no edges, so little holds it back");
            ("exit", format!("the same end ({outcome}) and shape of stderr"))
        }
        Behaviour::Edges(_, edges) => {
            let count = |wanted| edges.iter().filter(|&&edge| edge == wanted).count();
            if count(None) > 0 {
                warn(format_args!("ignored {} that came and went", counted(count(None), "edge")));
            }
            ("edges", format!("no crash; the same {}", counted(count(Some(true)), "edge")))
        }
    };
    if !shrunk.finished {
        warn("stopped at a limit; the result may shrink further");
    }
    let (before, after) = (input.len(), shrunk.text.len());
    if args.json {
        show(json!({
            "bytes_before": before, "bytes": after, "valid": shrunk.valid, "keeps": keeps,
            "detail": detail, "executions": executions, "finished": shrunk.finished,
        }))?;
    } else {
        let (valid, runs) = (if shrunk.valid { "valid" } else { "invalid" }, executions as usize);
        show(format_args!("{}: {}", args.output.display(), excerpt(&shrunk.text)))?;
        show(format_args!(
            "{before} to {after} bytes in {}, {valid}, {detail}",
            counted(runs, "run")
        ))?;
    }
    Ok(Answer::Yes)
}
