//! Runs a program by the forkserver's protocol: a request is answered with a pid, and then with a
//! wait status. The server is an AFL++ binary's own, or our spawner for any other program.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::Seek;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use memchr::memmem;
use nix::unistd::Pid;
use tempfile::TempDir;

use super::Spec;
use super::child::{Role, Spawning};
use super::driver::End;
use super::procfs;
use super::server::{Launch, Reply, Server};
use super::stack::{Stack, Statements};
use super::watch::{Bounds, PATIENCE, Watched, watch};

/// A command line, and the file from which it reads each input.
pub struct Invocation {
    /// With the file's path in place of `@@`.
    pub command: Vec<OsString>,
    pub reads_stdin: bool,
    pub path: PathBuf,
    env: Vec<(String, OsString)>,
    stdout: Option<PathBuf>,
    file: File,
    folder: TempDir,
}

impl Invocation {
    pub fn new(
        command: &[OsString],
        spec: &Spec,
        env: Vec<(String, OsString)>,
    ) -> Result<Invocation> {
        let folder = tempfile::Builder::new().prefix("vennfuzz-").tempdir();
        let folder = folder.context("cannot make a temporary folder for the target's input")?;
        let suffix = spec.extension.as_deref().unwrap_or_default().trim_start_matches('.');
        ensure!(!suffix.contains('/'), "an extension cannot hold a slash");
        let name = if suffix.is_empty() { "input".to_owned() } else { format!("input.{suffix}") };
        let path = std::path::absolute(folder.path().join(name))?;
        let filled: Vec<OsString> = command.iter().map(|word| fill_in(word, &path)).collect();
        let file = open(&path)?;
        let (reads_stdin, stdout) = (filled == command, spec.stdout.clone());
        Ok(Invocation { reads_stdin, command: filled, path, env, stdout, file, folder })
    }

    pub fn write(&mut self, input: &[u8]) -> Result<()> {
        let mut write = || {
            if !self.reads_stdin {
                // The program may have removed or replaced the file.
                self.file = open(&self.path)?;
            }
            self.file.write_all_at(input, 0)?;
            self.file.set_len(input.len() as u64)?;
            self.file.rewind()
        };
        write()
            .with_context(|| format!("cannot write the target's input to {}", self.path.display()))
    }

    /// For a program that is its own server, and shares the file's position with us.
    pub fn launch(&self) -> Result<Launch> {
        Ok(Launch {
            command: self.command.clone(),
            env: self.env.clone(),
            stdin: self.reads_stdin.then(|| self.file.try_clone()).transpose()?,
            stdout: self.stdout.clone(),
            scratch: Some(self.folder.path().to_owned()),
            ..Launch::default()
        })
    }

    /// Starts a spawner for `command`.
    pub fn spawner(&self, command: &[OsString], stack_file: Option<&Path>) -> Result<Server> {
        let stdin = self.reads_stdin.then(|| self.path.clone().into());
        let (stack_file, env) = (stack_file.map(Into::into), self.env.clone());
        let role = Role::Spawner(Spawning { stdin, stack_file, env });
        let mut server = Server::start(&Launch {
            command: role.command_line(command)?,
            stdin: None,
            env: Vec::new(),
            ..self.launch()?
        })?;
        server.expect().context("cannot start a process for the target")?;
        Ok(server)
    }
}

fn open(path: &Path) -> std::io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path)
}

fn fill_in(word: &OsString, path: &Path) -> OsString {
    let (mut rest, mut filled) = (word.as_encoded_bytes(), Vec::new());
    while let Some(at) = memmem::find(rest, b"@@") {
        filled.extend([&rest[..at], path.as_os_str().as_encoded_bytes()].concat());
        rest = &rest[at + 2..];
    }
    OsString::from_vec([&filled, rest].concat())
}

pub struct Ran {
    pub end: End,
    pub nanos: u64,
    pub pid: Option<Pid>,
    /// The server said that it could not start the run.
    pub refused: bool,
    /// Resident bytes, if the server tells.
    pub peak_memory: u64,
}

/// One run. `request` tells a forkserver whether we have killed its last child.
pub fn run_once(server: &mut Server, request: u32, bounds: &Bounds) -> Ran {
    server.stderr.clear();
    let began = Instant::now();
    server.send(request);
    let started = server.receive_patiently(PATIENCE);
    let pid = match started {
        Reply::Word(pid) if pid as i32 > 1 => Some(Pid::from_raw(pid as i32)),
        _ => None,
    };
    let watched = pid.map_or(Watched::Gone, |pid| watch(server, pid, bounds, || 0));
    let (nanos, mut peak_memory) = (began.elapsed().as_nanos() as u64, 0);
    let end = match watched {
        Watched::Word(status) => {
            peak_memory = u64::from(status >> 16) << 20;
            if peak_memory > bounds.memory { End::OutOfMemory } else { End::from_status(status) }
        }
        Watched::Gone => End::Lost,
        Watched::Hang | Watched::OutOfMemory => {
            pid.into_iter().for_each(procfs::kill_with_group);
            match server.receive_patiently(PATIENCE) {
                Reply::Word(_) if watched == Watched::Hang => End::Hang,
                Reply::Word(_) => End::OutOfMemory,
                _ => End::Lost,
            }
        }
    };
    Ran { end, nanos, pid, refused: started == Reply::Word(0), peak_memory }
}

/// Runs a program again under a tracer, to see where an input makes it die.
pub struct Tracer {
    command: Vec<OsString>,
    server: Option<Server>,
}

impl Tracer {
    pub fn new(command: Vec<OsString>) -> Tracer {
        Tracer { command, server: None }
    }

    /// `None` if it did not die this time, or cannot be traced here.
    pub fn stack(
        &mut self,
        invocation: &mut Invocation,
        input: &[u8],
        statements: Option<&Statements>,
        bounds: &Bounds,
    ) -> Option<Stack> {
        let stack_file = invocation.folder.path().join("stack");
        let mut server = self
            .server
            .take()
            .or_else(|| invocation.spawner(&self.command, Some(&stack_file)).ok())?;
        fs::write(&stack_file, postcard::to_stdvec(&statements).ok()?).ok()?;
        invocation.write(input).ok()?;
        // Starting from nothing, and being stopped for the walk, are no part of the run's own time.
        let bounds = Bounds { timeout: bounds.timeout + PATIENCE / 2, ..bounds.clone() };
        let end = run_once(&mut server, 0, &bounds).end;
        self.server = (end != End::Lost).then_some(server);
        postcard::from_bytes(&fs::read(stack_file).ok()?).ok()
    }
}
