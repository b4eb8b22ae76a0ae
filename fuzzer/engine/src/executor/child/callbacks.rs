//! The SanitizerCoverage callbacks, which the program exports for a library to call.

use std::ptr::NonNull;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicU32};
use std::sync::{Mutex, OnceLock};

use super::caller::with_caller;
use super::modules::{self, Module};
use super::operands;
use super::patch::{Code, map_near};
use crate::executor::counters::Counters;
use crate::executor::exchange::{Layout, Placement};
use crate::executor::protocol::MAX_EDGES;

/// The counters that modules have announced, as ranges of addresses.
static ANNOUNCED: Mutex<Vec<(usize, usize)>> = Mutex::new(Vec::new());
/// clang's tables of the block that each counter stands for, with the address of the first counter.
static TABLES: Mutex<Vec<Table>> = Mutex::new(Vec::new());
/// The counters behind `trace-pc-guard`, of which the first is for guards that have no number.
static GUARDED: AtomicPtr<u8> = AtomicPtr::new(std::ptr::null_mut());
static GUARDS: AtomicU32 = AtomicU32::new(0);
static CODE: OnceLock<Instrumented> = OnceLock::new();

type Table = (usize, &'static [[usize; 2]]);

struct Instrumented(Vec<Code>);

// SAFETY: `Code` is only read once it is made, and writes to the code only while there is one thread.
unsafe impl Sync for Instrumented {}
// SAFETY: its pointers are to memory that is never unmapped.
unsafe impl Send for Instrumented {}

/// Takes stock of the modules loaded so far, and starts to count. Call it once.
pub fn survey() -> (Counters, Layout) {
    let trace_pc = __sanitizer_cov_trace_pc as *const () as usize;
    let mut regions = ANNOUNCED.lock().map(|announced| announced.clone()).unwrap_or_default();
    let guards = GUARDS.load(Relaxed) as usize;
    if guards > 0 {
        regions.push((GUARDED.load(Relaxed) as usize + 1, guards));
    }
    let mut layout =
        Layout { edges: regions.iter().map(|region| region.1).sum(), ..Layout::default() };
    let mut codes = Vec::new();
    for module in modules::loaded().into_iter().filter(|module| module.path.is_absolute()) {
        let instrumented = is_instrumented(&module);
        let span = module.span.start as u64..module.span.end as u64;
        let (path, bias) = (module.path.clone(), module.bias as u64);
        layout.modules.push(Placement { path, bias, span, instrumented });
        if instrumented {
            let code = Code::new(module, trace_pc);
            if let Some((start, len, edges)) = code.counters() {
                regions.push((start.as_ptr() as usize, len));
                layout.edges += edges;
            }
            codes.push(code);
        }
    }
    let mut counters = Counters::default();
    for (start, len) in regions {
        // SAFETY: each region is part of a module, or a mapping, that stays for good.
        NonNull::new(start as *mut u8)
            .into_iter()
            .for_each(|start| unsafe { counters.add(start, len) });
    }
    layout.map_len = counters.map_len();
    let _ = CODE.set(Instrumented(codes));
    (counters, layout)
}

/// Each place in the map of `counters` whose code is known, with an address in that code.
pub fn sites(counters: &Counters) -> Vec<(usize, usize)> {
    let tables = TABLES.lock().map(|tables| tables.clone()).unwrap_or_default();
    let listed = tables
        .into_iter()
        .flat_map(|(first, table)| (first..).zip(table.iter().map(|&[address, _flags]| address)));
    let patched = CODE.get().into_iter().flat_map(|code| &code.0).flat_map(Code::sites);
    let sites = listed.chain(patched);
    sites.filter_map(|(counter, code)| Some((counters.place_of(counter)?, code))).collect()
}

pub fn is_instrumented(module: &Module) -> bool {
    let callbacks = [
        __sanitizer_cov_trace_pc as *const (),
        __sanitizer_cov_8bit_counters_init as *const (),
        __sanitizer_cov_bool_flag_init as *const (),
        __sanitizer_cov_trace_pc_guard_init as *const (),
    ];
    callbacks.iter().any(|&callback| module.slots_holding(callback as usize).next().is_some())
}

#[inline]
fn code_at(address: usize) -> Option<&'static Code> {
    CODE.get()?.0.iter().find(|code| code.holds(address))
}

/// Called by a callback that has nothing to do, so that it is not called from there again.
fn silence(caller: usize) {
    if let Some(code) = code_at(caller) {
        let removable = |callee| REMOVABLE.iter().any(|&callback| callback as usize == callee);
        code.remove_call(caller, removable);
    }
}

/// Exports callbacks whose calls may be removed once they have been found idle.
macro_rules! removable {
    ($($name:ident($x86:literal, $arm:literal) => $handler:expr;)*) => {
        $(with_caller!(#[unsafe(no_mangle)] $name, $x86, $arm, $handler);)*
        static REMOVABLE: &[unsafe extern "C" fn()] = &[$($name),*];
    };
}

removable! {
    __sanitizer_cov_trace_cmp1("rdx", "x2") => integers::<1, false>;
    __sanitizer_cov_trace_cmp2("rdx", "x2") => integers::<2, false>;
    __sanitizer_cov_trace_cmp4("rdx", "x2") => integers::<4, false>;
    __sanitizer_cov_trace_cmp8("rdx", "x2") => integers::<8, false>;
    __sanitizer_cov_trace_const_cmp1("rdx", "x2") => integers::<1, true>;
    __sanitizer_cov_trace_const_cmp2("rdx", "x2") => integers::<2, true>;
    __sanitizer_cov_trace_const_cmp4("rdx", "x2") => integers::<4, true>;
    __sanitizer_cov_trace_const_cmp8("rdx", "x2") => integers::<8, true>;
    __sanitizer_cov_trace_switch("rdx", "x2") => switch;
    __sanitizer_cov_trace_cmpf("rdi", "x0") => floats;
    __sanitizer_cov_trace_cmpd("rdi", "x0") => doubles;
    __sanitizer_cov_trace_pc_indir("rdi", "x0") => unused;
    __sanitizer_cov_trace_div4("rdi", "x0") => unused;
    __sanitizer_cov_trace_div8("rdi", "x0") => unused;
    __sanitizer_cov_trace_gep("rdi", "x0") => unused;
}

with_caller!(
    #[unsafe(no_mangle)]
    __sanitizer_cov_trace_pc,
    "rdi",
    "x0",
    block
);

extern "C" fn block(caller: usize) {
    if let Some(code) = code_at(caller) {
        code.count_block(caller);
    }
}

extern "C" fn unused(caller: usize) {
    silence(caller);
}

/// The compilers pass a constant first.
extern "C" fn integers<const WIDTH: u8, const CONSTANT: bool>(a: u64, b: u64, caller: usize) {
    match operands::is_on() {
        true if CONSTANT => operands::integers(caller, WIDTH, b, a, true),
        true => operands::integers(caller, WIDTH, a, b, false),
        false => silence(caller),
    }
}

/// `cases` holds their number, their width in bits, and then their values.
unsafe extern "C" fn switch(value: u64, cases: *const u64, caller: usize) {
    if !operands::is_on() {
        return silence(caller);
    }
    // SAFETY: the compiler laid out the table so.
    let (bits, cases) =
        unsafe { (*cases.add(1), std::slice::from_raw_parts(cases.add(2), *cases as usize)) };
    operands::switch(caller, bits.div_ceil(8).clamp(1, 8).next_power_of_two() as u8, value, cases);
}

extern "C" fn floats(a: f32, b: f32, caller: usize) {
    doubles(a.into(), b.into(), caller);
}

/// Whole numbers are logged as the integers that they would be written as.
extern "C" fn doubles(a: f64, b: f64, caller: usize) {
    if !operands::is_on() {
        silence(caller);
    } else if a as i64 as f64 == a && b as i64 as f64 == b {
        operands::integers(caller, 8, a as i64 as u64, b as i64 as u64, false);
    }
}

#[unsafe(no_mangle)]
extern "C" fn __sanitizer_cov_8bit_counters_init(start: usize, end: usize) {
    if let Ok(mut announced) = ANNOUNCED.lock()
        && start < end
        && !announced.contains(&(start, end - start))
    {
        announced.push((start, end - start));
    }
}

#[unsafe(no_mangle)]
extern "C" fn __sanitizer_cov_bool_flag_init(start: usize, end: usize) {
    __sanitizer_cov_8bit_counters_init(start, end);
}

/// A module calls this just after it has announced its counters.
#[unsafe(no_mangle)]
unsafe extern "C" fn __sanitizer_cov_pcs_init(start: *const [usize; 2], end: *const [usize; 2]) {
    // SAFETY: the module passes the two ends of its table, and stays loaded.
    let table = unsafe { std::slice::from_raw_parts(start, end.offset_from_unsigned(start)) };
    if let (Ok(announced), Ok(mut tables)) = (ANNOUNCED.lock(), TABLES.lock())
        && let Some(&(first, _)) = announced.last().filter(|last| last.1 == table.len())
        && tables.iter().all(|known| known.0 != first)
    {
        tables.push((first, table));
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __sanitizer_cov_trace_pc_guard_init(start: *mut u32, end: *mut u32) {
    if GUARDED.load(Relaxed).is_null() {
        let Some(counters) = map_near(&(0..0), MAX_EDGES + 1) else { return };
        GUARDED.store(counters.as_ptr(), Relaxed);
    }
    // SAFETY: the module passes the two ends of its array of guards.
    let guards = unsafe { std::slice::from_raw_parts_mut(start, end.offset_from_unsigned(start)) };
    for guard in guards.iter_mut().filter(|guard| **guard == 0) {
        if (GUARDS.load(Relaxed) as usize) < MAX_EDGES {
            *guard = GUARDS.fetch_add(1, Relaxed) + 1;
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn __sanitizer_cov_trace_pc_guard(guard: *const u32) {
    if let Some(counters) = NonNull::new(GUARDED.load(Relaxed)) {
        // SAFETY: a guard holds 0 or a number given above, and there is a counter for each.
        unsafe {
            let counter = counters.add(*guard as usize);
            counter.write(counter.read().wrapping_add(1));
        }
    }
}

/// Only custom mutators call this, and we call none of those, but the library must still load.
#[unsafe(no_mangle)]
extern "C" fn LLVMFuzzerMutate(_data: *mut u8, size: usize, _max_size: usize) -> usize {
    size
}

// `-fsanitize=fuzzer-no-link` records a stack pointer below this thread-local word. It stays 0, so
// none ever is. Stable Rust has no other way to export a thread-local symbol.
std::arch::global_asm!(
    ".pushsection .tbss,\"awT\",%nobits",
    ".globl __sancov_lowest_stack",
    ".type __sancov_lowest_stack, %object",
    ".size __sancov_lowest_stack, 8",
    ".p2align 3",
    "__sancov_lowest_stack:",
    ".zero 8",
    ".popsection",
);
