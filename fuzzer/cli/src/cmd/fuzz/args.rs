//! The flags of a campaign, which `fuzz` and `diff` share.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::value_parser;
use vennfuzz_engine::campaign::{self, Compare, Diff, Frames, Link, Plan};
use vennfuzz_engine::executor::{Spec, given};
use vennfuzz_engine::files;
use vennfuzz_language::exact::has_string;
use vennfuzz_setup::text::shell_word;

use crate::args::language::LanguageArgs;
use crate::args::seed::SeedArgs;
use crate::args::target::{FrameArgs, TargetArgs};
use crate::args::transform::TransformArgs;
use crate::cmd::known::{KnownArgs, point_out};
use crate::output::{say, warn};
use crate::progress::Progress;

#[derive(clap::Args)]
pub struct CampaignArgs {
    /// The folder for the queue, crashes and statistics
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// A file or folder of inputs to start from; may be repeated
    #[arg(short = 'i', long, value_name = "SEEDS")]
    seeds: Vec<PathBuf>,
    /// A dictionary in AFL++'s or libFuzzer's format; may be repeated
    #[arg(short = 'x', long, value_name = "DICT")]
    dictionary: Vec<PathBuf>,
    /// Stop after this many seconds
    #[arg(short = 'V', long, value_name = "SECS", value_parser = value_parser!(u64).range(1..))]
    seconds: Option<u64>,
    /// Stop after about this many runs. With --seed and one job, the campaign is repeatable
    #[arg(short = 'E', long, value_name = "EXECS", value_parser = value_parser!(u64).range(1..))]
    executions: Option<u64>,
    /// Stop at the first crash, or in `diff` the first difference too
    #[arg(long)]
    stop_on_crash: bool,
    /// Count a confirmed hang as a fault, like a crash
    #[arg(long)]
    fail_on_hang: bool,
    #[command(flatten)]
    known: KnownArgs,
    /// Print the summary as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    transform: TransformArgs,
    /// Rewrite each input with this AFL++ custom mutator's afl_custom_post_process
    #[arg(long, value_name = "LIB")]
    post_process: Option<PathBuf>,
    #[command(flatten)]
    steering: SteeringArgs,
    #[command(flatten)]
    company: CompanyArgs,
    #[command(flatten)]
    language: LanguageArgs,
    #[command(flatten)]
    frame: FrameArgs,
    /// Look for bytes that the harness wants around the text, even under --valid-only
    #[arg(long, conflicts_with_all = ["prefix", "suffix", "post_process"], help_heading = "Target")]
    find_frame: bool,
    /// Never look for such bytes
    #[arg(long, conflicts_with_all = ["prefix", "suffix", "find_frame"], help_heading = "Target")]
    no_frame: bool,
    #[command(flatten)]
    target: TargetArgs,
}

#[derive(clap::Args)]
struct SteeringArgs {
    /// How the next regex is chosen
    #[arg(long, value_name = "HOW", default_value = "on", help_heading = "Steering")]
    steer: Steer,
    /// Run only inputs that the grammar accepts: no near misses
    #[arg(long, help_heading = "Steering")]
    valid_only: bool,
    /// Leave out a family of regexes; may be repeated
    #[arg(long, value_name = "NAME", value_parser = family(), help_heading = "Steering")]
    no_family: Vec<&'static str>,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq, Eq)]
enum Steer {
    /// Families get more draws the more coverage they find
    On,
    /// Coverage chooses no regex: fresh balanced samples only
    Off,
    /// Families keep the shares that they start with, whatever they find
    Fixed,
}

#[derive(clap::Args)]
struct CompanyArgs {
    /// Processes that fuzz side by side and share their finds
    #[arg(short, long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..), help_heading = "Scaling")]
    jobs: u16,
    /// The instance's folder in OUT. AFL++'s secondary instances there read its queue
    #[arg(short = 'M', long, value_name = "NAME", value_parser = instance_name, help_heading = "Scaling")]
    main: Option<String>,
    /// The instance's folder in OUT [default: default]
    #[arg(short = 'S', long, value_name = "NAME", value_parser = instance_name, conflicts_with = "main", help_heading = "Scaling")]
    secondary: Option<String>,
    /// Share finds with campaigns that connect to this port of 127.0.0.1 (0: any free port)
    #[arg(long, value_name = "PORT", help_heading = "Scaling")]
    listen: Option<u16>,
    /// Share finds with the campaign on this port of 127.0.0.1, such as the near end of a tunnel
    #[arg(long, value_name = "PORT", value_parser = value_parser!(u16).range(1..), conflicts_with = "listen", help_heading = "Scaling")]
    connect: Option<u16>,
}

/// A family's name, in which `-` or `_` may stand for a space.
fn family() -> impl TypedValueParser<Value = &'static str> {
    let spellings = |name: &str| {
        PossibleValue::new(name.replace(' ', "-"))
            .aliases([name.to_owned(), name.replace(' ', "_")])
    };
    PossibleValuesParser::new(campaign::families().into_iter().map(spellings))
        .try_map(|typed| campaign::family_named(&typed).ok_or("there is no such family"))
}

/// AFL++'s tools put these names in shell commands.
fn instance_name(name: &str) -> Result<String> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
    ensure!(!name.is_empty() && name.chars().all(allowed), "use only letters, digits, _ and -");
    Ok(name.to_owned())
}

impl CampaignArgs {
    /// `None` if there is nothing to fuzz.
    pub fn plan(&self, compare: Option<Compare>) -> Result<Option<Plan>> {
        let source = self.language.load()?;
        let intersecting = Progress::start("intersecting", None);
        let product = self.language.flags.product(source)?;
        drop(intersecting);
        if !has_string(&product.grammar, product.filter.lengths) {
            say(format_args!(
                "nothing to fuzz: {}",
                self.language.flags.why_empty(&product.source)
            ));
            return Ok(None);
        }
        vennfuzz_setup::language::warn_of_ungenerated(&product);
        let CampaignArgs { steering, company, .. } = self;
        if let Ok(cores) = std::thread::available_parallelism()
            && usize::from(company.jobs) > cores.get()
        {
            warn(format_args!("{} jobs on {cores} cores will only slow one another", company.jobs));
        }
        let name = company.main.clone().or(company.secondary.clone()).unwrap_or("default".into());
        let seed_files = seed_files(&self.seeds)?;
        let (target, others) = self.targets(compare.is_some())?;
        let earlier = campaign::earlier_extension(&self.output.join(&name));
        // All get the same suffix, which is kept with the first.
        let takes_file = others.iter().find(|spec| spec.takes_file()).unwrap_or(&target);
        let extension = takes_file.clone().with_suffix_of(&seed_files).extension.or(earlier);
        let with_suffix = |spec| Spec { extension: extension.clone(), ..spec };
        let (target, others) = (with_suffix(target), others.into_iter().map(with_suffix).collect());
        let transform = self.transform.compile(self.language.limits())?;
        ensure!(
            transform.is_none() || !self.find_frame,
            "--find-frame does not go with --transform; give --prefix and --suffix"
        );
        let frames = match self.frame.framing(self.language.limits())? {
            Some(framing) => Frames::Given(framing),
            None if self.find_frame => Frames::Find,
            None if self.no_frame || compare.is_some() => Frames::Never,
            None => Frames::IfNeeded,
        };
        let mut plan = Plan {
            grammar_name: self.language.grammar.display().to_string(),
            product: Arc::new(product),
            limits: self.language.limits().clone(),
            steering: campaign::Steering {
                off: steering.steer == Steer::Off,
                fixed_shares: steering.steer == Steer::Fixed,
                without: steering.no_family.clone(),
                valid_only: steering.valid_only,
                dictionary: words(&self.dictionary)?,
                ..Default::default()
            },
            known: Default::default(),
            diff: compare.map(|compare| Diff { others, compare, known: Vec::new() }),
            target,
            transform,
            frames,
            post_process: self.post_process.clone(),
            out: self.output.clone(),
            name,
            main_node: company.main.is_some(),
            seed_files,
            seed: self.seed.resolve(),
            duration: self.seconds.map(Duration::from_secs),
            executions: self.executions,
            stop_on_crash: self.stop_on_crash,
            fail_on_hang: self.fail_on_hang,
            jobs: company.jobs.into(),
            link: company.listen.map(Link::Listen).or(company.connect.map(Link::Connect)),
            command_line: std::env::args_os().map(shell_word).collect::<Vec<_>>().join(" "),
        };
        point_out(&plan.learn_known(&self.known.files()?).context("--known")?);
        Ok(Some(plan))
    }

    /// The first target, and those that it is compared with.
    fn targets(&self, compares: bool) -> Result<(Spec, Vec<Spec>)> {
        if !compares {
            return Ok((self.target.spec()?, Vec::new()));
        }
        let commands = self.target.split("--vs");
        ensure!(commands.len() > 1, "name two or more targets, as in `-- ./first --vs ./second`");
        ensure!(!self.find_frame, "diff does not look for frames; give --prefix and --suffix");
        let specs = commands
            .iter()
            .zip(1..)
            .map(|(command, number)| command.spec().with_context(|| format!("target {number}")));
        let mut others = specs.collect::<Result<Vec<_>>>()?;
        let first = others.remove(0);
        others.iter_mut().for_each(|spec| spec.cmplog = None);
        Ok((first, others))
    }
}

fn words(dictionaries: &[PathBuf]) -> Result<Vec<Vec<u8>>> {
    let mut words = Vec::new();
    for path in dictionaries {
        let dictionary = vennfuzz_formats::dictionary(path)?;
        dictionary.warnings.iter().for_each(warn);
        words.extend(dictionary.words);
    }
    Ok(words)
}

fn seed_files(seeds: &[PathBuf]) -> Result<Vec<PathBuf>> {
    // `-i -` is how AFL++ is told to resume, which needs no telling here.
    let seeds: Vec<PathBuf> = seeds.iter().filter(|path| *path != "-").cloned().collect();
    given::archive_warnings(&seeds).iter().for_each(warn);
    let files = files::list(&seeds)?;
    if files.is_empty() && !seeds.is_empty() {
        warn("-i names no files; starting from the grammar alone");
    }
    Ok(files)
}
