//! A fuzzing campaign: the LibAFL fuzzer and its folder.
//!
//! A campaign is one or more *jobs*, each a fuzzer with a folder of its own. Jobs pass finds to one
//! another through LLMP, and report to an *overseer*, which keeps the clock and tells the user.

mod afl;
mod broker;
mod events;
mod feedback;
mod folder;
mod hangs;
mod input;
mod job;
mod launch;
mod news;
mod oversee;
mod records;
mod session;
mod shared_memory;
mod tally;

use std::hash::{Hash, Hasher};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc;
use std::time::Duration;

use anyhow::Result;
use vennfuzz_language::product::Product;
use vennfuzz_language::transduce::Transform;
use vennfuzz_language::{Grammar, Limits};
use xxhash_rust::xxh3::Xxh3;

pub use afl::Sample;
pub use folder::Stored;
pub use news::{Ending, Status, Summary, Watcher};
pub use records::{Identity, Line, RuleUse, Triage};
pub use tally::unix_time;

use crate::executor::{PostProcessor, Spec, Target};
use crate::steering;
use events::Events;
use folder::Folder;
use oversee::Stop;

/// Everything that the user asked of a campaign.
pub struct Plan {
    /// The grammar as the user named it.
    pub grammar_name: String,
    /// It is not empty.
    pub product: Arc<Product>,
    pub limits: Limits,
    /// Each job adds what it learns from the target.
    pub steering: steering::Options,
    pub target: Spec,
    pub transform: Option<Transform>,
    pub post_process: Option<PathBuf>,
    pub out: PathBuf,
    /// The first job's folder in `out`.
    pub name: String,
    /// Whether AFL++'s secondary instances should read this one's queue.
    pub main_node: bool,
    pub seed_files: Vec<PathBuf>,
    pub seed: u64,
    pub duration: Option<Duration>,
    /// For all jobs together.
    pub executions: Option<u64>,
    pub stop_on_crash: bool,
    pub jobs: usize,
    pub link: Option<Link>,
    /// The command that started the campaign, quoted for a shell.
    pub command_line: String,
}

/// How this campaign meets those on other machines. Both ports are on the loopback interface.
#[derive(Debug, Clone, Copy)]
pub enum Link {
    Listen(u16),
    Connect(u16),
}

impl Plan {
    fn job_name(&self, job: usize) -> String {
        if job == 0 { self.name.clone() } else { format!("{}_{}", self.name, job + 1) }
    }

    fn identity(&self, target: &Target) -> Identity {
        Identity {
            format: records::FORMAT,
            grammar: self.grammar_name.clone(),
            grammar_fingerprint: fingerprint(&self.product.source),
            target: self.target.shell_words(),
            target_fingerprint: target.fingerprint(),
            command_line: self.command_line.clone(),
        }
    }
}

/// A hash of the rules and lexemes. Layout, comments and weights do not change it.
fn fingerprint(grammar: &Grammar) -> u64 {
    let mut hasher = Xxh3::new();
    grammar.start.hash(&mut hasher);
    for rule in &grammar.rules {
        rule.alternatives.len().hash(&mut hasher);
        rule.alternatives.iter().for_each(|alternative| alternative.symbols.hash(&mut hasher));
    }
    grammar.lexemes.iter().for_each(|lexeme| lexeme.dfa.hash(&mut hasher));
    hasher.finish()
}

/// Runs a campaign to its end. With several jobs this forks, so call it with no other thread.
pub fn run(plan: &Plan, watcher: &mut dyn Watcher) -> Result<Summary> {
    // Whatever can be refused is tried before a folder is touched.
    let target = Target::open(&plan.target)?;
    if let Some(library) = &plan.post_process {
        PostProcessor::open(library, plan.seed)?;
    }
    let listener = (plan.jobs > 1 || plan.link.is_some()).then(|| broker::bind(plan.link));
    let listener = listener.transpose()?;
    let identity = plan.identity(&target);
    let claim = |job| Folder::claim(plan.out.join(plan.job_name(job)), &identity);
    let mut folders = (0..plan.jobs).map(claim).collect::<Result<Vec<_>>>()?;
    let stop = Stop::on_signals()?;

    if let Some(listener) = listener {
        drop(target);
        return launch::run(plan, folders, listener, &stop, watcher);
    }
    let (sender, receiver) = mpsc::channel();
    std::thread::scope(|scope| {
        let overseer = scope.spawn(|| oversee::oversee(plan, receiver, &stop, watcher));
        let tell = move |news| drop(sender.send((0, news)));
        job::run(plan, 0, folders.remove(0), Ok((target, Events::alone())), &stop, &tell);
        drop(tell);
        overseer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
