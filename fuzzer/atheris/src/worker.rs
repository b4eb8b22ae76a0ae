//! Calls the harness on each input of a batch, until one is worth the fuzzer's attention.

use std::ffi::c_int;
use std::sync::atomic::AtomicPtr;
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::Instant;

use crate::callbacks;
use crate::executor::counters::Counters;
use crate::executor::protocol::{Cost, DONE, GIVE_UP, MAX_FRAMES, READY, Shared, Turn, pause};
use crate::system::{self, _exit};

/// No run that is quicker than this can have touched much memory.
const QUICK_NANOS: u64 = 200_000;

/// It throws a C++ exception if the harness raises a Python one.
pub type Test = unsafe extern "C-unwind" fn(*const u8, usize) -> c_int;

struct Worker {
    shared: &'static mut Shared,
    counters: Counters,
    began: Instant,
    pid: u32,
}

/// The worker, while the harness is running, for whoever must publish the run if it never returns.
static RUNNING: AtomicPtr<Worker> = AtomicPtr::new(std::ptr::null_mut());

pub fn work(shared: *mut Shared, counters: Counters, test: Test) -> ! {
    // SAFETY: the mapping stays for good, and the fuzzer touches only its atomics out of turn.
    let shared = unsafe { &mut *shared };
    let mut worker = Worker { shared, counters, began: Instant::now(), pid: std::process::id() };
    worker.counters.collect(&worker.shared.turn.seen);
    extern "C" fn on_exit() {
        publish_last_run(|_| {});
    }
    system::atexit(on_exit);
    system::catch(GIVE_UP, on_signal);
    system::send(READY | worker.pid);
    while let Ok(addressee) = system::receive() {
        // Any other request was meant for a worker that has died since.
        if addressee == worker.pid {
            worker.shared.turn.pause = worker.run_batch(test);
            system::send(DONE);
        }
    }
    _exit(0)
}

pub extern "C" fn on_signal(signal: c_int) {
    publish_last_run(|turn| {
        if signal != GIVE_UP {
            let death = &mut turn.death;
            // SAFETY: there is room for that many.
            death.depth =
                unsafe { system::backtrace(death.frames.as_mut_ptr(), MAX_FRAMES as c_int) } as u32;
        }
    });
    system::raise(signal);
    _exit(128 + signal)
}

fn publish_last_run(add: impl FnOnce(&mut Turn)) {
    // SAFETY: the pointer is set only while the worker is inside the harness, and is taken once.
    let worker = unsafe { RUNNING.swap(std::ptr::null_mut(), Relaxed).as_mut() };
    if let Some(worker) = worker.filter(|worker| worker.pid == std::process::id()) {
        worker.measure(worker.shared.progress.finished.load(Relaxed) as usize);
        worker.publish();
        worker.shared.turn.death.published = 1;
        add(&mut worker.shared.turn);
    }
}

/// Ends the worker as an exception passes. Python would take long to shut down.
struct OnThrow;

impl Drop for OnThrow {
    fn drop(&mut self) {
        publish_last_run(|turn| turn.death.threw = 1);
        _exit(1)
    }
}

impl Worker {
    fn run_batch(&mut self, test: Test) -> u32 {
        let mut start = 0;
        for index in 0..self.shared.turn.inputs as usize {
            let end = self.shared.turn.ends[index] as usize;
            let (data, guard) = (self.shared.turn.bytes[start..end].as_ptr(), OnThrow);
            self.began = Instant::now();
            RUNNING.store(self, Relaxed);
            // SAFETY: Atheris copies that many bytes.
            unsafe { test(data, end - start) };
            std::mem::forget(guard);
            RUNNING.store(std::ptr::null_mut(), Relaxed);
            if std::process::id() != self.pid {
                // The harness has returned in a child that it forked.
                _exit(0);
            }
            let (is_new, nanos) = self.measure(index);
            self.shared.progress.finished.store(index as u32 + 1, Release);
            let is_over =
                nanos > QUICK_NANOS && system::peak_memory() > self.shared.turn.memory_limit;
            if is_over || is_new || self.shared.turn.always_publish != 0 {
                self.publish();
                return if is_over { pause::OVER_MEMORY } else { pause::PUBLISHED };
            }
            if self.shared.progress.stop.load(Relaxed) {
                break;
            }
            start = end;
        }
        pause::PLAIN
    }

    fn measure(&mut self, index: usize) -> (bool, u64) {
        let nanos = self.began.elapsed().as_nanos() as u64;
        let tally = self.counters.collect(&self.shared.turn.seen);
        self.shared.turn.costs[index] = Cost { nanos, hits: tally.hits, edges: tally.edges };
        (tally.new, nanos)
    }

    fn publish(&mut self) {
        self.counters.publish(&mut self.shared.turn.coverage);
        callbacks::publish(&mut self.shared.turn);
    }
}
