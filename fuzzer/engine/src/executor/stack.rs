//! The stack of a run that died, as addresses in files.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// An address as the ELF file itself counts, which does not change from run to run.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Address {
    pub module: PathBuf,
    pub address: u64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Stack {
    /// The innermost first.
    pub frames: Vec<Address>,
    pub overflow: bool,
    /// Of the statements that were watched, the last to be reached for the first time.
    pub last_statement: Option<u64>,
}

/// Where the lines of one function start.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Statements {
    pub module: PathBuf,
    /// The file's entry point, from which a tracer works out where it is loaded.
    pub entry: u64,
    pub addresses: Vec<u64>,
}

/// Whether a file is part of the language's runtime or a sanitizer's, where no fault of the target is.
pub fn is_runtime(module: &Path) -> bool {
    const NAMES: [&str; 15] = [
        "ld",
        "libc",
        "libm",
        "libdl",
        "libpthread",
        "libgcc_s",
        "libstdc++",
        "libc++",
        "libc++abi",
        "libunwind",
        "libasan",
        "liblsan",
        "libubsan",
        "libtsan",
        "libclang_rt",
    ];
    let name = module.file_name().unwrap_or_default().to_string_lossy();
    name.contains(".so") && name.split(['.', '-']).next().is_some_and(|stem| NAMES.contains(&stem))
}
