//! The request to stop, within one process.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::{Context, Result};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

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

    /// Whether a signal has come since this was last asked.
    pub fn take_signal(&self) -> bool {
        self.signalled.swap(false, Relaxed)
    }
}
