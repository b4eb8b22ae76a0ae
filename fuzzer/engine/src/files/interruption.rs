//! Holds back the signals that end a program, until what is half done has been settled.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use anyhow::Result;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

/// Signals are only noted, until this is dropped.
pub struct Interruption {
    signal: Arc<AtomicUsize>,
    over: Arc<AtomicBool>,
}

impl Interruption {
    pub fn defer() -> Result<Interruption> {
        let own = Interruption { signal: Arc::default(), over: Arc::default() };
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            flag::register_conditional_default(signal, own.over.clone())?;
            flag::register_usize(signal, own.signal.clone(), signal as usize)?;
        }
        Ok(own)
    }

    pub fn has_come(&self) -> bool {
        self.signal.load(SeqCst) != 0
    }

    /// Lets the signal, if one came, end the program.
    pub fn deliver(self) -> Result<()> {
        match self.signal.load(SeqCst) {
            0 => Ok(()),
            signal => Ok(low_level::emulate_default_handler(signal as i32)?),
        }
    }
}

impl Drop for Interruption {
    fn drop(&mut self) {
        self.over.store(true, SeqCst);
    }
}
