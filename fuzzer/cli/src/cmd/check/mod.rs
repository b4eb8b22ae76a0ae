mod parses;

use anyhow::Result;
use serde_json::{Value, json};
use vennfuzz_formats::Loaded;
use vennfuzz_language::exact::{
    AMBIGUITY_STEPS, Ambiguity, Extent, ambiguity, extent, shortest_string,
};
use vennfuzz_language::lexer::{Why, ungenerated};
use vennfuzz_language::product::Product;
use vennfuzz_language::{Grammar, Language, Limits};
use vennfuzz_setup::language::describe_ungenerated;
use vennfuzz_setup::text::printable;

use super::Answer;
use crate::args::language::LanguageArgs;
use crate::output::show;
use crate::progress::Progress;

/// A shortest input is shown only up to this many bytes.
const LONGEST_SHOWN: usize = 10_000;
/// A warning names at most this many rules. The JSON lists them all.
const NAMES_SHOWN: usize = 12;

/// Describe a grammar: its size, shortest input, useless rules and ambiguity
///
/// The exit code is 1 if the language is empty. Warnings and ambiguity do not change it.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  vennfuzz check Expr.g4\n  vennfuzz check lua --start exp --json"
)]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<Answer> {
    let loaded = args.language.flags.read(&args.language.grammar)?;
    let language = args.language.language(loaded.grammar.clone())?;
    let progress = Progress::start("checking", None);
    let report = Report::new(loaded, &language, args.language.limits())?;
    drop(progress);
    if args.json {
        show(report.as_json())?
    } else {
        show(report.as_text())?
    }
    Ok(if report.size == "empty" { args.language.answer_empty(&language) } else { Answer::Yes })
}

struct Report<'a> {
    product: &'a Product,
    format: &'static str,
    warnings: Vec<String>,
    unreachable: Vec<&'a str>,
    unproductive: Vec<&'a str>,
    ungenerated: Vec<(Why, String)>,
    size: &'static str,
    shortest: Option<Vec<u8>>,
    ambiguity: Ambiguity,
}

impl<'a> Report<'a> {
    fn new(loaded: Loaded, language: &'a Language, limits: &Limits) -> Result<Report<'a>> {
        let product = language.product();
        let Product { source, grammar, filter, .. } = product;
        let (unreachable, unproductive) =
            (lacking(source, source.reachable()), lacking(source, source.productive()));
        let mut warnings = loaded.warnings;
        let start = &source[source.start].name;
        warnings.extend(naming(&unreachable, &format!("unreachable from `{start}`")));
        warnings.extend(naming(&unproductive, "unproductive, deriving no string"));
        let size = match (language.is_empty(), language.is_infinite()) {
            (true, _) => "empty",
            (_, true) => "infinite",
            _ => "finite",
        };
        let shortest = match shortest_string(grammar, LONGEST_SHOWN) {
            _ if size == "empty" || filter.lengths.min > LONGEST_SHOWN => None,
            Some(text) if text.len() < filter.lengths.min => {
                language.list()?.next().and_then(Result::ok)
            }
            shortest => shortest,
        };
        let ambiguity = match ambiguity(grammar, limits)? {
            _ if size == "empty" => Ambiguity::None,
            // Its fields may rule out one of the two parses.
            Ambiguity::Found { .. } if source.computes() => Ambiguity::NoneBelow(0),
            found => found,
        };
        Ok(Report {
            product,
            format: loaded.format,
            warnings,
            unreachable,
            unproductive,
            ungenerated: ungenerated(source, &product.speller),
            size,
            shortest,
            ambiguity,
        })
    }

    /// The rules that the user wrote, their alternatives, and the lexemes.
    fn counts(&self) -> [usize; 3] {
        let source = &self.product.source;
        let written = || source.rules.iter().filter(|rule| !rule.helper);
        [
            written().count(),
            written().map(|rule| rule.alternatives.len()).sum(),
            source.lexemes.len(),
        ]
    }

    fn as_json(&self) -> Value {
        let (source, [rules, alternatives, lexemes]) = (&self.product.source, self.counts());
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        let never =
            self.ungenerated.iter().map(|(why, name)| json!({"name": name, "why": why.text()}));
        let mut all = json!({
            "format": self.format,
            "start": &*source[source.start].name,
            "rules": rules,
            "alternatives": alternatives,
            "lexemes": lexemes,
            "lexer": source.lexer.is_some(),
            "language": self.size,
            "shortest": self.shortest.as_deref().map(text),
            "unreachable": self.unreachable,
            "unproductive": self.unproductive,
            "never_generated": never.collect::<Vec<_>>(),
            "warnings": self.warnings,
        });
        match &self.ambiguity {
            Ambiguity::None => all["ambiguous"] = false.into(),
            Ambiguity::NoneBelow(length) => {
                all["ambiguous"] = Value::Null;
                all["unambiguous_below"] = (*length).into();
            }
            Ambiguity::Found { text: input, trees, shortest } => {
                all["ambiguous"] = true.into();
                let parses = parses::told_apart(&self.product.grammar, input, trees);
                all["ambiguity"] =
                    json!({"input": text(input), "shortest": shortest, "parses": parses});
            }
        }
        all
    }

    fn as_text(&self) -> String {
        let (source, [rules, alternatives, lexemes]) = (&self.product.source, self.counts());
        let terminal = if source.lexer.is_some() { "token" } else { "lexeme" };
        let size = [(rules, "rule"), (alternatives, "alternative"), (lexemes, terminal)];
        let mut lines = vec![
            format!("format:    {}", self.format),
            format!("start:     {}", printable(source[source.start].name.as_bytes())),
            format!("size:      {}", size.map(|(count, noun)| counted(count, noun)).join(", ")),
            format!("language:  {}", self.size),
        ];
        match (&self.shortest, extent(&self.product.grammar)) {
            (Some(text), _) => lines.push(format!("shortest:  {}", quoted(text))),
            (None, Extent::Finite { shortest, .. } | Extent::Infinite { shortest })
                if self.size != "empty" =>
            {
                let least = shortest.max(self.product.filter.lengths.min as u64);
                lines.push(format!("shortest:  at least {least} bytes"));
            }
            _ => {}
        }
        lines.push(format!("ambiguous: {}", self.verdict()));
        let never = describe_ungenerated(&self.ungenerated, usize::MAX);
        lines.extend(
            self.warnings.iter().chain(&never).map(|warning| format!("warning: {warning}")),
        );
        lines.join("\n")
    }

    fn verdict(&self) -> String {
        match &self.ambiguity {
            Ambiguity::None => "no (proved)".to_owned(),
            Ambiguity::NoneBelow(0) if self.product.source.computes() => {
                "unknown; it depends on the computed fields".to_owned()
            }
            Ambiguity::NoneBelow(length) => format!(
                "unknown; no input under {length} bytes has two parses (search further with --{})",
                AMBIGUITY_STEPS.flag
            ),
            Ambiguity::Found { text, trees, shortest } => {
                let [first, second] = parses::told_apart(&self.product.grammar, text, trees);
                let which = if *shortest {
                    "a shortest input"
                } else {
                    "an input, perhaps not the shortest,"
                };
                format!("yes; {which} with two parses is {}\n  {first}\n  {second}", quoted(text))
            }
        }
    }
}

/// The names of the user's rules that lack some property.
fn lacking(grammar: &Grammar, property: Vec<bool>) -> Vec<&str> {
    let rules = grammar.rules.iter().zip(property);
    rules.filter(|(rule, has)| !has && !rule.helper).map(|(rule, _)| &*rule.name).collect()
}

fn naming(names: &[&str], problem: &str) -> Option<String> {
    let shown: Vec<_> = names
        .iter()
        .take(NAMES_SHOWN)
        .map(|name| format!("`{}`", printable(name.as_bytes())))
        .collect();
    let more = match names.len() - shown.len() {
        0 => String::new(),
        more => format!(" and {more} more"),
    };
    (!names.is_empty()).then(|| format!("{problem}: {}{more}", shown.join(", ")))
}

fn quoted(text: &[u8]) -> String {
    format!("`{}` ({})", printable(text), counted(text.len(), "byte"))
}

fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
