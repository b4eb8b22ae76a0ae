//! What a report is about: every job in a folder, taken together.

use std::path::PathBuf;

use vennfuzz_engine::campaign::{
    Difference, PayingRegex, RuleUse, Status, Stored, Triage, paying_regexes,
};
use vennfuzz_setup::text::shell_word;

use super::functions::Functions;
use crate::cmd::explain::record::{self, Record};

const BEST_REGEXES: usize = 20;

pub struct Report<'a> {
    pub jobs: &'a [Stored],
    pub status: Status,
    pub faults: Vec<(&'a Stored, &'a Triage)>,
    /// What `explain` found, for the faults that are not fixed.
    pub causes: Vec<Record>,
    /// What `diff` found, each with its job's folder.
    pub differences: Vec<(PathBuf, Difference)>,
    /// Those of the job with the longest queue, since jobs share their finds.
    pub rules: &'a [RuleUse],
    pub functions: Option<Functions>,
    /// Each with a command that draws inputs under it.
    pub regexes: Vec<(PayingRegex, String)>,
}

impl Report<'_> {
    pub fn new(jobs: &[Stored], functions: Option<Functions>) -> Report<'_> {
        let faults = Stored::faults(jobs);
        let mut status = Status::of_all(jobs.iter().map(|job| &job.checkpoint.status));
        status.crashes =
            faults.iter().filter(|(_, crash)| crash.is_live() && !crash.is_hang()).count();
        let fullest = jobs.iter().max_by_key(|job| job.checkpoint.status.queue);
        let mut regexes = Vec::new();
        for job in jobs {
            regexes.extend(paying_regexes(&job.path, BEST_REGEXES).into_iter().map(|own| {
                let [grammar, regex] = [&job.identity.grammar, &own.regex].map(shell_word);
                (own, format!("vennfuzz sample {grammar} --match {regex}"))
            }));
        }
        regexes.sort_by_key(|(own, _)| std::cmp::Reverse((own.new_edges, own.finds)));
        regexes.truncate(BEST_REGEXES);
        let rules = fullest.map_or(&[][..], |job| &job.checkpoint.rules);
        let (causes, differences) = (causes(jobs), Stored::differences(jobs));
        Report { jobs, status, causes, differences, faults, rules, functions, regexes }
    }

    /// The command that would explain the crashes, if some are not explained.
    pub fn to_explain(&self) -> Option<String> {
        let is_explained = |crash: &Triage| self.causes.iter().any(|cause| cause.is_about(crash));
        let mut live = self.faults.iter().filter(|(_, crash)| crash.is_live() && !crash.is_hang());
        let (job, _) = live.find(|(_, crash)| !is_explained(crash))?;
        let out = job.path.parent().filter(|_| self.jobs.len() > 1).unwrap_or(&job.path);
        let (grammar, out) = (shell_word(&job.identity.grammar), shell_word(out));
        Some(format!("vennfuzz explain {grammar} -i {out} {}", job.identity.target))
    }

    pub fn unused_rules(&self) -> Vec<&str> {
        self.rules.iter().filter(|rule| rule.inputs == 0).map(|rule| &rule.name[..]).collect()
    }
}

fn causes(jobs: &[Stored]) -> Vec<Record> {
    let mut all: Vec<Record> = Vec::new();
    for job in jobs {
        for mut cause in record::stored(&job.path) {
            if !job.crashes.iter().any(|crash| crash.is_live() && cause.is_about(crash)) {
                continue;
            }
            cause
                .files
                .iter_mut()
                .for_each(|file| *file = job.path.join(&file).display().to_string());
            match all
                .iter_mut()
                .find(|own| (&own.pattern, &own.regex) == (&cause.pattern, &cause.regex))
            {
                Some(same) => same.files.append(&mut cause.files),
                None => all.push(cause),
            }
        }
    }
    all
}
