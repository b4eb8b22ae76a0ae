//! `--learn`: fitting a grammar's weights to example files.

use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use vennfuzz_engine::files;
use vennfuzz_language::exact::Uses;
use vennfuzz_language::parse::Parser;
use vennfuzz_language::{Grammar, Limits};

use crate::output::{say, warn};
use crate::progress::Progress;

#[derive(clap::Args, Clone, Default)]
pub struct WeightArgs {
    /// Fit the grammar's weights to the example files in this folder (repeats)
    #[arg(long, value_name = "DIR")]
    learn: Vec<PathBuf>,
}

impl WeightArgs {
    pub fn is_given(&self) -> bool {
        !self.learn.is_empty()
    }

    /// The same grammar, with the weights of the examples that it accepts.
    pub fn apply(&self, mut source: Grammar, limits: &Limits) -> Result<Grammar> {
        let Some(folder) = self.learn.first() else { return Ok(source) };
        let paths = files::list(&self.learn).context("--learn")?;
        let (parser, mut uses) = (Parser::new(&source, limits), Uses::new(&source));
        let mut rejected = Vec::new();
        let progress = Progress::start("learning", Some(paths.len() as u64));
        for path in &paths {
            let input = files::read(path)?;
            // An editor ends a file with a newline, which many grammars do not allow.
            let spellings = [Some(&input[..]), input.strip_suffix(b"\n")].into_iter().flatten();
            let tree = spellings.map(|text| parser.tree(text)).find_map(Result::transpose);
            match tree.transpose().with_context(|| path.display().to_string())? {
                Some(tree) => uses.add(&tree),
                None => rejected.push(path.display()),
            }
            progress.add(1);
        }
        drop(progress);
        let (all, used) = (paths.len(), paths.len() - rejected.len());
        match rejected.first() {
            None if all == 0 => bail!("--learn: there is no file in {}", folder.display()),
            None => say(format_args!("weights learned from {all} of {all} files")),
            Some(first) if used == 0 => bail!(
                "--learn: the grammar accepts none of the files; `vennfuzz parse` says what is wrong with {first}"
            ),
            Some(first) => warn(format_args!(
                "weights learned from {used} of {all} files; the grammar rejects the others, such as {first}"
            )),
        }
        uses.fit(&mut source);
        Ok(source)
    }
}
