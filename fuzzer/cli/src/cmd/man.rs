use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use clap::CommandFactory;
use clap_mangen::Man;
use vennfuzz_engine::files::{OutputFile, OutputFolder, Sources};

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
    let mut command = crate::Cli::command().disable_help_subcommand(true);
    let render = |man: &Man| {
        let mut page = Vec::new();
        man.render(&mut page).map(|()| page)
    };
    let Some(folder) = args.output else {
        std::io::stdout().write_all(&render(&Man::new(command))?)?;
        return Ok(Answer::Yes);
    };
    let folder = OutputFolder::claim_to_add(&folder)?.open()?;
    command.build();
    for command in command.get_subcommands().filter(|own| !own.is_hide_set()).chain([&command]) {
        let man = Man::new(command.clone());
        let path = folder.path().join(man.get_filename());
        OutputFile::claim(&path, &Sources::default())?.write(&render(&man)?)?;
    }
    Ok(Answer::Yes)
}
