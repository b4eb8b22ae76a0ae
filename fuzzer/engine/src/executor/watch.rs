//! Holds a run to its limits from outside, so that the target pays nothing for them.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use nix::unistd::Pid;

use super::procfs;
use super::server::{Reply, Server};

/// How long a server may take over what needs none of the target's code, on a busy machine.
pub const PATIENCE: Duration = Duration::from_secs(10);

/// How long a run may go on once the campaign has been told to stop.
const GRACE: Duration = Duration::from_millis(700);

#[derive(Clone)]
pub struct Bounds {
    pub timeout: Duration,
    /// Resident bytes.
    pub memory: u64,
    pub stop: Arc<AtomicBool>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Watched {
    Word(u32),
    Hang,
    OutOfMemory,
    Gone,
}

/// One input, from when it was first seen running.
struct Run {
    number: u32,
    began: Instant,
    cpu_before: Duration,
    /// The time for which it has been seen to sleep.
    asleep: Duration,
}

/// Waits for the server's next word, while `pid` runs the input whose number `current` gives.
///
/// A run's time is what it spends computing or sleeping. Waiting for a core does not count, so a
/// busy machine makes no false hangs.
pub fn watch(
    server: &mut Server,
    pid: Pid,
    bounds: &Bounds,
    mut current: impl FnMut() -> u32,
) -> Watched {
    // Each look interrupts the target, and a timer that is due very soon is dear to set.
    let tick = (bounds.timeout / 2).clamp(Duration::from_millis(2), Duration::from_millis(20));
    let (mut run, mut stopped) = (None::<Run>, None);
    loop {
        match server.receive(tick) {
            Reply::Word(word) => return Watched::Word(word),
            Reply::Gone => return Watched::Gone,
            Reply::Silence => {}
        }
        let number = current();
        let Some(run) = run.as_mut().filter(|run| run.number == number) else {
            let cpu_before = procfs::cpu_time(pid);
            run = Some(Run { number, began: Instant::now(), cpu_before, asleep: Duration::ZERO });
            continue;
        };
        let family = procfs::family(pid);
        if family.iter().any(|&member| procfs::peak_memory(member) > bounds.memory) {
            return Watched::OutOfMemory;
        }
        if !family.iter().any(|&member| procfs::wants_to_run(member)) {
            run.asleep += tick;
        }
        let cpu: Duration = family.iter().map(|&member| procfs::cpu_time(member)).sum();
        let spent = cpu.saturating_sub(run.cpu_before) + run.asleep;
        // The time of children that come and go is not seen, so the clock has the last word.
        let allowed_by_clock = bounds.timeout.saturating_mul(10) + Duration::from_secs(1);
        let elapsed = run.began.elapsed();
        if bounds.stop.load(Relaxed) && stopped.get_or_insert_with(Instant::now).elapsed() > GRACE {
            return Watched::Hang;
        }
        if (spent.min(elapsed) >= bounds.timeout || elapsed >= allowed_by_clock)
            && current() == number
        {
            // It may have finished while we were not running ourselves, or be busy dying.
            let is_reporting = memchr::memmem::find(server.stderr.text(), b"==ERROR: ").is_some();
            return match server.receive(if is_reporting { PATIENCE } else { Duration::ZERO }) {
                Reply::Word(word) => Watched::Word(word),
                _ => Watched::Hang,
            };
        }
    }
}
