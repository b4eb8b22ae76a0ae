use anyhow::Result;
use vennfuzz_formats::Options;
use vennfuzz_formats::write::{Shape, Target, write};
use vennfuzz_language::{Form, Grammar, Limits};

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
        (args.language.language(args.language.load_without_fields()?)?, args.language.limits());
    let form = match args.form {
        FormName::Chomsky => Form::Chomsky,
        FormName::Greibach => Form::Greibach,
        FormName::NoLeftRecursion => Form::NoLeftRecursion,
    };
    let progress = Progress::start("normalizing", None);
    let grammar = as_written(language.to_grammar()?, args.written.target(), limits)?;
    let grammar = grammar.normalized(form, limits)?;
    drop(progress);
    args.written.print_keeping_shape(&grammar, limits)?;
    Ok(if grammar.is_empty() { args.language.answer_empty(&language) } else { Answer::Yes })
}

/// A format without regexes spells lexemes out as rules. That would spoil a normal form, so it is
/// done beforehand, by writing the grammar and reading it back.
fn as_written(grammar: Grammar, target: Target, limits: &Limits) -> Result<Grammar> {
    let literal = grammar.lexemes.iter().all(|lexeme| lexeme.literal.is_some());
    let (target, format) = match target {
        _ if literal || grammar.is_empty() => return Ok(grammar),
        Target::Yaml | Target::Dictionary => return Ok(grammar),
        Target::Tokens | Target::Nautilus => (Target::Tokens, "tokens"),
        Target::GrammarMutator => (target, "grammar-mutator"),
    };
    let mut options = Options::default();
    options.format = Some(format.to_owned());
    options.limits.clone_from(limits);
    let text = write(&grammar, target, Shape::Free, limits)?.text;
    Ok(vennfuzz_formats::read(text.as_bytes(), &options)?.grammar)
}
