//! Drives a program with no instrumentation. How it ends and what it complains of stand in for edges.

use std::ffi::OsString;

use anyhow::{Context, Result, bail};
use xxhash_rust::xxh3::xxh3_64;

use super::driver::{Driver, End, Facts};
use super::printed::{self, tail};
use super::program::{Invocation, Tracer, run_once};
use super::server::Server;
use super::stack::Stack;
use super::startup::{ReadWatch, is_not_found};
use super::watch::Bounds;
use super::{Comparison, Cost, Spec};

/// The map has a place for each exit code, then for each signal, and then for shapes of stderr.
const SIGNALS: usize = 256;
const SHAPES: usize = SIGNALS + 128;
const MAP_LEN: usize = 2048;
/// The second opinion on a command that did not read its first input, which may have been empty.
const PROBE: &[u8] = &[b'0'; 64];

pub struct Command {
    invocation: Invocation,
    server: Option<Server>,
    tracer: Tracer,
    coverage: Vec<u8>,
    stderr: Vec<u8>,
    peak_memory: u64,
    /// Whether it is known to start.
    has_started: bool,
    /// The user has said what its failures mean.
    named_exits: Vec<u8>,
    watches_stderr: bool,
    warning: Option<String>,
}

impl Command {
    pub fn open(
        command: &[OsString],
        spec: &Spec,
        env: Vec<(String, OsString)>,
    ) -> Result<(Command, Facts)> {
        let invocation = Invocation::new(command, spec, env)?;
        let command = Command {
            server: Some(invocation.spawner(&invocation.command, None)?),
            tracer: Tracer::new(invocation.command.clone()),
            invocation,
            coverage: vec![0; MAP_LEN],
            stderr: Vec::new(),
            peak_memory: 0,
            has_started: false,
            named_exits: spec.crash_exits.clone(),
            watches_stderr: !spec.crash_stderr.is_empty(),
            warning: None,
        };
        Ok((command, Facts { edges: MAP_LEN, ..Facts::default() }))
    }

    /// Makes the first run, and fails if the command did not get as far as its input.
    fn start(&mut self, input: &[u8], bounds: &Bounds) -> Result<(End, Cost)> {
        let (end, cost, was_read) = self.execute(input, bounds)?;
        let End::Exited(code) = end else { return Ok((end, cost)) };
        if was_read && !is_not_found(code, &self.stderr) {
            return Ok((end, cost));
        }
        let first = (self.coverage.clone(), self.stderr.clone());
        let (again, _, was_read) = self.execute(PROBE, bounds)?;
        let is_missing = is_not_found(code, &self.stderr);
        (self.coverage, self.stderr) = first;
        let hint = match self.invocation.reads_stdin {
            true => "if it takes a file, write @@ in that file's place",
            false => "if it goes by the file's suffix, give --extension",
        };
        let printed = tail(&self.stderr);
        let is_meant = self.watches_stderr || self.named_exits.contains(&(code as u8));
        match () {
            _ if again != end || (was_read && !is_missing) => {}
            _ if is_missing => {
                bail!(
                    "the target cannot start: it exited with code {code}, having printed:\n{printed}"
                )
            }
            _ if code != 0 && !printed.is_empty() && !is_meant => bail!(
                "the target cannot start: it exited with code {code} before it read its input \
                 ({hint}), having printed:\n{printed}"
            ),
            _ => self.warning = Some(format!("the target does not read its input; {hint}")),
        }
        Ok((end, cost))
    }

    /// Until the command is known to start, this also says whether it read the input.
    fn execute(&mut self, input: &[u8], bounds: &Bounds) -> Result<(End, Cost, bool)> {
        let invocation = &mut self.invocation;
        let server =
            self.server.take().map_or_else(|| invocation.spawner(&invocation.command, None), Ok);
        let mut server = server?;
        invocation.write(input)?;
        let watch =
            (!self.has_started).then(|| ReadWatch::new(&invocation.path, !invocation.reads_stdin));
        let ran = run_once(&mut server, 0, bounds);
        if ran.refused {
            return Err(server.obituary()).context("cannot start the target");
        }
        server.stderr.text().clone_into(&mut self.stderr);
        self.server = (ran.end != End::Lost).then_some(server);
        self.peak_memory = self.peak_memory.max(ran.peak_memory);

        self.coverage.fill(0);
        match ran.end {
            End::Exited(code) => self.coverage[code as usize % SIGNALS] = 1,
            End::Signalled(signal) => {
                self.coverage[SIGNALS + signal as usize % (SHAPES - SIGNALS)] = 1
            }
            _ => {}
        }
        let mut lines = printed::lines(&self.stderr);
        for line in [lines.next(), lines.next_back()].into_iter().flatten() {
            self.coverage[SHAPES
                + xxh3_64(printed::shape(line, input).as_bytes()) as usize % (MAP_LEN - SHAPES)] =
                1;
        }
        let edges = self.coverage.iter().filter(|&&bucket| bucket != 0).count() as u32;
        let was_read = watch.is_none_or(ReadWatch::was_read);
        Ok((ran.end, Cost { nanos: ran.nanos, hits: edges, edges }, was_read))
    }
}

impl Driver for Command {
    fn run(&mut self, input: &[u8], bounds: &Bounds) -> Result<(End, Cost)> {
        if self.has_started {
            return self.execute(input, bounds).map(|(end, cost, _)| (end, cost));
        }
        self.start(input, bounds).inspect(|_| self.has_started = true)
    }

    fn take_warning(&mut self) -> Option<String> {
        self.warning.take()
    }

    fn comparisons(
        &mut self,
        _input: &[u8],
        _bounds: &Bounds,
    ) -> Result<Option<(Vec<Comparison>, Cost)>> {
        Ok(None)
    }

    fn coverage(&self) -> &[u8] {
        &self.coverage
    }

    fn stderr(&mut self) -> &[u8] {
        &self.stderr
    }

    fn stack(&mut self, input: &[u8], bounds: &Bounds) -> Stack {
        self.tracer.stack(&mut self.invocation, input, None, bounds).unwrap_or_default()
    }

    /// Every run is the first of its process.
    fn restart(&mut self) {}

    fn peak_memory(&self) -> u64 {
        self.peak_memory
    }
}
