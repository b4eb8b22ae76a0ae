//! What the fuzzer and a worker share: one mapping, and the words sent through two pipes.
//!
//! The two sides take turns. The fuzzer fills in a batch and sends the worker's pid as its request.
//! The worker runs the batch and answers [`DONE`]; if it dies, its host answers with its wait status.
//!
//! The driver for Atheris compiles this file too, so it uses nothing but `std`.

use std::os::fd::RawFd;
use std::sync::atomic::{AtomicBool, AtomicU32};

/// The longest input, in bytes.
pub const MAX_INPUT: usize = 64 << 20;

/// Where a server finds its pipes. AFL++ fixed these numbers, and our own servers follow.
pub const REQUEST_FD: RawFd = 198;
pub const REPLY_FD: RawFd = REQUEST_FD + 1;
pub const EXCHANGE_FD: RawFd = REQUEST_FD - 1;

/// A new worker sends its pid with this bit set.
pub const READY: u32 = 1 << 31;
pub const DONE: u32 = 1 << 30;
/// The library cannot be used. The note says why.
pub const REFUSED: u32 = 1 << 29;
/// Loading the library started threads, which a forked worker would lack.
pub const THREADED: u32 = 1 << 28;

/// Asks a worker that has hung to publish its coverage and go. It is SIGXCPU.
pub const GIVE_UP: i32 = 24;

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
    /// The worker is looking for leaks, which is no part of a run's time.
    pub checking: AtomicBool,
}

/// Why a worker answered, as stored in [`Turn::pause`].
pub mod pause {
    /// The last input that finished needs no attention.
    pub const PLAIN: u32 = 0;
    /// Its coverage is published: it is new, or was asked for.
    pub const PUBLISHED: u32 = 1;
    pub const REJECTED: u32 = 2;
    pub const OVER_MEMORY: u32 = 3;
    /// LeakSanitizer has printed a report.
    pub const LEAKED: u32 = 4;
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
    pub leak_checks: LeakChecks,
    pub death: Death,
    pub note: Note,
    pub operand_count: u32,
    pub operands: [Operands; MAX_OPERANDS],
}

/// What workers have spent on looking for leaks. It outlasts each of them.
#[repr(C)]
pub struct LeakChecks {
    pub runs: u64,
    /// Checks that found nothing, since the last that found a leak.
    pub fruitless: u64,
    /// Runs that kept memory and were not checked.
    pub skipped: u64,
}

/// What a dying worker leaves behind.
#[repr(C)]
pub struct Death {
    /// Nonzero if `coverage` and the input's cost were written.
    pub published: u32,
    pub stack_overflow: u32,
    /// Nonzero if a Python harness let an exception escape.
    pub threw: u32,
    pub depth: u32,
    pub frames: [u64; MAX_FRAMES],
}

/// One serialised value.
#[repr(C)]
pub struct Note {
    pub len: u32,
    pub bytes: [u8; 1 << 20],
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

/// What one run of a batch took, measured with and without a clock.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Cost {
    pub nanos: u64,
    /// The sum of the raw edge counters.
    pub hits: u32,
    /// The edges that were hit at all.
    pub edges: u32,
}

#[repr(C)]
pub struct Shared {
    pub progress: Progress,
    pub turn: Turn,
}
