use anyhow::Result;

use super::Answer;
use crate::args::language::LanguageArgs;
use crate::args::written::WrittenArgs;

/// Print the trimmed grammar of the constrained language
///
/// It has every constraint built in, the length bounds too. Each rule is named after the one that
/// it is a part of. The exit code is 1 if the language is empty.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  vennfuzz intersect arithmetic --match '[(]+[135]+[)]+' > nested.yaml"
)]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    #[command(flatten)]
    written: WrittenArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let language = args.language.language(args.language.load_without_fields()?)?;
    let grammar = language.to_grammar()?;
    args.written.print(&grammar, args.language.limits())?;
    Ok(if grammar.is_empty() { args.language.answer_empty(&language) } else { Answer::Yes })
}
