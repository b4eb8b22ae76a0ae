//! Serves a plain command as if it had a forkserver: each request starts it once, and is answered
//! with its pid and then its wait status.

use std::ffi::OsString;
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::process::Stdio;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::subreaper::kill_descendants;
use super::{Pipes, to_command, tracer, wait};

#[derive(Serialize, Deserialize)]
pub struct Spawning {
    /// The file to open as standard input for each run.
    pub stdin: Option<OsString>,
    /// Trace each run, and write the stack of a fatal signal to this file.
    pub stack_file: Option<OsString>,
    /// Variables for the command alone.
    pub env: Vec<(String, OsString)>,
}

pub fn serve(spawning: &Spawning, words: &[OsString]) -> Result<i32> {
    let pipes = Pipes::inherit()?;
    nix::sys::prctl::set_child_subreaper(true)?;
    let mut command = to_command(words)?;
    command.envs(spawning.env.iter().cloned()).process_group(0).stdin(Stdio::null());
    if spawning.stack_file.is_some() {
        tracer::prepare(&mut command);
    }
    pipes.send(0)?;
    while pipes.receive().is_ok() {
        if let Some(path) = &spawning.stdin {
            command.stdin(File::open(path).context("cannot open the input file")?);
        }
        // A pid of 0 tells a failure to start from a command that has killed us at once.
        let run = command.spawn().inspect_err(|_| drop(pipes.send(0)));
        let run = run.with_context(|| format!("cannot run {}", words[0].display()))?;
        pipes.send(run.id())?;
        let (status, peak) = match &spawning.stack_file {
            Some(path) => (tracer::follow(run.id() as i32, path.as_ref())?, 0),
            None => wait(run.id() as i32, 0).map(|(_, status, peak)| (status, peak))?,
        };
        kill_descendants();
        // A wait status leaves the upper half of the word free, for the peak in megabytes.
        pipes.send(status as u32 & 0xffff | ((peak >> 20).min(0xffff) as u32) << 16)?;
    }
    Ok(0)
}
