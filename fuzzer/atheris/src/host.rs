//! Takes stock of the harness once Python has loaded it, and forks a worker whenever the last has died.

use std::ffi::{CString, c_char, c_int};
use std::mem::offset_of;
use std::ops::Range;
use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;

use crate::callbacks;
use crate::executor::counters::Counters;
use crate::executor::protocol::{EXCHANGE_FD, Note, Shared, THREADED, Turn};
use crate::system::{self, _exit, SIGKILL};
use crate::worker::{self, Test};

/// Room for the counters that Atheris adds as it runs, for regexes and for late imports.
const SPARE: usize = 1 << 14;
/// It maps this many at once.
const MOST_COUNTERS: usize = 1 << 20;
/// Set if the harness starts threads, which a fork would lack. Each worker then starts Python anew.
const LATE: &str = "VENNFUZZ_ATHERIS_LATE";

#[used]
#[unsafe(link_section = ".init_array")]
static BEFORE_PYTHON: extern "C" fn() = {
    extern "C" fn fork_early() {
        if std::env::var_os(LATE).is_some_and(|late| late == "1") {
            // SAFETY: `main` has not begun, so there is one thread.
            unsafe { std::env::set_var(LATE, "worker") };
            become_worker();
        }
    }
    fork_early
};

#[unsafe(no_mangle)]
extern "C-unwind" fn LLVMFuzzerRunDriver(
    _: *mut c_int,
    _: *mut *mut *mut c_char,
    test: Test,
) -> c_int {
    let Some(shared) = system::map_exchange() else { _exit(2) };
    let is_worker = std::env::var_os(LATE).is_some();
    if !is_worker && !system::python(c"assert __import__('threading').active_count() == 1") {
        system::send(THREADED);
        _exit(0);
    }
    let (mut counters, mut edges) = (Counters::default(), 0);
    let python = python_counters(test);
    let with_spare = python.start..python.start + (python.len() + SPARE).min(MOST_COUNTERS);
    let native = callbacks::announced().into_iter().map(|region| (region.len(), region));
    for (count, region) in native.chain([(python.len().saturating_sub(1), with_spare)]) {
        edges += count;
        if let Some(start) = NonNull::new(region.start as *mut u8) {
            // SAFETY: each is part of an extension, or of a mapping that Atheris never removes.
            unsafe { counters.add(start, region.len()) };
        }
    }
    system::FATAL_SIGNALS.into_iter().for_each(|signal| system::catch(signal, worker::on_signal));
    if !survey(counters.map_len(), edges) {
        _exit(2);
    }
    if std::env::var_os("VENNFUZZ_ATHERIS_LOGS").is_some() {
        callbacks::start_logging();
    }
    if !is_worker {
        become_worker();
    }
    worker::work(shared, counters, test)
}

/// Atheris announces its counters on the way to the harness, the first time that `test` is called.
/// That call is cut short, so the harness sees no input but the fuzzer's.
fn python_counters(test: Test) -> Range<usize> {
    // With none to announce, it would go on.
    system::python(c"__import__('atheris')._reserve_counter()");
    callbacks::INTERCEPTS.store(true, Relaxed);
    // SAFETY: no byte is read.
    let cut_short = std::panic::catch_unwind(|| unsafe { test(c"".as_ptr().cast(), 0) });
    callbacks::INTERCEPTS.store(false, Relaxed);
    // The call has also started Atheris's own timer. The fuzzer keeps the time.
    system::alarm(0);
    cut_short.err().and_then(|range| range.downcast().ok()).map_or(0..0, |range| *range)
}

fn survey(map_len: usize, edges: usize) -> bool {
    let note = offset_of!(Shared, turn) + offset_of!(Turn, note);
    let room = size_of::<Note>() - offset_of!(Note, bytes);
    let source = include_str!("survey.py");
    let source = format!("{source}\nprepare({map_len}, {edges}, {EXCHANGE_FD}, {note}, {room})");
    // In a namespace of its own, apart from the harness's.
    let hex: String = source.bytes().map(|byte| format!("{byte:02x}")).collect();
    CString::new(format!("exec(bytes.fromhex('{hex}'), {{}})"))
        .is_ok_and(|code| system::python(&code))
}

/// Returns in each of a series of children, and tells the fuzzer how each ended.
fn become_worker() {
    loop {
        // SAFETY: Python has one thread, and it is this one.
        let child = unsafe { system::fork() };
        if child == 0 {
            system::setpgid(0, 0);
            return;
        }
        let status = if child > 0 { wait(child) } else { _exit(2) };
        system::kill(-child, SIGKILL);
        system::send(status as u32 & 0xffff);
    }
}

fn wait(child: c_int) -> c_int {
    let mut status = 0;
    // SAFETY: the pointer is to a local.
    while unsafe { system::waitpid(child, &mut status, 0) } < 0
        && std::io::Error::last_os_error().kind() == std::io::ErrorKind::Interrupted
    {}
    status
}
