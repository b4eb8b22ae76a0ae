//! Runs the peers that work in process, and counts the edges of any fuzzer's corpus.

mod campaign;
mod cover;
mod feed;
mod gramatron;
mod grimoire;
mod harness;
mod nautilus;
#[path = "../../plan.rs"]
mod plan;
mod queue;
mod worker;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Parser;

/// Nautilus allocates for each node that it draws. LibAFL's example fuzzers use this allocator too.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[derive(Parser)]
#[command(about)]
enum Command {
    /// Fuzzes with LibAFL's Nautilus
    Nautilus {
        plan: PathBuf,
        #[command(flatten)]
        tuning: nautilus::Tuning,
        #[command(flatten)]
        campaign: campaign::Options,
    },
    /// Fuzzes with LibAFL's Gramatron
    Gramatron {
        plan: PathBuf,
        #[command(flatten)]
        tuning: gramatron::Tuning,
        #[command(flatten)]
        campaign: campaign::Options,
    },
    /// Fuzzes with LibAFL's Grimoire, which takes no grammar
    Grimoire {
        #[command(flatten)]
        tuning: grimoire::Tuning,
        #[command(flatten)]
        campaign: campaign::Options,
    },
    /// Runs what a generator writes to stdin: each input after its length, as 4 little-endian bytes
    Feed(campaign::Options),
    /// Runs the files named on stdin. For each it prints, as JSON, the edges so far and any fault
    Cover { target: PathBuf },
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Nautilus { plan, tuning, campaign } => {
            let plan = read_plan(&plan)?;
            let grammar = nautilus::Grammar::new(&plan, &tuning);
            campaign::run(nautilus::Nautilus::new(&grammar, tuning)?, &campaign)
        }
        Command::Gramatron { plan, tuning, campaign } => {
            campaign::run(gramatron::Gramatron::new(&read_plan(&plan)?, tuning)?, &campaign)
        }
        Command::Grimoire { tuning, campaign } => {
            campaign::run(grimoire::Grimoire::new(tuning)?, &campaign)
        }
        Command::Feed(campaign) => campaign::run(feed::Feed::new()?, &campaign),
        Command::Cover { target } => cover::run(&target),
    }
}

fn read_plan(path: &Path) -> Result<plan::Plan> {
    let json = std::fs::read(path).with_context(|| path.display().to_string())?;
    Ok(serde_json::from_slice(&json)?)
}
