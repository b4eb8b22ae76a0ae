//! Drives a program built by AFL++'s compilers.
//!
//! LibAFL's own executor cannot serve here. It passes its maps through this process's environment,
//! which several jobs would share; it waits without limit on a forkserver that is stopped or slow to
//! start; it pads and cuts inputs; and it cannot watch memory or outlast a killed forkserver.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::ptr::NonNull;

use anyhow::{Context, Result, anyhow, ensure};
use libafl::executors::forkserver::{
    AFL_MAP_SIZE_ENV_VAR, SHM_CMPLOG_ENV_VAR, SHM_ENV_VAR, SHM_FUZZ_ENV_VAR,
    SHM_FUZZ_MAP_SIZE_ENV_VAR,
};
use libafl_bolts::shmem::{ShMem, ShMemProvider, UnixShMem, UnixShMemProvider};
use nix::unistd::Pid;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::affinity::{Follower, Stay};
use super::binary::Binary;
use super::counters::Counters;
use super::driver::{Driver, End, Facts};
use super::handshake::{Offer, shake_hands};
use super::program::{Invocation, Tracer, run_once};
use super::protocol::MAX_EDGES;
use super::server::Server;
use super::stack::{Stack, Statements, is_runtime};
use super::watch::Bounds;
use super::{Comparison, Cost, Kind, MAX_INPUT, Spec, cmplog, procfs, sanitizers};

/// After this many runs, a persistent child's own children are cleared away.
const SWEEP_PERIOD: u32 = 256;
const REMEMBERED_STACKS: usize = 1024;

/// System V shared memory that the kernel frees with its last user, however that one ends.
struct Segment(UnixShMem);

// SAFETY: the attachment belongs to this value, and to no thread in particular.
unsafe impl Send for Segment {}

impl Segment {
    fn new(len: usize) -> Result<Segment> {
        let memory = UnixShMemProvider::new().and_then(|mut provider| provider.new_shmem(len));
        let memory = memory.map_err(|error| anyhow!("cannot create shared memory: {error}"))?;
        // SAFETY: this only marks the segment. Linux still lets the target attach it.
        unsafe { libc::shmctl(memory.id().into(), libc::IPC_RMID, std::ptr::null_mut()) };
        Ok(Segment(memory))
    }

    fn variable(&self, name: &str) -> (String, OsString) {
        (name.to_owned(), self.0.id().to_string().into())
    }
}

/// What afl-fuzz would give the program, whether it is served or traced.
fn environment(leaks: bool) -> Vec<(String, OsString)> {
    let mut env = sanitizers::environment(Kind::Forkserver, leaks);
    env.extend(std::env::var_os("AFL_PRELOAD").map(|list| ("LD_PRELOAD".into(), preloaded(&list))));
    let own = std::env::var("AFL_TARGET_ENV").ok().and_then(|words| shlex::split(&words));
    let pairs = own.iter().flatten().filter_map(|word| word.split_once('='));
    env.extend(pairs.map(|(name, value)| (name.to_owned(), value.into())));
    env
}

/// The loader would not look for a bare name in the working folder, and would go on without it.
fn preloaded(list: &OsStr) -> OsString {
    let names = list.as_bytes().split(|byte| b": ".contains(byte));
    let paths = names.map(|name| {
        let is_here = !name.contains(&b'/') && Path::new(OsStr::from_bytes(name)).is_file();
        [if is_here { &b"./"[..] } else { &[] }, name].concat()
    });
    OsStr::from_bytes(&paths.collect::<Vec<_>>().join(&b':')).to_owned()
}

pub struct Forkserver {
    server: Option<Server>,
    invocation: Invocation,
    env: Vec<(String, OsString)>,
    offer: Offer,
    map: Segment,
    input: Segment,
    /// Where a cmplog binary writes.
    log: Option<Segment>,
    counters: Counters,
    coverage: Vec<u8>,
    stderr: Vec<u8>,
    /// A persistent child that is stopped between runs.
    child: Option<Pid>,
    killed_child: bool,
    /// The child, and the server that is its parent.
    followers: [Follower; 2],
    server_pid: Option<Pid>,
    runs: u32,
    peak_memory: u64,
    tracers: Vec<Tracer>,
    /// By the hash of a crash's coverage, and whether statements were watched.
    stacks: FxHashMap<(u64, bool), Stack>,
    logger: Option<Box<Forkserver>>,
    /// Whether the logger has given comparisons, so that its layout is the one expected.
    log_layout: Option<&'static cmplog::Layout>,
}

impl Forkserver {
    pub fn open(binary: &Binary, spec: &Spec, leaks: bool) -> Result<(Forkserver, Facts)> {
        let mut forkserver = Forkserver::start(binary, spec, leaks, None)?;
        if let Some(path) = &spec.cmplog {
            // As in afl-fuzz, `-c 0` means that the target itself logs.
            let logging = Binary::find(
                if path.as_os_str() == "0" { &binary.path } else { path }.as_os_str(),
            )?;
            ensure!(
                logging.kind()? == Kind::Forkserver,
                "{} was not built by AFL++'s compilers; build it with AFL_LLVM_CMPLOG=1 afl-clang-fast",
                path.display()
            );
            let log = Segment::new(cmplog::MAP_BYTES)?;
            forkserver.logger =
                Some(Box::new(Forkserver::start(&logging, spec, false, Some(log))?));
        }
        let facts = Facts {
            edges: forkserver.offer.map_len,
            compares: forkserver.logger.is_some(),
            dictionary: std::mem::take(&mut forkserver.offer.dictionary),
            ..Facts::default()
        };
        Ok((forkserver, facts))
    }

    fn start(
        binary: &Binary,
        spec: &Spec,
        leaks: bool,
        log: Option<Segment>,
    ) -> Result<Forkserver> {
        let command = binary.with_args(&spec.command[1..]);
        let invocation = Invocation::new(&command, spec, environment(leaks))?;
        // A persistent child looks for leaks only as it exits, when the input is long gone. Only
        // then, too, does it flush its stdout.
        let persists = !leaks
            && spec.stdout.is_none()
            && binary.contains(concat!("##SIG_AFL_", "PERSISTENT##"));
        let (map, input) = (Segment::new(MAX_EDGES)?, Segment::new(MAX_INPUT + 4)?);
        let mut env = vec![
            map.variable(SHM_ENV_VAR),
            input.variable(SHM_FUZZ_ENV_VAR),
            (AFL_MAP_SIZE_ENV_VAR.into(), MAX_EDGES.to_string().into()),
            (SHM_FUZZ_MAP_SIZE_ENV_VAR.into(), input.0.len().to_string().into()),
        ];
        let switches = [
            ("LD_BIND_NOW", std::env::var_os("LD_BIND_LAZY").is_none()),
            ("__AFL_PERSISTENT", persists),
            ("__AFL_DEFER_FORKSRV", binary.contains(concat!("##SIG_AFL_", "DEFER_FORKSRV##"))),
            ("___AFL_EINS_ZWEI_POLIZEI___", log.is_some()),
        ];
        env.extend(
            switches.iter().filter(|(_, on)| *on).map(|&(name, _)| (name.into(), "1".into())),
        );
        env.extend(log.iter().map(|log| log.variable(SHM_CMPLOG_ENV_VAR)));

        // Outside a fuzzer, AFL++'s driver for libFuzzer harnesses reads the files that it is given.
        // It would take a number of runs, such as `-1000`, for one of them.
        let mut commands = vec![invocation.command.clone()];
        if invocation.reads_stdin && binary.contains("LLVMFuzzerTestOneInput") {
            let is_count =
                |word: &OsString| word == "-" || word.to_string_lossy().parse::<i64>().is_ok();
            let words = invocation.command.iter().filter(|word| !is_count(word)).cloned();
            commands.insert(0, words.chain([invocation.path.clone().into()]).collect());
        }
        let mut forkserver = Forkserver {
            server: None,
            invocation,
            env,
            offer: Offer::default(),
            map,
            input,
            log,
            counters: Counters::default(),
            coverage: Vec::new(),
            stderr: Vec::new(),
            child: None,
            killed_child: false,
            followers: Default::default(),
            server_pid: None,
            runs: 0,
            peak_memory: 0,
            tracers: commands.into_iter().map(Tracer::new).collect(),
            stacks: FxHashMap::default(),
            logger: None,
            log_layout: None,
        };
        forkserver.server = Some(forkserver.launch()?);
        // SAFETY: the segment is that long, and lives as long as the counters do.
        unsafe {
            forkserver
                .counters
                .add(NonNull::from(&mut *forkserver.map.0).cast(), forkserver.offer.map_len)
        };
        forkserver.coverage = vec![0; forkserver.counters.map_len()];
        forkserver.counters.collect(&forkserver.coverage);
        Ok(forkserver)
    }

    fn launch(&mut self) -> Result<Server> {
        let mut launch = self.invocation.launch()?;
        launch.env.extend(self.env.iter().cloned());
        let mut server = Server::start(&launch)?;
        let name = launch.command[0].display();
        let offer = shake_hands(&mut server)
            .with_context(|| format!("{name} did not start its forkserver"))?;
        ensure!(
            [0, offer.map_len].contains(&self.offer.map_len),
            "{name} has been rebuilt since this run began"
        );
        self.map.0[..offer.map_len].fill(0);
        (self.offer, self.child, self.killed_child) = (offer, None, false);
        self.server_pid = server.pid();
        Ok(server)
    }

    /// Crashes with the same coverage have the same stack, so only the first is run again. That does
    /// not hold for one in a library, which may have no instrumentation.
    fn trace(&mut self, input: &[u8], statements: Option<&Statements>, bounds: &Bounds) -> Stack {
        if self.stacks.len() >= REMEMBERED_STACKS {
            self.stacks.clear();
        }
        let key = (xxh3_64(&self.coverage), statements.is_some());
        if let Some(known) = self.stacks.get(&key) {
            return known.clone();
        }
        let mut tracers = self.tracers.iter_mut();
        let stack = tracers
            .find_map(|tracer| tracer.stack(&mut self.invocation, input, statements, bounds));
        let stack = stack.unwrap_or_default();
        let program = std::fs::canonicalize(&self.invocation.command[0]).unwrap_or_default();
        let innermost = stack.frames.iter().find(|frame| !is_runtime(&frame.module));
        if innermost.is_none_or(|frame| frame.module == program) {
            self.stacks.insert(key, stack.clone());
        }
        stack
    }

    fn deliver(&mut self, input: &[u8]) -> Result<()> {
        if self.offer.shared_input {
            let (len, bytes) = self.input.0.split_at_mut(4);
            len.copy_from_slice(&(input.len() as u32).to_ne_bytes());
            bytes[..input.len()].copy_from_slice(input);
        }
        // A harness that offers shared memory and is given `@@` may read either.
        if !self.offer.shared_input || !self.invocation.reads_stdin {
            self.invocation.write(input)?;
        }
        Ok(())
    }
}

impl Driver for Forkserver {
    fn run(&mut self, input: &[u8], bounds: &Bounds) -> Result<(End, Cost)> {
        let mut server = self.server.take().map_or_else(|| self.launch(), Ok)?;
        self.deliver(input)?;
        let stay = Stay::here();
        for (follower, pid) in self.followers.iter_mut().zip([self.child, self.server_pid]) {
            pid.into_iter().for_each(|pid| follower.follow(pid, stay.as_ref()));
        }
        let mut ran = run_once(&mut server, self.killed_child.into(), bounds);
        drop(stay);

        self.killed_child = matches!(ran.end, End::Hang | End::OutOfMemory);
        self.child = ran.pid.filter(|_| ran.end == End::Returned);
        self.runs = self.runs.wrapping_add(1);
        if let Some(child) =
            self.child.filter(|_| self.runs.is_multiple_of(SWEEP_PERIOD) || ran.nanos > 1_000_000)
        {
            procfs::children(child).into_iter().for_each(procfs::kill_with_group);
            if procfs::peak_memory(child) > bounds.memory {
                ran.end = End::OutOfMemory;
                self.restart();
            }
            self.peak_memory = self.peak_memory();
        }
        if ran.end == End::Lost {
            server.stderr.text().clone_into(&mut self.stderr);
        } else {
            self.server = Some(server);
        }
        let tally = self.counters.collect(&self.coverage);
        self.counters.publish(&mut self.coverage);
        Ok((ran.end, Cost { nanos: ran.nanos, hits: tally.hits, edges: tally.edges }))
    }

    fn comparisons(
        &mut self,
        input: &[u8],
        bounds: &Bounds,
    ) -> Result<Option<(Vec<Comparison>, Cost)>> {
        let Some(logger) = &mut self.logger else { return Ok(None) };
        let (_, cost) = logger.run(input, bounds)?;
        let is_modern = logger.offer.is_modern;
        let Some(log) = &mut logger.log else { return Ok(None) };
        self.log_layout = match is_modern {
            true => self.log_layout.or_else(|| cmplog::modern_layout(&log.0)),
            false => Some(&cmplog::CLASSIC),
        };
        Ok(Some((cmplog::take(&mut log.0, self.log_layout), cost)))
    }

    fn coverage(&self) -> &[u8] {
        &self.coverage
    }

    fn stderr(&mut self) -> &[u8] {
        self.server.as_mut().map_or(&self.stderr, |server| server.stderr.text())
    }

    fn stack(&mut self, input: &[u8], bounds: &Bounds) -> Stack {
        self.trace(input, None, bounds)
    }

    /// Each block has code of its own, to count it. One that dies runs once, and after all others.
    fn fatal_statement(
        &mut self,
        input: &[u8],
        statements: &Statements,
        bounds: &Bounds,
    ) -> Option<u64> {
        self.trace(input, Some(statements), bounds).last_statement
    }

    fn restart(&mut self) {
        if let Some(child) = self.child.take() {
            procfs::kill_with_group(child);
            self.killed_child = true;
        }
    }

    fn peak_memory(&self) -> u64 {
        self.child.map_or(0, procfs::peak_memory).max(self.peak_memory)
    }
}
