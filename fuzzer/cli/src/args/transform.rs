//! Rewriting inputs on their way out.

use anyhow::{Context, Result};
use vennfuzz_language::Limits;
use vennfuzz_language::transduce::{Expression, Transform};

#[derive(clap::Args, Clone, Default)]
pub struct TransformArgs {
    /// Rewrite each input on its way out, as `transduce` does, e.g. '(?url)*' (repeats, in order)
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub transform: Vec<String>,
}

impl TransformArgs {
    /// `None` if the flag was not given.
    pub fn compile(&self, limits: &Limits) -> Result<Option<Transform>> {
        let parsed: Result<Vec<_>, _> =
            self.transform.iter().map(|e| Expression::parse(e)).collect();
        let parsed = parsed.context("--transform")?;
        let transform =
            parsed.split_first().map(|(first, then)| Transform::new(first, then, limits));
        transform.transpose().context("--transform")
    }
}
