//! The host loads a library once, and forks a worker from that state whenever the last one has died.

use std::ffi::{CString, OsString, c_char, c_int};
use std::mem::transmute;
use std::os::unix::ffi::OsStrExt;

use anyhow::{Context, Result, anyhow, ensure};
use libloading::os::unix::{Library, RTLD_GLOBAL, RTLD_NOW};
use nix::sys::signal::{SigHandler, Signal, signal};
use nix::unistd::{ForkResult, Pid, fork, getpid, setpgid};
use serde::{Deserialize, Serialize};

use super::leaks::Detector;
use super::worker::{self, Harness, Test};
use super::{Pipes, callbacks, inherit, leave, modules, operands, probes, wait};
use crate::executor::exchange::Exchange;
use crate::executor::procfs;
use crate::executor::protocol::{EXCHANGE_FD, MAX_EDGES, REFUSED, THREADED};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Purpose {
    Coverage,
    Comparisons,
    /// Only to see that the library loads: it is not initialised.
    Trial,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Hosting {
    pub purpose: Purpose,
    /// Each worker loads the library for itself, because loading it starts threads.
    pub load_late: bool,
    pub leaks: bool,
    /// The addresses in the file of `LLVMFuzzerTestOneInput` and `LLVMFuzzerInitialize`, which
    /// serve where the library has them and does not export them.
    pub entries: [Option<u64>; 2],
}

/// `command` is the library and its arguments.
pub fn host(hosting: &Hosting, command: &[OsString]) -> Result<i32> {
    let pipes = Pipes::inherit()?;
    let mut exchange = Exchange::map(inherit(EXCHANGE_FD)?)?;
    // SAFETY: there is one thread. Programs that the target starts should not get its sanitizer.
    unsafe { std::env::remove_var("LD_PRELOAD") };
    let load = |exchange: &mut Exchange| {
        load(hosting, command, exchange).unwrap_or_else(|error| {
            exchange.turn_mut().note.write(&format!("{error:#}"));
            let _ = pipes.send(REFUSED);
            leave(0)
        })
    };
    let loaded = (!hosting.load_late).then(|| load(&mut exchange));
    if hosting.purpose != Purpose::Trial && procfs::threads(getpid()) > 1 {
        pipes.send(THREADED)?;
        return Ok(0);
    }
    // SAFETY: the default is no handler. If the library ignores this signal, waiting would fail.
    let on_child = unsafe { signal(Signal::SIGCHLD, SigHandler::SigDfl) }?;
    loop {
        // SAFETY: there is one thread.
        match unsafe { fork() }.context("cannot start a worker")? {
            ForkResult::Child => {
                let _ = setpgid(Pid::from_raw(0), Pid::from_raw(0));
                let _ = nix::sys::prctl::set_pdeathsig(Signal::SIGKILL);
                // SAFETY: this is the library's own choice, put back.
                let _ = unsafe { signal(Signal::SIGCHLD, on_child) };
                let harness = loaded.unwrap_or_else(|| load(&mut exchange));
                worker::work(harness, exchange, &pipes)
            }
            ForkResult::Parent { child } => {
                let (_, status, _) = wait(child.as_raw(), 0)?;
                let _ = nix::sys::signal::killpg(child, Signal::SIGKILL);
                pipes.send(status as u32 & 0xffff)?;
            }
        }
    }
}

fn load(hosting: &Hosting, command: &[OsString], exchange: &mut Exchange) -> Result<Harness> {
    let purpose = hosting.purpose;
    let leaks = hosting.leaks.then(Detector::start).transpose()?;
    let path = command.first().context("no library was named")?;
    // SAFETY: running the library's code is the purpose of this process.
    let library = unsafe { Library::open(Some(path), RTLD_NOW | RTLD_GLOBAL) };
    let library = library.map_err(|error| anyhow!("{}", anyhow!(error).root_cause()))?;
    let own = modules::loaded().into_iter().find(|module| module.path == *path);
    let find = |name: &str, in_file: Option<u64>| {
        // SAFETY: only the address is taken.
        let exported = unsafe { library.get::<usize>(name) }.ok().map(|address| *address);
        exported.or_else(|| Some(own.as_ref()?.bias.wrapping_add(in_file? as usize)))
    };
    let test = find("LLVMFuzzerTestOneInput", hosting.entries[0]).context("it has no harness")?;
    let initialize = find("LLVMFuzzerInitialize", hosting.entries[1]);
    // SAFETY: libFuzzer fixes the types of both functions.
    let (test, initialize) = unsafe {
        let initialize = initialize.map(|address| transmute::<usize, Initialize>(address));
        (transmute::<usize, Test>(test), initialize)
    };
    std::mem::forget(library);
    if let Some(initialize) = initialize.filter(|_| purpose != Purpose::Trial) {
        let _planted = probes::plant();
        call_with_arguments(initialize, command)?;
    }
    let (mut counters, layout) = callbacks::survey();
    ensure!(
        layout.map_len <= MAX_EDGES,
        "it has more than {MAX_EDGES} edges; instrument less of it"
    );
    exchange.turn_mut().note.write(&layout);
    probes::tell_sites(callbacks::is_instrumented, || callbacks::sites(&counters));
    // The first scan asks the processor for its features, which is slow, so no worker should.
    counters.collect(&exchange.turn().seen);
    if purpose == Purpose::Comparisons {
        operands::turn_on();
    }
    Ok(Harness { test, counters, leaks, sanitized: modules::symbol(c"__asan_init") != 0 })
}

type Initialize = unsafe extern "C" fn(*mut c_int, *mut *mut *mut c_char) -> c_int;

/// A harness may keep these pointers, so they are never freed.
fn call_with_arguments(initialize: Initialize, command: &[OsString]) -> Result<()> {
    let words = command.iter().map(|word| Ok(CString::new(word.as_bytes())?.into_raw()));
    let mut words: Vec<*mut c_char> = words.collect::<Result<_>>()?;
    words.push(std::ptr::null_mut());
    let argc = Box::leak(Box::new(command.len() as c_int));
    let argv = Box::leak(Box::new(words.leak().as_mut_ptr()));
    // SAFETY: `argv` is `argc` C strings and a null, as for `main`.
    unsafe { initialize(argc, argv) };
    Ok(())
}
