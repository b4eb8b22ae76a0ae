//! Counts what a job has done, over this run and the earlier ones.

use std::time::{Duration, Instant, SystemTime};

use super::status::Status;
use super::targets::Targets;

pub fn unix_time() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs()
}

pub struct Tally {
    /// Counts of finds are kept up as they happen, and the rest by `refresh`.
    pub status: Status,
    pub began: Instant,
    earlier_seconds: f64,
    earlier_executions: u64,
}

impl Tally {
    pub fn new(earlier: Status) -> Tally {
        Tally {
            began: Instant::now(),
            earlier_seconds: earlier.seconds,
            earlier_executions: earlier.executions,
            status: Status { any_finished: false, doubts: Vec::new(), ..earlier },
        }
    }

    /// Leaves the time spent on preparing out of the figures.
    pub fn begin(&mut self) {
        self.began = Instant::now();
    }

    pub fn milliseconds(&self) -> u64 {
        ((self.earlier_seconds + self.began.elapsed().as_secs_f64()) * 1000.0) as u64
    }

    pub fn executions(&self, target: &Targets) -> u64 {
        self.earlier_executions + target.executions()
    }

    pub fn refresh(&mut self, target: &Targets) {
        let elapsed = self.began.elapsed().as_secs_f64().max(1e-6);
        self.status.seconds = self.earlier_seconds + elapsed;
        self.status.executions = self.executions(target);
        self.status.latest_executions = target.executions();
        self.status.overlooked = target.overlooked();
        self.status.speed = target.executions() as f64 / elapsed;
        self.status.target_share = (target.time_in_target().as_secs_f64() / elapsed).min(1.0);
        self.status.peak_memory = own_peak_memory() + target.peak_memory();
        self.status.instrumented = if target.is_black_box() { 0 } else { target.edge_count() };
        self.status.diff = target.panel().map(|panel| panel.status.clone());
        if let Some(diff) = self.status.diff.as_ref().filter(|_| !target.is_black_box()) {
            // The fuzzer's own count includes combinations of outcomes.
            self.status.edges = diff.targets.iter().map(|target| target.edges).sum();
        }
    }
}

fn own_peak_memory() -> u64 {
    use nix::sys::resource::{UsageWho, getrusage};
    getrusage(UsageWho::RUSAGE_SELF).map_or(0, |usage| usage.max_rss() as u64 * 1024)
}

/// Times work that is done now and then, and less often the longer it takes.
pub struct Timer {
    period: Duration,
    next: Instant,
}

impl Timer {
    /// Rounds are spaced so that they take at most one part in this many of the time.
    const SPACING: u32 = 200;

    /// It is due at once.
    pub fn every(period: Duration) -> Timer {
        Timer { period, next: Instant::now() }
    }

    /// If it is due, the moment to give to `done`.
    pub fn start(&self) -> Option<Instant> {
        Some(Instant::now()).filter(|now| *now >= self.next)
    }

    pub fn done(&mut self, started: Instant) {
        let pause = (started.elapsed() * Self::SPACING).clamp(self.period, self.period * 12);
        self.next = Instant::now() + pause;
    }
}
