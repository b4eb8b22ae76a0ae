use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::CommandFactory;

use super::Answer;

/// Print the man page, or write one for each command
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz man | man -l -
  vennfuzz man -o ~/.local/share/man/man1")]
pub struct Args {
    /// Write vennfuzz.1, vennfuzz-fuzz.1 and the rest into this folder
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<Answer> {
    let command = crate::Cli::command().disable_help_subcommand(true);
    match args.output {
        Some(folder) => std::fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(command, &folder))
            .with_context(|| format!("cannot write to {}", folder.display()))?,
        None => {
            let mut page = Vec::new();
            clap_mangen::Man::new(command).render(&mut page)?;
            std::io::stdout().write_all(&page)?;
        }
    }
    Ok(Answer::Yes)
}
