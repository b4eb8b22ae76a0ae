//! The C functions that the hosts call. Each only turns pointers into slices and back.

use std::cell::RefCell;
use std::ffi::{CStr, OsStr, c_char, c_int, c_uint, c_void};
use std::mem::ManuallyDrop;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use crate::afl::Afl;
use crate::libfuzzer::LibFuzzer;

type HostMutate = unsafe extern "C" fn(*mut u8, usize, usize) -> usize;

// Only libFuzzer defines `LLVMFuzzerMutate`, and it exports that only to a library that refers to
// it. That takes a weak reference, which stable Rust has no words for.
std::arch::global_asm!(
    ".weak LLVMFuzzerMutate",
    ".pushsection .data.rel.ro.vennfuzz_host_mutate, \"aw\"",
    ".p2align 3",
    ".globl vennfuzz_host_mutate",
    ".hidden vennfuzz_host_mutate",
    "vennfuzz_host_mutate: .quad LLVMFuzzerMutate",
    ".popsection",
);

unsafe extern "C" {
    safe static vennfuzz_host_mutate: Option<HostMutate>;
    /// Where `getopt` stopped.
    static optind: c_int;
}

/// # Safety
/// `data` is null, or has `size` bytes that nothing changes while the slice is used.
unsafe fn bytes<'a>(data: *const u8, size: usize) -> &'a [u8] {
    // SAFETY: as the caller promises.
    if data.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(data, size) } }
}

/// Lends afl-fuzz a buffer. Even an empty one has an address, as afl-fuzz requires.
fn lend(output: &mut [u8], to: &mut *mut u8) -> usize {
    *to = output.as_mut_ptr();
    output.len()
}

#[unsafe(no_mangle)]
extern "C" fn afl_custom_init(_afl: *mut c_void, seed: c_uint) -> Box<Afl> {
    // SAFETY: afl-fuzz has one thread, and has read its options by now.
    let options = unsafe { optind };
    Box::new(Afl::start(usize::try_from(options).unwrap_or(0), seed))
}

#[unsafe(no_mangle)]
extern "C" fn afl_custom_deinit(_: Option<Box<Afl>>) {}

#[unsafe(no_mangle)]
unsafe extern "C" fn afl_custom_fuzz(
    afl: &mut Afl,
    parent: *const u8,
    parent_size: usize,
    output: &mut *mut u8,
    other: *const u8,
    other_size: usize,
    max_size: usize,
) -> usize {
    // SAFETY: afl-fuzz passes two of its own buffers, with their sizes.
    let (parent, other) = unsafe { (bytes(parent, parent_size), bytes(other, other_size)) };
    lend(afl.mutate(parent, other, max_size), output)
}

/// Answers that it has not changed the file.
#[unsafe(no_mangle)]
unsafe extern "C" fn afl_custom_queue_new_entry(
    afl: &mut Afl,
    file: *const c_char,
    _parent: *const c_char,
) -> u8 {
    // SAFETY: afl-fuzz passes the new entry's name.
    afl.learn(Path::new(OsStr::from_bytes(unsafe { CStr::from_ptr(file) }.to_bytes())));
    0
}

/// The number of steps is not known, so it announces one, and stays at step 0 until it is done.
#[unsafe(no_mangle)]
unsafe extern "C" fn afl_custom_init_trim(afl: &mut Afl, input: *const u8, size: usize) -> c_int {
    // SAFETY: afl-fuzz passes its own buffer, with its size.
    afl.begin_trim(unsafe { bytes(input, size) }).into()
}

#[unsafe(no_mangle)]
extern "C" fn afl_custom_trim(afl: &mut Afl, output: &mut *mut u8) -> usize {
    lend(afl.trimmed(), output)
}

#[unsafe(no_mangle)]
extern "C" fn afl_custom_post_trim(afl: &mut Afl, held: u8) -> c_int {
    (!afl.settle_trim(held != 0)).into()
}

/// The operator's name in a find's file name.
#[unsafe(no_mangle)]
extern "C" fn afl_custom_describe(_: &mut Afl, _most_bytes: usize) -> *const c_char {
    c"op:vennfuzz".as_ptr()
}

/// Starts the plug-in at the first mutation, so that replaying a file needs no grammar. Then
/// copies what `make` gives into libFuzzer's buffer.
///
/// # Safety
/// `output` has room for `max_size` bytes.
unsafe fn answer(
    (output, max_size): (*mut u8, usize),
    seed: c_uint,
    make: impl FnOnce(&mut LibFuzzer) -> &[u8],
) -> usize {
    thread_local! {
        /// libFuzzer mutates on one thread, and may exit at any time.
        static PLUGIN: ManuallyDrop<RefCell<Option<Box<LibFuzzer>>>> =
            const { ManuallyDrop::new(RefCell::new(None)) };
    }
    PLUGIN.with(|plugin| {
        let mut plugin = plugin.borrow_mut();
        let made = make(plugin.get_or_insert_with(|| Box::new(LibFuzzer::start(seed))));
        if made.len() > max_size {
            return 0;
        }
        // SAFETY: it fits, and `made` is the plug-in's own memory.
        unsafe { output.copy_from_nonoverlapping(made.as_ptr(), made.len()) };
        made.len()
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn LLVMFuzzerCustomMutator(
    data: *mut u8,
    size: usize,
    max_size: usize,
    seed: c_uint,
) -> usize {
    let mut host = |buffer: &mut [u8], length: usize| match vennfuzz_host_mutate {
        // SAFETY: it stays within the buffer, of which `length` is a part.
        Some(mutate) => unsafe { mutate(buffer.as_mut_ptr(), length, buffer.len()) },
        None => 0,
    };
    // SAFETY: libFuzzer's buffer holds `size` bytes and has room for `max_size`. It is written
    // only after it has been read.
    unsafe {
        answer((data, max_size), seed, |plugin| {
            plugin.mutate(bytes(data, size), max_size, &mut host)
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn LLVMFuzzerCustomCrossOver(
    parent: *const u8,
    parent_size: usize,
    other: *const u8,
    other_size: usize,
    output: *mut u8,
    max_size: usize,
    seed: c_uint,
) -> usize {
    // SAFETY: libFuzzer passes three of its own buffers, with their sizes.
    unsafe {
        let (parent, other) = (bytes(parent, parent_size), bytes(other, other_size));
        answer((output, max_size), seed, |plugin| plugin.cross(parent, other, max_size))
    }
}
