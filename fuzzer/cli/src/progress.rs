//! Progress of long work: a bar on a terminal, and a plain line now and then elsewhere.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

/// Reports from a thread of its own, so a step that takes long still shows life. Quick work prints
/// nothing. The bar is erased when this is dropped.
pub struct Progress {
    done: Arc<AtomicU64>,
    reporter: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    pub fn start(doing: &str, total: Option<u64>) -> Progress {
        Progress::spawn(doing, total, io::stderr().is_terminal())
    }

    /// For work that streams results: if they go to the terminal, they are the progress.
    pub fn beside_results(doing: &str, total: Option<u64>) -> Progress {
        match io::stdout().is_terminal() {
            true => Progress { done: Arc::default(), reporter: None },
            false => Progress::start(doing, total),
        }
    }

    fn spawn(doing: &str, total: Option<u64>, terminal: bool) -> Progress {
        let done = Arc::new(AtomicU64::new(0));
        let (stop, stopped) = mpsc::channel();
        let (doing, counter, began) = (doing.to_owned(), done.clone(), Instant::now());
        let reporter = thread::spawn(move || {
            let period = Duration::from_millis(if terminal { 250 } else { 5000 });
            let mut drawn = false;
            while stopped.recv_timeout(period) == Err(RecvTimeoutError::Timeout) {
                let line =
                    describe(&doing, counter.load(Relaxed), total, began.elapsed(), terminal);
                drawn = terminal;
                let _ = if terminal {
                    write!(io::stderr(), "{line}\x1b[K\r")
                } else {
                    writeln!(io::stderr(), "{line}")
                };
            }
            if drawn {
                let _ = write!(io::stderr(), "\x1b[K");
            }
        });
        Progress { done, reporter: Some((stop, reporter)) }
    }

    #[inline]
    pub fn add(&self, steps: u64) {
        self.done.fetch_add(steps, Relaxed);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, reporter)) = self.reporter.take() {
            drop(stop);
            let _ = reporter.join();
        }
    }
}

fn describe(doing: &str, done: u64, total: Option<u64>, elapsed: Duration, bar: bool) -> String {
    const WIDTH: usize = 24;
    let seconds = elapsed.as_secs();
    match total {
        Some(total) if bar => {
            let full = (WIDTH as f64 * done.min(total) as f64 / total.max(1) as f64) as usize;
            format!("{doing} [{:-<WIDTH$}] {done}/{total}, {seconds} s", "#".repeat(full))
        }
        Some(total) => format!("{doing}: {done}/{total}, {seconds} s"),
        None if done > 0 => format!("{doing}: {done}, {seconds} s"),
        None => format!("{doing}: {seconds} s"),
    }
}
