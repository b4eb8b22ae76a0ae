//! Decides whether a run was a crash, and gives it a kind and a place that are the same for one
//! fault and differ between faults.

mod place;
mod report;
pub mod shape;
mod symbols;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use nix::sys::signal::Signal;
use regex::bytes::Regex;
use serde::{Deserialize, Serialize};

use self::symbols::Symbols;
use super::driver::{Driver, End};
use super::watch::Bounds;
use super::{Crash, Outcome, Spec};

pub const OUT_OF_MEMORY: &str = "out of memory";
const STACK_OVERFLOW: &str = "stack overflow";

/// An address as the ELF file itself counts, which does not change from run to run.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Address {
    pub module: PathBuf,
    pub address: u64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Stack {
    /// The innermost first.
    pub frames: Vec<Address>,
    pub overflow: bool,
    /// Of the statements that were watched, the last to be reached for the first time.
    pub last_statement: Option<u64>,
}

/// Where the lines of one function start.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Statements {
    pub module: PathBuf,
    /// The file's entry point, from which a tracer works out where it is loaded.
    pub entry: u64,
    pub addresses: Vec<u64>,
}

/// Whether a file is part of the language's runtime or a sanitizer's, where no fault of the target is.
pub fn is_runtime(module: &Path) -> bool {
    const NAMES: [&str; 14] = [
        "ld",
        "libc",
        "libm",
        "libdl",
        "libpthread",
        "libgcc_s",
        "libstdc++",
        "libc++",
        "libc++abi",
        "libunwind",
        "libasan",
        "libubsan",
        "libtsan",
        "libclang_rt",
    ];
    let name = module.file_name().unwrap_or_default().to_string_lossy();
    name.contains(".so") && name.split(['.', '-']).next().is_some_and(|stem| NAMES.contains(&stem))
}

/// The last lines of what a target printed.
pub fn tail(printed: &[u8]) -> String {
    const BYTES: usize = 4096;
    let mut kept = &printed[printed.len().saturating_sub(BYTES)..];
    if kept.len() < printed.len() {
        let first_line = memchr::memchr(b'\n', kept.trim_ascii_end());
        kept = &kept[first_line.map_or(0, |end| end + 1)..];
    }
    String::from_utf8_lossy(kept.trim_ascii()).into_owned()
}

pub struct Triage {
    crash_exits: Vec<u8>,
    crash_stderr: Vec<Regex>,
    symbols: Symbols,
}

impl Triage {
    pub fn new(spec: &Spec) -> Result<Triage> {
        let compile = |regex: &String| Regex::new(regex).context("--crash-stderr is not a regex");
        Ok(Triage {
            crash_exits: spec.crash_exits.clone(),
            crash_stderr: spec.crash_stderr.iter().map(compile).collect::<Result<_>>()?,
            symbols: Symbols::default(),
        })
    }

    /// Whether what a run prints can make it a crash, so that runs must be made one at a time.
    pub fn reads_every_run(&self) -> bool {
        !self.crash_stderr.is_empty()
    }

    pub fn outcome(
        &mut self,
        end: End,
        input: &[u8],
        driver: &mut dyn Driver,
        bounds: &Bounds,
    ) -> Outcome {
        let plain = |kind: &str, message| Crash {
            signal: None,
            kind: kind.to_owned(),
            place: String::new(),
            message,
        };
        let crash = match end {
            End::Hang => return Outcome::Hang,
            End::OutOfMemory => {
                let limit = bounds.memory >> 20;
                plain(OUT_OF_MEMORY, format!("it held more than {limit} MB; -m sets that limit"))
            }
            End::Lost => plain("killed its parent", tail(driver.stderr())),
            End::Signalled(signal) => self.explain(signal, input, driver, bounds),
            End::Exited(code) if self.crash_exits.contains(&(code as u8)) => {
                let printed = driver.stderr();
                let mut crash = self.printed(format!("exit {code}"), printed);
                if crash.place.is_empty() {
                    crash.place = with_last_words(crash.place, printed, input);
                }
                crash
            }
            End::Returned | End::Rejected | End::Exited(_) => match self.find_complaint(driver) {
                Some(crash) => crash,
                None if end == End::Rejected => return Outcome::Rejected,
                None => return Outcome::Exited(if let End::Exited(code) = end { code } else { 0 }),
            },
        };
        Outcome::Crash(Box::new(crash))
    }

    /// A match of `--crash-stderr`. Its place is what matched, less any numbers.
    fn find_complaint(&mut self, driver: &mut dyn Driver) -> Option<Crash> {
        let printed = if self.reads_every_run() { driver.stderr() } else { return None };
        let found = self.crash_stderr.iter().find_map(|regex| regex.find(printed))?;
        let mut crash = self.printed("stderr".to_owned(), printed);
        if crash.place.is_empty() {
            let text = String::from_utf8_lossy(found.as_bytes());
            crash.place =
                text.chars().filter(|c| !c.is_ascii_digit() && !c.is_control()).take(80).collect();
        }
        Some(crash)
    }

    /// A crash by the user's definition, which has no stack unless the target printed one.
    fn printed(&mut self, kind: String, printed: &[u8]) -> Crash {
        let report = report::read(printed);
        let frames = self.symbols.name(&report.frames);
        let place = report.location.clone().unwrap_or_else(|| place::of_fault(&frames, false));
        Crash { signal: None, kind, place, message: report.message(printed, &mut self.symbols) }
    }

    fn explain(
        &mut self,
        signal: i32,
        input: &[u8],
        driver: &mut dyn Driver,
        bounds: &Bounds,
    ) -> Crash {
        let printed = &driver.stderr().to_vec();
        // Whatever reports a fault ends with abort(), so after another signal a report is an old one.
        let deliberate = [libc::SIGABRT, libc::SIGILL, libc::SIGTRAP].contains(&signal);
        let report = if deliberate { report::read(printed) } else { report::Report::default() };
        let name = Signal::try_from(signal)
            .map_or_else(|_| format!("signal {signal}"), |name| name.to_string());
        let mut crash = Crash {
            signal: Some(signal),
            message: report.message(printed, &mut self.symbols),
            kind: report.kind.unwrap_or(name),
            place: report.location.unwrap_or_default(),
        };
        if crash.kind == OUT_OF_MEMORY || !crash.place.is_empty() {
            return crash;
        }
        let is_printed = !report.frames.is_empty();
        let aborted = deliberate && !is_printed;
        let mut stack = Stack { frames: report.frames, ..Stack::default() };
        if !is_printed {
            stack = driver.stack(input, bounds);
        }
        if aborted && let Some((index, statements)) = self.symbols.merged_call(&stack.frames) {
            let call = &mut stack.frames[index].address;
            *call = driver.fatal_statement(input, statements, bounds).unwrap_or(*call);
        }
        let frames = self.symbols.name(&stack.frames);
        if !is_printed {
            let message = [crash.message, place::backtrace(&frames)].join("\n");
            crash.message = message.trim_matches('\n').to_owned();
        }
        if stack.overflow || crash.kind == STACK_OVERFLOW {
            (crash.kind, crash.place) = (STACK_OVERFLOW.to_owned(), place::of_recursion(&frames));
        } else if aborted && !place::has_line(&frames) {
            crash.place = with_last_words(place::of_fault(&frames, true), printed, input);
        } else {
            crash.place = place::of_fault(&frames, aborted);
        }
        crash
    }
}

/// Adds the shape of the last line printed, for when the stack cannot tell faults apart.
fn with_last_words(place: String, printed: &[u8], input: &[u8]) -> String {
    match shape::lines(printed).next_back().map(|line| shape::of(line, input)) {
        Some(words) if !words.is_empty() => format!("{place} \"{words}\"").trim_start().to_owned(),
        _ => place,
    }
}
