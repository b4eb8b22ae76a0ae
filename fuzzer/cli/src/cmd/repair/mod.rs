mod display;

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use display::Display;
use num_bigint::BigUint;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::json;
use vennfuzz_language::edit::{Editor, Listing, Repairs, Unit};
use vennfuzz_language::parse::PARSE_STEPS;
use vennfuzz_language::{Constraints, Error, Grammar, exact};

use super::Answer;
use super::parse::read_input;
use crate::args::language::LanguageArgs;
use crate::args::seed::SeedArgs;
use crate::args::template::UnitArgs;
use crate::args::weights::WeightArgs;
use crate::output::{PrintArgs, say, show};
use crate::progress::Progress;

const FIRST_PAGE: usize = 20;

/// Past this many bytes, edits near the errors are tried first.
const LONG: usize = 64 << 10;

/// The steps that are spent on a count which nobody asked for.
const BRIEFLY: u64 = 200_000_000;

/// List the valid inputs nearest to a broken one
///
/// An edit inserts, deletes or replaces one unit. Repairs come nearest first, then likeliest first
/// under the grammar's weights. Of those that differ only in the choice from a wide class, such as
/// any character in a string, the first page shows one.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  printf '{\"a\": [1, 2}' | vennfuzz repair json -")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// The broken input; `-` is stdin
    file: PathBuf,
    /// The most edits [default: the least that give a repair]
    #[arg(short, long, value_name = "D")]
    distance: Option<u32>,
    #[command(flatten)]
    units: UnitArgs,
    /// Print this many repairs [default: a page of up to 20]
    #[arg(long, value_name = "N", group = "how")]
    limit: Option<usize>,
    /// Print every repair
    #[arg(long, group = "how")]
    all: bool,
    /// Print only how many repairs there are
    #[arg(long, group = "how", conflicts_with = "PrintArgs")]
    count: bool,
    /// Print this many repairs, each drawn uniformly from all of them
    #[arg(long, value_name = "N", group = "how")]
    sample: Option<u64>,
    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    weights: WeightArgs,
    /// Print a line of JSON for each repair
    #[arg(long, conflicts_with = "PrintArgs")]
    json: bool,
    #[command(flatten)]
    print: PrintArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let (grammar, input) = (args.language.load()?, read_input(&args.file)?);
    let grammar = args.weights.apply(grammar, args.language.limits())?;
    let editor = args.units.editor(&grammar, &args.language)?;
    let progress = Progress::start("repairing", None);
    let empty = is_empty(&grammar, &args.language);
    if input.len() > LONG && !(empty || args.all || args.count || args.sample.is_some()) {
        let listing = args.limit.map_or(Listing::Digest(FIRST_PAGE), Listing::First);
        // Where this finds nothing, the search of the whole input has the last word.
        let nearby = editor.nearby_repairs(&input, args.distance, listing).unwrap_or_default();
        if !nearby.is_empty() {
            drop(progress);
            let mut display = Display::new(&input, &args.print, args.json)?;
            nearby.iter().try_for_each(|repair| display.show(repair))?;
            display.flush()?;
            say(format_args!(
                "{} shown; the input is long, so only edits near its errors were tried (--all tries every one)",
                nearby.len()
            ));
            return Ok(Answer::Yes);
        }
    }
    let found = if empty { Ok(None) } else { editor.repairs(&input, args.distance) };
    let found = found.with_context(|| format!("cannot repair {}", args.file.display()))?;
    drop(progress);
    let Some(mut repairs) = found else {
        match args.distance.filter(|_| !empty) {
            Some(distance) => say(format_args!("no repair within {}", edits(distance))),
            None => say(format_args!("no repair: {}", args.language.flags.why_empty(&grammar))),
        }
        if args.count {
            show_count(&BTreeMap::new(), true, args.json)?;
        }
        return Ok(Answer::No);
    };
    if args.count {
        count(&editor, &mut repairs, &args)?;
    } else {
        let mut display = Display::new(&input, &args.print, args.json)?;
        match args.sample {
            Some(wanted) => sample(&editor, &mut repairs, wanted, &mut display, &args)?,
            None => list(&editor, &mut repairs, &mut display, &args)?,
        }
    }
    Ok(Answer::Yes)
}

/// Whether no distance can help. A product that is too large settles nothing.
fn is_empty(grammar: &Grammar, language: &LanguageArgs) -> bool {
    let constraints = language.flags.constraints();
    if constraints == Constraints::default() {
        return grammar.is_empty();
    }
    let product = language.flags.product(grammar.clone());
    product.is_ok_and(|product| !exact::has_string(&product.grammar, constraints.lengths))
}

fn list(editor: &Editor, repairs: &mut Repairs, display: &mut Display, args: &Args) -> Result<()> {
    let wanted = if args.all { Some(usize::MAX) } else { args.limit };
    let progress = Progress::beside_results("listing repairs", None);
    let listed = repairs.list(
        wanted.map_or(Listing::Digest(FIRST_PAGE), Listing::First),
        &mut |repair| {
            progress.add(1);
            display.show(&repair)
        },
    )?;
    display.flush()?;
    drop(progress);
    let within = edits(repairs.most());
    if wanted.is_some_and(|wanted| listed < wanted) {
        say(format_args!("{} within {within}", counted(&listed.into(), "repair")));
        return Ok(());
    }
    let mut brief = args.language.limits().clone();
    brief.set(PARSE_STEPS, brief.get(PARSE_STEPS).min(BRIEFLY));
    match repairs.census(&brief) {
        Ok(census) if *census.count() == listed.into() => {
            say(format_args!("{} within {within}", counted(census.count(), "repair")));
        }
        Ok(census) => {
            let total = total(editor, census.count());
            say(format_args!(
                "{listed} shown of {total} within {within}; for more use --limit N or --all"
            ));
        }
        Err(Error::TooLarge { .. }) => {
            say(format_args!("{listed} shown; to count all repairs within {within} use --count"));
        }
        Err(error) => return Err(error.into()),
    }
    Ok(())
}

fn count(editor: &Editor, repairs: &mut Repairs, args: &Args) -> Result<()> {
    let progress = Progress::start("counting repairs", None);
    let census = repairs.census(args.language.limits())?;
    drop(progress);
    if editor.screens() {
        say(format_args!("there are {}", total(editor, census.count())));
    }
    show_count(&census.by_distance(), !editor.screens(), args.json)
}

fn show_count(by_distance: &BTreeMap<u32, BigUint>, exact: bool, json: bool) -> Result<()> {
    let total = by_distance.values().sum::<BigUint>().to_string();
    let each =
        by_distance.iter().map(|(d, count)| json!({"distance": d, "repairs": count.to_string()}));
    let report = json!({"repairs": total, "exact": exact, "by_distance": each.collect::<Vec<_>>()});
    Ok(if json { show(report) } else { show(total) }?)
}

fn sample(
    editor: &Editor,
    repairs: &mut Repairs,
    wanted: u64,
    display: &mut Display,
    args: &Args,
) -> Result<()> {
    let mut rng = ChaCha8Rng::seed_from_u64(args.seed.resolve());
    let (progress, within) =
        (Progress::beside_results("sampling repairs", Some(wanted)), edits(repairs.most()));
    let census = repairs.census(args.language.limits())?;
    for _ in 0..wanted {
        display.show(&census.sample(&mut rng)?)?;
        progress.add(1);
    }
    display.flush()?;
    drop(progress);
    say(format_args!("drawn from {} within {within}", total(editor, census.count())));
    Ok(())
}

/// Says what a census counted: where a lexer has the last word, that is not quite the repairs.
fn total(editor: &Editor, count: &BigUint) -> String {
    match editor.unit() {
        Unit::Token => counted(count, "token sequence"),
        _ if editor.screens() => format!("at most {}", counted(count, "repair")),
        _ => counted(count, "repair"),
    }
}

fn edits(distance: u32) -> String {
    counted(&distance.into(), "edit")
}

fn counted(count: &BigUint, noun: &str) -> String {
    format!("{count} {noun}{}", if *count == 1u8.into() { "" } else { "s" })
}
