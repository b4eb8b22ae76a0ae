//! The functions that no kept input enters, which say what the grammar lacks.

use std::path::{Path, PathBuf};

use anyhow::Result;
use vennfuzz_engine::campaign::Stored;
use vennfuzz_engine::executor::Spec;
use vennfuzz_engine::files;
use vennfuzz_engine::minimize::coverage::{Function, measure};

use crate::cmd::corpus::shared::stage;

const LISTED: usize = 20;

pub struct Functions {
    pub all: usize,
    pub entered: usize,
    /// The largest of the others.
    pub missed: Vec<Function>,
}

impl Functions {
    /// Runs the queue and the crashes of each job. `None` if the target tells no functions.
    pub fn measure(spec: &Spec, jobs: &[Stored]) -> Result<Option<Functions>> {
        let folders =
            jobs.iter().flat_map(|job| ["queue", "crashes"].map(|own| job.path.join(own)));
        let paths = files::list(&folders.filter(|own| own.is_dir()).collect::<Vec<_>>())?;
        let coverage = measure(spec, &paths, &[], &stage)?;
        let (all, missed) = (coverage.functions.len(), coverage.never_entered());
        let entered = all - missed.len();
        Ok((all > 0).then(|| Functions {
            all,
            entered,
            missed: missed.into_iter().take(LISTED).cloned().collect(),
        }))
    }
}

/// The harness library that was fuzzed, if it is still there. A folder may come from anywhere, so
/// it never gets to name a program, a library that came with it, or arguments for one.
pub fn recorded_library(out: &Path, job: &Stored) -> Option<Spec> {
    let words = shlex::split(&job.identity.target)?;
    let [.., dashes, name] = &words[..] else { return None };
    let library = PathBuf::from(name).canonicalize().ok()?;
    let is_library = dashes == "--" && library.extension().is_some_and(|own| own == "so");
    (is_library && !library.starts_with(out.canonicalize().ok()?))
        .then(|| Spec::new(vec![library.into()]))
}
