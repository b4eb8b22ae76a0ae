//! Loads a harness that was built with inline 8-bit counters, and reads them.

use std::ffi::{c_char, c_int};
use std::path::Path;
use std::sync::{LazyLock, Mutex};

use anyhow::{Context, Result, bail};
use libloading::os::unix::{Library, RTLD_NOW};

/// An edge, and the bit of its hit-count bucket.
pub type Hit = (u32, u8);

type TestOneInput = unsafe extern "C" fn(*const u8, usize) -> c_int;
type Initialize = unsafe extern "C" fn(*mut c_int, *mut *const *const c_char) -> c_int;

static REGIONS: Mutex<Vec<(usize, usize)>> = Mutex::new(Vec::new());

/// The buckets of two counters at once, as AFL looks them up.
static BUCKETS: LazyLock<Box<[u16; 1 << 16]>> = LazyLock::new(|| {
    let both = |pair: u16| u16::from_le_bytes(pair.to_le_bytes().map(bucket));
    (0..=u16::MAX).map(both).collect::<Vec<_>>().try_into().expect("one for each pair")
});

fn bucket(count: u8) -> u8 {
    [1, 2, 3, 4, 8, 16, 32, 128].iter().rposition(|&low| count >= low).map_or(0, |bit| 1 << bit)
}

#[derive(Clone, Copy)]
pub struct Harness {
    test_one_input: TestOneInput,
    counters: usize,
    pub edges: usize,
}

impl Harness {
    pub fn load(path: &Path) -> Result<Harness> {
        let path = path.canonicalize().with_context(|| path.display().to_string())?;
        // SAFETY: the user names a harness, whose entry points have libFuzzer's signatures. It is
        // never unloaded, and neither are the arguments.
        let test_one_input = unsafe {
            let library = Box::leak(Box::new(Library::open(Some(&path), RTLD_NOW)?));
            if let Ok(initialize) = library.get::<Initialize>(c"LLVMFuzzerInitialize") {
                let arguments = Box::leak(Box::new([c"peer".as_ptr(), std::ptr::null()]));
                initialize(Box::leak(Box::new(1)), Box::leak(Box::new(arguments.as_ptr())));
            }
            *library.get::<TestOneInput>(c"LLVMFuzzerTestOneInput")?
        };
        let mut regions = REGIONS.lock().expect("no thread has panicked").clone();
        regions.dedup();
        let [(start, end)] = regions[..] else {
            bail!("{} needs inline 8-bit counters: build it with clang or rustc", path.display());
        };
        LazyLock::force(&BUCKETS);
        Ok(Harness { test_one_input, counters: start, edges: end - start })
    }

    pub fn reset(&self) {
        // SAFETY: the harness announced these bytes, and no slice of them is held across a run.
        unsafe { std::ptr::write_bytes(self.counters as *mut u8, 0, self.edges) }
    }

    pub fn call(&self, input: &[u8]) {
        // SAFETY: the harness only reads the input. If it faults, the worker ends.
        unsafe { (self.test_one_input)(input.as_ptr(), input.len()) };
    }

    /// The counts of the last run.
    pub fn counts(&self) -> &[u8] {
        // SAFETY: as in `reset`.
        unsafe { std::slice::from_raw_parts(self.counters as *const u8, self.edges) }
    }

    /// Whether the last run hit each of these edges, in one of the buckets given.
    pub fn made(&self, hits: &[Hit]) -> bool {
        let bucket = |edge: u32| BUCKETS[self.counts()[edge as usize] as usize];
        hits.iter().all(|&(edge, wanted)| bucket(edge) & u16::from(wanted) != 0)
    }
}

pub fn hits(counts: &[u8]) -> Vec<Hit> {
    let counted = (0..).zip(counts).filter(|&(_, &count)| count != 0);
    counted.map(|(edge, &count)| (edge, BUCKETS[count as usize] as u8)).collect()
}

/// Whether `counts` reach a bucket that `seen` lacks. This runs after every input.
pub fn is_new(counts: &[u8], seen: &[u8]) -> bool {
    let buckets = &**BUCKETS;
    let ((blocks, rest), (known, known_rest)) = (counts.as_chunks::<32>(), seen.as_chunks::<32>());
    let mut new = 0;
    for (block, known) in blocks.iter().zip(known).filter(|(block, _)| **block != [0; 32]) {
        for (pair, known) in block.as_chunks().0.iter().zip(known.as_chunks().0) {
            new |= buckets[u16::from_le_bytes(*pair) as usize] & !u16::from_le_bytes(*known);
        }
    }
    for (&count, &known) in rest.iter().zip(known_rest) {
        new |= buckets[count as usize] & !u16::from(known);
    }
    new != 0
}

#[unsafe(no_mangle)]
extern "C" fn __sanitizer_cov_8bit_counters_init(start: usize, end: usize) {
    REGIONS.lock().expect("no thread has panicked").push((start, end));
}

// No peer here reads comparisons, so none should pay for them. Every other callback is one stub,
// which has the call to it erased.
std::arch::global_asm!(
    ".pushsection .text.peer_idle,\"ax\",@progbits",
    ".irp name, cmp1, cmp2, cmp4, cmp8, const_cmp1, const_cmp2, const_cmp4, const_cmp8, switch, pc_indir",
    ".globl __sanitizer_cov_trace_\\name",
    ".type __sanitizer_cov_trace_\\name, @function",
    "__sanitizer_cov_trace_\\name:",
    ".endr",
    "2:",
    "mov rdi, [rsp]",
    "lea rsi, [rip + 2b]",
    "jmp {erase}",
    ".irp name, __sanitizer_cov_pcs_init, LLVMFuzzerMutate",
    ".globl \\name",
    ".type \\name, @function",
    "\\name:",
    ".endr",
    "ret",
    ".popsection",
    ".pushsection .tbss,\"awT\",@nobits",
    ".p2align 3",
    ".globl __sancov_lowest_stack",
    "__sancov_lowest_stack: .quad 0",
    ".popsection",
    erase = sym erase_call,
);

/// Turns the call that returns to `after` into a no-op, if it is a plain call to `stub`. A tail
/// call returns to some other call, and one through a register is left alone.
unsafe extern "C" fn erase_call(after: *mut u8, stub: usize) {
    // SAFETY: `after` follows a call in the harness, whose operand leads to its PLT or its GOT.
    unsafe {
        let operand =
            |end: *mut u8| end.wrapping_offset(end.sub(4).cast::<i32>().read_unaligned() as _);
        let starts = |at: *mut u8, code: [u8; 2]| at.cast::<[u8; 2]>().read() == code;
        let near = |at: *mut u8| at.addr().abs_diff(after.addr()) < 1 << 26;
        let (slot, nop): (_, &[u8]) = if starts(after.sub(6), [0xff, 0x15]) {
            (operand(after), &[0x66, 0x0f, 0x1f, 0x44, 0, 0])
        } else if *after.sub(5) == 0xe8
            && near(operand(after))
            && starts(operand(after), [0xff, 0x25])
        {
            (operand(operand(after).add(6)), &[0x0f, 0x1f, 0x44, 0, 0])
        } else {
            return;
        };
        let call = after.sub(nop.len());
        let page = call.map_addr(|at| at & !4095);
        let all = libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC;
        if near(slot)
            && slot.cast::<usize>().read_unaligned() == stub
            && libc::mprotect(page.cast(), after.addr() - page.addr(), all) == 0
        {
            call.copy_from(nop.as_ptr(), nop.len());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_is_new_until_its_bucket_is_seen() {
        for edge in [0, 31, 32, 69] {
            for count in 1..=255 {
                let (mut counts, mut seen) = ([0; 70], [0; 70]);
                counts[edge] = count;
                assert_eq!(hits(&counts), [(edge as u32, bucket(count))]);
                seen[edge] = !bucket(count);
                assert!(is_new(&counts, &seen));
                seen[edge] = bucket(count);
                assert!(!is_new(&counts, &seen));
            }
        }
    }
}
