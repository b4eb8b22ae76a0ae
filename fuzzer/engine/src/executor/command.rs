//! Drives a program with no instrumentation. How it ends and what it complains of stand in for edges.

use std::ffi::OsString;

use anyhow::{Context, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::crash::{Stack, shape};
use super::driver::{Driver, End, Facts};
use super::program::{Invocation, Tracer, run_once};
use super::server::Server;
use super::watch::Bounds;
use super::{Comparison, Cost};

/// The map has a place for each exit code, then for each signal, and then for shapes of stderr.
const SIGNALS: usize = 256;
const SHAPES: usize = SIGNALS + 128;
const MAP_LEN: usize = 2048;

pub struct Command {
    invocation: Invocation,
    server: Option<Server>,
    tracer: Tracer,
    coverage: Vec<u8>,
    stderr: Vec<u8>,
    peak_memory: u64,
}

impl Command {
    pub fn open(command: &[OsString], extension: Option<&str>) -> Result<(Command, Facts)> {
        let invocation = Invocation::new(command, extension)?;
        let command = Command {
            server: Some(invocation.spawner(&invocation.command, None)?),
            tracer: Tracer::new(invocation.command.clone()),
            invocation,
            coverage: vec![0; MAP_LEN],
            stderr: Vec::new(),
            peak_memory: 0,
        };
        Ok((command, Facts { edges: MAP_LEN, ..Facts::default() }))
    }
}

impl Driver for Command {
    fn run(&mut self, input: &[u8], bounds: &Bounds) -> Result<(End, Cost)> {
        let invocation = &mut self.invocation;
        let server =
            self.server.take().map_or_else(|| invocation.spawner(&invocation.command, None), Ok);
        let mut server = server?;
        invocation.write(input)?;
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
        let mut lines = shape::lines(&self.stderr);
        for line in [lines.next(), lines.next_back()].into_iter().flatten() {
            self.coverage[SHAPES
                + xxh3_64(shape::of(line, input).as_bytes()) as usize % (MAP_LEN - SHAPES)] = 1;
        }
        let edges = self.coverage.iter().filter(|&&bucket| bucket != 0).count() as u32;
        Ok((ran.end, Cost { nanos: ran.nanos, hits: edges, edges }))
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
