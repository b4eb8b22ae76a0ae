//! Drives a harness that runs in a worker of ours: a shared library, or a Python script under
//! Atheris. See `protocol` for what passes between them.

use std::ffi::OsString;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::affinity::{Follower, Stay};
use super::atheris::Script;
use super::binary::{Binary, HOW_TO_BUILD};
use super::child::{Hosting, Purpose, Role};
use super::driver::{Driver, End, Facts};
use super::exchange::{Exchange, Layout};
use super::protocol::{DONE, GIVE_UP, MAX_BATCH, MAX_EDGES, READY, REFUSED, THREADED, pause};
use super::server::{Launch, Reply, Server};
use super::stack::{Address, Stack};
use super::watch::{Bounds, PATIENCE, Watched, watch};
use super::{Batch, Comparison, Cost, Kind, procfs, sanitizers};

/// A batch is cut here, so that one of long inputs does not touch much memory.
const BATCH_BYTES: usize = 1 << 20;
/// At 2 to 20 ms each.
const MOST_LOOKS: u32 = 5000;

/// What runs the harness.
#[derive(Clone)]
enum Host {
    /// This program, with these variables.
    Native {
        env: Vec<(String, OsString)>,
    },
    Python(Arc<Script>),
}

/// A script that mentions Atheris ended well without ever calling it.
#[derive(Debug)]
pub struct NeverFuzzed;

impl std::fmt::Display for NeverFuzzed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("it did not call atheris.Fuzz")
    }
}

pub struct Library {
    command: Vec<OsString>,
    host: Host,
    hosting: Hosting,
    stdout: Option<PathBuf>,
    exchange: Exchange,
    layout: Layout,
    server: Option<Server>,
    worker: Option<Pid>,
    follower: Follower,
    peak_memory: u64,
    /// The constants of a Python harness.
    strings: Vec<Vec<u8>>,
    has_warned: bool,
    /// The same library, in a worker that logs comparisons. Started when first needed.
    logger: Option<Box<Library>>,
}

impl Library {
    pub fn open(
        binary: &Binary,
        args: &[OsString],
        purpose: Purpose,
        leaks: bool,
        mut env: Vec<(String, OsString)>,
        stdout: Option<PathBuf>,
    ) -> Result<(Library, Facts)> {
        let hosting = Hosting { purpose, load_late: false, leaks, entries: binary.entries() };
        env.extend(sanitizers::preload(binary)?.map(|runtime| ("LD_PRELOAD".into(), runtime)));
        let host = Host::Native { env };
        let mut library = Library::start(binary.with_args(args), host, hosting, stdout)?;
        ensure!(
            library.layout.map_len > 0,
            "{} has no coverage instrumentation; {HOW_TO_BUILD}",
            binary.path.display()
        );
        let mut facts = library.facts();
        facts.libraries.retain(|path| *path != binary.path);
        Ok((library, facts))
    }

    pub fn open_script(
        command: Vec<OsString>,
        script: Script,
        stdout: Option<PathBuf>,
    ) -> Result<(Library, Facts)> {
        let (purpose, name) = (Purpose::Coverage, script.path.clone());
        let hosting = Hosting { purpose, load_late: false, leaks: false, entries: [None; 2] };
        let mut library = Library::start(command, Host::Python(Arc::new(script)), hosting, stdout)?;
        ensure!(
            library.layout.edges > 0,
            "{} instruments nothing; import the parser inside `with atheris.instrument_imports():`, \
             or call atheris.instrument_all()",
            name.display()
        );
        let mut facts = library.facts();
        facts.libraries.push(name);
        Ok((library, facts))
    }

    fn facts(&mut self) -> Facts {
        let instrumented = self.layout.modules.iter().filter(|module| module.instrumented);
        Facts {
            edges: self.layout.edges,
            compares: true,
            libraries: instrumented.map(|module| module.path.clone()).collect(),
            strings: std::mem::take(&mut self.strings),
            ..Facts::default()
        }
    }

    fn start(
        command: Vec<OsString>,
        host: Host,
        hosting: Hosting,
        stdout: Option<PathBuf>,
    ) -> Result<Library> {
        let mut library = Library {
            command,
            host,
            hosting,
            stdout,
            exchange: Exchange::create()?,
            layout: Layout::default(),
            server: None,
            worker: None,
            follower: Follower::default(),
            peak_memory: 0,
            strings: Vec::new(),
            has_warned: false,
            logger: None,
        };
        library.worker()?;
        Ok(library)
    }

    fn launch(&self) -> Result<Server> {
        let (command, mut env) = match &self.host {
            Host::Native { env } => {
                let env = [sanitizers::environment(Kind::Library, self.hosting.leaks), env.clone()]
                    .concat();
                (Role::Host(self.hosting.clone()).command_line(&self.command)?, env)
            }
            Host::Python(script) => (self.command.clone(), script.environment(&self.hosting)),
        };
        let stdout = self.stdout.clone();
        // Python has a buffer of its own, which the worker cannot flush.
        env.extend(stdout.iter().map(|_| ("PYTHONUNBUFFERED".into(), "1".into())));
        let exchange = Some(self.exchange.file().try_clone()?);
        Server::start(&Launch { command, env, stdout, exchange, ..Launch::default() })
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
            let name = match &self.host {
                Host::Native { .. } => self.command[0].display().to_string(),
                Host::Python(script) => script.path.display().to_string(),
            };
            pid = Some(self.start_host().with_context(|| format!("cannot load {name}"))?);
        }
        Ok(*self.worker.insert(Pid::from_raw((pid.unwrap_or(0) & !READY) as i32)))
    }

    /// Returns the first worker's greeting.
    fn start_host(&mut self) -> Result<u32> {
        let mut server = self.launch()?;
        let greeting = server.expect().map_err(|error| match (&self.host, server.exit_code) {
            (Host::Python(_), Some(0)) => error.context(NeverFuzzed),
            _ => error,
        });
        match greeting? {
            greeting if greeting & READY != 0 => {
                let note = &self.exchange.turn().note;
                let layout: Layout;
                (layout, self.strings) = match self.host {
                    Host::Native { .. } => (note.read()?, Vec::new()),
                    Host::Python(_) => Script::read_survey(note.text())?,
                };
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
            status => {
                let printed = super::printed::tail(server.stderr.text());
                bail!("its initialisation ended: {:?}\n{printed}", End::from_status(status))
            }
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
        turn.death.threw = 0;
        let inputs = turn.inputs as usize;
        let progress = self.exchange.progress();
        progress.finished.store(0, Relaxed);
        progress.stop.store(false, Relaxed);
        progress.checking.store(false, Relaxed);
        let server = self.server.as_mut().context("the host has gone")?;
        server.stderr.clear();

        let (stay, began) = (Stay::here(), Instant::now());
        self.follower.follow(worker, stay.as_ref());
        server.send(worker.as_raw() as u32);
        let mut looks = 0;
        let watched = watch(server, worker, bounds, || {
            progress.stop.store(bounds.stop.load(Relaxed), Relaxed);
            // A leak check passes for one run after another, for as many looks as it should need.
            looks = if progress.checking.load(Relaxed) { MOST_LOOKS.min(looks + 1) } else { 0 };
            progress.finished.load(Acquire) + looks * MAX_BATCH as u32
        });
        drop(stay);

        let finished = |library: &Library| {
            (library.exchange.progress().finished.load(Acquire) as usize).min(inputs)
        };
        let end = match watched {
            Watched::Word(DONE) => return Ok((finished(self).max(1), self.after_pause())),
            Watched::Word(_) if self.exchange.turn().death.threw != 0 => End::Threw,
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
            pause::LEAKED => Some(End::Leaked),
            _ => Some(End::Returned),
        };
        // A worker that has leaked would report the same blocks after every later check.
        if turn.retiring != 0 || matches!(end, Some(End::OutOfMemory | End::Leaked)) {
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
                let hosting =
                    Hosting { purpose: Purpose::Comparisons, leaks: false, ..self.hosting };
                none.insert(Box::new(Library::start(
                    self.command.clone(),
                    self.host.clone(),
                    hosting,
                    None,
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

    fn native_worker(&self) -> Option<Pid> {
        let is_native = matches!(self.host, Host::Native { .. });
        self.worker.filter(|_| is_native)
    }

    fn take_warning(&mut self) -> Option<String> {
        let checks = &self.exchange.turn().leak_checks;
        (checks.skipped > 0 && !std::mem::replace(&mut self.has_warned, true)).then(|| {
            format!(
                "the target often keeps memory without leaking it ({} checks found nothing), so now \
                 only inputs with new coverage and a few others are checked for leaks",
                checks.fruitless
            )
        })
    }

    fn peak_memory(&self) -> u64 {
        self.worker.map_or(0, procfs::peak_memory).max(self.peak_memory)
    }
}
