//! Reads what a target prints, however much that is, in bounded memory.

use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::AsRawFd;
use std::path::PathBuf;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result};
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use regex::bytes::Regex;
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64_with_seed};

/// This much is kept, and the rest only hashed.
const KEPT: usize = 1 << 20;
/// A target that fills the pipe waits at most this long for it to be emptied.
const PAUSE: Duration = Duration::from_millis(5);

/// Each target's `@@` file is in a folder of its own, whose name says nothing about the input.
static OWN_FOLDER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new("vennfuzz-[0-9A-Za-z]{6}/input").expect("it is well formed"));

/// AFL++'s driver for libFuzzer harnesses prints this first.
static BANNER: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?s-u)\A=+ INFO =+\nThis binary is built for (?i:afl).*?\n=+\n")
        .expect("it is well formed")
});

pub struct Stdout {
    writer: PipeWriter,
    reading: Arc<Mutex<Reading>>,
}

struct Reading {
    pipe: PipeReader,
    buffer: Box<[u8]>,
    start: Vec<u8>,
    rest: Option<Xxh3Default>,
}

impl Stdout {
    pub fn new() -> Result<Stdout> {
        let (pipe, writer) = io::pipe().context("cannot open a pipe for a target's stdout")?;
        fcntl(&pipe, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        // A smaller one only makes a long output slower.
        let _ = fcntl(&pipe, FcntlArg::F_SETPIPE_SZ(KEPT as i32));
        let buffer = vec![0; 1 << 16].into();
        let reading = Arc::new(Mutex::new(Reading { pipe, buffer, start: Vec::new(), rest: None }));
        let weak = Arc::downgrade(&reading);
        std::thread::spawn(move || {
            while weak.upgrade().map(|reading| drop(drained(&reading))).is_some() {
                std::thread::sleep(PAUSE);
            }
        });
        Ok(Stdout { writer, reading })
    }

    /// For the target to write to.
    pub fn path(&self) -> PathBuf {
        format!("/proc/self/fd/{}", self.writer.as_raw_fd()).into()
    }

    pub fn clear(&self) {
        let mut reading = drained(&self.reading);
        reading.start.clear();
        reading.rest = None;
    }

    /// The start of what was printed since `clear`, and a hash of all of it.
    pub fn take(&self) -> (Vec<u8>, u64) {
        let reading = drained(&self.reading);
        let own = &reading.start[BANNER.find(&reading.start).map_or(0, |banner| banner.end())..];
        let start = OWN_FOLDER.replace_all(own, b"vennfuzz-XXXXXX/input").into_owned();
        let hash = xxh3_64_with_seed(&start, reading.rest.as_ref().map_or(0, Xxh3Default::digest));
        (start, hash)
    }
}

fn drained(reading: &Mutex<Reading>) -> MutexGuard<'_, Reading> {
    let mut guard = reading.lock().unwrap_or_else(PoisonError::into_inner);
    let Reading { pipe, buffer, start, rest } = &mut *guard;
    // No more than a full pipe, since a target may never stop printing.
    for _ in 0..=KEPT / buffer.len() {
        let read = pipe.read(buffer).unwrap_or(0);
        let (kept, beyond) = buffer[..read].split_at(read.min(KEPT - start.len()));
        start.extend_from_slice(kept);
        if !beyond.is_empty() {
            rest.get_or_insert_default().update(beyond);
        }
        if read < buffer.len() {
            break;
        }
    }
    guard
}
