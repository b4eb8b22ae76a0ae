//! Keeps a campaign's clock, adds up what its jobs report, and decides when it stops.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use rustc_hash::FxHashSet;
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

use super::news::{Ending, News, Summary, Watcher};
use super::plan::Plan;
use super::records::Triage;
use super::status::Status;

const TICK: Duration = Duration::from_millis(100);
/// `timeout` signals a process and then its group, so two signals this close are one request.
const SAME_REQUEST: Duration = Duration::from_secs(1);

/// A job ends within two seconds of being told to. After this, it is not waited for.
const OVERDUE: Duration = Duration::from_secs(3);
/// Preparing is not charged to `-V`, for this long.
const LONGEST_PREPARATION: Duration = Duration::from_secs(120);

/// The request to stop, within one process.
pub struct Stop {
    pub flag: Arc<AtomicBool>,
    signalled: Arc<AtomicBool>,
}

impl Stop {
    pub fn on_signals() -> Result<Stop> {
        let stop = Stop { flag: Arc::default(), signalled: Arc::default() };
        let unread = Arc::default();
        // With SIGXFSZ caught, a write past `ulimit -f` is an error that can be reported.
        let handlers =
            [SIGINT, SIGTERM].map(|signal| [(signal, &stop.flag), (signal, &stop.signalled)]);
        for (signal, flag) in handlers.into_iter().flatten().chain([(SIGXFSZ, &unread)]) {
            signal_hook::flag::register(signal, flag.clone()).context("cannot catch signals")?;
        }
        Ok(stop)
    }

    pub fn request(&self) {
        self.flag.store(true, Relaxed);
    }

    pub fn is_requested(&self) -> bool {
        self.flag.load(Relaxed)
    }
}

struct Overseer<'a> {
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
    /// Jobs often have the same thing to say.
    said: FxHashSet<String>,
    link: String,
    ending: Option<Ending>,
    failure: Option<String>,
}

/// Listens until every job has hung up. Each piece of news comes with the number of its job.
pub fn oversee(
    plan: &Plan,
    news: Receiver<(usize, News)>,
    stop: &Stop,
    watcher: &mut dyn Watcher,
) -> Result<Summary> {
    let mut overseer = Overseer {
        plan,
        stop,
        watcher,
        began: Instant::now(),
        started: None,
        stopping: None,
        interrupted: None,
        jobs: vec![None; plan.jobs],
        crashes: Vec::new(),
        announced: FxHashSet::default(),
        said: FxHashSet::default(),
        link: String::new(),
        ending: None,
        failure: None,
    };
    let mut next_tick = overseer.began;
    loop {
        match news.recv_timeout(next_tick.saturating_duration_since(Instant::now())) {
            Ok((job, news)) => overseer.hear(job, news),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if Instant::now() >= next_tick {
            overseer.tick();
            next_tick = Instant::now() + TICK;
        }
    }
    match overseer.failure.take() {
        Some(failure) => Err(anyhow!(failure)),
        None => Ok(overseer.summary()),
    }
}

impl Overseer<'_> {
    fn status(&self) -> Status {
        let crashes = self.crashes.iter().filter(|(_, fault)| !fault.is_hang()).count();
        Status { crashes, ..Status::of_all(self.jobs.iter().flatten()) }
    }

    fn summary(&self) -> Summary {
        let ending = self.ending.unwrap_or(Ending::Interrupted);
        Summary { ending, status: self.status(), crashes: self.crashes.clone() }
    }

    /// Keeps the latest record of each file, and one file for each fault.
    fn record(&mut self, job: usize, fault: &Triage) {
        let folder = self.plan.out.join(self.plan.job_name(job));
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
        if self.stop.signalled.swap(false, Relaxed) {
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

    fn hear(&mut self, job: usize, news: News) {
        match news {
            News::Status(status) => self.jobs[job] = Some(*status),
            News::Note(text) if self.said.insert(text.clone()) => self.watcher.note(&text),
            News::Warning(text) if self.said.insert(text.clone()) => self.watcher.warn(&text),
            News::Link(text) if text != self.link => {
                self.watcher.note(&text);
                self.link = text;
            }
            News::Note(_) | News::Warning(_) | News::Link(_) | News::Ended(None) => {}
            News::Hang { replay } => self.watcher.hang(&replay),
            News::Started => _ = self.started.get_or_insert_with(Instant::now),
            News::Record(fault) => self.record(job, &fault),
            News::Crash(fault) => {
                self.record(job, &fault);
                if self.announced.insert(fault.signature) {
                    self.watcher.crash(&fault);
                }
            }
            // Each job has its own share of the executions.
            News::Ended(Some(Ending::Executions)) => {
                self.ending.get_or_insert(Ending::Executions);
            }
            News::Ended(Some(ending)) => {
                self.ending.take_if(|earlier| *earlier == Ending::Executions);
                self.end(ending);
            }
            News::Failed(failure) => {
                self.failure.get_or_insert(failure);
                self.stop.request();
            }
        }
    }
}
