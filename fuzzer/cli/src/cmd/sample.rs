use anyhow::{Result, ensure};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use vennfuzz_language::balanced::Grafts;
use vennfuzz_language::exact::Seen;
use vennfuzz_language::grammar::{Node, Symbol};
use vennfuzz_language::normal::collapse;
use vennfuzz_language::parse::Parser;
use vennfuzz_language::{Error, Grammar, Limits, Measure};

use super::Answer;
use crate::args::generated::{Stream, StreamArgs};
use crate::args::language::LanguageArgs;
use crate::args::seed::SeedArgs;
use crate::args::weights::WeightArgs;
use crate::output::say;
use crate::progress::Progress;

/// How many uniform samples are looked at to see whether they all have one shape.
const INSPECTED: usize = 16;
/// After this many repeats in a row, grafting has little that is new left to give.
const STALL: usize = 100;

/// Print random inputs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz sample json -n 5 --measure balanced
  vennfuzz sample arithmetic -n 1000 --distinct --len 12 --contains '[*]'
  vennfuzz sample lua -n 100 --learn scripts/ -o corpus")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// How many inputs
    #[arg(short = 'n', long, value_name = "N", default_value_t = 10)]
    number: u64,
    /// Never repeat an input; exit 1 if there are fewer than N
    #[arg(long)]
    distinct: bool,
    /// What is likely [default: uniform, or balanced with --learn]
    #[arg(long, value_name = "M")]
    measure: Option<MeasureName>,
    #[command(flatten)]
    weights: WeightArgs,
    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    stream: StreamArgs,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum MeasureName {
    /// Each distinct string within the bounds is equally likely
    Uniform,
    /// Varied structure and size, following the grammar's weights
    Balanced,
    /// Each parse tree is equally likely
    Derivations,
    /// Plain top-down choice, for comparison
    Ancestral,
}

impl Args {
    fn measure(&self) -> Result<Measure> {
        let learned = self.weights.is_given();
        let measure = match self.measure {
            None if learned => Measure::Balanced,
            None | Some(MeasureName::Uniform) => Measure::Uniform,
            Some(MeasureName::Balanced) => Measure::Balanced,
            Some(MeasureName::Derivations) => Measure::Derivations,
            Some(MeasureName::Ancestral) => Measure::Ancestral,
        };
        ensure!(
            !learned || matches!(measure, Measure::Balanced | Measure::Ancestral),
            "--learn fits weights, which only --measure balanced and --measure ancestral follow"
        );
        Ok(measure)
    }
}

pub fn run(args: Args) -> Result<Answer> {
    let (measure, limits) = (args.measure()?, args.language.limits());
    let source = args.weights.apply(args.language.load()?, limits)?;
    let (mut stream, mut seed) = (None, None);
    let (mut printed, mut grafted) = (0, Seen::new(limits));
    // The whole product gives any error its context, and takes over if grafting finds no more.
    let grafts = || Grafts::new(&source, &args.language.flags.constraints(), limits).ok()?;
    if let Some(grafts) = (measure == Measure::Balanced).then(grafts).flatten() {
        let (stream, seed) =
            (stream.insert(args.stream.open(limits)?), seed.insert(args.seed.resolve()));
        printed = print_grafts(&args, &grafts, *seed, &mut grafted, stream)?;
        if printed == args.number {
            return Ok(true.into());
        }
    }
    let language = args.language.language(source)?;
    if language.is_empty() {
        return Ok(args.language.answer_empty(&language));
    }
    let mut stream = stream.map_or_else(|| args.stream.open(limits), Ok)?;
    let refused = |error| with_remedy(error, measure);
    let (seed, preparing) =
        (seed.unwrap_or_else(|| args.seed.resolve()), Progress::start("preparing", None));
    let samples = match args.distinct {
        true => language.distinct_samples(measure, args.number, seed),
        false => language.samples(measure, seed),
    };
    drop(preparing);
    let mut samples = samples.map_err(refused)?;
    let bound = samples.max_len();
    if let Some(max) = bound.filter(|_| language.is_infinite()) {
        say(format_args!(
            "the language is infinite; drawing inputs of up to {max} bytes (set that with --max-len)"
        ));
    }
    samples.route().into_iter().for_each(|route| say(format_args!("route: {route}")));
    let unweighted = samples.route().is_some() || measure == Measure::Derivations;
    if unweighted && has_weights(&language.product().source) {
        say("note: this measure ignores the grammar's weights; --measure balanced follows them");
    }

    let progress = Progress::beside_results("sampling", Some(args.number));
    let mut first = Vec::new();
    while printed < args.number {
        let Some(input) = samples.advance().map_err(refused)? else { break };
        if grafted.contains(input) {
            continue;
        }
        stream.print(input)?;
        if measure == Measure::Uniform && first.len() < INSPECTED {
            first.push(input.to_vec());
        }
        printed += 1;
        progress.add(1);
    }
    stream.flush()?;
    drop(progress);
    samples.notes().iter().for_each(say);

    if let (Some(after), Some(max)) =
        (samples.uniform_after().filter(|&n| n < printed), samples.max_len())
    {
        say(format_args!(
            "note: after {after} inputs the measure only repeated itself, so the rest were drawn uniformly (up to {max} bytes)"
        ));
    }
    if printed == 0 && args.number > 0 {
        return Ok(args.language.answer_empty(&language));
    } else if printed < args.number {
        let exist = if printed == 1 { "input exists" } else { "inputs exist" };
        say(format_args!(
            "only {printed} distinct {exist}, fewer than the {} asked for",
            args.number
        ));
    } else if !language.has_fields()
        && mostly_one_lexeme(&language.product().source, &first, limits)
    {
        say(
            "hint: these inputs are mostly one long token, as most strings are; for varied structure use --measure balanced",
        );
    }
    Ok((printed == args.number).into())
}

/// Returns how many it printed. Under `--distinct` they are remembered in `seen`.
fn print_grafts(
    args: &Args,
    grafts: &Grafts,
    seed: u64,
    seen: &mut Seen,
    stream: &mut Stream,
) -> Result<u64> {
    let (rng, progress) = (
        &mut ChaCha8Rng::seed_from_u64(seed),
        Progress::beside_results("sampling", Some(args.number)),
    );
    let (mut printed, mut repeats) = (0, 0);
    while printed < args.number && repeats < STALL {
        let Some(input) = grafts.sample(rng) else { break };
        repeats += 1;
        if !args.distinct || seen.insert(&input)? {
            stream.print(&input)?;
            (printed, repeats) = (printed + 1, 0);
            progress.add(1);
        }
    }
    stream.flush()?;
    drop(progress);
    if printed > 0 {
        say("note: so many --contains are met by crossing inputs that meet one each");
    }
    Ok(printed)
}

fn has_weights(source: &Grammar) -> bool {
    let written = source.rules.iter().filter(|rule| !rule.helper);
    written.flat_map(|rule| rule.alternatives.windows(2)).any(|two| two[0].weight != two[1].weight)
}

fn with_remedy(error: Error, measure: Measure) -> anyhow::Error {
    let name = match measure {
        Measure::Uniform => "uniformly",
        Measure::Derivations => "derivations",
        Measure::Ancestral => "top down",
        _ => return error.into(),
    };
    let others = "--measure balanced needs no exact counts, and draws inputs of any length";
    let hopeless = matches!(&error, Error::TooLarge { limit, .. } if *limit == vennfuzz_language::exact::PARSE_COUNT_STEPS);
    match hopeless {
        true => anyhow::anyhow!(
            "the grammar is too ambiguous to draw uniformly at these lengths: {error}\n\
             --measure balanced, --measure derivations and --measure ancestral would work"
        ),
        false => anyhow::anyhow!("cannot draw {name}: {error}\n{others}"),
    }
}

/// Whether, in a grammar that has structure, one lexeme is most of most inputs.
fn mostly_one_lexeme(source: &Grammar, inputs: &[Vec<u8>], limits: &Limits) -> bool {
    const LONG: usize = 8;
    if inputs.iter().all(|input| input.len() < LONG) {
        return false;
    }
    // Names and strings that are spelled a character at a time count as lexemes too.
    let collapsed = source.lexer.is_none().then(|| collapse(source, |_, _| true));
    let parser = Parser::new(collapsed.as_ref().unwrap_or(source), limits);
    let dominated = |input: &&Vec<u8>| {
        let long = |node: &Node| node.span().len() >= LONG && 2 * node.span().len() > input.len();
        let nodes = parser.tree(input).ok().flatten().unwrap_or_default().nodes;
        nodes.len() > 2
            && nodes.iter().any(|node| matches!(node.symbol, Symbol::Lexeme(_)) && long(node))
    };
    2 * inputs.iter().filter(dominated).count() > inputs.len()
}
