use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;

use super::Answer;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:
  vennfuzz completions bash > ~/.local/share/bash-completion/completions/vennfuzz")]
pub struct Args {
    /// The shell to write it for
    shell: Shell,
}

pub fn run(args: Args) -> anyhow::Result<Answer> {
    // The generator panics if it cannot write, so it is kept away from a pipe that may close.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "vennfuzz", &mut script);
    std::io::stdout().write_all(&script)?;
    Ok(Answer::Yes)
}
