mod names;
mod summary;

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use names::Names;
use summary::{Summary, Written};
use vennfuzz_engine::executor::Outcome;
use vennfuzz_engine::executor::given::archive_warnings;
use vennfuzz_engine::files::{self, Content, OutputFolder};
use vennfuzz_engine::minimize::cmin::{
    Excuse, Input, Minimised, Options, Role, minimise, old_crashes,
};
use vennfuzz_engine::minimize::sha256;

use super::Answer;
use super::corpus::shared::{
    MinimiserArgs, optional_judge, path_depth, seconds, shown, stage, write_folder,
};
use crate::output::{show, warn};

/// Keep the fewest files, and then the fewest bytes, with the same coverage
#[derive(clap::Args)]
#[command(mut_arg("target", |target| target.required(false).required_unless_present("grammar")))]
#[command(after_help = "Examples:
  vennfuzz cmin -i out/default/queue -o small -- ./harness.so
  vennfuzz cmin -i out --into corpus -- ./harness.so
  vennfuzz cmin -i examples -o small --grammar json --shrink")]
pub struct Args {
    /// A folder of inputs, searched to any depth and left as it is; repeats. From a campaign's
    /// folder, one input for each crash that has been fixed is always kept
    #[arg(short, long, value_name = "DIR", required = true)]
    input: Vec<PathBuf>,
    /// A new or empty folder for the files kept
    #[arg(short, long, value_name = "DIR", required_unless_present = "into")]
    output: Option<PathBuf>,
    /// Add to this corpus the fewest files that bring new coverage, and change none that are there
    #[arg(long, value_name = "DIR", conflicts_with = "output")]
    into: Option<PathBuf>,
    /// These files are always in the result, and their coverage counts; repeats
    #[arg(long, value_name = "DIR")]
    keep: Vec<PathBuf>,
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
    #[command(flatten)]
    common: MinimiserArgs,
}

/// A file of the result: the number of its input, and its content.
type Kept = (usize, Vec<u8>);

pub fn run(args: Args) -> Result<Answer> {
    let folder = args.destination()?;
    let aside = args.set_aside.as_ref().map(|path| args.claim(path)).transpose()?;
    ensure!(
        !aside.as_ref().is_some_and(|aside| aside.overlaps(&folder)),
        "--set-aside and the output must be apart, or replaying the output would crash"
    );
    let (inputs, listed) = args.inputs()?;
    // The only spec that cannot be made is that of no target.
    let spec = if args.grammar.is_some() {
        args.common.target.spec().ok()
    } else {
        Some(args.common.target.spec()?)
    };
    let paths: Vec<&PathBuf> = inputs.iter().map(|input| &input.path).collect();
    let options = Options {
        target: spec.map(|spec| spec.with_suffix_of(&paths)),
        judge: optional_judge(args.grammar.as_deref(), &args.common.language)?.0,
        depth: args.cover.into(),
        edges_only: args.edges_only,
        jobs: args.common.jobs.count(),
        solver_time: args.solver_time,
        shrink: args.shrink.then_some(args.shrink_runs),
        limits: args.common.language.limits().clone(),
        framing: args.common.frame.framing(args.common.language.limits())?,
    };
    let mut result = minimise(&inputs, &options, &stage)?;
    let mut kept = pinned(&inputs, &mut result, &options)?;
    let has_pinned = !kept.is_empty();
    kept.append(&mut result.kept);
    result.set_aside.retain(|&at, _| at < listed);
    let refused = result.set_aside.values().filter(|excuse| matches!(excuse, Excuse::Refused(_)));
    if let Some((&at, excuse)) =
        result.set_aside.first_key_value().filter(|_| refused.count() == listed)
    {
        bail!("{}: {excuse}", shown(&inputs[at].path));
    }

    let written = write(folder, &inputs, kept, args.into.is_some(), options.jobs)?;
    if let Some(aside) = aside {
        let mut names = Names::default();
        let copies = result.set_aside.iter().map(|(&at, excuse)| {
            let path = &inputs[at].path;
            let name = names.unique(path.file_name().unwrap_or_default(), |_| false);
            (Path::new(excuse.word()).join(name), Content::CopyOf(path.clone()))
        });
        write_folder(
            aside,
            &["crashes", "hangs", "others"],
            &copies.collect::<Vec<_>>(),
            options.jobs,
        )?;
    }
    let summary = Summary { inputs: &inputs, listed, result: &result, options: &options, written };
    summary.warn_of_doubts();
    match args.common.json {
        true => show(summary.json(args.into.is_some()))?,
        false => summary.print(args.into.as_deref())?,
    }
    Ok((result.set_aside.len() < listed || has_pinned).into())
}

impl Args {
    fn destination(&self) -> Result<OutputFolder> {
        let Some(into) = &self.into else {
            return self.claim(self.output.as_deref().context("name -o or --into")?);
        };
        OutputFolder::claim_to_add(into)
    }

    fn claim(&self, path: &Path) -> Result<OutputFolder> {
        let folder = OutputFolder::claim(path)?;
        let within = self.input.iter().chain(&self.keep).any(|input| folder.is_within(input));
        ensure!(!within, "{} lies within the input; name a folder outside it", path.display());
        Ok(folder)
    }

    /// Every file with its role, and how many of them, from the first on, `-i` names.
    fn inputs(&self) -> Result<(Vec<Input>, usize)> {
        archive_warnings(&self.input).iter().for_each(warn);
        let paths = files::list(&self.input)?;
        ensure!(!paths.is_empty(), "there are no files in {}", self.input[0].display());
        let (listed, mut crashes) =
            (paths.len(), HashSet::<PathBuf>::from_iter(old_crashes(&paths)));
        let mut inputs = Vec::new();
        for path in paths {
            let role = if crashes.remove(&path) { Role::OldCrash } else { Role::Candidate };
            inputs.push(Input { path, role });
        }
        let mut shrunk_crashes = Vec::from_iter(crashes);
        shrunk_crashes.sort();
        let corpus: Vec<PathBuf> = self.into.iter().filter(|into| into.exists()).cloned().collect();
        for (paths, role) in [
            (shrunk_crashes, Role::OldCrash),
            (files::list(&self.keep).context("--keep")?, Role::Pinned),
            (files::list(&corpus)?, Role::Present),
        ] {
            inputs.extend(paths.into_iter().map(|path| Input { path, role }));
        }
        Ok((inputs, listed))
    }
}

/// The files that are kept whatever they cover. They, and those already present, are not set aside.
fn pinned(inputs: &[Input], result: &mut Minimised, options: &Options) -> Result<Vec<Kept>> {
    let mut pinned = Vec::new();
    for (at, Input { path, role }) in inputs.iter().enumerate() {
        let excuse = result.set_aside.get(&at);
        // A fix may well be to reject the input.
        let is_harmless = matches!(excuse, None | Some(Excuse::Outcome(Outcome::Rejected)));
        let has_run = options.target.is_some();
        if *role == Role::Candidate || (*role == Role::OldCrash && !(is_harmless && has_run)) {
            continue;
        }
        if let Some(excuse) = result.set_aside.remove(&at).filter(|_| !is_harmless) {
            warn(format_args!("{} stays, but its coverage does not count: {excuse}", shown(path)));
        }
        if *role != Role::Present {
            pinned.push((at, files::read_within(path, &options.limits)?));
        }
    }
    Ok(pinned)
}

/// Writes each content once. With `adds`, what the folder holds stays, and is not written again.
fn write(
    folder: OutputFolder,
    inputs: &[Input],
    kept: Vec<Kept>,
    adds: bool,
    jobs: usize,
) -> Result<Vec<Written>> {
    let sizes: HashSet<u64> = kept.iter().map(|(_, text)| text.len() as u64).collect();
    let present = inputs.iter().filter(|input| input.role == Role::Present).map(|own| &own.path);
    let twins = present.filter(|path| path.metadata().is_ok_and(|own| sizes.contains(&own.len())));
    let mut hashes: HashSet<String> =
        twins.filter_map(|path| Some(sha256(&files::read(path).ok()?))).collect();
    let (mut names, mut written, mut contents) = (Names::default(), Vec::new(), Vec::new());
    for (at, text) in kept {
        let (Input { path, role }, hash) = (&inputs[at], sha256(&text));
        let wish = names::wish(path, *role, &hash, adds);
        // In a new folder, a file that was pinned by name keeps it even if it has a twin.
        if hashes.insert(hash) || (*role == Role::Pinned && !adds) {
            let name =
                names.unique(&wish, |name| folder.path().join(name).symlink_metadata().is_ok());
            written.push(Written { name: name.clone(), bytes: text.len(), role: *role });
            contents.push((name, Content::Bytes(text)));
        }
    }
    if adds {
        let folder = folder.open()?;
        contents.iter().try_for_each(|(name, content)| folder.add(name, content))?;
    } else {
        write_folder(folder, &[], &contents, jobs)?;
    }
    Ok(written)
}
