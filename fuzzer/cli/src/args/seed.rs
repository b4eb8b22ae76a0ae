//! The random seed.

use crate::output::say;

#[derive(clap::Args, Clone)]
pub struct SeedArgs {
    /// Makes the run repeatable [default: drawn, and printed]
    #[arg(short, long, value_name = "N")]
    pub seed: Option<u64>,
}

impl SeedArgs {
    /// The seed given, or a new one, which is printed.
    pub fn resolve(&self) -> u64 {
        self.seed.unwrap_or_else(|| {
            let seed = u64::from(rand::random::<u32>());
            say(format_args!("seed: {seed} (repeat this run with --seed {seed})"));
            seed
        })
    }
}
