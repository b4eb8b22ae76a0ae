//! Breakpoints that each fire once, in a traced program. x86-64 only.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;

use rustc_hash::FxHashMap;

use super::unwind;
use crate::executor::stack::Statements;

const INT3: u8 = 0xcc;

#[derive(Default)]
pub struct Breakpoints {
    /// By its address in the process: its address in the file, and the byte that it replaced.
    planted: FxHashMap<u64, (u64, u8)>,
    /// The one that fired last, as an address in the file.
    pub last: Option<u64>,
}

fn memory(pid: i32) -> Option<File> {
    File::options().read(true).write(true).open(format!("/proc/{pid}/mem")).ok()
}

/// Where the kernel has put the program's entry point.
fn entry(pid: i32) -> Option<u64> {
    let vector = fs::read(format!("/proc/{pid}/auxv")).ok()?;
    let words: Vec<u64> =
        vector.as_chunks().0.iter().map(|word| u64::from_ne_bytes(*word)).collect();
    words.as_chunks().0.iter().find(|[key, _]| *key == libc::AT_ENTRY).map(|&[_, value]| value)
}

impl Breakpoints {
    /// In a program that has just been loaded. `None` if the statements are not its own.
    pub fn plant(pid: i32, statements: &Statements) -> Option<Breakpoints> {
        unwind::registers(pid)?;
        fs::read_link(format!("/proc/{pid}/exe"))
            .ok()
            .filter(|program| *program == statements.module)?;
        let (memory, bias) = (memory(pid)?, entry(pid)?.wrapping_sub(statements.entry));
        let mut breakpoints = Breakpoints::default();
        for &address in &statements.addresses {
            let (at, mut byte) = (address.wrapping_add(bias), [0]);
            if memory
                .read_exact_at(&mut byte, at)
                .and_then(|()| memory.write_all_at(&[INT3], at))
                .is_ok()
            {
                breakpoints.planted.entry(at).or_insert((address, byte[0]));
            }
        }
        Some(breakpoints)
    }

    /// If one of them is what trapped, removes it and steps back to run what it replaced.
    pub fn pass(&mut self, pid: i32) -> Option<()> {
        let at = unwind::registers(pid)?.pc.wrapping_sub(1);
        let &(address, byte) = self.planted.get(&at)?;
        memory(pid)?.write_all_at(&[byte], at).ok()?;
        self.last = Some(address);
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the request sets a register of the traced process, and touches no memory of ours.
        unsafe {
            libc::ptrace(libc::PTRACE_POKEUSER, pid, libc::RIP as usize * 8, at)
        };
        Some(())
    }
}
