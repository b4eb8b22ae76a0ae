//! What a report is about: every job in a folder, taken together.

use vennfuzz_engine::campaign::{PayingRegex, RuleUse, Status, Stored, Triage, paying_regexes};
use vennfuzz_setup::text::shell_word;

use super::functions::Functions;

const BEST_REGEXES: usize = 20;

pub struct Report<'a> {
    pub jobs: &'a [Stored],
    pub status: Status,
    pub faults: Vec<(&'a Stored, &'a Triage)>,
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
        Report { jobs, status, faults, rules, functions, regexes }
    }

    pub fn unused_rules(&self) -> Vec<&str> {
        self.rules.iter().filter(|rule| rule.inputs == 0).map(|rule| &rule.name[..]).collect()
    }
}
