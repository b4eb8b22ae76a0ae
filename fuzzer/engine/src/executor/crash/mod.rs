//! Decides whether a run was a crash, and gives it a kind and a place that are the same for one
//! fault and differ between faults.

pub mod exception;
mod place;
mod report;
pub mod symbols;

use anyhow::{Context, Result};
use nix::sys::signal::Signal;
use regex::bytes::Regex;

pub use self::report::OUT_OF_MEMORY;
use self::report::{MEMORY_LEAK, STACK_OVERFLOW};
use self::symbols::{Frame, Symbols};
use super::driver::{Driver, End};
use super::printed::{self, tail};
use super::stack::Stack;
use super::watch::Bounds;
use super::{Crash, Kind, Outcome, Spec};

/// What LeakSanitizer exits with, and AFL++'s `__AFL_LEAK_CHECK`.
const LEAK_EXIT: i32 = 23;

pub struct Triage {
    kind: Kind,
    crash_exits: Vec<u8>,
    any_exit: bool,
    exceptions: bool,
    leaks: bool,
    crash_stderr: Vec<Regex>,
    symbols: Symbols,
}

impl Triage {
    pub fn new(spec: &Spec, kind: Kind, leaks: bool) -> Result<Triage> {
        let compile = |regex: &String| Regex::new(regex).context("--crash-stderr is not a regex");
        // afl-fuzz takes a number from -128 to 127.
        let of_afl = std::env::var("AFL_CRASH_EXITCODE").ok().filter(|_| kind == Kind::Forkserver);
        let of_afl = of_afl.and_then(|code| code.parse::<i32>().ok()).map(|code| code as u8);
        Ok(Triage {
            kind,
            crash_exits: spec.crash_exits.iter().copied().chain(of_afl).collect(),
            any_exit: spec.crash_any_exit,
            exceptions: spec.crash_exception,
            leaks,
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
            End::Leaked => self.leak(driver.stderr()),
            End::Threw => thrown(exception::of_atheris(driver.stderr()), driver.stderr()),
            End::Exited(code) if let Some(crash) = self.exit(code, input, driver, bounds) => crash,
            End::Returned | End::Rejected | End::Exited(_) => match self.find_complaint(driver) {
                Some(crash) => crash,
                None if end == End::Rejected => return Outcome::Rejected,
                None => return Outcome::Exited(if let End::Exited(code) = end { code } else { 0 }),
            },
        };
        Outcome::Crash(Box::new(crash))
    }

    /// The crash that an exit stands for, if the user's flags make it one.
    fn exit(
        &mut self,
        code: i32,
        input: &[u8],
        driver: &mut dyn Driver,
        bounds: &Bounds,
    ) -> Option<Crash> {
        let is_harness = matches!(self.kind, Kind::Library | Kind::Atheris);
        let is_named = self.crash_exits.contains(&(code as u8));
        let counts = is_named || (self.any_exit && (is_harness || code != 0));
        if !counts && (code == 0 || !(self.leaks || self.exceptions)) {
            return None;
        }
        let printed = &driver.stderr().to_vec();
        if self.leaks && is_leak(code, printed) {
            return Some(self.leak(printed));
        }
        let exception = exception::read(printed).filter(|_| code != 0);
        if self.exceptions
            && let Some(exception) = exception
        {
            return Some(thrown(exception, printed));
        }
        let mut crash = counts.then(|| self.printed(format!("exit {code}"), printed))?;
        if let Some(exception) = exception {
            crash.place = format!("{} from {}", exception.name, exception.place);
        } else if crash.place.is_empty() {
            let words = with_last_words(String::new(), printed, input);
            if self.kind == Kind::Library && (words.is_empty() || !is_named) {
                let frames = self.symbols.name(&driver.stack(input, bounds).frames);
                crash.place = place::of_fault(&frames, true);
                crash.message = with_backtrace(&crash.message, &frames);
            }
            if crash.place.is_empty() {
                crash.place = words;
            }
        }
        Some(crash)
    }

    fn leak(&mut self, printed: &[u8]) -> Crash {
        let report = report::read(printed);
        let place = place::of_allocation(&self.symbols.name(&report.frames));
        let message = report.message(printed, &mut self.symbols);
        Crash { signal: None, kind: MEMORY_LEAK.to_owned(), place, message }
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
        if report.kind.as_deref() == Some(MEMORY_LEAK) {
            return Crash { signal: Some(signal), ..self.leak(printed) };
        }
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
            crash.message = with_backtrace(&crash.message, &frames);
        }
        if self.kind == Kind::Atheris && place::of_fault(&frames, false).is_empty() {
            crash.place = exception::python_place_of_signal(printed);
        } else if stack.overflow || crash.kind == STACK_OVERFLOW {
            (crash.kind, crash.place) = (STACK_OVERFLOW.to_owned(), place::of_recursion(&frames));
        } else if aborted && !place::has_line(&frames) {
            crash.place = with_last_words(place::of_fault(&frames, true), printed, input);
        } else {
            crash.place = place::of_fault(&frames, aborted);
        }
        crash
    }
}

/// Whether a program exited because LeakSanitizer found something.
pub fn is_leak(code: i32, printed: &[u8]) -> bool {
    code == LEAK_EXIT && report::read(printed).kind.as_deref() == Some(MEMORY_LEAK)
}

fn thrown(exception: exception::Exception, printed: &[u8]) -> Crash {
    let kind = format!("uncaught {}", exception.name);
    Crash { signal: None, kind, place: exception.place, message: tail(printed) }
}

fn with_backtrace(message: &str, frames: &[Frame]) -> String {
    [message, &place::backtrace(frames)].join("\n").trim_matches('\n').to_owned()
}

/// Adds the shape of the last line printed, for when the stack cannot tell faults apart.
fn with_last_words(place: String, printed: &[u8], input: &[u8]) -> String {
    match printed::lines(printed).next_back().map(|line| printed::shape(line, input)) {
        Some(words) if !words.is_empty() => format!("{place} \"{words}\"").trim_start().to_owned(),
        _ => place,
    }
}
