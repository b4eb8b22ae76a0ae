use anyhow::{Result, anyhow};
use num_bigint::BigUint;
use serde_json::{Value, json};
use vennfuzz_language::exact::{Derivations, PARSE_COUNT_STEPS};
use vennfuzz_language::product::Product;
use vennfuzz_language::{Count, Counts, Error, Route};

use super::Answer;
use crate::args::language::LanguageArgs;
use crate::args::seed::SeedArgs;
use crate::output::{say, show, warn};
use crate::progress::Progress;

/// Count the distinct inputs and the derivations, in all and by length
///
/// The count is exact unless it is marked as an estimate. The exit code is 1 if it is 0.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz count json --max-len 8
  vennfuzz count arithmetic --len 200 --avoid '[a-z]' --json")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// Print JSON, with counts as decimal strings
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    seed: SeedArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let language = args.language.language(args.language.load()?)?;
    let progress = Progress::start("counting", None);
    let counts = language.count_seeded_by(|| args.seed.resolve()).map_err(explained)?;
    let Product { grammar, filter, speller, .. } = language.product();
    let derivations = (!language.has_fields())
        .then(|| Derivations::new(grammar, filter.lengths, args.language.limits()));
    drop(progress);
    let uncounted = |error: &Error| warn(format_args!("derivations are not counted: {error}"));
    let derivations = derivations.and_then(|found| found.inspect_err(uncounted).ok());
    if language.has_fields() && counts.is_none() {
        say("note: it is the placeholders that have no end; the computed fields may leave fewer");
    }
    let report = Report { counts, derivations, abridged: speller.abridged };
    if args.json {
        show(report.as_json())?
    } else {
        show(report.as_text())?
    }
    match report.counts {
        Some(counts) if counts.by_length.is_empty() => {
            return Ok(args.language.answer_empty(&language));
        }
        None if !args.json => say("hint: --max-len N counts the inputs of each length up to N"),
        _ => {}
    }
    Ok(Answer::Yes)
}

fn explained(error: Error) -> anyhow::Error {
    match error {
        Error::TooLarge { limit, .. } if limit == PARSE_COUNT_STEPS => {
            anyhow!("the grammar is too ambiguous at these lengths even for an estimate: {error}")
        }
        _ => anyhow!("cannot count at these lengths: {error}"),
    }
}

struct Report {
    /// `None` for an infinite language.
    counts: Option<Counts>,
    /// `None` if they were too costly to count, or the grammar has computed fields.
    derivations: Option<Derivations>,
    /// Rare token texts are not generated, and so not counted.
    abridged: bool,
}

impl Report {
    fn all_derivations(&self) -> Option<String> {
        Some(or_infinite(self.derivations.as_ref()?.total().as_ref()))
    }

    /// Each length with its strings and derivations. The two have the same lengths.
    fn rows(&self) -> impl Iterator<Item = (usize, &Count, Option<String>)> {
        let by_length = self.counts.iter().flat_map(|counts| &counts.by_length);
        by_length.enumerate().map(|(row, (length, count))| {
            let derivations = self.derivations.as_ref().and_then(|all| all.by_length().get(row));
            (*length, count, derivations.map(|(_, count)| or_infinite(count.as_ref())))
        })
    }

    fn as_json(&self) -> Value {
        let mut all = match &self.counts {
            None => json!({"strings": "infinite", "exact": true}),
            Some(counts) => with_count(json!({}), &counts.total),
        };
        all["abridged"] = self.abridged.into();
        all["derivations"] = self.all_derivations().into();
        all["route"] = self.route().map(|route| route.to_string()).into();
        let rows = self.rows().map(|(length, count, derivations)| {
            let mut row = with_count(json!({"length": length}), count);
            row["derivations"] = derivations.into();
            row
        });
        all["by_length"] = rows.collect();
        all
    }

    fn route(&self) -> Option<Route> {
        self.counts
            .as_ref()
            .filter(|counts| !counts.by_length.is_empty())
            .map(|counts| counts.route)
    }

    fn as_text(&self) -> String {
        let unknown = || "not counted".to_owned();
        let strings =
            self.counts.as_ref().map_or("infinite".into(), |counts| spelled(&counts.total));
        let mut lines = vec![
            format!("strings:     {strings}"),
            format!("derivations: {}", self.all_derivations().unwrap_or_else(unknown)),
        ];
        lines
            .extend(self.route().map(|route| format!("route:       {route} ({})", meaning(route))));
        let rows: Vec<_> =
            self.rows().map(|(n, count, trees)| (n, spelled(count), trees)).collect();
        if rows.len() > 1 {
            let width = rows.iter().map(|row| row.1.len()).fold(7, usize::max).min(60);
            lines.push(format!("\nlength  {:<width$}  derivations", "strings"));
            lines.extend(rows.into_iter().map(|(length, strings, derivations)| {
                format!("{length:>6}  {strings:<width$}  {}", derivations.unwrap_or_else(unknown))
            }));
        }
        lines.join("\n")
    }
}

fn meaning(route: Route) -> &'static str {
    match route {
        Route::Unambiguous => {
            "exact: once tidied, the grammar was proved to give each string one parse"
        }
        Route::Determinized => "exact: counted on an automaton with one path for each string",
        Route::Rejection => "an estimate, from the parses of randomly drawn strings",
        _ => "exact: every string was listed",
    }
}

fn or_infinite(count: Option<&BigUint>) -> String {
    count.map_or("infinite".into(), BigUint::to_string)
}

fn with_count(mut object: Value, count: &Count) -> Value {
    object["strings"] = count.strings.to_string().into();
    object["exact"] = count.interval.is_none().into();
    if let Some((low, high)) = &count.interval {
        object["low"] = low.to_string().into();
        object["high"] = high.to_string().into();
    }
    object
}

fn spelled(count: &Count) -> String {
    let Some((low, high)) = &count.interval else { return count.strings.to_string() };
    format!(
        "about {} (95%: {} to {})",
        rounded(&count.strings, 0),
        rounded(low, 0),
        rounded(high, 1)
    )
}

/// Four digits and an exponent, with `up` added to the last digit.
fn rounded(number: &BigUint, up: u8) -> String {
    let digits = number.to_string();
    let Some(dropped @ 4..) = digits.len().checked_sub(4) else { return digits };
    let lead = (number / BigUint::from(10u8).pow(dropped as u32) + up).to_string();
    format!("{}.{}e{}", &lead[..1], &lead[1..4], dropped + lead.len() - 1)
}
