//! The processes that stand between the fuzzer and a target. Each is this same program, started
//! again with a role as its first argument:
//!
//! ```text
//! fuzzer ─ subreaper ┬ host ─ worker             a shared library
//!                    ├ python ─ worker           an Atheris harness
//!                    ├ forkserver ─ child        an AFL++ binary
//!                    └ spawner ─ command         any other program
//! ```

mod breakpoints;
mod callbacks;
mod caller;
mod death;
mod host;
mod leaks;
mod log;
mod modules;
mod operands;
mod patch;
pub mod probes;
mod spawner;
mod subreaper;
mod tracer;
mod unwind;
mod worker;

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::mem::ManuallyDrop;
use std::os::fd::{AsRawFd, FromRawFd, RawFd};
use std::os::unix::process::CommandExt;
use std::process::Command;

use anyhow::{Context, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::protocol::{REPLY_FD, REQUEST_FD};
pub use host::{Hosting, Purpose};
pub use spawner::Spawning;
pub use subreaper::Supervision;

const MARK: &str = "--internal-role";
/// Unlike its path, this still names the program after an upgrade has replaced it.
pub const THIS_PROGRAM: &str = "/proc/self/exe";

#[derive(Serialize, Deserialize)]
pub enum Role {
    Subreaper(Supervision),
    Host(Hosting),
    Spawner(Spawning),
}

impl Role {
    /// The command line that plays this role for `command`.
    pub fn command_line(&self, command: &[OsString]) -> Result<Vec<OsString>> {
        let head = [THIS_PROGRAM.into(), MARK.into(), serde_json::to_string(self)?.into()];
        Ok(head.into_iter().chain(command.iter().cloned()).collect())
    }
}

/// If this process was started to play a role, plays it and never returns. Call it first in `main`.
pub fn serve_if_asked() {
    let mut args = std::env::args_os().skip(1);
    if args.next().is_none_or(|first| first != MARK) {
        return;
    }
    let _ = nix::sys::prctl::set_name(c"vennfuzz-target");
    let role = parse(args.next());
    let command: Vec<OsString> = args.collect();
    let code = role.and_then(|role| match role {
        Role::Subreaper(supervision) => subreaper::supervise(&supervision, &command),
        Role::Host(hosting) => host::host(&hosting, &command),
        Role::Spawner(spawning) => spawner::serve(&spawning, &command),
    });
    leave(code.unwrap_or_else(|error| {
        let _ = writeln!(io::stderr(), "{error:#}");
        2
    }))
}

/// Does as [`serve_if_asked`] in a test binary, which has no `main` of ours to call it from.
#[macro_export]
macro_rules! serve_before_tests {
    () => {
        #[used]
        #[unsafe(link_section = ".init_array")]
        static SERVE_BEFORE_TESTS: extern "C" fn() = {
            extern "C" fn serve() {
                $crate::executor::serve_if_asked();
            }
            serve
        };
    };
}

#[cfg(test)]
serve_before_tests!();

fn parse<T: DeserializeOwned>(word: Option<OsString>) -> Result<T> {
    serde_json::from_slice(word.unwrap_or_default().as_encoded_bytes()).context("unknown role")
}

/// Exits without running the target's destructors, which may hang or crash.
fn leave(code: i32) -> ! {
    // SAFETY: `_exit` may be called at any time.
    unsafe { libc::_exit(code) }
}

pub fn to_command(words: &[OsString]) -> Result<Command> {
    let (program, args) = words.split_first().context("no program was named")?;
    let mut command = Command::new(program);
    if program == THIS_PROGRAM {
        command.arg0("vennfuzz");
    }
    command.args(args);
    Ok(command)
}

/// Takes over a descriptor that the fuzzer set up, and hides it from programs started from here.
fn inherit(fd: RawFd) -> Result<File> {
    // SAFETY: setting a flag on a descriptor touches no memory.
    let open = unsafe { libc::fcntl(fd, libc::F_SETFD, libc::FD_CLOEXEC) } == 0;
    anyhow::ensure!(open, "descriptor {fd} is not open");
    // SAFETY: it is open, and each role takes each descriptor once.
    Ok(unsafe { File::from_raw_fd(fd) })
}

/// A server's ends of the two pipes.
struct Pipes {
    requests: ManuallyDrop<File>,
    replies: ManuallyDrop<File>,
    subreaper: u32,
}

impl Pipes {
    fn inherit() -> Result<Pipes> {
        let subreaper = std::os::unix::process::parent_id();
        let take = |fd| inherit(fd).map(ManuallyDrop::new);
        Ok(Pipes { requests: take(REQUEST_FD)?, replies: take(REPLY_FD)?, subreaper })
    }

    fn receive(&self) -> io::Result<u32> {
        let mut word = [0; 4];
        self.with_retry(|| (&*self.requests).read_exact(&mut word))?;
        Ok(u32::from_ne_bytes(word))
    }

    fn send(&self, word: u32) -> io::Result<()> {
        self.with_retry(|| (&*self.replies).write_all(&word.to_ne_bytes()))
    }

    /// A harness may close every descriptor, as a daemon does. Its subreaper holds copies of ours.
    fn with_retry(&self, mut attempt: impl FnMut() -> io::Result<()>) -> io::Result<()> {
        match attempt() {
            Err(error) if error.raw_os_error() == Some(libc::EBADF) => {}
            done => return done,
        }
        for (fd, writes) in [(REQUEST_FD, false), (REPLY_FD, true)] {
            let path = format!("/proc/{}/fd/{fd}", self.subreaper);
            let copy = File::options().read(!writes).write(writes).open(path)?;
            // SAFETY: the number is ours, and the harness has closed what it stood for.
            unsafe { libc::dup3(copy.as_raw_fd(), fd, libc::O_CLOEXEC) };
        }
        attempt()
    }
}

/// Waits for a child, or for any if `pid` is -1. Gives its pid, its status and its peak in bytes.
fn wait(pid: i32, flags: i32) -> io::Result<(i32, i32, u64)> {
    loop {
        // SAFETY: zeros are a valid `rusage`, and both pointers are to locals.
        let (ended, status, usage) = unsafe {
            let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
            (libc::wait4(pid, &mut status, flags, &mut usage), status, usage)
        };
        match io::Error::last_os_error() {
            _ if ended >= 0 => return Ok((ended, status, (usage.ru_maxrss as u64) << 10)),
            error if error.kind() == io::ErrorKind::Interrupted => {}
            error => return Err(error),
        }
    }
}
