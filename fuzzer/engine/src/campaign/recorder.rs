//! What a job writes down and tells: its folder, its figures and its events.

use std::time::Duration;

use anyhow::Result;
use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_64;

use super::afl::AflFiles;
use super::folder::{CHECKPOINT, Folder, Subfolder, id_of};
use super::job_event::JobEvent;
use super::plan::Plan;
use super::records::{Checkpoint, Line};
use super::regex_log::RegexLog;
use super::tally::{Tally, Timer};
use super::targets::Targets;
use crate::stages::corpus::Input;
use crate::stages::runner::{Origin, Record};

const PUBLISHING: Duration = Duration::from_millis(200);

pub struct Recorder<'p> {
    pub folder: Folder,
    pub tally: Tally,
    /// The last one written, or read at the start.
    pub checkpoint: Checkpoint,
    /// Hashes of the saved inputs, and of those from elsewhere that have been tried.
    pub known: FxHashSet<u64>,
    pub tell: &'p dyn Fn(JobEvent),
    /// With the last id of earlier runs.
    pub regexes: (RegexLog, u64),
    afl: AflFiles,
    publishing: Timer,
    has_started: bool,
    /// How many kinds of overlooked runs the user has been told of.
    overlooked: usize,
    /// A repeatable run gives the same names too.
    names_have_times: bool,
}

impl<'p> Recorder<'p> {
    pub fn open(
        plan: &Plan,
        job: usize,
        folder: Folder,
        tell: &'p dyn Fn(JobEvent),
    ) -> Result<Recorder<'p>> {
        let checkpoint = folder.read_json(CHECKPOINT).unwrap_or_else(|error| {
            tell(JobEvent::Warning(format!(
                "{error:#}; the steering starts afresh from the queue"
            )));
            None
        });
        let checkpoint: Checkpoint = checkpoint.unwrap_or_default();
        Ok(Recorder {
            afl: AflFiles::create(plan, &folder, plan.main_node && job == 0)?,
            regexes: RegexLog::open(&folder.path)?,
            folder,
            tally: Tally::new(checkpoint.status.clone()),
            checkpoint,
            known: FxHashSet::default(),
            tell,
            has_started: false,
            overlooked: 0,
            publishing: Timer::every(PUBLISHING),
            names_have_times: !plan.is_repeatable(),
        })
    }

    pub fn note(&self, text: String) {
        (self.tell)(JobEvent::Note(text));
    }

    pub fn warn(&self, text: String) {
        (self.tell)(JobEvent::Warning(text));
    }

    /// Publishes the figures if that is due, or if they are the last.
    pub fn publish(&mut self, target: &mut Targets, last: bool) -> Result<()> {
        if !self.has_started && target.executions() > 0 {
            self.has_started = true;
            self.publishing = Timer::every(PUBLISHING);
            (self.tell)(JobEvent::Started);
        }
        let Some(started) = self.publishing.start().or(last.then_some(self.tally.began)) else {
            return Ok(());
        };
        target.take_warning().into_iter().for_each(|warning| self.warn(warning));
        // The summary has the final counts.
        let overlooked = target.overlooked();
        for runs in overlooked[self.overlooked..].iter().filter(|_| !last) {
            self.warn(runs.warning(target.executions()));
        }
        self.overlooked = overlooked.len();
        self.tally.refresh(target);
        (self.tell)(JobEvent::Status(Box::new(self.tally.status.clone())));
        self.afl.update(&self.tally.status, last)?;
        self.publishing.done(started);
        Ok(())
    }

    /// Saves an input under a name in AFL++'s manner, which starts with `prefix`.
    pub fn save(
        &mut self,
        (subfolder, prefix): (Subfolder, &str),
        input: &Input,
        origin: Origin,
        record: Record,
        target: &Targets,
    ) -> Result<String> {
        let time = if self.names_have_times { self.tally.milliseconds() } else { 0 };
        let when = format!("time:{time},execs:{}", self.tally.executions(target));
        let label = match origin {
            Origin::Draw => {
                let parent = record.parent.as_deref().and_then(id_of);
                let source = parent.map(|id| format!("src:{id:06},")).unwrap_or_default();
                format!("{source}{when},op:{}", name_part(&record.family))
            }
            Origin::Seed(name) => format!("{when},orig:{}", name_part(name)),
            Origin::Peer => format!("sync:peer,{when}"),
            Origin::Neighbour(name, id) => format!("sync:{},src:{id:06}", name_part(name)),
        };
        let suffix =
            if subfolder == Subfolder::Queue && record.new_edges > 0 { ",+cov" } else { "" };
        let Record { family, regex, regex_id, valid, new_edges, parent, distance, avoid } = record;
        let line = Line {
            family,
            regex,
            regex_id,
            valid,
            new_edges,
            parent,
            distance,
            avoid,
            ..Line::default()
        };
        if subfolder != Subfolder::Crashes {
            self.known.insert(xxh3_64(&input.drawn));
        }
        Ok(self.folder.save(subfolder, &format!("{prefix}{label}{suffix}"), input, line)?.file)
    }
}

/// Text that is safe and short enough for a file's name.
fn name_part(text: &str) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() || "._-".contains(c) { c } else { '_' };
    text.chars().map(safe).take(64).collect()
}
