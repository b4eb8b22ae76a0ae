//! Drives a shared library, which runs in a worker of ours. See `exchange` for the protocol.

use std::ffi::OsString;
use std::ops::Range;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::affinity::{Follower, Stay};
use super::binary::{Binary, HOW_TO_BUILD};
use super::child::{Hosting, Purpose, Role};
use super::crash::{Address, Stack};
use super::driver::{Driver, End, Facts};
use super::exchange::{
    DONE, Exchange, GIVE_UP, Layout, MAX_BATCH, MAX_EDGES, READY, REFUSED, THREADED, pause,
};
use super::server::{Launch, Reply, Server};
use super::watch::{Bounds, PATIENCE, Watched, watch};
use super::{Batch, Comparison, Cost, procfs};

/// A batch is cut here, so that one of long inputs does not touch much memory.
const BATCH_BYTES: usize = 1 << 20;

pub struct Library {
    command: Vec<OsString>,
    preload: Option<OsString>,
    hosting: Hosting,
    exchange: Exchange,
    layout: Layout,
    server: Option<Server>,
    worker: Option<Pid>,
    follower: Follower,
    peak_memory: u64,
    /// The same library, in a worker that logs comparisons. Started when first needed.
    logger: Option<Box<Library>>,
}

impl Library {
    pub fn open(binary: &Binary, args: &[OsString], purpose: Purpose) -> Result<(Library, Facts)> {
        let hosting = Hosting { purpose, load_late: false };
        let library = Library::start(binary.with_args(args), binary.sanitizer_runtime()?, hosting)?;
        ensure!(
            library.layout.map_len > 0,
            "{} has no coverage instrumentation; {HOW_TO_BUILD}",
            binary.path.display()
        );
        let others = library
            .layout
            .modules
            .iter()
            .filter(|module| module.instrumented && module.path != binary.path);
        let libraries = others.map(|module| module.path.clone()).collect();
        let facts =
            Facts { edges: library.layout.edges, compares: true, libraries, ..Facts::default() };
        Ok((library, facts))
    }

    fn start(
        command: Vec<OsString>,
        preload: Option<OsString>,
        hosting: Hosting,
    ) -> Result<Library> {
        let mut library = Library {
            command,
            preload,
            hosting,
            exchange: Exchange::create()?,
            layout: Layout::default(),
            server: None,
            worker: None,
            follower: Follower::default(),
            peak_memory: 0,
            logger: None,
        };
        library.worker()?;
        Ok(library)
    }

    fn launch(&self) -> Result<Server> {
        Server::start(&Launch {
            command: Role::Host(self.hosting.clone()).command_line(&self.command)?,
            env: self
                .preload
                .iter()
                .map(|runtime| ("LD_PRELOAD".into(), runtime.clone()))
                .collect(),
            exchange: Some(self.exchange.file().try_clone()?),
            ..Launch::default()
        })
    }

    /// The worker that is waiting for a batch, which may take a new one or a new host.
    fn worker(&mut self) -> Result<Pid> {
        if let Some(worker) = self.worker {
            return Ok(worker);
        }
        // A host that has served before may have been killed by the target since.
        let mut pid = self
            .server
            .as_mut()
            .and_then(|server| server.expect().ok())
            .filter(|word| word & READY != 0);
        if pid.is_none() {
            self.server = None;
            pid = Some(
                self.start_host()
                    .with_context(|| format!("cannot load {}", self.command[0].display()))?,
            );
        }
        Ok(*self.worker.insert(Pid::from_raw((pid.unwrap_or(0) & !READY) as i32)))
    }

    /// Returns the first worker's greeting.
    fn start_host(&mut self) -> Result<u32> {
        let mut server = self.launch()?;
        match server.expect()? {
            greeting if greeting & READY != 0 => {
                let layout: Layout = self.exchange.turn().note.read()?;
                let same = [0, layout.map_len].contains(&self.layout.map_len);
                ensure!(
                    same && layout.map_len <= MAX_EDGES,
                    "it has been rebuilt since this run began"
                );
                (self.layout, self.server) = (layout, Some(server));
                Ok(greeting)
            }
            THREADED => {
                self.hosting.load_late = true;
                self.start_host()
            }
            REFUSED => Err(anyhow!(self.exchange.turn().note.read::<String>()?)),
            status => bail!("its initialisation ended: {:?}", End::from_status(status)),
        }
    }

    /// Copies in as many of the inputs as fit, which is at least one.
    fn load<'a>(&mut self, inputs: impl Iterator<Item = &'a [u8]>) {
        let turn = self.exchange.turn_mut();
        let (mut count, mut end) = (0, 0);
        for input in inputs.take(MAX_BATCH) {
            if count > 0 && end + input.len() > BATCH_BYTES {
                break;
            }
            turn.bytes[end..end + input.len()].copy_from_slice(input);
            end += input.len();
            turn.ends[count] = end as u32;
            count += 1;
        }
        turn.inputs = count as u32;
    }

    /// Has the loaded inputs run. Returns how many were, and the last one's end if it is notable.
    fn execute(&mut self, always_publish: bool, bounds: &Bounds) -> Result<(usize, Option<End>)> {
        let worker = self.worker()?;
        let turn = self.exchange.turn_mut();
        (turn.always_publish, turn.memory_limit) = (always_publish.into(), bounds.memory);
        (turn.death.published, turn.death.depth, turn.death.stack_overflow, turn.operand_count) =
            (0, 0, 0, 0);
        let inputs = turn.inputs as usize;
        let progress = self.exchange.progress();
        progress.finished.store(0, Relaxed);
        progress.stop.store(false, Relaxed);
        let server = self.server.as_mut().context("the host has gone")?;
        server.stderr.clear();

        let (stay, began) = (Stay::here(), Instant::now());
        self.follower.follow(worker, stay.as_ref());
        server.send(worker.as_raw() as u32);
        let watched = watch(server, worker, bounds, || {
            progress.stop.store(bounds.stop.load(Relaxed), Relaxed);
            progress.finished.load(Acquire)
        });
        drop(stay);

        let finished = |library: &Library| {
            (library.exchange.progress().finished.load(Acquire) as usize).min(inputs)
        };
        let end = match watched {
            Watched::Word(DONE) => return Ok((finished(self).max(1), self.after_pause())),
            Watched::Word(status) => End::from_status(status),
            Watched::Hang => End::Hang,
            Watched::OutOfMemory => End::OutOfMemory,
            Watched::Gone => End::Lost,
        };
        let culprit = finished(self).min(inputs - 1);
        if matches!(watched, Watched::Hang | Watched::OutOfMemory) {
            let _ = kill(worker, Signal::try_from(GIVE_UP)?);
            self.bury(Duration::from_millis(100));
        }
        self.worker = None;
        let (map_len, turn) = (self.layout.map_len, self.exchange.turn_mut());
        if turn.death.published == 0 {
            let before: u64 =
                turn.costs[..culprit].iter().fold(0, |sum, cost| cost.nanos.saturating_add(sum));
            let nanos = (began.elapsed().as_nanos() as u64).saturating_sub(before);
            turn.costs[culprit] = Cost { nanos, ..Cost::default() };
            turn.coverage[..map_len].fill(0);
        }
        Ok((culprit + 1, Some(end)))
    }

    fn after_pause(&mut self) -> Option<End> {
        let turn = self.exchange.turn();
        let end = match turn.pause {
            pause::PLAIN => None,
            pause::REJECTED => Some(End::Rejected),
            pause::OVER_MEMORY => Some(End::OutOfMemory),
            _ => Some(End::Returned),
        };
        if turn.retiring != 0 || end == Some(End::OutOfMemory) {
            self.bury(Duration::ZERO);
        }
        end
    }

    /// Gives the worker some time to go by itself, then kills it, and waits until its host says so.
    fn bury(&mut self, grace: Duration) {
        self.peak_memory = self.peak_memory();
        let (Some(worker), Some(server)) = (self.worker.take(), &mut self.server) else { return };
        let mut reply = server.receive(grace);
        while reply == Reply::Word(DONE) {
            reply = server.receive(Duration::ZERO);
        }
        if reply == Reply::Silence {
            procfs::kill_with_group(worker);
            while {
                reply = server.receive_patiently(PATIENCE);
                reply == Reply::Word(DONE)
            } {}
        }
        if reply == Reply::Silence {
            self.server = None;
        }
    }
}

impl Driver for Library {
    fn run(&mut self, input: &[u8], bounds: &Bounds) -> Result<(End, Cost)> {
        self.load([input].into_iter());
        let (_, end) = self.execute(true, bounds)?;
        Ok((end.unwrap_or(End::Returned), self.exchange.turn().costs[0]))
    }

    fn skim(
        &mut self,
        batch: &Batch,
        range: Range<usize>,
        seen: &[u8],
        bounds: &Bounds,
        costs: &mut Vec<Cost>,
    ) -> Result<Option<End>> {
        self.load(range.map(|index| batch.get(index)));
        self.exchange.turn_mut().seen[..seen.len()].copy_from_slice(seen);
        let (ran, end) = self.execute(false, bounds)?;
        costs.extend_from_slice(&self.exchange.turn().costs[..ran]);
        Ok(end)
    }

    fn comparisons(
        &mut self,
        input: &[u8],
        bounds: &Bounds,
    ) -> Result<Option<(Vec<Comparison>, Cost)>> {
        let logger = match &mut self.logger {
            Some(logger) => logger,
            none => {
                let hosting = Hosting { purpose: Purpose::Comparisons, ..self.hosting };
                none.insert(Box::new(Library::start(
                    self.command.clone(),
                    self.preload.clone(),
                    hosting,
                )?))
            }
        };
        let (_, cost) = logger.run(input, bounds)?;
        let turn = logger.exchange.turn();
        let logged = turn.operands.iter().take(turn.operand_count as usize);
        Ok(Some((logged.map(|operands| operands.to_comparison()).collect(), cost)))
    }

    fn coverage(&self) -> &[u8] {
        &self.exchange.turn().coverage[..self.layout.map_len]
    }

    fn stderr(&mut self) -> &[u8] {
        self.server.as_mut().map_or(&[], |server| server.stderr.text())
    }

    fn stack(&mut self, _input: &[u8], _bounds: &Bounds) -> Stack {
        let death = &self.exchange.turn().death;
        let locate = |pc: &u64| {
            let module = self.layout.modules.iter().find(|module| module.span.contains(pc))?;
            Some(Address { module: module.path.clone(), address: pc.wrapping_sub(module.bias) })
        };
        let frames = death.frames.iter().take(death.depth as usize).filter_map(locate).collect();
        Stack { frames, overflow: death.stack_overflow != 0, last_statement: None }
    }

    fn restart(&mut self) {
        self.bury(Duration::ZERO);
    }

    fn peak_memory(&self) -> u64 {
        self.worker.map_or(0, procfs::peak_memory).max(self.peak_memory)
    }
}
