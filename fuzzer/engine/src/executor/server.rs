//! The fuzzer's end of a server: a process, under a subreaper, that runs the target on request.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::child::{Role, Supervision, to_command};
use super::printed::tail;
use super::protocol::{EXCHANGE_FD, REPLY_FD, REQUEST_FD};

/// How long a server may take to start, which includes the target's own initialisation.
const STARTUP: Duration = Duration::from_secs(30);

/// How to start a server, as often as it takes.
#[derive(Default)]
pub struct Launch {
    pub command: Vec<OsString>,
    pub env: Vec<(String, OsString)>,
    pub stdin: Option<File>,
    pub stdout: Option<PathBuf>,
    pub exchange: Option<File>,
    pub scratch: Option<PathBuf>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reply {
    Word(u32),
    Silence,
    /// The server has ended, and so has everything that it started.
    Gone,
}

pub struct Server {
    subreaper: Child,
    requests: File,
    /// Holding this end too means that a request to a dead server raises no SIGPIPE.
    _unread: OwnedFd,
    replies: File,
    pub stderr: Stderr,
    /// Known once there is an obituary.
    pub exit_code: Option<i32>,
}

impl Server {
    pub fn start(launch: &Launch) -> Result<Server> {
        let env = launch.env.clone();
        let scratch = launch.scratch.clone().map(Into::into);
        let subreaper = Role::Subreaper(Supervision { fuzzer: std::process::id(), env, scratch });
        let mut command = to_command(&subreaper.command_line(&launch.command)?)?;
        let ((unread, requests), (replies, to_reply), (stderr, to_stderr)) =
            (io::pipe()?, io::pipe()?, io::pipe()?);
        let mut handed = vec![(set_aside(&unread)?, REQUEST_FD), (set_aside(&to_reply)?, REPLY_FD)];
        if let Some(exchange) = &launch.exchange {
            handed.push((set_aside(exchange)?, EXCHANGE_FD));
        }
        let stdin = launch.stdin.as_ref().map(File::try_clone).transpose()?;
        let stdout = launch.stdout.as_ref().map(|path| File::options().append(true).open(path));
        let stdout = stdout.transpose().context("cannot open the target's stdout")?;
        command
            .stdin(stdin.map_or(Stdio::null(), Stdio::from))
            .stdout(stdout.map_or(Stdio::null(), Stdio::from))
            .stderr(to_stderr);
        // SAFETY: `dup2` is allowed between fork and exec.
        unsafe {
            command.pre_exec(move || {
                let place =
                    |(fd, number): &(OwnedFd, RawFd)| libc::dup2(fd.as_raw_fd(), *number) >= 0;
                handed.iter().all(place).then_some(()).ok_or_else(io::Error::last_os_error)
            })
        };
        let stderr = Stderr::new(OwnedFd::from(stderr).into())?;
        let subreaper =
            command.process_group(0).spawn().context("cannot start a process for the target")?;
        let (requests, replies) = (OwnedFd::from(requests).into(), OwnedFd::from(replies).into());
        Ok(Server { subreaper, requests, _unread: unread.into(), replies, stderr, exit_code: None })
    }

    /// The server's own process, once it has answered.
    pub fn pid(&self) -> Option<Pid> {
        super::procfs::children(Pid::from_raw(self.subreaper.id() as i32)).first().copied()
    }

    /// If the server is gone, the next reply says so.
    pub fn send(&mut self, word: u32) {
        let _ = self.requests.write_all(&word.to_ne_bytes());
    }

    pub fn receive(&mut self, within: Duration) -> Reply {
        if !self.await_bytes(within) {
            return Reply::Silence;
        }
        let mut word = [0; 4];
        self.replies
            .read_exact(&mut word)
            .map_or(Reply::Gone, |()| Reply::Word(u32::from_ne_bytes(word)))
    }

    /// The next word of a server that is starting, or else an error that says what became of it.
    pub fn expect(&mut self) -> Result<u32> {
        match self.receive_patiently(STARTUP) {
            Reply::Word(word) => Ok(word),
            Reply::Silence => {
                Err(self.failure(&format!("it was not ready after {} s", STARTUP.as_secs())))
            }
            Reply::Gone => Err(self.obituary()),
        }
    }

    pub fn expect_bytes(&mut self, len: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; len];
        self.replies.read_exact(&mut bytes).map_err(|_| self.obituary())?;
        Ok(bytes)
    }

    /// Waits in short steps, so that a server that prints a lot is never left blocked.
    pub fn receive_patiently(&mut self, within: Duration) -> Reply {
        const STEP: Duration = Duration::from_millis(20);
        let mut replies = (0..within.div_duration_f32(STEP) as u32).map(|_| self.receive(STEP));
        replies.find(|reply| *reply != Reply::Silence).unwrap_or(Reply::Silence)
    }

    /// How a server that is gone ended.
    pub fn obituary(&mut self) -> anyhow::Error {
        let ended = (0..200).find_map(|_| {
            std::thread::sleep(Duration::from_millis(5));
            self.subreaper.try_wait().ok().flatten()
        });
        let code = ended.and_then(|status| status.code());
        self.exit_code = code;
        self.failure(&match (code, code.and_then(|code| Signal::try_from(code - 128).ok())) {
            (_, Some(signal)) => format!("it died of {signal}"),
            (Some(code), _) => format!("it exited with code {code}"),
            (None, _) => "it stopped answering".to_owned(),
        })
    }

    fn failure(&mut self, what: &str) -> anyhow::Error {
        match tail(self.stderr.text()) {
            printed if printed.is_empty() => anyhow!("{what}"),
            printed => anyhow!("{what}, having printed:\n{printed}"),
        }
    }

    fn await_bytes(&mut self, within: Duration) -> bool {
        let (began, mut left) = (Instant::now(), within);
        loop {
            let watched = 1 + usize::from(self.stderr.floods);
            let mut pipes = [&self.replies, &self.stderr.pipe]
                .map(|pipe| PollFd::new(pipe.as_fd(), PollFlags::POLLIN));
            let timeout = PollTimeout::try_from(left.as_micros().div_ceil(1000) as u32);
            let _ = poll(&mut pipes[..watched], timeout.unwrap_or(PollTimeout::MAX));
            if pipes[0].any().unwrap_or(true) {
                return true;
            }
            self.stderr.drain();
            left = within.saturating_sub(began.elapsed());
            if left.is_zero() {
                return false;
            }
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Ok(None) = self.subreaper.try_wait() {
            let subreaper = Pid::from_raw(self.subreaper.id() as i32);
            let _ = (kill(subreaper, Signal::SIGTERM), kill(subreaper, Signal::SIGCONT));
            let _ = self.subreaper.wait();
        }
    }
}

/// A copy of a descriptor with a number that placing the others cannot overwrite.
fn set_aside(fd: &impl AsFd) -> Result<OwnedFd> {
    let copy =
        fcntl(fd, FcntlArg::F_DUPFD_CLOEXEC(REPLY_FD + 1)).context("too many files are open")?;
    // SAFETY: the descriptor was made just now, and has no other owner.
    Ok(unsafe { OwnedFd::from_raw_fd(copy) })
}

/// The end of what the target prints. It is read only now and then, so that a target that reports
/// each bad input does not wake the fuzzer each time.
pub struct Stderr {
    pipe: File,
    capacity: usize,
    /// The target prints enough to fill the pipe, so it must be read as soon as there is anything.
    floods: bool,
    kept: Vec<u8>,
    buffer: Box<[u8]>,
}

impl Stderr {
    const KEPT: usize = 1 << 16;

    fn new(pipe: File) -> Result<Stderr> {
        fcntl(&pipe, FcntlArg::F_SETFL(OFlag::O_NONBLOCK))?;
        let capacity = fcntl(&pipe, FcntlArg::F_SETPIPE_SZ(1 << 18))
            .or_else(|_| fcntl(&pipe, FcntlArg::F_GETPIPE_SZ))?;
        let buffer = vec![0; capacity as usize].into();
        Ok(Stderr { pipe, capacity: capacity as usize, floods: false, kept: Vec::new(), buffer })
    }

    /// One read takes all that the pipe holds.
    fn drain(&mut self) {
        let len = self.pipe.read(&mut self.buffer).unwrap_or(0);
        self.floods |= len >= self.capacity / 2;
        self.kept.extend_from_slice(&self.buffer[len.saturating_sub(Self::KEPT)..len]);
        if self.kept.len() > 2 * Self::KEPT {
            self.kept.drain(..self.kept.len() - Self::KEPT);
        }
    }

    pub fn clear(&mut self) {
        self.drain();
        self.kept.clear();
    }

    /// What was printed since `clear`, or its end.
    pub fn text(&mut self) -> &[u8] {
        self.drain();
        &self.kept
    }
}
