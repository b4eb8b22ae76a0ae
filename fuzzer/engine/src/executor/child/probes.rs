//! Breakpoints that each fire once, from which `coverage` learns which lines and functions ran,
//! inlined ones included. They are planted only when [`FOLDER`] names a folder, and only on x86-64.

use std::ffi::{c_int, c_void};
use std::fs::{self, File};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicU8};

use nix::sys::mman::{MapFlags, ProtFlags, mmap};
use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};
use serde::{Deserialize, Serialize};

use super::modules::{self, Module};

/// The variable that names the folder.
pub const FOLDER: &str = "VENNFUZZ_PROBES";
/// Written here: a [`Sites`] for each instrumented module.
pub const SITES: &str = "sites";
/// Read here: each module's path, with the addresses of instructions as its file counts them.
pub const WANTED: &str = "wanted";
/// A byte for each of those addresses in turn, which becomes 1 when it is reached.
pub const FIRED: &str = "fired";
const INT3: u8 = 0xcc;

#[derive(Serialize, Deserialize)]
pub struct Sites {
    pub module: PathBuf,
    /// Places in the coverage map, each with the address in the file of the code that it counts.
    pub edges: Vec<(usize, u64)>,
}

/// Writes [`SITES`], if asked. `edges` gives places in the map, with addresses in this process.
pub fn tell_sites(is_instrumented: fn(&Module) -> bool, edges: impl Fn() -> Vec<(usize, usize)>) {
    let Some(folder) = std::env::var_os(FOLDER).map(PathBuf::from) else { return };
    let (edges, mut modules) = (edges(), modules::loaded());
    modules.retain(|module| module.path.is_absolute() && is_instrumented(module));
    let sites = modules.into_iter().map(|Module { path, bias, span, .. }| {
        let own = edges.iter().filter(|(_, code)| span.contains(code));
        Sites { module: path, edges: own.map(|&(at, code)| (at, (code - bias) as u64)).collect() }
    });
    if let Ok(bytes) = postcard::to_stdvec(&sites.collect::<Vec<_>>()) {
        let _ = fs::write(folder.join(SITES), bytes);
    }
}

struct Probe {
    address: usize,
    replaced: u8,
    fired: &'static AtomicU8,
}

impl Probe {
    fn write(&self, byte: u8) {
        // SAFETY: `plant` made this code writable, and one byte is written at once.
        unsafe { (self.address as *mut u8).write_volatile(byte) };
    }
}

/// Sorted by address. The handler reads it, so it is never freed.
static PROBES: AtomicPtr<Vec<Probe>> = AtomicPtr::new(std::ptr::null_mut());

fn probes() -> &'static [Probe] {
    // SAFETY: null, or leaked by `plant`.
    unsafe { PROBES.load(Relaxed).as_ref() }.map_or(&[], Vec::as_slice)
}

/// The breakpoints are removed when this is dropped.
pub struct Planted(SigAction);

/// Plants those that are wanted and have not fired yet.
pub fn plant() -> Option<Planted> {
    let folder = PathBuf::from(std::env::var_os(FOLDER).filter(|_| cfg!(target_arch = "x86_64"))?);
    let wanted: Vec<(PathBuf, Vec<u64>)> =
        postcard::from_bytes(&fs::read(folder.join(WANTED)).ok()?).ok()?;
    let file = File::options().read(true).write(true).open(folder.join(FIRED)).ok()?;
    let length = NonZeroUsize::new(file.metadata().ok()?.len() as usize)?;
    let access = ProtFlags::PROT_READ | ProtFlags::PROT_WRITE;
    // SAFETY: a new mapping of the whole file, which is never unmapped.
    let mut flags = unsafe {
        let start = mmap(None, length, access, MapFlags::MAP_SHARED, file, 0).ok()?;
        std::slice::from_raw_parts(start.cast::<AtomicU8>().as_ptr(), length.get()).iter()
    };
    let (loaded, mut list) = (modules::loaded(), Vec::new());
    for (path, addresses) in wanted {
        let all = libc::PROT_READ | libc::PROT_WRITE | libc::PROT_EXEC;
        // SAFETY: the segments are mapped, and lose no access.
        let unlock = |own: &&Module| own.code.iter().all(|at| unsafe { modules::protect(at, all) });
        let module = loaded.iter().find(|module| module.path == path).filter(unlock);
        for (address, fired) in addresses.into_iter().zip(&mut flags) {
            let Some(module) = module.filter(|_| fired.load(Relaxed) == 0) else { continue };
            let address = module.bias.wrapping_add(address as usize);
            if module.code.iter().any(|code| code.contains(&address)) {
                // SAFETY: it lies in a loaded segment.
                list.push(Probe { address, replaced: unsafe { *(address as *const u8) }, fired });
            }
        }
    }
    list.retain(|probe| probe.replaced != INT3);
    list.sort_by_key(|probe| probe.address);
    PROBES.store(Box::into_raw(Box::new(list)), Relaxed);
    let flags = SaFlags::SA_ONSTACK | SaFlags::SA_NODEFER;
    let action = SigAction::new(SigHandler::SigAction(on_trap), flags, SigSet::empty());
    // SAFETY: the handler neither allocates nor locks.
    let before = unsafe { sigaction(Signal::SIGTRAP, &action) }.ok()?;
    probes().iter().for_each(|probe| probe.write(INT3));
    Some(Planted(before))
}

impl Drop for Planted {
    fn drop(&mut self) {
        probes().iter().for_each(|probe| probe.write(probe.replaced));
        // SAFETY: this is the earlier handler, put back.
        let _ = unsafe { sigaction(Signal::SIGTRAP, &self.0) };
    }
}

#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables))]
extern "C" fn on_trap(signal: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    #[cfg(target_arch = "x86_64")]
    {
        // SAFETY: the kernel passes the interrupted thread's registers.
        let registers = unsafe { &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs };
        let next = &mut registers[libc::REG_RIP as usize];
        let address = (*next as usize).wrapping_sub(1);
        if let Ok(at) = probes().binary_search_by_key(&address, |probe| probe.address) {
            let probe = &probes()[at];
            probe.write(probe.replaced);
            probe.fired.store(1, Relaxed);
            *next -= 1;
            return;
        }
    }
    // SAFETY: the trap is the target's own, and ends it as it would have.
    unsafe {
        libc::signal(signal, libc::SIG_DFL);
        libc::raise(signal);
    }
}
