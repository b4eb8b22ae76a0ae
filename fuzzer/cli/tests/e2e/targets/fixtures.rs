//! Targets for tests. Each is built once in a run, whichever test asks first.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, LazyLock, Mutex, OnceLock};

use crate::common::{PROGRAM, Ran, checkout};

/// Makes a program of a libFuzzer harness: it reads the file that it is given, or else stdin.
const MAIN: &str = r#"
#include <stdint.h>
#include <stdio.h>
int main(int argc, char **argv) {
    static uint8_t input[1 << 22];
    FILE *file = argc > 1 ? fopen(argv[1], "rb") : stdin;
    return file ? LLVMFuzzerTestOneInput(input, fread(input, 1, sizeof input, file)) : 99;
}
"#;

/// Makes `file` from a source with `make(source, output)`.
pub fn built(file: &str, source: &str, make: impl FnOnce(&Path, &Path) -> Command) -> PathBuf {
    type Slot = Arc<OnceLock<PathBuf>>;
    static BUILT: LazyLock<Mutex<HashMap<String, Slot>>> = LazyLock::new(Mutex::default);
    let slot = BUILT.lock().unwrap().entry(file.to_owned()).or_default().clone();
    let build = || {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("targets");
        std::fs::create_dir_all(&folder).unwrap();
        // Other test processes may be building or running the same file.
        let private = tempfile::tempdir_in(&folder).unwrap();
        let stem = Path::new(file).file_stem().unwrap().to_str().unwrap();
        let language = if source.contains("extern \"C\"") { "cc" } else { "c" };
        let (path, output) =
            (private.path().join(format!("{stem}.{language}")), private.path().join(file));
        std::fs::write(&path, source).unwrap();
        Ran::from(make(&path, &output).output().unwrap()).exits(0);
        std::fs::rename(output, folder.join(file)).unwrap();
        folder.join(file)
    };
    slot.get_or_init(build).clone()
}

/// Built by `vennfuzz build` with these arguments.
pub fn library_with(name: &str, source: &str, args: &[&str]) -> PathBuf {
    built(&format!("{name}.so"), source, |source, output| {
        let mut command = Command::new(PROGRAM);
        command.arg("build").arg(source).arg("-o").arg(output).args(args);
        command
    })
}

/// Built by a compiler alone.
pub fn compiled(file: &str, source: &str, compiler_and_flags: &[&str]) -> PathBuf {
    built(file, source, |source, output| {
        let mut command = Command::new(compiler_and_flags[0]);
        command.arg(source).args(&compiler_and_flags[1..]).arg("-o").arg(output);
        command
    })
}

pub fn library(name: &str, source: &str) -> PathBuf {
    library_with(name, source, &[])
}

pub fn planted_source() -> String {
    std::fs::read_to_string(checkout("targets/planted/planted.c")).unwrap()
}

pub fn planted() -> PathBuf {
    library("planted", &planted_source())
}

/// A persistent AFL++ binary that takes its input from shared memory. Needs `afl-clang-fast`.
pub fn afl(name: &str, harness: &str) -> PathBuf {
    compiled(&format!("{name}.afl"), harness, &["afl-clang-fast", "-O1", "-g", "-fsanitize=fuzzer"])
}

pub fn with_main(harness: &str) -> String {
    format!("{harness}{MAIN}")
}

/// A program with no instrumentation, which exits with what the harness returns.
pub fn command(name: &str, harness: &str) -> PathBuf {
    compiled(&format!("{name}.plain"), &with_main(harness), &["gcc", "-g"])
}
