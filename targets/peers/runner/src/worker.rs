//! Runs the harness in a forked worker, which a crash or a hang ends.
//!
//! LibAFL restarts by serialising the fuzzer's whole state, which grows slow with Nautilus's chunk
//! store. Here a restart costs one fork.

use std::fs::File;
use std::os::fd::{AsFd, AsRawFd};
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, AtomicUsize};
use std::time::Duration;
use std::{io, mem, ptr};

use anyhow::{Result, bail, ensure};

use crate::harness::Harness;

const TICK_MICROS: i64 = 4000;
const MEMORY_LIMIT: u64 = 8 << 30;
const HUNG: i32 = 124;
const CRASHED: i32 = 125;

/// What a worker and its parent both see.
pub struct Shared {
    pub executions: AtomicU64,
    /// A place in the work, from which the next worker goes on.
    pub cursor: AtomicUsize,
    running: AtomicBool,
    ticks: AtomicU64,
    ticks_in_target: AtomicU64,
}

pub enum End {
    Finished,
    Crash,
    Hang,
}

pub struct Worker {
    pub harness: Harness,
    pub shared: &'static Shared,
    /// The counts of the run that ended the last worker.
    last_counts: &'static [AtomicU8],
    timeout: Duration,
    /// What stdout was. The target's own goes nowhere, since SQLite can be told to print.
    pub results: File,
}

static WORKER: OnceLock<Worker> = OnceLock::new();

/// Zeroed memory that forked processes share.
///
/// # Safety
/// All zeros must be a valid `T`.
pub unsafe fn shared<T: Sync>(len: usize) -> &'static [T] {
    let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | libc::MAP_ANON);
    // SAFETY: the mapping is new, large enough, and never unmapped.
    unsafe {
        let start = libc::mmap(ptr::null_mut(), len * size_of::<T>(), access, kind, -1, 0);
        assert!(start != libc::MAP_FAILED, "{}", io::Error::last_os_error());
        std::slice::from_raw_parts(start.cast(), len)
    }
}

impl Worker {
    /// `timeout` is in processor time, so a busy machine causes no hangs.
    pub fn get(harness: Harness, timeout: Duration) -> Result<&'static Worker> {
        let results = File::from(io::stdout().as_fd().try_clone_to_owned()?);
        let nowhere = File::create("/dev/null")?;
        // SAFETY: both descriptors are open.
        unsafe { libc::dup2(nowhere.as_raw_fd(), 1) };
        // SAFETY: both hold only atomic integers.
        let (state, last_counts) = unsafe { (shared(1), shared(harness.edges)) };
        Ok(WORKER.get_or_init(|| Worker {
            harness,
            shared: &state[0],
            last_counts,
            timeout,
            results,
        }))
    }

    /// Does `work` in a new process, whose stderr is `output`, and waits for it.
    pub fn fork(&self, output: &File, work: impl FnOnce() -> Result<()>) -> Result<End> {
        let mut status = 0;
        // SAFETY: this program has one thread, and the child never returns from here.
        unsafe {
            let child = libc::fork();
            if child == 0 {
                let stderr = libc::dup(2);
                libc::dup2(output.as_raw_fd(), 2);
                watch();
                let done = work().inspect_err(|error| {
                    libc::dup2(stderr, 2);
                    eprintln!("{error:#}");
                });
                libc::_exit(done.is_err().into());
            }
            let waited = child > 0 && libc::waitpid(child, &mut status, 0) == child;
            ensure!(waited, io::Error::last_os_error());
        }
        let in_target = self.shared.running.swap(false, Relaxed);
        match (libc::WIFEXITED(status).then(|| libc::WEXITSTATUS(status)), in_target) {
            (Some(0), false) => Ok(End::Finished),
            (Some(HUNG), _) => Ok(End::Hang),
            (_, true) => Ok(End::Crash),
            _ => bail!("the worker failed outside the target, with wait status {status:#x}"),
        }
    }

    /// Runs one input, in a worker. It returns only if the harness does.
    pub fn run(&self, input: &[u8]) {
        self.harness.reset();
        self.shared.executions.store(self.shared.executions.load(Relaxed) + 1, Relaxed);
        self.shared.running.store(true, Relaxed);
        self.harness.call(input);
        self.shared.running.store(false, Relaxed);
    }

    pub fn last_counts(&self) -> Vec<u8> {
        self.last_counts.iter().map(|count| count.load(Relaxed)).collect()
    }

    /// What all the workers have used, by sampling.
    pub fn processor_time(&self) -> Duration {
        Duration::from_micros(self.shared.ticks.load(Relaxed) * TICK_MICROS as u64)
    }

    /// The share of the workers' processor time that went to the harness, by sampling.
    pub fn target_share(&self) -> f64 {
        let ticks = self.shared.ticks.load(Relaxed).max(1);
        self.shared.ticks_in_target.load(Relaxed) as f64 / ticks as f64
    }

    fn exit(&self, status: i32) -> ! {
        for (last, &count) in self.last_counts.iter().zip(self.harness.counts()) {
            last.store(count, Relaxed);
        }
        // SAFETY: a signal handler may call it.
        unsafe { libc::_exit(status) }
    }
}

/// Sets up a new worker's limits, timer and signal handlers.
fn watch() {
    let stack = vec![0u8; 1 << 16].leak();
    let stack = libc::stack_t { ss_sp: stack.as_mut_ptr().cast(), ss_flags: 0, ss_size: 1 << 16 };
    let tick = libc::timeval { tv_sec: 0, tv_usec: TICK_MICROS };
    let timer = libc::itimerval { it_interval: tick, it_value: tick };
    let faults =
        [libc::SIGSEGV, libc::SIGBUS, libc::SIGABRT, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP];
    // SAFETY: each call gets valid structures, and the handler is safe in a signal.
    unsafe {
        libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
        // AddressSanitizer reserves terabytes of addresses.
        if libc::dlsym(libc::RTLD_DEFAULT, c"__asan_init".as_ptr()).is_null() {
            let limit = libc::rlimit { rlim_cur: MEMORY_LIMIT, rlim_max: MEMORY_LIMIT };
            libc::setrlimit(libc::RLIMIT_AS, &limit);
        }
        libc::sigaltstack(&stack, ptr::null_mut());
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = on_signal as *const () as usize;
        action.sa_flags = libc::SA_ONSTACK | libc::SA_RESTART;
        libc::sigfillset(&mut action.sa_mask);
        for signal in faults.into_iter().chain([libc::SIGPROF]) {
            libc::sigaction(signal, &action, ptr::null_mut());
        }
        libc::setitimer(libc::ITIMER_PROF, &timer, ptr::null_mut());
    }
}

/// AddressSanitizer calls this before it writes a report, which would take long enough to be a hang.
#[unsafe(no_mangle)]
extern "C" fn __asan_on_error() {
    on_signal(libc::SIGABRT);
}

extern "C" fn on_signal(signal: i32) {
    /// The run that the last tick interrupted, and the processor time when a tick first did.
    static WATCHED: [AtomicU64; 2] = [const { AtomicU64::new(0) }; 2];
    let Some(worker) = WORKER.get() else { return };
    if signal != libc::SIGPROF {
        worker.exit(CRASHED);
    }
    worker.shared.ticks.fetch_add(1, Relaxed);
    if worker.shared.running.load(Relaxed) {
        worker.shared.ticks_in_target.fetch_add(1, Relaxed);
        let mut now = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: a signal handler may call it.
        unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut now) };
        let now = now.tv_sec as u64 * 1_000_000_000 + now.tv_nsec as u64;
        let run = worker.shared.executions.load(Relaxed);
        if WATCHED[0].swap(run, Relaxed) != run {
            WATCHED[1].store(now, Relaxed);
        } else if Duration::from_nanos(now - WATCHED[1].load(Relaxed)) >= worker.timeout {
            worker.exit(HUNG);
        }
    }
}
