//! Logs what a library compares. Only a worker that was started for this does so, and the one that
//! fuzzes pays nothing for it.

use std::ffi::CStr;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use rustc_hash::FxBuildHasher;

use super::caller::with_caller;
use super::log::Log;
use super::modules::{self, protect};
use crate::executor::protocol::{OPERAND_BYTES, Turn};
use crate::executor::stack::is_runtime;

static ON: AtomicBool = AtomicBool::new(false);
static LOG: Mutex<Option<Log<FxBuildHasher>>> = Mutex::new(None);

/// Another thread, or a signal handler, loses its entry sooner than wait for the log.
fn with_log(add: impl FnOnce(&mut Log<FxBuildHasher>)) {
    if let Ok(Some(log)) = LOG.try_lock().as_deref_mut() {
        add(log);
    }
}

#[inline]
pub fn is_on() -> bool {
    ON.load(Relaxed)
}

pub fn turn_on() {
    if let Ok(mut log) = LOG.lock() {
        *log = Some(Log::default());
    }
    ON.store(true, Relaxed);
    hook_string_functions();
}

pub fn publish(turn: &mut Turn) {
    with_log(|log| log.publish(turn));
}

pub fn integers(site: usize, width: u8, left: u64, right: u64, constant: bool) {
    with_log(|log| log.integers(site, width, left, right, constant));
}

pub fn switch(site: usize, width: u8, value: u64, cases: &[u64]) {
    with_log(|log| log.switch(site, width, value, cases));
}

/// How a function of the C library reads its two operands.
#[derive(Clone, Copy)]
enum Reads {
    /// `(a, b, len)`
    Memory,
    /// `(a, b)`
    Strings,
    /// `(a, b, most)`
    Prefixes,
    /// `(haystack, len, needle, len)`
    TwoSpans,
}

type Function = unsafe extern "C" fn(usize, usize, usize, usize) -> usize;

macro_rules! hooks {
    ($($index:literal $hook:ident $name:literal $reads:ident;)*) => {
        $(with_caller!($hook, "r8", "x4", hooked::<$index>);)*
        const HOOKS: &[(&CStr, Reads, unsafe extern "C" fn())] = &[$(($name, Reads::$reads, $hook)),*];
    };
}

hooks! {
    0 on_memcmp c"memcmp" Memory;
    1 on_bcmp c"bcmp" Memory;
    2 on_memcmpeq c"__memcmpeq" Memory;
    3 on_strcmp c"strcmp" Strings;
    4 on_strcasecmp c"strcasecmp" Strings;
    5 on_strcoll c"strcoll" Strings;
    6 on_strstr c"strstr" Strings;
    7 on_strcasestr c"strcasestr" Strings;
    8 on_strncmp c"strncmp" Prefixes;
    9 on_strncasecmp c"strncasecmp" Prefixes;
    10 on_memmem c"memmem" TwoSpans;
}

static ORIGINALS: [AtomicUsize; HOOKS.len()] = [const { AtomicUsize::new(0) }; HOOKS.len()];

/// Points the target's imports of those functions at the hooks. The C++ library counts as the
/// target's, since it does the comparing for `std::string`.
fn hook_string_functions() {
    let mut modules = modules::loaded();
    modules.retain(|module| {
        let is_cpp =
            module.path.file_name().is_some_and(|name| name.to_string_lossy().contains("c++"));
        module.path.is_absolute() && (is_cpp || !is_runtime(&module.path))
    });
    for (&(name, _, hook), original) in HOOKS.iter().zip(&ORIGINALS) {
        let address = modules::symbol(name);
        original.store(address, Relaxed);
        let slots = modules.iter().flat_map(|module| module.slots_holding(address));
        for slot in slots.filter(|_| address != 0) {
            // SAFETY: the slot is data that holds the function, and the hook does what that does.
            unsafe {
                if protect(&(slot..slot + 8), libc::PROT_READ | libc::PROT_WRITE) {
                    (slot as *mut usize).write(hook as usize);
                }
            }
        }
    }
}

unsafe extern "C" fn hooked<const INDEX: usize>(
    a: usize,
    b: usize,
    c: usize,
    d: usize,
    site: usize,
) -> usize {
    // SAFETY: the arguments are the caller's, and all of these take only integers in registers.
    let result = unsafe {
        std::mem::transmute::<usize, Function>(ORIGINALS[INDEX].load(Relaxed))(a, b, c, d)
    };
    // SAFETY: no more is read than the function itself was entitled to read.
    let sides = unsafe {
        match HOOKS[INDEX].1 {
            Reads::Memory => [span(a, c), span(b, c)],
            Reads::Strings => [string(a, usize::MAX), string(b, usize::MAX)],
            Reads::Prefixes => [string(a, c), string(b, c)],
            Reads::TwoSpans => [span(a, b), span(c, d)],
        }
    };
    if sides[0] != sides[1] {
        with_log(|log| log.bytes(site, sides));
    }
    result
}

/// # Safety
/// `len` bytes at `start` must be readable.
unsafe fn span<'a>(start: usize, len: usize) -> &'a [u8] {
    // SAFETY: left to the caller. With no length, `start` may be null.
    if len == 0 {
        &[]
    } else {
        unsafe { std::slice::from_raw_parts(start as *const u8, len.min(OPERAND_BYTES)) }
    }
}

/// # Safety
/// The bytes at `start` must be readable up to a NUL, or up to `most` of them.
unsafe fn string<'a>(start: usize, most: usize) -> &'a [u8] {
    let most = most.min(OPERAND_BYTES);
    // SAFETY: left to the caller.
    unsafe {
        span(
            start,
            (0..most).find(|at| ((start + at) as *const u8).read_volatile() == 0).unwrap_or(most),
        )
    }
}
