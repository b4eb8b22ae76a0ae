use anyhow::Result;
use vennfuzz_language::Form;

use super::Answer;
use crate::args::language::LanguageArgs;
use crate::args::written::WrittenArgs;
use crate::progress::Progress;

/// Print an equivalent grammar in a normal form
///
/// If the empty string is in the language, the start symbol alone derives it and is on no
/// right-hand side. Weights are not kept.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  vennfuzz normalize arithmetic --form greibach")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// The shape of the new grammar
    #[arg(long)]
    form: FormName,
    #[command(flatten)]
    written: WrittenArgs,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum FormName {
    /// Each alternative is two rules or one terminal
    Chomsky,
    /// Each alternative is one terminal and then any number of rules
    Greibach,
    /// No rule derives anything that starts with that rule
    NoLeftRecursion,
}

pub fn run(args: Args) -> Result<Answer> {
    let (language, limits) =
        (args.language.language(args.language.load()?)?, args.language.limits());
    let form = match args.form {
        FormName::Chomsky => Form::Chomsky,
        FormName::Greibach => Form::Greibach,
        FormName::NoLeftRecursion => Form::NoLeftRecursion,
    };
    let progress = Progress::start("normalizing", None);
    let grammar = language.to_grammar()?.normalized(form, limits)?;
    drop(progress);
    args.written.print_keeping_shape(&grammar, limits)?;
    Ok(if grammar.is_empty() { args.language.answer_empty(&language) } else { Answer::Yes })
}
