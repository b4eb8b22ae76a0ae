use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, ensure};
use serde_json::{Value, json};
use vennfuzz_engine::files;
use vennfuzz_engine::files::{Content, OutputFolder};
use vennfuzz_engine::minimize::cmin::{Minimised, Options, minimise};
use vennfuzz_language::Constraints;
use vennfuzz_language::judge::Judge;
use vennfuzz_setup::text::printable;

use super::Answer;
use super::corpus::shared::{JobArgs, counted, path_depth, seconds, stage, write_folder};
use crate::args::language::LanguageFlags;
use crate::args::target::TargetArgs;
use crate::output::{show, warn};

/// Keep the fewest files, and then the fewest bytes, with the same coverage
#[derive(clap::Args)]
#[command(mut_arg("target", |target| target.required(false).required_unless_present("grammar")))]
#[command(after_help = "Examples:
  vennfuzz cmin -i out/default/queue -o small -- ./harness.so
  vennfuzz cmin -i examples -o small --grammar json --shrink")]
pub struct Args {
    /// A folder of inputs, searched to any depth and left as it is; repeats
    #[arg(short, long, value_name = "DIR", required = true)]
    input: Vec<PathBuf>,
    /// A new or empty folder for the files kept
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Go by edges alone, not by how often each is hit
    #[arg(short, long)]
    edges_only: bool,
    /// Keep this grammar's rule paths and alternatives covered too. With no target, only those
    #[arg(long, value_name = "GRAMMAR")]
    grammar: Option<PathBuf>,
    /// The most rules in a path
    #[arg(long, value_name = "K", default_value_t = 2, value_parser = path_depth(), requires = "grammar")]
    cover: u8,
    /// Also shrink each kept file, while the files together keep their coverage
    #[arg(long)]
    shrink: bool,
    /// The most candidates to try for each file
    #[arg(long, value_name = "N", default_value_t = 1000, requires = "shrink")]
    shrink_runs: u64,
    /// The time that the exact solver may take; with 0 the greedy cover stands
    #[arg(long, value_name = "SECS", default_value = "10", value_parser = seconds)]
    solver_time: Duration,
    /// Copy the files that crash, hang or take no part to this new or empty folder
    #[arg(long, value_name = "DIR")]
    set_aside: Option<PathBuf>,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    /// Accepted for the sake of scripts: minimising draws nothing at random
    #[arg(short, long, value_name = "N", hide = true)]
    seed: Option<u64>,
    #[command(flatten)]
    jobs: JobArgs,
    #[command(flatten)]
    language: LanguageFlags,
    #[command(flatten)]
    target: TargetArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let paths = files::list(&args.input)?;
    ensure!(!paths.is_empty(), "there are no files in {}", args.input[0].display());
    let folder = args.claim(&args.output)?;
    let aside = args.set_aside.as_ref().map(|path| args.claim(path)).transpose()?;
    ensure!(
        !aside.as_ref().is_some_and(|aside| aside.overlaps(&folder)),
        "--set-aside and -o must be apart, or replaying the output would crash"
    );
    let options = Options {
        // The only spec that cannot be made is that of no target.
        target: if args.grammar.is_some() {
            args.target.spec().ok()
        } else {
            Some(args.target.spec()?)
        },
        judge: args.judge()?,
        depth: args.cover.into(),
        edges_only: args.edges_only,
        jobs: args.jobs.count(),
        solver_time: args.solver_time,
        shrink: args.shrink.then_some(args.shrink_runs),
    };
    let result = minimise(&paths, &options, &stage)?;

    let mut names = HashSet::new();
    let kept = result
        .kept
        .iter()
        .map(|(at, text)| (unique(&paths[*at], &mut names), Content::Bytes(text.clone())));
    write_folder(folder, &[], &kept.collect::<Vec<_>>(), options.jobs)?;
    if let Some(aside) = aside {
        let copies = result.set_aside.iter().map(|(&at, excuse)| {
            Ok((
                Path::new(excuse.word()).join(unique(&paths[at], &mut names)),
                Content::CopyOf(paths[at].clone()),
            ))
        });
        let copies: Vec<_> = copies.collect::<Result<_>>()?;
        write_folder(aside, &["crashes", "hangs", "others"], &copies, options.jobs)?;
    }
    warn_of_doubts(&result, &options);
    match args.json {
        true => show(summary_json(&result, &paths))?,
        false => summarise(&result, &paths, &options)?,
    }
    Ok((result.set_aside.len() < paths.len()).into())
}

impl Args {
    fn claim(&self, path: &Path) -> Result<OutputFolder> {
        let folder = OutputFolder::claim(path)?;
        let within = self.input.iter().any(|input| folder.is_within(input));
        ensure!(!within, "{} lies within the input; name a folder outside it", path.display());
        Ok(folder)
    }

    fn judge(&self) -> Result<Option<Arc<Judge>>> {
        let flags = &self.language;
        let Some(grammar) = &self.grammar else {
            ensure!(flags.constraints() == Constraints::default(), "constraints need --grammar");
            return Ok(None);
        };
        Ok(Some(Arc::new(Judge::new(&flags.product(flags.load(grammar)?)?, flags.limits())?)))
    }
}

/// A file's own name, with a number before its suffix if a file of another folder has taken it.
fn unique(path: &Path, taken: &mut HashSet<OsString>) -> PathBuf {
    let mut name = path.file_name().unwrap_or_default().to_owned();
    // Cut short, so that the number fits where the name only just did.
    let part = |part: Option<&std::ffi::OsStr>, most| -> String {
        part.unwrap_or_default().to_string_lossy().chars().take(most).collect()
    };
    let (stem, suffix) = (part(path.file_stem(), 48), part(path.extension(), 10));
    let mut number = taken.len();
    while !taken.insert(name.clone()) {
        name =
            format!("{stem}-{number}{}{suffix}", if suffix.is_empty() { "" } else { "." }).into();
        number += 1;
    }
    name.into()
}

fn warn_of_doubts(result: &Minimised, options: &Options) {
    const LISTED: usize = 10;
    if result.blind && options.judge.is_none() {
        warn("the target shows no edges, only how it ends; add --grammar, or instrument it");
    }
    if !result.flaky_edges.is_empty() {
        let listed: Vec<_> = result.flaky_edges.iter().take(LISTED).map(u32::to_string).collect();
        let more = if result.flaky_edges.len() > LISTED { ", …" } else { "" };
        warn(format_args!(
            "{} came and went between runs of one file ({}{more}); the kept files do not hit {} every time",
            counted(result.flaky_edges.len(), "flaky edge"),
            listed.join(", "),
            result.unsure_edges,
        ));
    }
    if !result.flaky_counts.is_empty() && !options.edges_only {
        let edges = counted(result.flaky_counts.len(), "edge");
        warn(format_args!("the hit counts of {edges} varied between runs of one file"));
    }
}

fn bytes_kept(result: &Minimised) -> usize {
    result.kept.iter().map(|(_, text)| text.len()).sum()
}

fn summarise(result: &Minimised, paths: &[PathBuf], options: &Options) -> std::io::Result<()> {
    for (&at, excuse) in &result.set_aside {
        let line = format!(": {excuse}");
        let line = [paths[at].as_os_str().as_encoded_bytes(), line.as_bytes()].concat();
        show(format_args!("set aside {}", printable(&line)))?;
    }
    let edges = if result.blind { "distinct outcome" } else { "edge" };
    let covered = [
        options.target.as_ref().map(|_| counted(result.edges, edges)),
        options
            .judge
            .as_ref()
            .map(|_| format!("{} rule paths and alternatives", result.rule_goals)),
    ];
    let (kept, bytes, all) = (result.kept.len(), bytes_kept(result), counted(paths.len(), "file"));
    let covered = covered.into_iter().flatten().collect::<Vec<_>>().join(" and ");
    show(format_args!(
        "kept {kept} of {all}, {bytes} of {} bytes, with {covered}",
        result.bytes_before
    ))?;
    let (cover, chosen) = (&result.cover, result.cover.chosen.len());
    if options.shrink.is_some() {
        show(format_args!(
            "before shrinking: {}, {} bytes",
            counted(chosen, "file"),
            result.bytes_chosen
        ))?;
    }
    show(match (cover.is_fewest(), cover.lightest) {
        (true, true) => {
            "proved minimal: no fewer files will do, nor as many with fewer bytes".to_owned()
        }
        (true, false) => {
            "proved minimal in files; more --solver-time may save some bytes".to_owned()
        }
        _ => format!(
            "not proved minimal: the lower bound is {} files, against {chosen}; try more --solver-time",
            cover.bound
        ),
    })
}

fn summary_json(result: &Minimised, paths: &[PathBuf]) -> Value {
    let set_aside = result.set_aside.iter().map(|(&at, excuse)| {
        json!({"file": paths[at].to_string_lossy(), "kind": excuse.word(), "reason": excuse.to_string()})
    });
    json!({
        "files_before": paths.len(),
        "bytes_before": result.bytes_before,
        "files": result.kept.len(),
        "bytes": bytes_kept(result),
        "edges": result.edges,
        "rule_paths": result.rule_goals,
        "lower_bound": result.cover.bound,
        "proved_fewest_files": result.cover.is_fewest(),
        "proved_fewest_bytes": result.cover.is_fewest() && result.cover.lightest,
        "flaky_edges": result.flaky_edges,
        "flaky_hit_counts": result.flaky_counts,
        "unsure_edges": result.unsure_edges,
        "set_aside": set_aside.collect::<Vec<_>>(),
    })
}
