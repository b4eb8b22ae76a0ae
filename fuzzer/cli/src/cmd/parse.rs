use std::cell::OnceCell;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::{Value, json};
use vennfuzz_engine::files;
use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::Symbol;
use vennfuzz_language::judge::{Derivation, Fault, Recogniser};
use vennfuzz_language::parse::{Parser, Rejection};
use vennfuzz_setup::text::{printable, shell_word, warn};

use super::Answer;
use crate::args::language::LanguageArgs;
use crate::output::say;
use crate::progress::Progress;

/// Say whether files are in the language, and where they go wrong
///
/// Prints a line for each file. The exit code is 1 if any is rejected.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vennfuzz parse json config.json --tree")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// Files or folders; `-` is stdin
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Print a derivation of each valid file
    #[arg(long)]
    tree: bool,
    /// Print a line of JSON for each file
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<Answer> {
    let grammar = args.language.load()?;
    let recogniser =
        Recogniser::new(&grammar, &args.language.flags.constraints(), args.language.limits())?;
    let mut paths = Vec::new();
    for path in &args.files {
        paths.extend(if path == "-" {
            vec![path.clone()]
        } else {
            files::list(std::slice::from_ref(path))?
        });
    }
    anyhow::ensure!(!paths.is_empty(), "there is no file in {}", args.files[0].display());
    let progress = Progress::beside_results("parsing", Some(paths.len() as u64));
    let mut stdout = BufWriter::new(io::stdout().lock());
    let parts = OnceCell::new();
    let (mut all_valid, mut unread) = (true, 0);
    for path in &paths {
        let input = match read_input(path) {
            Err(error) if paths.len() > 1 => {
                warn(format_args!("{error:#}"));
                unread += 1;
                continue;
            }
            read => read?,
        };
        let name = || path.display().to_string();
        let fault = recogniser.fault(&input).with_context(name)?;
        all_valid &= fault.is_none();
        let wanted = args.tree && fault.is_none();
        let derivation =
            if wanted { recogniser.derivation(&input).with_context(name)? } else { None };
        let rows = derivation.iter().flat_map(rows);
        if args.json {
            let mut line = as_json(&name(), fault.as_ref(), &grammar);
            line["parsed_bytes"] = match fault {
                Some(Fault::Syntax(_)) => {
                    let parser =
                        parts.get_or_init(|| Parser::new(&grammar, args.language.limits()));
                    parser.partial(&input).with_context(name)?.parsed_bytes().into()
                }
                _ => input.len().into(),
            };
            if wanted {
                line["tree"] = rows.map(|row| row.as_json()).collect();
            }
            writeln!(stdout, "{line}")?;
        } else {
            let line = format!("{}{}", name(), verdict(fault.as_ref(), &grammar));
            writeln!(stdout, "{}", printable(line.as_bytes()))?;
            rows.into_iter().try_for_each(|row| writeln!(stdout, "{}", row.as_text()))?;
        }
        stdout.flush()?;
        if fault.is_some() && input.ends_with(b"\n") && paths.len() == 1 {
            hint_at_newline(&recogniser, &input);
        }
        progress.add(1);
    }
    anyhow::ensure!(unread == 0, "{unread} of the files named could not be read");
    Ok(all_valid.into())
}

/// A file's bytes, or stdin's for `-`.
pub fn read_input(path: &Path) -> Result<Vec<u8>> {
    if path != "-" {
        return files::read(path);
    }
    let mut input = Vec::new();
    io::stdin().read_to_end(&mut input).context("cannot read stdin")?;
    Ok(input)
}

fn hint_at_newline(recogniser: &Recogniser, input: &[u8]) {
    if recogniser.accepts(&input[..input.len() - 1]) == Ok(true) {
        say("note: the input is valid without its last newline");
    }
}

/// What follows the file's name.
pub fn verdict(fault: Option<&Fault>, grammar: &Grammar) -> String {
    match fault {
        None => ": valid".to_owned(),
        Some(fault @ Fault::Syntax(at)) => {
            format!(":{}:{}: rejected: {}", at.line, at.column, reason(fault, grammar))
        }
        Some(fault) => format!(": rejected: {}", reason(fault, grammar)),
    }
}

fn reason(fault: &Fault, grammar: &Grammar) -> String {
    match fault {
        Fault::Syntax(Rejection { field: Some(wrong), .. }) => wrong.to_string(),
        Fault::Syntax(rejection) => match &rejection.describe(grammar)[..] {
            _ if rejection.at_byte_order_mark => {
                "it starts with a byte-order mark, which this grammar does not allow".to_owned()
            }
            [] if grammar.is_empty() => "the language is empty".to_owned(),
            [] => "no valid input goes on like this".to_owned(),
            [only] => format!("expected {only}"),
            [others @ .., last] => format!("expected {} or {last}", others.join(", ")),
        },
        Fault::Length(length) => format!("its length, {length}, is out of bounds"),
        Fault::Constraints(broken) => {
            let flags = broken.iter().map(|one| one.flag());
            let typed: Vec<_> =
                flags.map(|(flag, value)| format!("{flag} {}", shell_word(value))).collect();
            format!("it does not meet {}", typed.join(" "))
        }
    }
}

fn as_json(file: &str, fault: Option<&Fault>, grammar: &Grammar) -> Value {
    let mut line = json!({"file": file, "valid": fault.is_none()});
    if let Some(fault) = fault {
        line["reason"] = reason(fault, grammar).into();
    }
    if let Some(Fault::Syntax(rejection)) = fault {
        line["offset"] = rejection.offset.into();
        line["line"] = rejection.line.into();
        line["column"] = rejection.column.into();
        line["expected"] = rejection.describe(grammar).into();
        if let Some(wrong) = &rejection.field {
            line["field"] = (*wrong.name).into();
            line["found"] = wrong.found.clone().into();
            line["right"] = wrong.right.clone().into();
        }
    }
    line
}

/// A node that the user's grammar shows: a rule by its name, or a lexeme by its text.
struct Row<'a> {
    depth: usize,
    rule: Option<&'a str>,
    start: u32,
    text: &'a [u8],
}

impl Row<'_> {
    fn as_text(&self) -> String {
        match self.rule {
            Some(name) => indent(self.depth) + &printable(name.as_bytes()),
            None => format!("{}`{}`", indent(self.depth), printable(self.text)),
        }
    }

    fn as_json(&self) -> Value {
        let end = self.start as usize + self.text.len();
        let mut row = json!({"depth": self.depth, "start": self.start, "end": end});
        match self.rule {
            Some(name) => row["rule"] = name.into(),
            None => row["text"] = String::from_utf8_lossy(self.text).into(),
        }
        row
    }
}

fn rows<'a>(derivation: &'a Derivation) -> impl Iterator<Item = Row<'a>> {
    let Derivation { grammar, text, tree } = derivation;
    let mut ancestors_end = Vec::new();
    tree.nodes.iter().enumerate().filter_map(move |(index, node)| {
        while ancestors_end.pop_if(|end| *end <= index).is_some() {}
        let depth = ancestors_end.len();
        let rule = match node.symbol {
            Symbol::Rule(rule) if grammar[rule].helper => return None,
            Symbol::Lexeme(id) if grammar[id].is_gap() || node.start == node.end => return None,
            Symbol::Rule(rule) => Some(&*grammar[rule].name),
            Symbol::Lexeme(_) => None,
        };
        ancestors_end.push(tree.subtree(index).end);
        Some(Row { depth, rule, start: node.start, text: &text[node.span()] })
    })
}

/// The margin of an outline. Past a screen's width it is a number, so output stays linear in depth.
pub fn indent(depth: usize) -> String {
    const DEEPEST: usize = 40;
    let margin = "  ".repeat(depth.min(DEEPEST));
    if depth > DEEPEST { format!("{margin}[{depth}] ") } else { margin }
}
