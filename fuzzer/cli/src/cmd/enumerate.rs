use std::io::IsTerminal;

use anyhow::Result;
use num_bigint::BigUint;
use num_traits::Zero;

use super::Answer;
use crate::args::generated::StreamArgs;
use crate::args::language::LanguageArgs;
use crate::output::say;
use crate::progress::Progress;

/// Print every input once, shorter first
///
/// The order is fixed, so machines can share out one language with --skip and --limit.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz enumerate json --max-len 3 --avoid '\\s'
  vennfuzz enumerate arithmetic --skip 1000000000000 --limit 10")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// Start after this many inputs
    #[arg(long, value_name = "K", default_value = "0")]
    skip: BigUint,
    /// Stop after this many inputs
    #[arg(long, value_name = "N")]
    limit: Option<u64>,
    #[command(flatten)]
    stream: StreamArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let language = args.language.language(args.language.load()?)?;
    if language.is_empty() {
        return Ok(args.language.answer_empty(&language));
    }
    let mut stream = args.stream.open(args.language.limits())?;
    let preparing = Progress::start("preparing", None);
    let mut listing = language.list()?;
    let mut unskipped = listing.jump(args.skip.clone())?;
    drop(preparing);
    if !unskipped.is_zero() {
        let why = match language.has_fields() {
            true => "the computed fields allow no jump by rank",
            false => "the grammar is too ambiguous to jump by rank",
        };
        say(format_args!("note: {why} here, so {unskipped} inputs are listed and discarded"));
        let progress = Progress::start("skipping", u64::try_from(&unskipped).ok());
        while !unskipped.is_zero() && listing.advance()?.is_some() {
            unskipped -= 1u8;
            progress.add(1);
        }
    }
    if args.limit.is_none() && language.is_infinite() && !std::io::stdout().is_terminal() {
        say(
            "note: the language is infinite, so this has no end; --limit and --max-len give it one",
        );
    }

    let progress = Progress::beside_results("listing", args.limit);
    let (mut printed, mut length) = (0, 0);
    while args.limit != Some(printed) {
        let Some(input) = listing.advance()? else { break };
        stream.print(input)?;
        // The next length may be slow to come, and a reader should not wait for what is done.
        if std::mem::replace(&mut length, input.len()) != length {
            stream.flush()?;
        }
        printed += 1;
        progress.add(1);
    }
    stream.flush()?;
    drop(progress);
    match (printed == 0 && args.limit != Some(0), args.skip.is_zero()) {
        (true, true) => return Ok(args.language.answer_empty(&language)),
        (true, false) => say(format_args!("note: no input is left after the first {}", args.skip)),
        _ => {}
    }
    Ok(Answer::Yes)
}
