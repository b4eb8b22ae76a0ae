//! Runs the user's seeds, and repairs of those that do not parse.

use std::path::Path;

use anyhow::Result;
use libafl::state::HasRand;
use vennfuzz_language::edit::Repairer;
use vennfuzz_mutate::tuning::seed;

use super::offer::{offer, unwrap};
use crate::campaign::runner::Job;
use crate::executor::MAX_INPUT;
use crate::files;
use crate::stages::context::{Context, Verdict, Work};
use crate::stages::runner::Origin;

/// How many seeds get a message of their own.
const SEEDS_NAMED: usize = 5;

#[derive(Default)]
pub struct SeedStage {
    /// Built for the first seed that needs it, if the limits allow.
    repairer: Option<Option<Repairer>>,
    taken: usize,
    /// The seeds' bytes that lie in subtrees, and all of them.
    bytes: (usize, usize),
}

impl Work<Job<'_>> for SeedStage {
    fn work(&mut self, cx: &mut Context<Job>) -> Result<()> {
        let (paths, mut troubled) = (&cx.runner.plan.seed_files, 0);
        // Seeds that all crash are no sign of a broken target.
        let first_faults = cx.runner.execution.first_faults.clone();
        for path in paths {
            if cx.runner.is_done() {
                break;
            }
            if let Some(trouble) = self.take(cx, path)? {
                troubled += 1;
                if troubled <= SEEDS_NAMED {
                    cx.runner.recorder.warn(format!("seed {} {trouble}", path.display()));
                }
            }
        }
        let Job { execution, recorder, .. } = cx.runner;
        execution.first_faults = execution.first_faults.take().and(first_faults);
        if troubled > SEEDS_NAMED {
            recorder.warn(format!(
                "{} more seeds do not parse or break a constraint; `vennfuzz parse` says why",
                troubled - SEEDS_NAMED
            ));
        }
        if let (parsed, all) = self.bytes
            && parsed < all
        {
            recorder.note(format!(
                "{}% of the seeds' bytes are in parts that parse",
                100 * parsed / all
            ));
        }
        if self.taken > 0 {
            let (taken, files) = (self.taken, paths.len());
            recorder.note(format!("{taken} inputs from {files} seed files joined the queue"));
        }
        Ok(())
    }
}

impl SeedStage {
    /// Runs a seed, and its repair if it does not parse. Returns what the user should know.
    fn take(&mut self, cx: &mut Context<Job>, path: &Path) -> Result<Option<String>> {
        if path.metadata().is_ok_and(|about| about.len() > MAX_INPUT as u64) {
            return Ok(Some(format!("is over {} MiB: not run", MAX_INPUT >> 20)));
        }
        let seed = match files::read(path) {
            Ok(seed) => seed,
            Err(error) => return Ok(Some(format!("cannot be read: {}", error.root_cause()))),
        };
        let seed = unwrap(cx, &seed).to_vec();
        if cx.runner.recorder.known.contains(&cx.runner.execution.rewriter.framer.key(&seed)) {
            return Ok(None);
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        // Its parts go first, so that the short ones are kept for the edges that they reach.
        let most = (seed::PIECES / cx.runner.plan.seed_files.len()).max(seed::FEWEST_PIECES);
        let cut = cx.fuzzer.grammar.core().cut_up(&seed, most, cx.state.rand_mut());
        self.bytes = (self.bytes.0 + cut.parsed_bytes, self.bytes.1 + seed.len());
        for piece in &cut.pieces {
            if !cx.runner.is_done() {
                let verdict = offer(cx, piece, ("seed", Origin::Seed(&name)), false)?;
                self.taken += usize::from(matches!(verdict, Some(Verdict::Kept { .. })));
            }
        }
        let admitted = self.offer(cx, &seed, "seed", &name)?;
        if cx.fuzzer.is_valid(&seed) {
            return Ok((!admitted).then(|| "breaks a constraint: not run".to_owned()));
        }
        let plan = cx.runner.plan;
        let repairer = self
            .repairer
            .get_or_insert_with(|| Repairer::new(&plan.product.source, &plan.limits).ok());
        let repaired = match repairer.as_ref().and_then(|repairer| repairer.nearest(&seed)) {
            Some(repair) => self.offer(cx, &repair, "repair", &name)?,
            None => false,
        };
        let outcome = match (admitted, repaired) {
            (true, true) => "does not parse: run as it is, and also repaired",
            (true, false) => "does not parse: run as it is, with no repair found nearby",
            (false, true) => "does not parse, and is ruled out as it is: only its repair was run",
            (false, false) => "does not parse, and is ruled out as it is: not run",
        };
        Ok(Some(outcome.to_owned()))
    }

    /// Whether the constraints let it run.
    fn offer(
        &mut self,
        cx: &mut Context<Job>,
        input: &[u8],
        family: &str,
        name: &str,
    ) -> Result<bool> {
        let verdict = offer(cx, input, (family, Origin::Seed(name)), true)?;
        self.taken += usize::from(matches!(verdict, Some(Verdict::Kept { .. })));
        Ok(verdict.is_some())
    }
}
