//! The memory that the fuzzer shares with a worker, laid out as `protocol` says.

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::PathBuf;
use std::ptr::NonNull;

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};

use super::Comparison;
use super::protocol::{Note, OPERAND_BYTES, Operands, Progress, Shared, Turn};

impl Note {
    pub fn write(&mut self, value: &impl Serialize) {
        self.len = postcard::to_slice(value, &mut self.bytes).map_or(0, |used| used.len() as u32);
    }

    pub fn read<'a, T: Deserialize<'a>>(&'a self) -> Result<T> {
        postcard::from_bytes(self.text()).context("the target overwrote the memory that it shares")
    }

    pub fn text(&self) -> &[u8] {
        self.bytes.get(..self.len as usize).unwrap_or_default()
    }
}

/// What a worker says of the library that it has loaded.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Layout {
    pub map_len: usize,
    pub edges: usize,
    pub modules: Vec<Placement>,
}

/// Where one ELF file is mapped.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Placement {
    pub path: PathBuf,
    /// What is added to the file's own addresses.
    pub bias: u64,
    pub span: std::ops::Range<u64>,
    pub instrumented: bool,
}

impl Operands {
    pub fn to_comparison(self) -> Comparison {
        let integer =
            |side: usize| u64::from_le_bytes(std::array::from_fn(|i| self.values[side][i]));
        let bytes = |side: usize| {
            self.values[side][..usize::from(self.lens[side]).min(OPERAND_BYTES)].to_vec()
        };
        match self.width {
            0 => Comparison::Bytes { left: bytes(0), right: bytes(1) },
            width => Comparison::Integers {
                width,
                left: integer(0),
                right: integer(1),
                constant: self.constant != 0,
            },
        }
    }
}

/// A mapping of the shared memory. It has no name, so it cannot outlive its users.
pub struct Exchange {
    shared: NonNull<Shared>,
    file: File,
}

// SAFETY: the mapping belongs to this value, and to no thread in particular.
unsafe impl Send for Exchange {}

impl Exchange {
    pub fn create() -> Result<Exchange> {
        let flags = nix::sys::memfd::MFdFlags::MFD_CLOEXEC;
        let file = nix::sys::memfd::memfd_create("vennfuzz", flags);
        let file = File::from(file.context("cannot create shared memory")?);
        file.set_len(size_of::<Shared>() as u64).context("cannot size shared memory")?;
        Exchange::map(file)
    }

    pub fn map(file: File) -> Result<Exchange> {
        let (len, access) = (size_of::<Shared>(), libc::PROT_READ | libc::PROT_WRITE);
        ensure!(file.metadata()?.len() == len as u64, "the shared memory has the wrong size");
        // SAFETY: a new mapping at an address of the kernel's choice touches no existing memory.
        let address = unsafe {
            libc::mmap(std::ptr::null_mut(), len, access, libc::MAP_SHARED, file.as_raw_fd(), 0)
        };
        let shared = NonNull::new(address.cast()).filter(|_| address != libc::MAP_FAILED);
        let shared = shared.ok_or_else(std::io::Error::last_os_error);
        Ok(Exchange { shared: shared.context("cannot map shared memory")?, file })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn progress(&self) -> &Progress {
        // SAFETY: the mapping lives as long as `self`, and these fields are atomic.
        unsafe { &(*self.shared.as_ptr()).progress }
    }

    pub fn turn(&self) -> &Turn {
        // SAFETY: any bytes are a valid `Turn`, and the other side waits while this one looks.
        unsafe { &(*self.shared.as_ptr()).turn }
    }

    pub fn turn_mut(&mut self) -> &mut Turn {
        // SAFETY: as in `turn`.
        unsafe { &mut (*self.shared.as_ptr()).turn }
    }
}

impl Drop for Exchange {
    fn drop(&mut self) {
        // SAFETY: this is the mapping made in `map`, and no reference to it outlives `self`.
        unsafe { libc::munmap(self.shared.as_ptr().cast(), size_of::<Shared>()) };
    }
}
