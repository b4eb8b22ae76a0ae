//! Does for the peers what their users do by hand: gives each open lexeme a set of values, puts
//! the target's words among them, and writes a dictionary and seeds.

#[path = "../../plan.rs"]
mod plan;
mod values;
mod words;

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Parser as _;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use vennfuzz_language::grammar::{self, Grammar, Tree};
use vennfuzz_language::parse::Parser;
use vennfuzz_language::{Limits, lexer};

use plan::{Alternative, Plan, Step, Symbol};
use words::Words;

/// Writes plan.json, words.dict and seeds/ for one target.
#[derive(clap::Parser)]
struct Args {
    /// A grammar file, or the name of a bundled grammar
    grammar: PathBuf,
    /// The harness, as a shared library
    target: PathBuf,
    #[arg(short, long)]
    output: PathBuf,
    /// A source file of the harness, whose strings name what it defines
    #[arg(long)]
    harness: Vec<PathBuf>,
    /// How many seeds to draw
    #[arg(long, default_value_t = 100)]
    seeds: usize,
}

fn main() -> Result<()> {
    let args = Args::parse();
    let (limits, mut rng) = (Limits::default(), ChaCha8Rng::seed_from_u64(1));
    let source = vennfuzz_formats::load(&args.grammar, &Default::default())?.grammar;
    let spelled = lexer::spell(&source, &limits)?.trimmed();
    // Where a space may follow any token, a person would write just that: it keeps the grammar small.
    let spaced = source.lexer.as_ref().is_some_and(|lexer| lexer.skipped().accepts(b" "));
    let grammar = if spaced { &source } else { &spelled };
    let words = Words::read(&args.target, &args.harness)?;
    let seeds = values::samples(&spelled, args.seeds, &mut rng)?;

    let parser = Parser::new(grammar, &limits);
    let mut plan = Plan {
        start: grammar.start.index(),
        rules: rules(grammar, spaced),
        lexemes: Vec::new(),
        seeds: Vec::new(),
    };
    for lexeme in &grammar.lexemes {
        plan.lexemes.push(values::pools(lexeme, &words, &mut rng)?);
    }
    fs::create_dir_all(args.output.join("seeds"))?;
    for (number, seed) in seeds.iter().enumerate() {
        let tree = parser.tree(seed)?.context("the grammar rejects its own sample")?;
        plan.seeds.push(steps(grammar, &tree, seed));
        fs::write(args.output.join(format!("seeds/{number:03}")), seed)?;
    }
    fs::write(args.output.join("words.dict"), dictionary(grammar, &words))?;
    Ok(fs::write(args.output.join("plan.json"), serde_json::to_vec(&plan)?)?)
}

/// For each rule, the numbers of its alternatives that derive something.
fn usable(grammar: &Grammar) -> Vec<Vec<usize>> {
    let productive = grammar.productive();
    let derives = |symbol: &grammar::Symbol| match *symbol {
        grammar::Symbol::Rule(rule) => productive[rule.index()],
        grammar::Symbol::Lexeme(lexeme) => !grammar[lexeme].dfa.is_empty(),
    };
    let numbers = |rule: &grammar::Rule| {
        let all = 0..rule.alternatives.len();
        all.filter(|&at| rule.alternatives[at].symbols.iter().all(derives)).collect()
    };
    grammar.rules.iter().map(numbers).collect()
}

fn rules(grammar: &Grammar, spaced: bool) -> Vec<Vec<Alternative>> {
    let convert = |(rule, usable): (&grammar::Rule, Vec<usize>)| {
        let alternatives = || usable.iter().map(|&at| &rule.alternatives[at]);
        let heaviest = alternatives().map(|each| each.weight).fold(0.0, f64::max);
        let lightest = alternatives().map(|each| each.weight).fold(heaviest, f64::min);
        // Nautilus looks at every copy each time that it chooses, so there are at most eight.
        let unit = lightest.max(heaviest / 8.0);
        let convert = |each: &grammar::Alternative| Alternative {
            copies: ((each.weight / unit).round() as usize).max(1),
            symbols: symbols(grammar, &each.symbols, spaced),
        };
        alternatives().map(convert).collect()
    };
    grammar.rules.iter().zip(usable(grammar)).map(convert).collect()
}

fn symbols(grammar: &Grammar, written: &[grammar::Symbol], spaced: bool) -> Vec<Symbol> {
    fn push_text(symbols: &mut Vec<Symbol>, text: &[u8]) {
        match symbols.last_mut() {
            Some(Symbol::Text(before)) => before.extend(text),
            _ => symbols.push(Symbol::Text(text.to_vec())),
        }
    }
    let mut symbols = Vec::new();
    for &symbol in written {
        match symbol {
            grammar::Symbol::Rule(rule) => symbols.push(Symbol::Rule(rule.index())),
            grammar::Symbol::Lexeme(lexeme) => {
                match &grammar[lexeme].literal {
                    Some(text) => push_text(&mut symbols, text),
                    None => symbols.push(Symbol::Lexeme(lexeme.index())),
                }
                if spaced {
                    push_text(&mut symbols, b" ");
                }
            }
        }
    }
    symbols
}

fn steps(grammar: &Grammar, tree: &Tree, text: &[u8]) -> Vec<Step> {
    let usable = usable(grammar);
    let step = |node: &grammar::Node| match node.symbol {
        grammar::Symbol::Rule(rule) => Some(Step::Rule {
            rule: rule.index(),
            alternative: usable[rule.index()].partition_point(|&at| at < node.alternative as usize),
        }),
        grammar::Symbol::Lexeme(lexeme) if grammar[lexeme].literal.is_some() => None,
        grammar::Symbol::Lexeme(lexeme) => {
            Some(Step::Lexeme { lexeme: lexeme.index(), text: text[node.span()].to_vec() })
        }
    };
    tree.nodes.iter().filter_map(step).collect()
}

/// The grammar's literals and the target's best words, as AFL++ reads them.
fn dictionary(grammar: &Grammar, words: &Words) -> String {
    let literals = grammar.lexemes.iter().filter_map(|lexeme| lexeme.literal.as_deref());
    let named = words.harness.iter().chain(&words.tabled).map(Vec::as_slice);
    let entries: BTreeSet<_> =
        literals.chain(named).filter(|entry| (1..=128).contains(&entry.len())).collect();
    let escape = |&byte: &u8| match byte {
        b' '..=b'~' if !b"\"\\".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\x{byte:02x}"),
    };
    let line = |entry: &[u8]| format!("\"{}\"\n", entry.iter().map(escape).collect::<String>());
    entries.into_iter().map(line).collect()
}
