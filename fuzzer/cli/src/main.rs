//! The `vennfuzz` program: parses the command line and hands over to one subcommand.

mod args;
mod cmd;
mod output;
mod progress;

use std::io::ErrorKind;
use std::process::ExitCode;

use clap::Parser;
use cmd::Answer;

/// A coverage-guided grammar fuzzer that draws every input from grammar ∩ regex.
#[derive(Parser)]
#[command(name = "vennfuzz", version, max_term_width = 100)]
#[command(
    after_help = "Example:\n  vennfuzz build harness.c -o harness.so\n  vennfuzz fuzz json -o out -- ./harness.so"
)]
pub struct Cli {
    #[command(subcommand)]
    command: cmd::Command,
}

fn main() -> ExitCode {
    vennfuzz_engine::executor::serve_if_asked();
    match Cli::parse().command.run() {
        Ok(Answer::Yes) => ExitCode::SUCCESS,
        Ok(Answer::No) => ExitCode::from(1),
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::say(format_args!("error: {error:#}"));
            ExitCode::from(2)
        }
    }
}

/// Writes to stdout carry no context, which tells them from a pipe to a target.
fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let outermost = error.chain().next().and_then(|cause| cause.downcast_ref::<std::io::Error>());
    outermost.is_some_and(|io| io.kind() == ErrorKind::BrokenPipe)
}
