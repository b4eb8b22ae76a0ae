//! What a worker does when the harness crashes, hangs or exits: it publishes the run's coverage,
//! and its stack unless it hung, before it goes.

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;

use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};

use super::patch::map_near;
use crate::executor::protocol::{Death, GIVE_UP, MAX_FRAMES, Turn};

pub const FATAL_SIGNALS: [c_int; 7] = [
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGABRT,
    libc::SIGILL,
    libc::SIGFPE,
    libc::SIGTRAP,
    libc::SIGSYS,
];

// The unwinder that Rust's own panics use.
unsafe extern "C" {
    fn _Unwind_Backtrace(
        step: unsafe extern "C" fn(*mut c_void, *mut Death) -> c_int,
        to: *mut Death,
    ) -> c_int;
    fn _Unwind_GetIPInfo(frame: *mut c_void, interrupted: *mut c_int) -> usize;
}

pub fn is_stack_overflow(fault: u64, stack_pointer: u64) -> bool {
    fault.abs_diff(stack_pointer) < 1 << 16
}

/// Publishes the run that is under way, if there is one, and then lets its argument say more.
type Publisher = fn(&mut dyn FnMut(&mut Turn));
static PUBLISHER: OnceLock<Publisher> = OnceLock::new();

fn publish_last_run(mut add: impl FnMut(&mut Turn)) {
    PUBLISHER.get().into_iter().for_each(|publish| publish(&mut add));
}

pub fn install(publisher: Publisher) {
    let _ = PUBLISHER.set(publisher);
    const STACK: usize = 1 << 18;
    if let Some(stack) = map_near(&(0..0), STACK) {
        let stack = libc::stack_t { ss_sp: stack.as_ptr().cast(), ss_flags: 0, ss_size: STACK };
        // SAFETY: the mapping is ours for good.
        unsafe { libc::sigaltstack(&stack, std::ptr::null_mut()) };
    }
    let flags = SaFlags::SA_ONSTACK | SaFlags::SA_RESETHAND | SaFlags::SA_NODEFER;
    let action = SigAction::new(SigHandler::SigAction(on_signal), flags, SigSet::empty());
    for signal in FATAL_SIGNALS.into_iter().chain([GIVE_UP]).flat_map(Signal::try_from) {
        // SAFETY: the handler neither allocates nor returns to the code that it interrupted.
        let before = unsafe { sigaction(signal, &action) };
        // A runtime that takes faults as part of its work, as a garbage collector may, keeps them.
        if let Some(before) = before.ok().filter(is_the_librarys) {
            // SAFETY: this is the library's own handler, put back.
            let _ = unsafe { sigaction(signal, &before) };
        }
    }
    extern "C" fn on_exit() {
        // SAFETY: the unwinder passes the pointer on to `add_frame`, which expects it.
        publish_last_run(|turn| _ = unsafe { _Unwind_Backtrace(add_frame, &raw mut turn.death) });
    }
    // SAFETY: the handler is a plain function.
    unsafe { libc::atexit(on_exit) };
}

fn is_the_librarys(action: &SigAction) -> bool {
    let handler = match action.handler() {
        SigHandler::Handler(handler) => handler as usize,
        SigHandler::SigAction(handler) => handler as usize,
        _ => return false,
    };
    let modules = super::modules::loaded();
    let owner = modules.iter().find(|module| module.span.contains(&handler));
    owner.is_some_and(|owner| {
        owner.path.is_absolute() && !crate::executor::stack::is_runtime(&owner.path)
    })
}

extern "C" fn on_signal(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    publish_last_run(|turn| {
        if signal == GIVE_UP {
            return;
        }
        // SAFETY: the kernel passes both. If the stack is too damaged to walk, a second signal
        // ends the process, and the frames found so far are kept.
        unsafe {
            if signal == libc::SIGSEGV && (*info).si_code > 0 {
                let fault = (*info).si_addr() as u64;
                turn.death.stack_overflow = examine(fault, &mut *context.cast()).into();
            }
            _Unwind_Backtrace(add_frame, &raw mut turn.death);
        }
    });
    // SAFETY: the default action, which is back in force, ends the process.
    unsafe { libc::raise(signal) };
    super::leave(128 + signal);
}

/// Says whether the stack overflowed. After a call through a wild pointer, it also steps back to
/// the caller, since no unwinder can start from nowhere.
#[cfg(target_arch = "x86_64")]
unsafe fn examine(fault: u64, context: &mut libc::ucontext_t) -> bool {
    let registers = &mut context.uc_mcontext.gregs;
    let (pc, sp) = (libc::REG_RIP as usize, libc::REG_RSP as usize);
    if registers[pc] as u64 == fault {
        // SAFETY: the call has just pushed this word.
        registers[pc] = unsafe { *(registers[sp] as *const i64) }.wrapping_sub(1);
        registers[sp] += 8;
        return false;
    }
    is_stack_overflow(fault, registers[sp] as u64)
}

#[cfg(target_arch = "aarch64")]
unsafe fn examine(fault: u64, context: &mut libc::ucontext_t) -> bool {
    is_stack_overflow(fault, context.uc_mcontext.sp)
}

unsafe extern "C" fn add_frame(frame: *mut c_void, death: *mut Death) -> c_int {
    let mut interrupted = 0;
    // SAFETY: the unwinder passes its frame, and the pointer that it was given.
    let (pc, death) = unsafe { (_Unwind_GetIPInfo(frame, &mut interrupted), &mut *death) };
    // One less than a return address is inside the call.
    death.frames[death.depth as usize % MAX_FRAMES] =
        pc.wrapping_sub((interrupted == 0).into()) as u64;
    death.depth += 1;
    (death.depth as usize >= MAX_FRAMES).into()
}
