//! Keeps a campaign's clock, adds up what its jobs report, and decides when it stops.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use rustc_hash::FxHashSet;
use signal_hook::consts::SIGINT;

use super::diff::ledger::Ledger;
use super::job_event::{Ending, JobEvent, Summary, Watcher};
use super::plan::Plan;
use super::records::Triage;
use super::status::Status;
use super::stop::Stop;

const TICK: Duration = Duration::from_millis(100);
/// `timeout` signals a process and then its group, so two signals this close are one request.
const SAME_REQUEST: Duration = Duration::from_secs(1);

/// A job ends within two seconds of being told to. After this, it is not waited for.
const OVERDUE: Duration = Duration::from_secs(3);
/// Preparing is not charged to `-V`, for this long.
const LONGEST_PREPARATION: Duration = Duration::from_secs(120);

struct Monitor<'a> {
    plan: &'a Plan,
    stop: &'a Stop,
    watcher: &'a mut dyn Watcher,
    began: Instant,
    /// When the first run was made.
    started: Option<Instant>,
    stopping: Option<Instant>,
    interrupted: Option<Instant>,
    jobs: Vec<Option<Status>>,
    crashes: Vec<(PathBuf, Triage)>,
    /// The signatures of those that the user has been told of.
    announced: FxHashSet<u64>,
    ledger: Ledger,
    /// Jobs often have the same thing to say.
    said: FxHashSet<String>,
    link: String,
    ending: Option<Ending>,
    failure: Option<String>,
}

/// Listens until every job has hung up. Each event comes with the number of its job.
pub fn watch(
    plan: &Plan,
    events: Receiver<(usize, JobEvent)>,
    stop: &Stop,
    watcher: &mut dyn Watcher,
) -> Result<Summary> {
    let mut monitor = Monitor {
        plan,
        stop,
        watcher,
        began: Instant::now(),
        started: None,
        stopping: None,
        interrupted: None,
        jobs: vec![None; plan.jobs],
        crashes: Vec::new(),
        ledger: Ledger::default(),
        announced: FxHashSet::default(),
        said: FxHashSet::default(),
        link: String::new(),
        ending: None,
        failure: None,
    };
    let mut next_tick = monitor.began;
    loop {
        match events.recv_timeout(next_tick.saturating_duration_since(Instant::now())) {
            Ok((job, event)) => monitor.hear(job, event),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if Instant::now() >= next_tick {
            monitor.tick();
            next_tick = Instant::now() + TICK;
        }
    }
    match monitor.failure.take() {
        Some(failure) => Err(anyhow!(failure)),
        None => Ok(monitor.summary()),
    }
}

impl Monitor<'_> {
    fn status(&self) -> Status {
        let crashes = self.crashes.iter().filter(|(_, fault)| !fault.is_hang()).count();
        let mut status = Status { crashes, ..Status::of_all(self.jobs.iter().flatten()) };
        status.diff.iter_mut().for_each(|diff| diff.differences = self.ledger.differences().len());
        status
    }

    fn summary(&self) -> Summary {
        let ending = self.ending.unwrap_or(Ending::Interrupted);
        Summary {
            ending,
            status: self.status(),
            crashes: self.crashes.clone(),
            differences: self.ledger.differences(),
            unstable: self.ledger.unstable.clone(),
        }
    }

    fn folder(&self, job: usize) -> PathBuf {
        self.plan.out.join(self.plan.job_name(job))
    }

    /// Keeps the latest record of each file, and one file for each fault.
    fn record(&mut self, job: usize, fault: &Triage) {
        let folder = self.folder(job);
        let own =
            self.crashes.iter().position(|(at, known)| *at == folder && known.file == fault.file);
        own.into_iter().for_each(|at| drop(self.crashes.remove(at)));
        if fault.is_live()
            && self.crashes.iter().all(|(_, known)| known.signature != fault.signature)
        {
            self.crashes.insert(own.unwrap_or(self.crashes.len()), (folder, fault.clone()));
        }
    }

    fn end(&mut self, ending: Ending) {
        self.ending.get_or_insert(ending);
        self.stop.request();
    }

    fn tick(&mut self) {
        if self.stop.take_signal() {
            if self.interrupted.get_or_insert_with(Instant::now).elapsed() > SAME_REQUEST {
                // As safe as any kill: the folder is always ready to resume from.
                self.watcher.note("stopped at once");
                std::process::exit(128 + SIGINT);
            }
            self.end(Ending::Interrupted);
        }
        let elapsed = self.began.elapsed();
        let fuzzed = self.started.unwrap_or(self.began + LONGEST_PREPARATION).elapsed();
        if self.plan.duration.is_some_and(|duration| fuzzed >= duration) {
            self.end(Ending::Time);
        }
        let is_overdue = self.stop.is_requested()
            && self.stopping.get_or_insert_with(Instant::now).elapsed() > OVERDUE;
        if is_overdue && self.failure.is_none() {
            self.watcher.note("stopped without waiting for the work in hand");
            self.watcher.abandon(self.summary());
        }
        let status = self.status();
        self.watcher.status(&status, elapsed);
    }

    fn hear(&mut self, job: usize, event: JobEvent) {
        match event {
            JobEvent::Status(status) => self.jobs[job] = Some(*status),
            JobEvent::Note(text) if self.said.insert(text.clone()) => self.watcher.note(&text),
            JobEvent::Warning(text) if self.said.insert(text.clone()) => self.watcher.warn(&text),
            JobEvent::Link(text) if text != self.link => {
                self.watcher.note(&text);
                self.link = text;
            }
            JobEvent::Note(_)
            | JobEvent::Warning(_)
            | JobEvent::Link(_)
            | JobEvent::Ended(None) => {}
            JobEvent::Hang { replay } => self.watcher.hang(&replay),
            JobEvent::Started => _ = self.started.get_or_insert_with(Instant::now),
            JobEvent::Record(fault) => self.record(job, &fault),
            JobEvent::Crash(fault) => {
                self.record(job, &fault);
                if self.announced.insert(fault.signature) {
                    self.watcher.crash(&fault);
                }
            }
            JobEvent::Difference(difference) => {
                if self.ledger.add(self.folder(job), &difference) {
                    self.watcher.difference(&self.folder(job), &difference);
                }
            }
            JobEvent::Unstable(unstable) => {
                let number = unstable.target + 1;
                if self.ledger.add_unstable(self.folder(job), unstable) {
                    self.watcher.warn(&format!(
                        "target {number} is unstable: it does not always give one input the same answer"
                    ));
                }
            }
            // Each job has its own share of the executions.
            JobEvent::Ended(Some(Ending::Executions)) => {
                self.ending.get_or_insert(Ending::Executions);
            }
            JobEvent::Ended(Some(ending)) => {
                self.ending.take_if(|earlier| *earlier == Ending::Executions);
                self.end(ending);
            }
            JobEvent::Failed(failure) => {
                self.failure.get_or_insert(failure);
                self.stop.request();
            }
        }
    }
}
