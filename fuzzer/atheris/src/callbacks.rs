//! The coverage callbacks, which Atheris calls for Python code and extensions call for themselves.

use std::ffi::c_int;
use std::hash::{BuildHasherDefault, DefaultHasher};
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use crate::executor::log::Log;
use crate::executor::protocol::{OPERAND_BYTES, Turn};

type Operands = Log<BuildHasherDefault<DefaultHasher>>;

static ANNOUNCED: Mutex<Vec<Range<usize>>> = Mutex::new(Vec::new());
/// While set, an announcement unwinds with its range, and does not return.
pub static INTERCEPTS: AtomicBool = AtomicBool::new(false);
static LOGS: AtomicBool = AtomicBool::new(false);
static LOG: Mutex<Option<Operands>> = Mutex::new(None);

/// The counters of the extensions that have been imported.
pub fn announced() -> Vec<Range<usize>> {
    ANNOUNCED.lock().map(|announced| announced.clone()).unwrap_or_default()
}

pub fn start_logging() {
    if let Ok(mut log) = LOG.lock() {
        *log = Some(Log::default());
        LOGS.store(true, Relaxed);
    }
}

pub fn publish(turn: &mut Turn) {
    with_log(|log| log.publish(turn));
}

fn with_log(add: impl FnOnce(&mut Operands)) {
    if LOGS.load(Relaxed)
        && let Ok(Some(log)) = LOG.try_lock().as_deref_mut()
    {
        add(log);
    }
}

#[unsafe(no_mangle)]
extern "C-unwind" fn __sanitizer_cov_8bit_counters_init(start: usize, end: usize) {
    if INTERCEPTS.swap(false, Relaxed) {
        std::panic::resume_unwind(Box::new(start..end));
    }
    if let Ok(mut announced) = ANNOUNCED.lock()
        && !announced.contains(&(start..end))
    {
        announced.push(start..end);
    }
}

/// Atheris does not say where integers are compared, so the value compared with stands for the place.
macro_rules! integers {
    ($($width:literal $variables:ident $constant:ident;)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $variables(left: u64, right: u64) {
            with_log(|log| log.integers(!right as usize, $width, left, right, false));
        }

        #[unsafe(no_mangle)]
        extern "C" fn $constant(right: u64, left: u64) {
            with_log(|log| log.integers(right as usize, $width, left, right, true));
        }
    )*};
}

integers! {
    1 __sanitizer_cov_trace_cmp1 __sanitizer_cov_trace_const_cmp1;
    2 __sanitizer_cov_trace_cmp2 __sanitizer_cov_trace_const_cmp2;
    4 __sanitizer_cov_trace_cmp4 __sanitizer_cov_trace_const_cmp4;
    8 __sanitizer_cov_trace_cmp8 __sanitizer_cov_trace_const_cmp8;
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __sanitizer_cov_trace_switch(value: u64, table: *const u64) {
    with_log(|log| {
        // SAFETY: the table holds the number of cases, their width in bits, and their values.
        let (bits, cases) =
            unsafe { (*table.add(1), std::slice::from_raw_parts(table.add(2), *table as usize)) };
        log.switch(table as usize, (bits / 8).clamp(1, 8) as u8, value, cases);
    });
}

/// For a regex that failed, Atheris passes a match of it as both sides.
#[unsafe(no_mangle)]
unsafe extern "C" fn __sanitizer_weak_hook_memcmp(
    site: usize,
    left: *const u8,
    right: *const u8,
    len: usize,
    result: c_int,
) {
    if result != 0 && len > 0 {
        with_log(|log| {
            // SAFETY: both sides are `len` bytes.
            let side = |start| unsafe { std::slice::from_raw_parts(start, len.min(OPERAND_BYTES)) };
            let (left, right) = (side(left), side(right));
            log.bytes(site, [if left == right { &[] } else { left }, right]);
        });
    }
}

macro_rules! ignored {
    ($($name:ident)*) => {$(
        #[unsafe(no_mangle)]
        extern "C" fn $name() {}
    )*};
}

ignored! {
    __sanitizer_cov_pcs_init __sanitizer_cov_trace_pc_indir __sanitizer_cov_trace_gep
    __sanitizer_cov_trace_div4 __sanitizer_cov_trace_div8
}

/// Only custom mutators call this, and we call none of those, but Atheris must still load.
#[unsafe(no_mangle)]
extern "C" fn LLVMFuzzerMutate(_data: *mut u8, size: usize, _max_size: usize) -> usize {
    size
}
