//! Logs what a library compares. Only a worker that was started for this does so, and the one that
//! fuzzes pays nothing for it.

use std::ffi::CStr;
use std::hash::BuildHasher;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use rustc_hash::FxBuildHasher;

use super::callbacks::with_caller;
use super::modules::{self, protect};
use crate::executor::crash::is_runtime;
use crate::executor::exchange::{MAX_OPERANDS, OPERAND_BYTES, Operands, Turn};

/// The most pairs that one place may log in a run, so that a loop cannot crowd out the rest.
/// Two variables are mostly a counter and its bound.
const PER_VARIABLE_SITE: u16 = 32;
const PER_CONSTANT_SITE: u16 = 128;
const PER_BYTES_SITE: u16 = 512;
const PER_SWITCH: u16 = 1024;
const SLOTS: usize = 4 * MAX_OPERANDS;

static ON: AtomicBool = AtomicBool::new(false);
static LOG: Mutex<Log> =
    Mutex::new(Log { run: 0, pairs: Vec::new(), known: Vec::new(), by_site: Vec::new() });

struct Log {
    /// Marks the entries of both tables, which spares clearing them for each run.
    run: u32,
    pairs: Vec<Operands>,
    /// Hashes of what was logged. A collision forgets one, which may then be logged again.
    known: Vec<u32>,
    /// A run, and how many pairs the place has logged in it.
    by_site: Vec<(u32, u16)>,
}

impl Log {
    fn is_first(&mut self, key: impl std::hash::Hash) -> bool {
        let hash = FxBuildHasher.hash_one(key);
        let mark = ((hash >> 32) as u32).wrapping_add(self.run);
        std::mem::replace(&mut self.known[hash as usize % SLOTS], mark) != mark
    }

    fn add(&mut self, site: usize, most: u16, width: u8, constant: bool, sides: [&[u8]; 2]) {
        let site = FxBuildHasher.hash_one(site) as usize % SLOTS;
        let (run, logged) = self.by_site[site];
        let logged = if run == self.run { logged } else { 0 };
        let has_room = logged < most && self.pairs.len() < MAX_OPERANDS;
        if has_room && self.is_first((width, constant, sides)) {
            self.by_site[site] = (self.run, logged + 1);
            let mut values = [[0; OPERAND_BYTES]; 2];
            values
                .iter_mut()
                .zip(sides)
                .for_each(|(to, side)| to[..side.len()].copy_from_slice(side));
            let lens = sides.map(|side| side.len() as u8);
            self.pairs.push(Operands { width, constant: constant.into(), lens, values });
        }
    }

    fn add_integers(&mut self, site: usize, most: u16, width: u8, constant: bool, pair: [u64; 2]) {
        let [left, right] = pair.map(|value| value & (u64::MAX >> (64 - 8 * width)));
        if left != right {
            self.add(site, most, width, constant, [&left.to_le_bytes(), &right.to_le_bytes()]);
        }
    }
}

/// Another thread, or a signal handler, loses its entry sooner than wait for the log.
fn with_log(add: impl FnOnce(&mut Log)) {
    if let Ok(mut log) = LOG.try_lock() {
        add(&mut log);
    }
}

#[inline]
pub fn is_on() -> bool {
    ON.load(Relaxed)
}

pub fn turn_on() {
    with_log(|log| {
        let pairs = Vec::with_capacity(MAX_OPERANDS);
        *log = Log { run: 1, pairs, known: vec![0; SLOTS], by_site: vec![(0, 0); SLOTS] };
    });
    ON.store(true, Relaxed);
    hook_string_functions();
}

/// Hands over what was logged, and starts afresh. It does not allocate.
pub fn publish(turn: &mut Turn) {
    with_log(|log| {
        turn.operands[..log.pairs.len()].copy_from_slice(&log.pairs);
        turn.operand_count = log.pairs.len() as u32;
        log.pairs.clear();
        log.run = log.run.wrapping_add(1);
    });
}

pub fn integers(site: usize, width: u8, left: u64, right: u64, constant: bool) {
    let is_pointer = |value: u64| (1 << 46..1 << 48).contains(&value);
    if constant || width < 8 || !(is_pointer(left) || is_pointer(right)) {
        let most = if constant { PER_CONSTANT_SITE } else { PER_VARIABLE_SITE };
        with_log(|log| log.add_integers(site, most, width, constant, [left, right]));
    }
}

pub fn switch(site: usize, width: u8, value: u64, cases: &[u64]) {
    with_log(|log| {
        if log.is_first((site, value)) {
            cases
                .iter()
                .for_each(|&case| log.add_integers(site, PER_SWITCH, width, true, [value, case]));
        }
    });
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
        with_log(|log| log.add(site, PER_BYTES_SITE, 0, false, sides));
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
