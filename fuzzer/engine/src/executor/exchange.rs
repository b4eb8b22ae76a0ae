//! What the fuzzer and a library's worker share: one mapping, and the words sent through two pipes.
//!
//! The two sides take turns. The fuzzer fills in a batch and sends the worker's pid as its request.
//! The worker runs the batch and answers [`DONE`]; if it dies, its host answers with its wait status.

use std::fs::File;
use std::os::fd::{AsRawFd, RawFd};
use std::path::PathBuf;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicBool, AtomicU32};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::{Comparison, Cost, MAX_INPUT};

/// Where a server finds its pipes. AFL++ fixed these numbers, and our own servers follow.
pub const REQUEST_FD: RawFd = libafl::executors::forkserver::FORKSRV_FD;
pub const REPLY_FD: RawFd = REQUEST_FD + 1;
pub const EXCHANGE_FD: RawFd = REQUEST_FD - 1;

/// A new worker sends its pid with this bit set.
pub const READY: u32 = 1 << 31;
pub const DONE: u32 = 1 << 30;
/// The library cannot be used. The note says why.
pub const REFUSED: u32 = 1 << 29;
/// Loading the library started threads, which a forked worker would lack.
pub const THREADED: u32 = 1 << 28;

/// Asks a worker that has hung to publish its coverage and go.
pub const GIVE_UP: i32 = libc::SIGXCPU;

pub const MAX_BATCH: usize = 4096;
pub const MAX_EDGES: usize = 1 << 24;
pub const MAX_FRAMES: usize = 128;
pub const MAX_OPERANDS: usize = 1 << 15;
pub const OPERAND_BYTES: usize = 64;

/// The fields that are touched while the other side is running.
#[repr(C, align(64))]
pub struct Progress {
    /// How many inputs of the batch have finished.
    pub finished: AtomicU32,
    pub stop: AtomicBool,
}

/// Why a worker answered, as stored in [`Turn::pause`].
pub mod pause {
    /// The last input that finished needs no attention.
    pub const PLAIN: u32 = 0;
    /// Its coverage is published: it is new, or was asked for.
    pub const PUBLISHED: u32 = 1;
    pub const REJECTED: u32 = 2;
    pub const OVER_MEMORY: u32 = 3;
}

/// The fields that belong to whichever side has the turn. Only pages in use take memory.
#[repr(C, align(64))]
pub struct Turn {
    pub seen: [u8; MAX_EDGES],
    pub coverage: [u8; MAX_EDGES],
    pub bytes: [u8; MAX_INPUT],
    pub ends: [u32; MAX_BATCH],
    pub costs: [Cost; MAX_BATCH],
    pub inputs: u32,
    /// Nonzero if `seen` is to be ignored, and every input's coverage published.
    pub always_publish: u32,
    pub memory_limit: u64,
    pub pause: u32,
    /// Nonzero if the worker forked and is leaving, so that its children can be cleared away.
    pub retiring: u32,
    pub death: Death,
    pub note: Note,
    pub operand_count: u32,
    pub operands: [Operands; MAX_OPERANDS],
}

/// What a dying worker leaves behind.
#[repr(C)]
pub struct Death {
    /// Nonzero if `coverage` and the input's cost were written.
    pub published: u32,
    pub stack_overflow: u32,
    pub depth: u32,
    pub frames: [u64; MAX_FRAMES],
}

/// One serialised value.
#[repr(C)]
pub struct Note {
    len: u32,
    bytes: [u8; 1 << 18],
}

impl Note {
    pub fn write(&mut self, value: &impl Serialize) {
        self.len = postcard::to_slice(value, &mut self.bytes).map_or(0, |used| used.len() as u32);
    }

    pub fn read<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        let bytes = self.bytes.get(..self.len as usize).unwrap_or_default();
        postcard::from_bytes(bytes).context("the target overwrote the memory that it shares")
    }
}

/// What a worker says of the library that it has loaded.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Layout {
    pub map_len: usize,
    pub edges: usize,
    pub modules: Vec<Placement>,
}

/// Where one ELF file is mapped.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Placement {
    pub path: PathBuf,
    /// What is added to the file's own addresses.
    pub bias: u64,
    pub span: std::ops::Range<u64>,
    pub instrumented: bool,
}

/// One logged comparison.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Operands {
    /// The width of integers, or 0 for strings of bytes.
    pub width: u8,
    pub constant: u8,
    pub lens: [u8; 2],
    pub values: [[u8; OPERAND_BYTES]; 2],
}

impl Operands {
    pub fn to_comparison(self) -> Comparison {
        let integer =
            |side: usize| u64::from_le_bytes(std::array::from_fn(|i| self.values[side][i]));
        let bytes = |side: usize| {
            self.values[side][..usize::from(self.lens[side]).min(OPERAND_BYTES)].to_vec()
        };
        match self.width {
            0 => Comparison::Bytes { left: bytes(0), right: bytes(1) },
            width => Comparison::Integers {
                width,
                left: integer(0),
                right: integer(1),
                constant: self.constant != 0,
            },
        }
    }
}

#[repr(C)]
struct Shared {
    progress: Progress,
    turn: Turn,
}

/// A mapping of the shared memory. It has no name, so it cannot outlive its users.
pub struct Exchange {
    shared: NonNull<Shared>,
    file: File,
}

// SAFETY: the mapping belongs to this value, and to no thread in particular.
unsafe impl Send for Exchange {}

impl Exchange {
    pub fn create() -> Result<Exchange> {
        let flags = nix::sys::memfd::MFdFlags::MFD_CLOEXEC;
        let file = nix::sys::memfd::memfd_create("vennfuzz", flags);
        let file = File::from(file.context("cannot create shared memory")?);
        file.set_len(size_of::<Shared>() as u64).context("cannot size shared memory")?;
        Exchange::map(file)
    }

    pub fn map(file: File) -> Result<Exchange> {
        let (len, access) = (size_of::<Shared>(), libc::PROT_READ | libc::PROT_WRITE);
        ensure!(file.metadata()?.len() == len as u64, "the shared memory has the wrong size");
        // SAFETY: a new mapping at an address of the kernel's choice touches no existing memory.
        let address = unsafe {
            libc::mmap(std::ptr::null_mut(), len, access, libc::MAP_SHARED, file.as_raw_fd(), 0)
        };
        let shared = NonNull::new(address.cast()).filter(|_| address != libc::MAP_FAILED);
        let shared = shared.ok_or_else(std::io::Error::last_os_error);
        Ok(Exchange { shared: shared.context("cannot map shared memory")?, file })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn progress(&self) -> &Progress {
        // SAFETY: the mapping lives as long as `self`, and these fields are atomic.
        unsafe { &(*self.shared.as_ptr()).progress }
    }

    pub fn turn(&self) -> &Turn {
        // SAFETY: any bytes are a valid `Turn`, and the other side waits while this one looks.
        unsafe { &(*self.shared.as_ptr()).turn }
    }

    pub fn turn_mut(&mut self) -> &mut Turn {
        // SAFETY: as in `turn`.
        unsafe { &mut (*self.shared.as_ptr()).turn }
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        // SAFETY: this is the mapping made in `map`, and no reference to it outlives `self`.
        unsafe { libc::munmap(self.shared.as_ptr().cast(), size_of::<Shared>()) };
    }
}
