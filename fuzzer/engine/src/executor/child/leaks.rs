//! Finds leaks with LeakSanitizer. A check takes milliseconds, so one is made only after a run that
//! allocated more blocks than it freed.

use std::ffi::{CStr, c_int, c_void};
use std::mem::transmute;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result};

use super::modules::symbol;
use crate::executor::protocol::LeakChecks;

/// A target that keeps a cache is suspect in many runs. It gets this many fruitless checks, and then
/// one more for so many runs: about a tenth of the time, for a quick target under a sanitizer.
const FREE_CHECKS: u64 = 200;
const RUNS_PER_CHECK: u64 = 20_000;

/// Blocks allocated less blocks freed, since the run began.
static KEPT: AtomicIsize = AtomicIsize::new(0);

type Switch = extern "C" fn();
type InstallHooks =
    extern "C" fn(extern "C" fn(*const c_void, usize), extern "C" fn(*const c_void)) -> c_int;

#[derive(Clone, Copy)]
pub struct Detector {
    enable: Switch,
    disable: Switch,
    check: extern "C" fn() -> c_int,
}

impl Detector {
    /// From now on only what is allocated during a run can count as leaked.
    pub fn start() -> Result<Detector> {
        // Counts that race between threads may be lost, which is cheaper than a locked add.
        extern "C" fn on_malloc(_: *const c_void, _: usize) {
            KEPT.store(KEPT.load(Relaxed).wrapping_add(1), Relaxed);
        }
        extern "C" fn on_free(_: *const c_void) {
            KEPT.store(KEPT.load(Relaxed).wrapping_sub(1), Relaxed);
        }
        let find = |name: &CStr| {
            let address = Some(symbol(name)).filter(|&address| address != 0);
            address.context("its sanitizer cannot look for leaks")
        };
        // SAFETY: the sanitizers' headers fix the types of these functions.
        let (install, detector) = unsafe {
            let hooks = find(c"__sanitizer_install_malloc_and_free_hooks")?;
            let detector = Detector {
                enable: transmute::<usize, Switch>(find(c"__lsan_enable")?),
                disable: transmute::<usize, Switch>(find(c"__lsan_disable")?),
                check: transmute::<usize, extern "C" fn() -> c_int>(find(
                    c"__lsan_do_recoverable_leak_check",
                )?),
            };
            (transmute::<usize, InstallHooks>(hooks), detector)
        };
        install(on_malloc, on_free);
        (detector.disable)();
        Ok(detector)
    }

    pub fn before_run(&self) {
        (self.enable)();
        KEPT.store(0, Relaxed);
    }

    /// Says whether to check. A run that is `notable` is checked whatever has been spent.
    pub fn after_run(&self, notable: bool, spent: &mut LeakChecks) -> bool {
        (self.disable)();
        spent.runs += 1;
        if KEPT.load(Relaxed) <= 0 {
            return false;
        }
        let checks = spent.fruitless < FREE_CHECKS + spent.runs / RUNS_PER_CHECK || notable;
        spent.skipped += u64::from(!checks);
        checks
    }

    /// Whether memory has been lost. If so, a report is on stderr.
    pub fn check(&self, spent: &mut LeakChecks) -> bool {
        scrub_stack();
        let leaked = (self.check)() != 0;
        spent.fruitless = if leaked { 0 } else { spent.fruitless + 1 };
        leaked
    }
}

/// A pointer left behind in a dead frame of the harness would hide its block.
#[inline(never)]
fn scrub_stack() {
    std::hint::black_box(&mut [0u8; 1 << 15]);
}
