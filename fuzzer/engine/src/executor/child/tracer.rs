//! Finds where a program of which we know nothing crashes, by running it under ptrace.

use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use anyhow::Result;
use rustc_hash::FxHashSet;

use super::breakpoints::Breakpoints;
use super::death::FATAL_SIGNALS;
use super::{unwind, wait};
use crate::executor::stack::{Stack, Statements};

/// A request whose data is a number.
fn request(request: libc::c_uint, pid: i32, data: i32) -> bool {
    // SAFETY: none of the requests made here reads or writes our memory.
    unsafe { libc::ptrace(request as _, pid, 0usize, data as usize) == 0 }
}

pub fn prepare(command: &mut Command) {
    // SAFETY: the closure makes one system call. If that is refused, the run is merely not traced.
    unsafe {
        command.pre_exec(|| {
            request(libc::PTRACE_TRACEME as _, 0, 0);
            Ok(())
        })
    };
}

/// Follows `main`, with its threads and children, to its end, and gives its wait status. Each fatal
/// signal on the way replaces the stack in `file`, unless a handler is raising it again.
///
/// Beforehand, `file` may list statements. The stack then says which was last to be first reached.
pub fn follow(main: i32, file: &Path) -> Result<i32> {
    let statements: Option<Statements> = postcard::from_bytes(&std::fs::read(file)?)?;
    std::fs::remove_file(file)?;
    let mut breakpoints = Breakpoints::default();
    let options = libc::PTRACE_O_TRACECLONE
        | libc::PTRACE_O_TRACEFORK
        | libc::PTRACE_O_TRACEVFORK
        | libc::PTRACE_O_TRACEEXEC
        | libc::PTRACE_O_EXITKILL;
    let (mut known, mut last_signal) = (FxHashSet::default(), 0);
    loop {
        let (pid, status, _) = wait(-1, libc::__WALL)?;
        if !libc::WIFSTOPPED(status) {
            if pid == main {
                return Ok(status);
            }
            continue;
        }
        let mut signal = libc::WSTOPSIG(status);
        let is_event = status >> 16 != 0;
        if known.is_empty() {
            let planted =
                statements.as_ref().and_then(|statements| Breakpoints::plant(pid, statements));
            breakpoints = planted.unwrap_or_default();
        }
        if known.insert(pid) || is_event {
            request(libc::PTRACE_SETOPTIONS as _, pid, options);
            signal = 0;
        } else if signal == libc::SIGTRAP && breakpoints.pass(pid).is_some() {
            signal = 0;
        } else if FATAL_SIGNALS.contains(&signal) && (signal != last_signal || !was_raised(pid)) {
            last_signal = signal;
            if let Some(stack) = unwind::stack_of(pid, fault_address(pid)) {
                let stack = Stack { last_statement: breakpoints.last, ..stack };
                std::fs::write(file, postcard::to_stdvec(&stack)?)?;
            }
        }
        request(libc::PTRACE_CONT as _, pid, signal);
    }
}

fn signal_info(pid: i32) -> libc::siginfo_t {
    // SAFETY: zeros are a valid `siginfo_t`, and the request writes one.
    unsafe {
        let mut info = std::mem::zeroed();
        libc::ptrace(libc::PTRACE_GETSIGINFO, pid, 0usize, &raw mut info);
        info
    }
}

/// Whether the pending signal was sent by a call, and not by a fault.
fn was_raised(pid: i32) -> bool {
    signal_info(pid).si_code <= 0
}

fn fault_address(pid: i32) -> Option<u64> {
    let info = signal_info(pid);
    // SAFETY: the address is plain bytes of the union, and means something for these faults.
    (info.si_signo == libc::SIGSEGV && info.si_code > 0).then(|| unsafe { info.si_addr() } as u64)
}
