//! The subreaper starts one server, adopts whatever that leaves behind, and kills it all when the
//! server or the fuzzer ends, however they end. It runs no code of the target's.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::Path;

use anyhow::{Context, Result};
use nix::sys::resource::{Resource, setrlimit};
use nix::sys::signal::{SigSet, Signal};
use nix::sys::{personality, prctl};
use nix::unistd::{Pid, getpid, getppid, setsid};
use serde::{Deserialize, Serialize};

use super::{to_command, wait};
use crate::executor::procfs;
use crate::executor::protocol::{EXCHANGE_FD, REPLY_FD};

#[derive(Serialize, Deserialize)]
pub struct Supervision {
    pub fuzzer: u32,
    /// Variables for the server alone.
    pub env: Vec<(String, OsString)>,
    /// A folder to remove if the fuzzer dies.
    pub scratch: Option<OsString>,
}

/// Returns the server's exit code, or 128 and its signal as a shell does.
pub fn supervise(supervision: &Supervision, server: &[OsString]) -> Result<i32> {
    let signals: SigSet = [Signal::SIGCHLD, Signal::SIGHUP, Signal::SIGTERM].into_iter().collect();
    signals.thread_block()?;
    prctl::set_pdeathsig(Signal::SIGHUP)?;
    prctl::set_child_subreaper(true)?;
    isolate();
    close(|fd| fd > 2 && !(EXCHANGE_FD..=REPLY_FD).contains(&fd));

    let mut command = to_command(server)?;
    command.envs(supervision.env.iter().cloned()).process_group(0);
    // SAFETY: changing the signal mask is allowed between fork and exec.
    unsafe { command.pre_exec(|| Ok(SigSet::empty().thread_set_mask()?)) };
    let started = command.spawn().with_context(|| format!("cannot run {}", server[0].display()))?;
    let server = Pid::from_raw(started.id() as i32);
    // A host reopens its pipes from here if the harness closes them.
    if !procfs::descriptors().contains(&EXCHANGE_FD) {
        close(|fd| fd > 2);
    }

    // SIGHUP also comes when only the thread that started us has ended.
    let fuzzer_lives = || getppid().as_raw() as u32 == supervision.fuzzer;
    let mut status = None;
    while status.is_none() && fuzzer_lives() && next_signal(&signals) != libc::SIGTERM {
        let orphans = procfs::children(getpid()).into_iter().filter(|&child| child != server);
        orphans.for_each(procfs::kill_with_group);
        while let Ok((ended @ 1.., how, _)) = wait(-1, libc::WNOHANG) {
            status = status.or((ended == server.as_raw()).then_some(how));
        }
    }
    kill_descendants();
    if let Some(scratch) = supervision.scratch.as_ref().filter(|_| !fuzzer_lives()) {
        let _ = std::fs::remove_dir_all(Path::new(scratch));
    }
    Ok(match status.unwrap_or(0) {
        status if libc::WIFSIGNALED(status) => 128 + libc::WTERMSIG(status),
        status => libc::WEXITSTATUS(status),
    })
}

/// Settings that the target inherits. A sandbox may refuse any of them, and none is essential.
fn isolate() {
    let _ = setsid();
    // No core file is that small. Unlike 0, it also keeps the system's crash reporter out.
    let _ = setrlimit(Resource::RLIMIT_CORE, 1, 1);
    // If the machine runs out of memory, the target should go before anything else does.
    let _ = std::fs::write("/proc/self/oom_score_adj", "1000");
    // Fixed addresses keep coverage repeatable in targets that hash or order pointers.
    let _ = personality::get()
        .and_then(|persona| personality::set(persona | personality::Persona::ADDR_NO_RANDOMIZE));
}

fn close(unwanted: impl Fn(i32) -> bool) {
    for fd in procfs::descriptors().into_iter().filter(|&fd| unwanted(fd)) {
        // SAFETY: these were inherited, so no value in this process owns them.
        unsafe { libc::close(fd) };
    }
}

/// The next of `signals`, or -1 after half a second: adopting an orphan raises no signal.
fn next_signal(signals: &SigSet) -> i32 {
    let period = libc::timespec { tv_sec: 0, tv_nsec: 500_000_000 };
    // SAFETY: both pointers are to live values, and the third may be null.
    unsafe { libc::sigtimedwait(signals.as_ref(), std::ptr::null_mut(), &period) }
}

/// For a subreaper, to which each killed generation hands its children.
pub fn kill_descendants() {
    while let Ok((ended, ..)) = wait(-1, libc::WNOHANG) {
        if ended == 0 {
            let children = procfs::children(getpid());
            children.iter().copied().for_each(procfs::kill_with_group);
            if !children.is_empty() {
                let _ = wait(-1, 0);
            }
        }
    }
}
