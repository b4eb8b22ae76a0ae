//! The worker calls the harness on one input after another, and judges their coverage itself. It
//! makes no system call, and does not wake the fuzzer, until an input is worth a look.

use std::ffi::c_int;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicPtr};
use std::time::Instant;

use nix::sys::resource::{UsageWho, getrusage};

use super::leaks::Detector;
use super::{Pipes, death, leave, operands, probes};
use crate::executor::Cost;
use crate::executor::counters::Counters;
use crate::executor::exchange::Exchange;
use crate::executor::protocol::{DONE, READY, Turn, pause};

/// No run that is quicker than this can have touched much memory.
const QUICK_NANOS: u64 = 200_000;

pub type Test = unsafe extern "C" fn(*const u8, usize) -> c_int;

pub struct Harness {
    pub test: Test,
    pub counters: Counters,
    /// Whether AddressSanitizer is watching the heap.
    pub sanitized: bool,
    pub leaks: Option<Detector>,
}

struct Worker {
    harness: Harness,
    exchange: Exchange,
    /// A private copy of the input, which the harness cannot confuse with its neighbours.
    copy: Vec<u8>,
    began: Instant,
}

/// The worker, while the harness is running, for whoever must publish the run if it never returns.
static RUNNING: AtomicPtr<Worker> = AtomicPtr::new(std::ptr::null_mut());
static HAS_FORKED: AtomicBool = AtomicBool::new(false);
static IS_FORK: AtomicBool = AtomicBool::new(false);

pub fn work(harness: Harness, exchange: Exchange, pipes: &Pipes) -> ! {
    let mut worker = Worker { harness, exchange, copy: Vec::new(), began: Instant::now() };
    worker.harness.counters.collect(&worker.exchange.turn().seen);
    death::install(publish_last_run);
    let _planted = probes::plant();
    notice_forks();
    let pid = std::process::id();
    let mut sent = pipes.send(READY | pid);
    while sent.is_ok() && !HAS_FORKED.load(Relaxed) {
        match pipes.receive() {
            Ok(addressee) if addressee == pid => {
                let pause = worker.run_batch();
                if worker.exchange.turn().always_publish != 0 {
                    // SAFETY: a null pointer stands for every open stream.
                    unsafe { libc::fflush(std::ptr::null_mut()) };
                }
                let turn = worker.exchange.turn_mut();
                (turn.pause, turn.retiring) = (pause, HAS_FORKED.load(Relaxed).into());
                sent = pipes.send(DONE);
            }
            // It was meant for a worker that has died since.
            Ok(_) => {}
            Err(_) => break,
        }
    }
    leave(0)
}

fn notice_forks() {
    extern "C" fn in_parent() {
        HAS_FORKED.store(true, Relaxed);
    }
    extern "C" fn in_child() {
        IS_FORK.store(true, Relaxed);
        RUNNING.store(std::ptr::null_mut(), Relaxed);
    }
    // SAFETY: the handlers only store to atomics.
    unsafe { libc::pthread_atfork(None, Some(in_parent), Some(in_child)) };
}

/// Publishes the run that is under way, if there is one and nobody else has, and then lets `add`
/// say more about it. For a process that is about to end.
fn publish_last_run(add: &mut dyn FnMut(&mut Turn)) {
    // SAFETY: the pointer is set only while the worker is inside the harness, and is taken once.
    if let Some(worker) = unsafe { RUNNING.swap(std::ptr::null_mut(), Relaxed).as_mut() } {
        let index = worker.exchange.progress().finished.load(Relaxed) as usize;
        worker.measure(index);
        worker.publish();
        worker.exchange.turn_mut().death.published = 1;
        add(worker.exchange.turn_mut());
    }
}

impl Worker {
    fn run_batch(&mut self) -> u32 {
        let mut start = 0;
        for index in 0..self.exchange.turn().inputs as usize {
            let end = self.exchange.turn().ends[index] as usize;
            let rejected = self.call(start..end) == -1;
            let (new, nanos) = self.measure(index);
            let leaked = self.harness.leaks.is_some_and(|leaks| self.has_leaked(leaks, new));
            self.exchange.progress().finished.store(index as u32 + 1, Release);
            let turn = self.exchange.turn();
            let pause = match () {
                _ if leaked => pause::LEAKED,
                _ if nanos > QUICK_NANOS && peak_memory() > turn.memory_limit => pause::OVER_MEMORY,
                _ if turn.always_publish != 0 && rejected => pause::REJECTED,
                _ if turn.always_publish != 0 || (new && !rejected) => pause::PUBLISHED,
                _ => pause::PLAIN,
            };
            if pause != pause::PLAIN {
                self.publish();
                return pause;
            }
            if self.exchange.progress().stop.load(Relaxed) || HAS_FORKED.load(Relaxed) {
                break;
            }
            start = end;
        }
        pause::PLAIN
    }

    fn has_leaked(&mut self, leaks: Detector, new: bool) -> bool {
        let turn = self.exchange.turn_mut();
        if !leaks.after_run(new || turn.always_publish != 0, &mut turn.leak_checks) {
            return false;
        }
        self.exchange.progress().checking.store(true, Relaxed);
        let leaked = leaks.check(&mut self.exchange.turn_mut().leak_checks);
        self.exchange.progress().checking.store(false, Relaxed);
        leaked
    }

    #[inline]
    fn call(&mut self, span: std::ops::Range<usize>) -> c_int {
        let input = &self.exchange.turn().bytes[span];
        if self.harness.sanitized {
            // An allocation of just this size, so that a read past the end is caught.
            self.copy = Vec::with_capacity(input.len().max(1));
            self.copy.extend_from_slice(input);
        } else {
            self.copy.clear();
            self.copy.extend_from_slice(input);
            self.copy.push(0);
        }
        let (test, data, len) = (self.harness.test, self.copy.as_ptr(), input.len());
        self.harness.leaks.iter().for_each(Detector::before_run);
        self.began = Instant::now();
        RUNNING.store(self, Relaxed);
        // SAFETY: `data` is `len` bytes. What else the harness does is what this process is for.
        let answer = unsafe { call_as_outermost(data, len, test) };
        if RUNNING.load(Relaxed).is_null() {
            yield_to_handler();
        }
        RUNNING.store(std::ptr::null_mut(), Relaxed);
        answer
    }

    /// Notes the cost of the run, and says whether it was new and how long it took.
    #[inline]
    fn measure(&mut self, index: usize) -> (bool, u64) {
        let nanos = self.began.elapsed().as_nanos() as u64;
        let turn = self.exchange.turn_mut();
        let tally = self.harness.counters.collect(&turn.seen);
        turn.costs[index] = Cost { nanos, hits: tally.hits, edges: tally.edges };
        (tally.new, nanos)
    }

    fn publish(&mut self) {
        let turn = self.exchange.turn_mut();
        self.harness.counters.publish(&mut turn.coverage);
        if operands::is_on() {
            operands::publish(turn);
        }
    }
}

/// Calls `test` from a frame that unwinders take for the end of the stack. An exception that the
/// harness does not catch then ends the process where it was thrown, and not in our frames.
#[unsafe(naked)]
unsafe extern "C" fn call_as_outermost(data: *const u8, len: usize, test: Test) -> c_int {
    #[cfg(target_arch = "x86_64")]
    std::arch::naked_asm!(
        ".cfi_startproc; .cfi_undefined rip",
        "push rax; call rdx; pop rcx; ret",
        ".cfi_endproc"
    );
    #[cfg(target_arch = "aarch64")]
    std::arch::naked_asm!(
        ".cfi_startproc; .cfi_undefined x30",
        "stp x29, x30, [sp, #-16]!; blr x2; ldp x29, x30, [sp], #16; ret",
        ".cfi_endproc"
    );
}

/// The harness has returned in a child that it forked, or while another thread is dying.
#[cold]
fn yield_to_handler() -> ! {
    while !IS_FORK.load(Relaxed) {
        std::thread::park();
    }
    leave(0)
}

fn peak_memory() -> u64 {
    getrusage(UsageWho::RUSAGE_SELF).map_or(0, |usage| (usage.max_rss() as u64) << 10)
}
