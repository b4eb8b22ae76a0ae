//! The calls into the C library and into Python, with Linux's numbers, and the two pipes.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::fs::File;
use std::io::{self, Read, Write};
use std::mem::{ManuallyDrop, transmute};
use std::os::fd::FromRawFd;

use crate::executor::protocol::{EXCHANGE_FD, REPLY_FD, REQUEST_FD, Shared};

pub const SIGKILL: c_int = 9;
/// SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE and SIGSEGV.
pub const FATAL_SIGNALS: [c_int; 6] = [4, 5, 6, 7, 8, 11];

#[repr(C)]
struct Action {
    handler: extern "C" fn(c_int),
    mask: [u64; 16],
    flags: u32,
    restorer: usize,
}

unsafe extern "C" {
    pub fn fork() -> c_int;
    pub fn waitpid(pid: c_int, status: *mut c_int, flags: c_int) -> c_int;
    pub fn backtrace(frames: *mut u64, most: c_int) -> c_int;
    pub safe fn _exit(code: c_int) -> !;
    pub safe fn alarm(seconds: u32) -> u32;
    pub safe fn atexit(handler: extern "C" fn()) -> c_int;
    pub safe fn kill(pid: c_int, signal: c_int) -> c_int;
    pub safe fn raise(signal: c_int) -> c_int;
    pub safe fn setpgid(pid: c_int, group: c_int) -> c_int;
    fn dlsym(library: *mut c_void, name: *const c_char) -> *mut c_void;
    fn getrusage(who: c_int, usage: *mut [u64; 18]) -> c_int;
    fn mmap(at: usize, len: usize, access: c_int, flags: c_int, fd: c_int, from: i64) -> isize;
    fn sigaction(signal: c_int, action: *const Action, before: *mut Action) -> c_int;
}

/// The handler runs once, on the stack that Python's `faulthandler` sets aside.
pub fn catch(signal: c_int, handler: extern "C" fn(c_int)) {
    const ONSTACK_NODEFER_RESETHAND: u32 = 0x0800_0000 | 0x4000_0000 | 0x8000_0000;
    let action = Action { handler, mask: [0; 16], flags: ONSTACK_NODEFER_RESETHAND, restorer: 0 };
    // SAFETY: this is glibc's layout of the structure.
    unsafe { sigaction(signal, &action, std::ptr::null_mut()) };
}

/// The most bytes that this process has had resident.
pub fn peak_memory() -> u64 {
    let mut usage = [0; 18];
    // SAFETY: the structure is 18 words, of which the fifth is the peak in kilobytes.
    unsafe { getrusage(0, &mut usage) };
    usage[4] << 10
}

pub fn map_exchange() -> Option<*mut Shared> {
    const READ_WRITE: c_int = 3;
    const SHARED: c_int = 1;
    // SAFETY: a new mapping at an address of the kernel's choice touches no existing memory.
    let address = unsafe { mmap(0, size_of::<Shared>(), READ_WRITE, SHARED, EXCHANGE_FD, 0) };
    (address != -1).then_some(address as *mut Shared)
}

fn pipe(fd: c_int) -> ManuallyDrop<File> {
    // SAFETY: the fuzzer has opened it, and it is never closed.
    ManuallyDrop::new(unsafe { File::from_raw_fd(fd) })
}

pub fn receive() -> io::Result<u32> {
    let mut word = [0; 4];
    pipe(REQUEST_FD).read_exact(&mut word).map(|()| u32::from_ne_bytes(word))
}

/// If the fuzzer has gone, so does this process.
pub fn send(word: u32) {
    pipe(REPLY_FD).write_all(&word.to_ne_bytes()).unwrap_or_else(|_| _exit(0));
}

/// Runs Python code, and says whether that went well. The function is looked up, since a shell
/// that starts Python loads this library too.
pub fn python(code: &CStr) -> bool {
    type Run = unsafe extern "C" fn(*const c_char, *mut c_void) -> c_int;
    // SAFETY: Python fixes the function's type, and Atheris calls us with its lock held.
    unsafe {
        let run = dlsym(std::ptr::null_mut(), c"PyRun_SimpleStringFlags".as_ptr());
        !run.is_null()
            && transmute::<*mut c_void, Run>(run)(code.as_ptr(), std::ptr::null_mut()) == 0
    }
}
