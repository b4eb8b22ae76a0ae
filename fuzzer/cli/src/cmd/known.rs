//! `--known`, which several commands take.

use std::path::PathBuf;

use anyhow::{Context, Result};
use vennfuzz_engine::executor::Spec;
use vennfuzz_engine::files;
use vennfuzz_engine::minimize::known::Known;
use vennfuzz_setup::text::printable;

use crate::output::warn;

#[derive(clap::Args, Clone)]
pub struct KnownArgs {
    /// Files that show known faults. A fault with the same cause is listed, but fails nothing; repeats
    #[arg(long, value_name = "DIR")]
    known: Vec<PathBuf>,
}

impl KnownArgs {
    pub fn files(&self) -> Result<Vec<PathBuf>> {
        files::list(&self.known).context("--known")
    }

    /// Runs the files, and points out those that no longer crash or hang.
    pub fn examine(&self, spec: &Spec) -> Result<Known> {
        let (known, harmless) = Known::examine(spec, &self.files()?).context("--known")?;
        point_out(&harmless);
        Ok(known)
    }
}

pub fn point_out(harmless: &[PathBuf]) {
    for path in harmless {
        warn(format_args!(
            "{} no longer shows a fault; move it from --known to the regression corpus, so that \
             the fault's return fails the run",
            printable(path.as_os_str().as_encoded_bytes())
        ));
    }
}
