use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::value_parser;
use serde_json::json;
use vennfuzz_engine::files::{self, Interruption, OutputFile, Sources};
use vennfuzz_engine::minimize::tmin::{
    Behaviour, Minimised, Options, TestCommand, minimise, reduce,
};
use vennfuzz_engine::minimize::unframed;
use vennfuzz_language::judge::Judge;
use vennfuzz_language::shrink::Shrinker;

use super::Answer;
use super::corpus::shared::{
    MinimiserArgs, counted, excerpt, optional_judge, rewriter, seconds, shown,
};
use crate::args::transform::TransformArgs;
use crate::output::{say, show, warn};
use crate::progress::Progress;

/// The best so far is written this often, so that even a kill loses little.
const SAVING: Duration = Duration::from_secs(2);
/// What only a target can make use of.
const TARGET_FLAGS: [&str; 7] =
    ["target", "memory", "cmplog", "crash_exit", "crash_stderr", "crash_exception", "leaks"];

/// Shrink one input, keeping its crash, its edges or a test that passes. A valid input stays valid
///
/// Ctrl-C stops it, and leaves the best so far.
#[derive(clap::Args)]
#[command(mut_arg("target", |target| target.required(false).required_unless_present("test")))]
#[command(after_help = "Examples:
  vennfuzz tmin json -i crash.json -o small.json -- ./harness.so
  vennfuzz tmin -i bug.c -o small.c --test 'cc -c @@ -o /dev/null 2>&1 | grep -q internal'")]
pub struct Args {
    /// A grammar file, or the name of a bundled grammar. Without one, any file is shrunk as text
    grammar: Option<PathBuf>,
    /// The input, which is left as it is
    #[arg(short, long, value_name = "FILE")]
    input: PathBuf,
    /// Where to write the result
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// In place of a target: shrink while this shell command exits with 0 on the file `@@`. Without
    /// `@@` it runs in a folder that holds the candidate under the input's name
    #[arg(long, value_name = "COMMAND", conflicts_with_all = TARGET_FLAGS)]
    test: Option<String>,
    /// An input counts as crashing, or as passing --test, if one of this many runs does
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u32).range(1..))]
    tries: u32,
    /// Stop after trying this many candidates, and keep the best so far
    #[arg(short = 'E', long, value_name = "N")]
    executions: Option<u64>,
    /// Stop after this many seconds, and keep the best so far
    #[arg(short = 'V', long, value_name = "SECS", value_parser = seconds)]
    seconds: Option<Duration>,
    #[command(flatten)]
    transform: TransformArgs,
    #[command(flatten)]
    common: MinimiserArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let limits = args.common.language.limits();
    let original = files::read_within(&args.input, limits)?;
    let spec = args.test.is_none().then(|| args.common.target.spec()).transpose()?;
    let spec = spec.map(|spec| spec.with_suffix_of(&[&args.input]));
    let (judge, grammar_files) = optional_judge(args.grammar.as_deref(), &args.common.language)?;
    let sources = Sources::default()
        .and("the input itself", [&args.input])
        .and("the grammar", grammar_files)
        .and_command("part of the target", spec.as_ref().map_or(&[], |spec| &spec.command))
        .and_command("part of --test", args.test.as_ref().map(Into::into).as_slice());
    let mut output = OutputFile::claim(&args.output, &sources)?;
    let framing = args.common.frame.framing(limits)?;
    let (frame, text) = unframed(&original, framing.as_ref(), judge.as_deref())
        .with_context(|| shown(&args.input))?;
    let input = judge.as_ref().map_or(Ok(text.to_vec()), |judge| args.admitted(judge, text))?;
    let shrinker = judge.map(Shrinker::new).unwrap_or_default();

    let (rewrite, interruption) =
        (rewriter(args.transform.compile(limits)?), Interruption::defer()?);
    let options = Options {
        jobs: args.common.jobs.count(),
        runs: args.executions.unwrap_or(u64::MAX),
        tries: args.tries,
        time: args.seconds,
        rewrite: &|text| Some(frame.wrap(&rewrite(text)?)),
        is_interrupted: &|| interruption.has_come(),
    };
    let progress = Progress::start("shrinking, candidates", None);
    let mut saved = (Instant::now(), input.len());
    let mut watcher = |best: &[u8], tried: usize| {
        progress.add(tried as u64);
        progress.note(format!("{} of {} bytes left", best.len(), input.len()));
        if best.len() != saved.1 && saved.0.elapsed() >= SAVING {
            saved = (Instant::now(), best.len());
            output.write(&frame.wrap(best))?;
        }
        Ok(())
    };
    let result = match spec {
        Some(spec) => minimise(&spec, &shrinker, &input, &options, &mut watcher),
        None => reduce(args.test_command()?, &shrinker, &input, &options, &mut watcher),
    };
    drop(progress);
    let mut result = result?;
    result.shrunk.text = frame.wrap(&result.shrunk.text);
    output.write(&result.shrunk.text)?;
    if !result.shrunk.finished {
        let cause = if interruption.has_come() { "interrupted" } else { "stopped at a limit" };
        warn(format_args!("{cause}; the result may shrink further"));
    }
    args.summarise(&result, original.len())?;
    Ok(Answer::Yes)
}

impl Args {
    /// The input as it may go to the target.
    fn admitted(&self, judge: &Arc<Judge>, input: &[u8]) -> Result<Vec<u8>> {
        let name = shown(&self.input);
        if let Some(at) = judge.parser().rejection(input).with_context(|| name.clone())? {
            let (line, column) = (at.line, at.column);
            say(format_args!(
                "{name}:{line}:{column}: not in the grammar, so the result need not be"
            ));
        }
        let admitted = judge.for_target(input, false)?.with_context(|| {
            format!("{name} breaks the constraints, and what it shrinks to must meet them; leave them out")
        })?;
        if *admitted != *input {
            say(format_args!(
                "{name} meets the constraints only once it is respelled, so shrinking starts from \
                 that, which may behave otherwise: {}",
                excerpt(&admitted)
            ));
        }
        Ok(admitted.into_owned())
    }

    fn test_command(&self) -> Result<TestCommand> {
        let extension =
            self.common.target.extension.as_deref().map(|own| own.trim_start_matches('.'));
        let name = extension
            .map_or(self.input.clone(), |own| self.input.with_extension(own.replace('/', "_")));
        TestCommand::new(
            self.test.as_deref().unwrap_or_default(),
            &name,
            self.common.target.timeout,
        )
    }

    fn summarise(&self, result: &Minimised, before: usize) -> std::io::Result<()> {
        let Minimised { behaviour, shrunk, executions, black_box } = result;
        let (keeps, detail) = match behaviour {
            None => ("test", "the test still passes".to_owned()),
            Some(Behaviour::Crash(crash)) => ("crash", format!("the same crash: {crash}")),
            Some(Behaviour::Hang) => ("hang", "still a hang".to_owned()),
            Some(Behaviour::Edges(outcome, _)) if *black_box => {
                warn(
                    "the input does not crash and the target shows no edges, so little holds it back",
                );
                ("exit", format!("the same end ({outcome}) and shape of stderr"))
            }
            Some(Behaviour::Edges(_, edges)) => {
                let count = |wanted| edges.iter().filter(|&&edge| edge == wanted).count();
                if count(None) > 0 {
                    warn(format_args!(
                        "ignored {} that came and went",
                        counted(count(None), "edge")
                    ));
                }
                ("edges", format!("no crash; the same {}", counted(count(Some(true)), "edge")))
            }
        };
        if matches!(behaviour, Some(Behaviour::Edges(..))) {
            say("the input did not crash; if it does so only at times, raise --tries");
        }
        let after = shrunk.text.len();
        if behaviour.is_none() && after == 0 && before > 0 {
            warn("the test passes on an empty file; does it read `@@`?");
        }
        let valid = self.grammar.as_ref().map(|_| shrunk.valid);
        if self.common.json {
            return show(json!({
                "bytes_before": before, "bytes": after, "valid": valid, "keeps": keeps,
                "detail": detail, "executions": executions, "finished": shrunk.finished,
            }));
        }
        let valid = valid.map_or("", |valid| if valid { "valid, " } else { "invalid, " });
        let runs = counted(*executions as usize, "run");
        show(format_args!("{}: {}", self.output.display(), excerpt(&shrunk.text)))?;
        show(format_args!("{before} to {after} bytes in {runs}, {valid}{detail}"))
    }
}
