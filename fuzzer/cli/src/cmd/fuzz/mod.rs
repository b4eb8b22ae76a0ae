pub mod args;
pub mod differences;
mod display;
pub mod summary;

use anyhow::Result;
use args::CampaignArgs;
use vennfuzz_engine::campaign::{self, Compare};

use super::Answer;

/// Fuzz a target with inputs from a grammar, steered by coverage
///
/// Run it again on the same folder to resume. It exits with 1 if the folder holds a crash that the
/// target still has.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz fuzz json -o out -- ./harness.so
  vennfuzz fuzz sql --contains 'SELECT' -i seeds -o out --jobs 4 -- ./afl-built @@
  vennfuzz fuzz my.g4 -o out -V 600 --stop-on-crash -- ./parser")]
pub struct Args {
    #[command(flatten)]
    campaign: CampaignArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    run_campaign(&args.campaign, None)
}

/// With `compare`, it is a campaign over several targets.
pub fn run_campaign(args: &CampaignArgs, compare: Option<Compare>) -> Result<Answer> {
    let Some(plan) = args.plan(compare)? else { return Ok(Answer::No) };
    let ended = campaign::run(&plan, &mut display::Display::new(&plan, args.json))?;
    summary::conclude(&ended, &plan, args.json)
}
