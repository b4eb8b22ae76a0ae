//! What a campaign knows of the crashes in its folder.

use std::path::{Path, PathBuf};

use anyhow::Result;
use vennfuzz_engine::campaign::Stored;
use vennfuzz_engine::executor::frame::Framing;
use vennfuzz_engine::files;
use vennfuzz_language::Limits;

use super::record::{self, Record};
use crate::output::warn;

/// The most kept inputs that are run to judge a regex to avoid.
const MOST_ORDINARY: usize = 3000;

/// It has no jobs if the path has nothing to do with a campaign.
#[derive(Default)]
pub struct Campaign {
    jobs: Vec<Stored>,
    /// Whether the path is the folder of the campaign or of a job, and not something in one.
    is_whole: bool,
}

impl Campaign {
    pub fn around(path: &Path) -> Campaign {
        if let Ok(jobs) = Stored::read_all(path) {
            return Campaign { jobs, is_whole: true };
        }
        let real = path.canonicalize().unwrap_or_default();
        let job = real.ancestors().skip(1).take(2).find(|own| own.join("campaign.json").is_file());
        Campaign {
            jobs: job.and_then(|own| Stored::read_all(own).ok()).unwrap_or_default(),
            is_whole: false,
        }
    }

    /// Its crashes and their variants, if the whole of it was named.
    pub fn crashes(&self) -> Option<Vec<PathBuf>> {
        let of_job = |job: &Stored| -> Vec<PathBuf> {
            let crashes = job.crashes.iter().filter(|crash| !crash.is_hang());
            crashes
                .flat_map(|own| [&own.file].into_iter().chain(&own.variants))
                .map(|file| job.path.join(file))
                .collect()
        };
        self.is_whole.then(|| self.jobs.iter().flat_map(of_job).collect())
    }

    /// For the frame that it found by itself, if it did.
    pub fn framing(&self, limits: &Limits) -> Result<Option<Framing>> {
        let Some(frame) = self.jobs.iter().find_map(|job| job.checkpoint.frame.as_ref()) else {
            return Ok(None);
        };
        let [prefix, suffix] = frame.patterns();
        Framing::new(prefix.as_deref(), suffix.as_deref(), limits)
    }

    /// The texts of the longest queue, or an even share of them.
    pub fn queue(&self, framing: Option<&Framing>) -> Vec<Vec<u8>> {
        let job = self.jobs.iter().max_by_key(|job| job.checkpoint.status.queue);
        let paths =
            job.and_then(|job| files::list(&[job.path.join("queue")]).ok()).unwrap_or_default();
        let text = |whole: Vec<u8>| match framing {
            Some(framing) => Some(framing.split(&whole, |_| false)?.1.to_vec()),
            None => Some(whole),
        };
        let step = paths.len().div_ceil(MOST_ORDINARY).max(1);
        paths.iter().step_by(step).filter_map(|path| text(files::read(path).ok()?)).collect()
    }

    /// Leaves the causes in each job whose files they explain, for `report`.
    pub fn store(&self, records: &[Record]) {
        for job in &self.jobs {
            if let Err(error) = record::store(&job.path, records) {
                warn(format_args!("`report` will not show these patterns: {error:#}"));
            }
        }
    }
}
