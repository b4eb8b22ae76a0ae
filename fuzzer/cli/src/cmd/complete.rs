use std::ffi::OsString;
use std::os::unix::ffi::OsStrExt;

use anyhow::{Result, ensure};
use serde_json::json;
use vennfuzz_language::edit::{Editor, Next};

use super::Answer;
use super::parse::read_input;
use crate::args::language::LanguageArgs;
use crate::args::template::{UnitArgs, text_as_json};
use crate::output::{PrintArgs, say};
use crate::progress::Progress;

/// Fill the holes of a template in every valid way, or list what may follow a prefix
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  vennfuzz complete json '[1_2_'\n  vennfuzz complete lua 'if x' --next"
)]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// Text in which each hole stands for exactly one unit
    #[arg(allow_hyphen_values = true)]
    template: OsString,
    /// TEMPLATE is the name of a file; `-` is stdin
    #[arg(long)]
    file: bool,
    /// The text that marks a hole
    #[arg(long, value_name = "TEXT", default_value = "_", allow_hyphen_values = true)]
    hole: OsString,
    /// List the units that may follow the template
    #[arg(long)]
    next: bool,
    /// Stop after this many
    #[arg(long, value_name = "N")]
    limit: Option<usize>,
    #[command(flatten)]
    units: UnitArgs,
    /// Print a line of JSON for each
    #[arg(long, conflicts_with = "PrintArgs")]
    json: bool,
    #[command(flatten)]
    print: PrintArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    ensure!(!args.hole.is_empty(), "--hole cannot be empty");
    let editor = args.units.editor(&args.language.load()?, &args.language)?;
    let template = match args.file {
        true => read_input(args.template.as_ref())?,
        false => args.template.as_bytes().to_vec(),
    };
    if args.next { list_next(&editor, &template, &args) } else { fill(&editor, &template, &args) }
}

fn fill(editor: &Editor, template: &[u8], args: &Args) -> Result<Answer> {
    let (mut printer, progress) =
        (args.print.open()?, Progress::beside_results("completing", None));
    let (mut found, limit) = (0, args.limit.unwrap_or(usize::MAX));
    editor.completions(template, args.hole.as_bytes())?.list(&mut |text| -> Result<bool> {
        found += 1;
        progress.add(1);
        match args.json {
            _ if found > limit => {}
            true => printer.print(text_as_json(text).to_string().as_bytes())?,
            false => printer.print(text)?,
        }
        Ok(found < limit)
    })?;
    printer.flush()?;
    drop(progress);
    if found == 0 {
        say("no filling of the holes is in the language");
    }
    Ok((found > 0).into())
}

fn list_next(editor: &Editor, prefix: &[u8], args: &Args) -> Result<Answer> {
    let following = editor.following(prefix, args.hole.as_bytes())?;
    let mut printer = args.print.open()?;
    for next in following.units.iter().take(args.limit.unwrap_or(usize::MAX)) {
        match (next, args.json) {
            (Next::Text(text), false) => printer.print(text)?,
            (Next::Text(text), true) => printer.print(text_as_json(text).to_string().as_bytes())?,
            (Next::AnyOf(run), json) => {
                let [from, to] = [run.start(), run.end()].map(|&c| format!("U+{:04X}", c as u32));
                let line = if json {
                    json!({"from": from, "to": to}).to_string()
                } else {
                    format!("{from}..{to}")
                };
                printer.print(line.as_bytes())?;
            }
        }
    }
    printer.flush()?;
    match (following.could_end, following.units.is_empty()) {
        (true, _) => say("the input may also end here"),
        (false, true) => say("no input in the language begins like this"),
        (false, false) => {}
    }
    Ok((following.could_end || !following.units.is_empty()).into())
}
