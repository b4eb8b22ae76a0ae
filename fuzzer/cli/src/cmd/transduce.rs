use std::io::{self, BufRead, BufReader, BufWriter, IsTerminal, Write};

use anyhow::{Context, Result};
use vennfuzz_language::transduce::{Expression, Transform};
use vennfuzz_setup::text::printable;

use super::Answer;
use super::parse::indent;
use crate::output::{say, show};
use vennfuzz_setup::limits::LimitArgs;

/// Rewrite each line of stdin with a transduction expression
///
/// `a:b` reads `a` and writes `b`; anything else is copied. From tightest to loosest: `*` `+` `?`,
/// concatenation, `|`, `:`. There are classes (`[a-z]`, `.`), escapes (`\n`, `\xFF`) and built-in
/// transducers of one byte: (?upper), (?lower), (?hex), (?percent), (?url).
///
/// The expression must read the whole line. Nothing is printed for a line that it rejects, and the
/// exit code is then 1.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  echo 101 | vennfuzz transduce '((0:1)|(1:0))*'")]
pub struct Args {
    /// The expression
    #[arg(value_name = "EXPR", allow_hyphen_values = true)]
    expression: String,
    /// Feed the output to another expression (repeats)
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    then: Vec<String>,
    /// Print every output of each line, shorter first, and not only the shortest
    #[arg(long)]
    all: bool,
    /// With --all, at most this many outputs for each line
    #[arg(long, value_name = "N", requires = "all")]
    limit: Option<usize>,
    /// Lines end with NUL, not a newline, both in and out
    #[arg(short = '0', long)]
    null: bool,
    /// Print the expression's parse, and read nothing
    #[arg(long)]
    tree: bool,
    /// Print the machine for Graphviz, and read nothing
    #[arg(long)]
    dot: bool,
    #[command(flatten)]
    limits: LimitArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let texts = [&args.expression].into_iter().chain(&args.then);
    let expressions = texts.map(|text| Expression::parse(text)).collect::<Result<Vec<_>, _>>()?;
    if args.tree {
        for (depth, name) in expressions.iter().flat_map(Expression::outline) {
            show(format_args!("{}{}", indent(depth), printable(name.as_bytes())))?;
        }
    }
    let transform = Transform::new(&expressions[0], &expressions[1..], &args.limits.0)?;
    if args.dot {
        show(transform.dot())?;
    }
    if args.tree || args.dot { Ok(Answer::Yes) } else { rewrite(&transform, &args) }
}

fn rewrite(transform: &Transform, args: &Args) -> Result<Answer> {
    let end = if args.null { 0 } else { b'\n' };
    let terminal = io::stdout().is_terminal();
    let mut stdout = BufWriter::with_capacity(if terminal { 0 } else { 1 << 16 }, io::stdout());
    let mut stdin = BufReader::with_capacity(1 << 16, io::stdin());
    let (mut line, mut lines, mut rejected) = (Vec::new(), 0u64, None);
    loop {
        // Whoever feeds one line at a time gets each answer before the next is due.
        if stdin.buffer().is_empty() {
            stdout.flush()?;
        }
        line.clear();
        if stdin.read_until(end, &mut line).context("cannot read stdin")? == 0 {
            break;
        }
        line.pop_if(|last| *last == end);
        lines += 1;
        let outputs =
            outputs(transform, &line, args.all).with_context(|| format!("line {lines}"))?;
        let mut outputs = outputs.peekable();
        if outputs.peek().is_none() {
            rejected.get_or_insert((lines, 0u64)).1 += 1;
        }
        for output in outputs.take(args.limit.unwrap_or(usize::MAX)) {
            stdout.write_all(&if terminal { printable(&output).into_bytes() } else { output })?;
            stdout.write_all(&[end])?;
        }
    }
    if let Some((first, count)) = rejected {
        say(format_args!("rejected {count} of {lines} lines, first line {first}"));
    }
    Ok(rejected.is_none().into())
}

fn outputs(
    transform: &Transform,
    line: &[u8],
    all: bool,
) -> Result<Box<dyn Iterator<Item = Vec<u8>>>> {
    Ok(match all {
        true => Box::new(transform.all(line)?),
        false => Box::new(transform.shortest(line)?.into_iter()),
    })
}
