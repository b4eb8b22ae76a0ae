//! Rewrites a library's calls to the coverage callbacks, in the worker's own copy of the code.
//!
//! gcc can only call a function at each block, and every compiler calls one at each comparison.
//! The first time that such a call is made, it replaces itself: a block's call with an increment
//! of a counter of its own, and a comparison's with nothing. Waiting for the call makes it certain
//! that the bytes are an instruction. A search beforehand numbers the blocks, so that the numbers
//! are dense and the same in every run; a false match there only wastes a number.
//!
//! Where code cannot be rewritten (another processor, threads, a policy against writable code), the
//! callbacks keep counting, more slowly.

use std::ffi::c_void;
use std::ops::Range;
use std::ptr::NonNull;

use super::modules::{Module, protect, symbol};

/// Counters for calls that the search did not find, such as tail calls, by a hash of their place.
const SPARE: usize = if cfg!(target_arch = "x86_64") { 1 << 11 } else { 1 << 17 };
/// The room for `incb counter(%rip); ret`.
const THUNK: usize = 8;
const INCREMENT: [u8; 2] = [0xfe, 0x05];
/// `call *slot(%rip)`, as with -fno-plt.
const CALL_SLOT: [u8; 2] = [0xff, 0x15];
const CALL: u8 = 0xe8;

/// One instrumented module.
pub struct Code {
    module: Module,
    writable: bool,
    /// Points to glibc's flag for a process that has never had a second thread, or is null.
    single_threaded: *const u8,
    blocks: Option<Blocks>,
}

/// The counters of a module that calls `__sanitizer_cov_trace_pc`.
struct Blocks {
    /// For each four bytes of the module, 1 + the number of the call that returns there, or 0.
    numbers: Vec<u32>,
    calls: usize,
    counters: NonNull<u8>,
    thunks: usize,
}

impl Code {
    /// `trace_pc` is the address of the block callback.
    pub fn new(module: Module, trace_pc: usize) -> Code {
        let all = libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC;
        // SAFETY: the segments are mapped, and lose no access.
        let writable = module.code.iter().all(|code| unsafe { protect(code, all) });
        let single_threaded = symbol(c"__libc_single_threaded") as *const u8;
        let mut code = Code { module, writable, single_threaded, blocks: None };
        if code.module.slots_holding(trace_pc).next().is_some() {
            code.blocks = code.number_blocks(trace_pc);
        }
        code
    }

    pub fn holds(&self, address: usize) -> bool {
        self.module.span.contains(&address)
    }

    /// The block counters, and how many of them stand for a block that was found.
    pub fn counters(&self) -> Option<(NonNull<u8>, usize, usize)> {
        let blocks = self.blocks.as_ref()?;
        Some((
            blocks.counters,
            blocks.calls + SPARE,
            if blocks.calls == 0 { SPARE } else { blocks.calls },
        ))
    }

    /// The address of each block's counter, and an address within its call.
    pub fn sites(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        self.blocks.iter().flat_map(|blocks| {
            let calls = blocks.numbers.iter().enumerate().filter(|(_, number)| **number > 0);
            calls.map(|(word, &number)| {
                let counter = blocks.counters.as_ptr() as usize + number as usize - 1;
                (counter, self.module.span.start + 4 * word - 1)
            })
        })
    }

    fn number_blocks(&mut self, trace_pc: usize) -> Option<Blocks> {
        let span = &self.module.span;
        let (mut numbers, mut calls) = (vec![0; span.len() / 4 + 1], 0);
        for code in &self.module.code {
            // SAFETY: a loaded, readable segment.
            let bytes = unsafe { std::slice::from_raw_parts(code.start as *const u8, code.len()) };
            for at in memchr::memchr2_iter(CALL, CALL_SLOT[1], bytes) {
                let end = code.start + at + 5;
                if self.call_before(end).is_some_and(|(_, callee)| callee == trace_pc) {
                    calls += 1;
                    numbers[(end - span.start) / 4] = calls as u32;
                }
            }
        }
        // Counters and thunks get pages of their own, since a write near code is very slow.
        let counter_bytes = (calls + SPARE).next_multiple_of(1 << 16);
        let counters = map_near(span, counter_bytes + calls * THUNK + 1)?;
        let thunks = counters.as_ptr() as usize + counter_bytes;
        for number in 0..calls {
            let (thunk, counter) = (thunks + number * THUNK, counters.as_ptr() as usize + number);
            // SAFETY: within the mapping just made.
            unsafe {
                write_relative(thunk, &INCREMENT, counter);
                ((thunk + 6) as *mut u8).write(0xc3);
            }
        }
        let access = libc::PROT_READ | libc::PROT_EXEC;
        // SAFETY: the thunks are written, and from now on are only run.
        self.writable &= unsafe { protect(&(thunks..thunks + calls * THUNK + 1), access) };
        Some(Blocks { numbers, calls, counters, thunks })
    }

    /// Counts the block whose call returns to `end`.
    #[inline]
    pub fn count_block(&self, end: usize) {
        let Some(blocks) = &self.blocks else { return };
        let offset = end - self.module.span.start;
        let number = match blocks.numbers[offset / 4] as usize {
            0 => blocks.calls + (offset.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) % SPARE,
            found => found - 1,
        };
        // SAFETY: there are `calls + SPARE` counters.
        let counter = unsafe { blocks.counters.add(number) };
        // SAFETY: as above. A race between threads loses a count, as it does in any coverage map.
        unsafe { counter.write_volatile(counter.read_volatile().wrapping_add(1)) };
        if number < blocks.calls && self.may_write() {
            // SAFETY: the call has just run, so these bytes are that instruction, and no other
            // thread can be in it. Both replacements clobber only flags, which a call may too.
            match self.call_before(end) {
                Some((6, _)) => unsafe {
                    write_relative(end - 6, &INCREMENT, counter.as_ptr() as usize)
                },
                Some(_) => unsafe {
                    write_relative(end - 5, &[CALL], blocks.thunks + number * THUNK)
                },
                None => {}
            }
        }
    }

    /// Removes the call that returns to `end`, if it was made straight to a function that
    /// `is_callback`. After a tail call, it was made to some function of the target's.
    pub fn remove_call(&self, end: usize, is_callback: impl Fn(usize) -> bool) {
        if !self.may_write() {
            return;
        }
        if let Some((len, _)) = self.call_before(end).filter(|&(_, callee)| is_callback(callee)) {
            let nop = [0x66, 0x0f, 0x1f, 0x44, 0, 0];
            // SAFETY: as in `count_block`.
            unsafe { ((end - len) as *mut u8).copy_from(nop[6 - len..].as_ptr(), len) };
        }
    }

    fn may_write(&self) -> bool {
        // SAFETY: the flag is a byte of glibc's.
        self.writable && !self.single_threaded.is_null() && unsafe { *self.single_threaded } != 0
    }

    /// The length and the callee of a call to an imported function that ends at `end`.
    fn call_before(&self, end: usize) -> Option<(usize, usize)> {
        if cfg!(not(target_arch = "x86_64")) {
            return None;
        }
        let (code, data) = (&self.module.code, &self.module.data);
        let [first, second, distance @ ..] = read::<6>(code, end.checked_sub(6)?)?;
        let operand = relative(end, distance);
        let (len, slot) = match [first, second] {
            CALL_SLOT => (6, operand),
            [_, CALL] => (5, self.slot_of_stub(operand)?),
            _ => return None,
        };
        Some((len, usize::from_ne_bytes(read(data, slot)?)))
    }

    /// The slot that a PLT stub jumps through.
    fn slot_of_stub(&self, mut stub: usize) -> Option<usize> {
        const ENDBR: [u8; 4] = [0xf3, 0x0f, 0x1e, 0xfa];
        const BND: [u8; 1] = [0xf2];
        let code = &self.module.code;
        stub += if read(code, stub)? == ENDBR { 4 } else { 0 };
        stub += if read(code, stub)? == BND { 1 } else { 0 };
        match read::<6>(code, stub)? {
            [0xff, 0x25, distance @ ..] => Some(relative(stub + 6, distance)),
            _ => None,
        }
    }
}

fn relative(end: usize, distance: [u8; 4]) -> usize {
    end.wrapping_add_signed(i32::from_le_bytes(distance) as isize)
}

/// The bytes at `address`, if they lie in one of the segments.
fn read<const N: usize>(segments: &[Range<usize>], address: usize) -> Option<[u8; N]> {
    let inside = |segment: &Range<usize>| segment.contains(&address) && N <= segment.end - address;
    // SAFETY: segments are loaded and readable.
    segments.iter().any(inside).then(|| unsafe { (address as *const [u8; N]).read() })
}

/// Writes an instruction that ends in the distance to `operand`, or nothing if that is too far.
///
/// # Safety
/// The bytes at `at` must be writable, and not in use.
unsafe fn write_relative(at: usize, opcode: &[u8], operand: usize) {
    if let Ok(distance) = i32::try_from(operand.wrapping_sub(at + opcode.len() + 4) as isize) {
        // SAFETY: left to the caller.
        unsafe {
            (at as *mut u8).copy_from(opcode.as_ptr(), opcode.len());
            ((at + opcode.len()) as *mut i32).write_unaligned(distance);
        }
    }
}

/// Maps zeros for good. The kernel places them next to the libraries, and so nearly always within
/// reach of the code in `span`; if not, its calls stay as they are.
pub fn map_near(span: &Range<usize>, len: usize) -> Option<NonNull<u8>> {
    let (access, hint) = (libc::PROT_READ | libc::PROT_WRITE, span.start.saturating_sub(len));
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;
    // SAFETY: without MAP_FIXED the address is only a hint, so no existing memory is touched.
    let address = unsafe { libc::mmap(hint as *mut c_void, len, access, flags, -1, 0) };
    NonNull::new(address.cast()).filter(|_| address != libc::MAP_FAILED)
}
