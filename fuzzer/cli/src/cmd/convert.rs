use vennfuzz_language::Lengths;
use vennfuzz_language::normal::within_lengths;

use super::Answer;
use crate::args::generated::without_fields;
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
    let constraints = args.language.flags.constraints();
    // Without constraints the lexer can be kept.
    let grammar = if constraints.list.is_empty() && constraints.lengths == Lengths::default() {
        source.clone()
    } else {
        let product = args.language.flags.product(without_fields(source.clone()))?;
        within_lengths(&product.grammar, constraints.lengths, limits)?
    };
    args.written.print(&grammar, limits)?;
    if grammar.is_empty() {
        say(args.language.flags.why_empty(&source));
    }
    Ok((!grammar.is_empty()).into())
}
