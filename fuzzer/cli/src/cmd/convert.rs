use vennfuzz_language::Constraint;
use vennfuzz_language::product::Product;

use super::Answer;
use crate::args::language::LanguageArgs;
use crate::args::written::WrittenArgs;
use crate::output::say;

/// Print a grammar in another format
///
/// With constraints, it prints the grammar of the constrained language, for another fuzzer to use.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz convert Expr.g4 > expr.yaml
  vennfuzz convert sql --to dict > sql.dict
  vennfuzz convert lua --avoid '(?-u)[\\x80-\\xFF]' --without goto --to nautilus > lua.json")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    #[command(flatten)]
    written: WrittenArgs,
}

pub fn run(args: Args) -> anyhow::Result<Answer> {
    let (source, limits) = (args.language.load()?, args.language.limits());
    let mut constraints = args.language.flags.constraints();
    let lengths = constraints.lengths;
    if lengths.min > 0 || lengths.max.is_some() {
        let max = lengths.max.map(|max| max.to_string()).unwrap_or_default();
        constraints.list.push(Constraint::Match(format!("(?s-u).{{{},{max}}}", lengths.min)));
    }
    // Without constraints the lexer can be kept.
    let grammar = match constraints.list.is_empty() {
        true => source.clone(),
        false => Product::new(source.clone(), &constraints, limits)?.grammar,
    };
    args.written.print(&grammar, limits)?;
    if grammar.is_empty() {
        say(args.language.flags.why_empty(&source));
    }
    Ok((!grammar.is_empty()).into())
}
