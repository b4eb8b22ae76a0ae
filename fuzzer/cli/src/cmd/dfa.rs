use std::path::PathBuf;

use anyhow::{Result, bail};
use serde_json::{Value, json};
use vennfuzz_language::Constraints;
use vennfuzz_language::automata::{DEAD, Dfa, State};
use vennfuzz_language::normal::{of_lengths, regular_grammar, regular_language};
use vennfuzz_language::product::Product;

use super::Answer;
use crate::args::generated::without_fields;
use crate::args::language::LanguageFlags;
use crate::args::written::WrittenArgs;
use crate::output::{say, show};

/// Print the minimal DFA of some constraints, or of a right-linear grammar
///
/// It prints a table, or with --to a regular grammar. Only live states are shown: a byte with no
/// arc rejects. The exit code is 1 if nothing is accepted.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz dfa --match '[ab]*abb' --avoid aaa
  vennfuzz dfa --regular states.json --to yaml
  vennfuzz dfa --match '(0|1(01*0)*1)*' --dot | dot -Tsvg > threes.svg")]
pub struct Args {
    /// A right-linear or left-linear grammar, which may be partial or nondeterministic
    #[arg(long, value_name = "GRAMMAR")]
    regular: Option<PathBuf>,
    /// Print Graphviz
    #[arg(long, conflicts_with_all = ["json", "to"])]
    dot: bool,
    /// Print JSON
    #[arg(long, conflicts_with = "to")]
    json: bool,
    #[command(flatten)]
    written: Option<WrittenArgs>,
    #[command(flatten)]
    flags: LanguageFlags,
}

pub fn run(args: Args) -> Result<Answer> {
    let dfa = automaton(&args)?;
    match &args.written {
        Some(written) => {
            written.print_keeping_shape(&regular_grammar(&dfa), args.flags.limits())?
        }
        None if args.json => show(as_json(&dfa))?,
        None if args.dot => show(as_dot(&dfa))?,
        None => show(as_table(&dfa))?,
    }
    if dfa.is_empty() {
        say("the language is empty: the automaton accepts nothing");
    }
    Ok((!dfa.is_empty()).into())
}

fn automaton(args: &Args) -> Result<Dfa> {
    let (constraints, limits) = (args.flags.constraints(), args.flags.limits());
    let mut dfa = of_lengths(constraints.lengths, limits)?;
    let mut on_rules = Constraints::default();
    for constraint in constraints.list {
        let flag = constraint.flag().0;
        match constraint.dfa(limits).map_err(|error| anyhow::Error::new(error).context(flag))? {
            Some(allowed) => dfa = dfa.and(&allowed, limits)?,
            None if args.regular.is_none() => {
                bail!("{flag} is about rules, so it needs --regular GRAMMAR")
            }
            None => on_rules.list.push(constraint),
        }
    }
    let Some(path) = &args.regular else { return Ok(dfa) };
    let grammar = Product::new(without_fields(args.flags.load(path)?), &on_rules, limits)?.grammar;
    let own = regular_language(&grammar, limits);
    Ok(dfa.and(
        &own.map_err(|error| anyhow::Error::new(error).context(path.display().to_string()))?,
        limits,
    )?)
}

/// The states that a state leads to, each with its bytes, by the number that the user sees.
fn arcs(dfa: &Dfa, state: State) -> Vec<(State, String)> {
    let mut groups: Vec<(State, Vec<u8>)> = Vec::new();
    for byte in (0..=255).filter(|&byte| dfa.step(state, byte) != DEAD) {
        let to = dfa.step(state, byte) - 1;
        match groups.iter_mut().find(|group| group.0 == to) {
            Some(group) => group.1.push(byte),
            None => groups.push((to, vec![byte])),
        }
    }
    groups.into_iter().map(|(to, bytes)| (to, as_class(&bytes))).collect()
}

/// A regex for one of some bytes, with Unicode off.
fn as_class(bytes: &[u8]) -> String {
    let one = |byte: u8| match byte.is_ascii_graphic() {
        true if b"\\[]^-&~".contains(&byte) => format!("\\{}", byte as char),
        true => (byte as char).to_string(),
        false => format!("\\x{byte:02X}"),
    };
    let ranges = |bytes: &[u8]| -> String {
        let range = |run: &[u8]| match *run {
            [first, _, .., last] => format!("{}-{}", one(first), one(last)),
            _ => run.iter().map(|&byte| one(byte)).collect(),
        };
        bytes.chunk_by(|a, b| a + 1 == *b).map(range).collect()
    };
    match *bytes {
        [byte] if byte.is_ascii_alphanumeric() => one(byte),
        _ if (200..256).contains(&bytes.len()) => {
            format!(
                "[^{}]",
                ranges(&Vec::from_iter((0..=255).filter(|byte| !bytes.contains(byte))))
            )
        }
        _ => format!("[{}]", ranges(bytes)),
    }
}

fn as_table(dfa: &Dfa) -> String {
    let count = dfa.live_states().len();
    let mut lines = vec![match count {
        0 => return "0 states".to_owned(),
        1 => "1 state".to_owned(),
        _ => format!("{count} states; the start is q0"),
    }];
    let width = count.to_string().len().max(4);
    lines.push(format!("{:<width$}  accepts  arcs", "state", width = width + 1));
    for state in dfa.live_states() {
        let arcs: Vec<_> =
            arcs(dfa, state).iter().map(|(to, on)| format!("{on} -> q{to}")).collect();
        let accepts = if dfa.is_accepting(state) { "yes" } else { "no" };
        let line = format!("q{:<width$}  {accepts:<7}  {}", state - 1, arcs.join("  "));
        lines.push(line.trim_end().to_owned());
    }
    lines.join("\n")
}

fn as_json(dfa: &Dfa) -> Value {
    let accepting = dfa.live_states().filter(|&state| dfa.is_accepting(state));
    let transitions = dfa.live_states().flat_map(|from| {
        arcs(dfa, from)
            .into_iter()
            .map(move |(to, on)| json!({"from": from - 1, "on": on, "to": to}))
    });
    json!({
        "states": dfa.live_states().len(),
        "start": (!dfa.is_empty()).then_some(0),
        "accepting": accepting.map(|state| state - 1).collect::<Value>(),
        "transitions": transitions.collect::<Value>(),
    })
}

fn as_dot(dfa: &Dfa) -> String {
    let mut lines = vec!["digraph dfa {".to_owned(), "  rankdir=LR;".to_owned()];
    if !dfa.is_empty() {
        lines.push("  start [shape=point];\n  start -> q0;".to_owned());
    }
    for state in dfa.live_states() {
        let shape = if dfa.is_accepting(state) { "doublecircle" } else { "circle" };
        lines.push(format!("  q{} [shape={shape}];", state - 1));
        for (to, on) in arcs(dfa, state) {
            let label = on.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
            lines.push(format!("  q{} -> q{to} [label=\"{label}\"];", state - 1));
        }
    }
    lines.push("}".to_owned());
    lines.join("\n")
}
