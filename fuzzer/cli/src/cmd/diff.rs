use anyhow::Result;
use vennfuzz_engine::campaign::Compare;

use super::Answer;
use super::fuzz::args::CampaignArgs;
use super::fuzz::run_campaign;

/// Fuzz two or more targets for inputs on which they disagree
///
/// Put `--vs` between the targets. A program accepts an input by exiting with 0, and a harness
/// library rejects one by returning -1. Each difference is confirmed, shrunk and listed once for its
/// cause. Run it again on the same folder to resume. It exits with 1 if the targets differ, or if
/// one of them crashes.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  vennfuzz diff json -o out -V 60 -- ./old.so --vs ./new.so
  vennfuzz diff json -o out --compare stdout -- jq -cS . --vs ./printer @@")]
pub struct Args {
    /// What must be the same
    #[arg(long, value_name = "WHAT", default_value = "verdict")]
    compare: What,
    #[command(flatten)]
    campaign: CampaignArgs,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum What {
    /// Whether an input is accepted
    Verdict,
    /// That, and what is printed for an input that is accepted
    Stdout,
}

pub fn run(args: Args) -> Result<Answer> {
    let compare = match args.compare {
        What::Verdict => Compare::Verdict,
        What::Stdout => Compare::Stdout,
    };
    run_campaign(&args.campaign, Some(compare))
}
