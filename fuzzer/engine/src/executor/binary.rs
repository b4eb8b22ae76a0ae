//! Finds a target's file, and tells from its content how to run it, or why it cannot be run.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, anyhow, bail, ensure};
use memchr::memmem;
use nix::unistd::{AccessFlags, access};
use object::{Object, ObjectKind, ObjectSection, ObjectSymbol};

use super::Kind;
use crate::files;

const ENTRY: &str = "LLVMFuzzerTestOneInput";
pub const HOW_TO_BUILD: &str = "build it with `vennfuzz build SOURCE… -o harness.so` (or `vennfuzz build \
    --cargo DIR -o harness.so`), or with clang's `-fsanitize=fuzzer-no-link -fPIC -shared`";

pub struct Binary {
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

impl Binary {
    /// A bare name is a program on the PATH, or else a file in the working directory.
    pub fn find(name: &OsStr) -> Result<Binary> {
        let folders = std::env::var_os("PATH").filter(|_| !name.as_encoded_bytes().contains(&b'/'));
        let on_path =
            folders.iter().flat_map(std::env::split_paths).map(|folder| folder.join(name));
        let path = on_path.into_iter().find(|path| path.is_file() && is_executable(path));
        let path = path.unwrap_or_else(|| name.into());
        ensure!(path.exists(), "the target {} does not exist", name.display());
        ensure!(path.is_file(), "the target {} is not a file", name.display());
        Ok(Binary { bytes: files::read(&path)?, path: std::path::absolute(path)? })
    }

    /// The command line that runs this file with `args`.
    pub fn with_args(&self, args: &[OsString]) -> Vec<OsString> {
        [self.path.clone().into()].into_iter().chain(args.iter().cloned()).collect()
    }

    pub fn contains(&self, text: &str) -> bool {
        memmem::find(&self.bytes, text.as_bytes()).is_some()
    }

    fn elf(&self) -> Option<object::File<'_>> {
        object::File::parse(&*self.bytes).ok()
    }

    pub fn kind(&self) -> Result<Kind> {
        let name = self.path.display();
        let elf = self.elf();
        if let Some(library) = elf.as_ref().filter(|elf| self.is_library(elf)) {
            return self.check_library(library).map(|()| Kind::Library);
        }
        let is_source = ["c", "cc", "cpp", "cxx", "rs", "o", "a"]
            .map(OsStr::new)
            .map(Some)
            .contains(&self.path.extension());
        if !is_executable(&self.path) {
            ensure!(!is_source, "{name} is not a finished target: {HOW_TO_BUILD}");
            bail!("{name} is neither a shared library nor executable");
        }
        match elf {
            Some(_) if self.contains(libafl::executors::forkserver::SHM_ENV_VAR) => {
                Ok(Kind::Forkserver)
            }
            Some(_) if self.contains("ERROR: libFuzzer: ") => bail!(
                "{name} is a libFuzzer executable, which has a fuzzer of its own linked in; vennfuzz \
                 needs the same harness as a shared library: {HOW_TO_BUILD}"
            ),
            _ => Ok(Kind::Command),
        }
    }

    /// A program may be position-independent too, but it names a loader, or is static with an entry.
    fn is_library(&self, elf: &object::File) -> bool {
        let named_so =
            self.path.file_name().is_some_and(|name| name.to_string_lossy().contains(".so"));
        elf.kind() == ObjectKind::Dynamic
            && elf.section_by_name(".interp").is_none()
            && (elf.entry() == 0 || named_so || exports(elf).any(|symbol| symbol == ENTRY))
    }

    fn check_library(&self, elf: &object::File) -> Result<()> {
        let name = self.path.display();
        if !exports(elf).any(|symbol| symbol == ENTRY) {
            let mangled =
                exports(elf).any(|symbol| symbol.starts_with("_Z") && symbol.contains(ENTRY));
            ensure!(!mangled, "{name} has {ENTRY} under a C++ name; declare it `extern \"C\"`");
            bail!(
                "{name} is a shared library that does not export {ENTRY}; a harness must define it"
            );
        }
        ensure!(
            !imports(elf).any(|symbol| symbol == "__afl_area_ptr"),
            "{name} is a library built by AFL++'s compilers; link it into a program with them, or {HOW_TO_BUILD}"
        );
        let whole_program =
            imports(elf).any(|symbol| ["__msan_init", "__tsan_init"].contains(&symbol));
        ensure!(
            !whole_program,
            "{name} uses MemorySanitizer or ThreadSanitizer, which need a whole program; build one with \
             AFL++'s compilers"
        );
        Ok(())
    }

    /// The sanitizer runtime that must be loaded before this library is, if it needs one.
    pub fn sanitizer_runtime(&self) -> Result<Option<OsString>> {
        let Some(elf) = self.elf() else { return Ok(None) };
        let strings = elf.section_by_name(".dynstr").and_then(|section| section.data().ok());
        let mut names =
            strings.unwrap_or_default().split(|&byte| byte == 0).flat_map(str::from_utf8);
        let is_runtime = |name: &&str| {
            ["libasan.so", "libclang_rt.asan", "libclang_rt.ubsan"]
                .iter()
                .any(|start| name.starts_with(start))
        };
        if let Some(linked) = names.clone().find(is_runtime) {
            return Ok(Some(locate("clang", linked).map_or(linked.into(), OsString::from)));
        }
        // clang leaves the runtime out of a library, and expects the program to have it.
        let (of_clang, of_gcc) = match () {
            _ if imports(&elf).any(|symbol| symbol.starts_with("__asan_")) => {
                ("asan", "libasan.so")
            }
            _ if names.any(|name| name.starts_with("libubsan.so")) => return Ok(None),
            _ if imports(&elf).any(|symbol| symbol.starts_with("__ubsan_")) => {
                ("ubsan_standalone", "libubsan.so")
            }
            _ => return Ok(None),
        };
        let found = clang_runtime("clang".as_ref(), of_clang).or_else(|| locate("gcc", of_gcc));
        let missing = || {
            let name = self.path.display();
            anyhow!(
                "{name} needs clang's {of_clang} runtime, which is not installed (Debian: libclang-rt-dev)"
            )
        };
        Ok(Some(found.ok_or_else(missing)?.into()))
    }
}

fn is_executable(path: &Path) -> bool {
    access(path, AccessFlags::X_OK).is_ok()
}

fn exports<'a>(elf: &'a object::File) -> impl Iterator<Item = &'a str> {
    elf.dynamic_symbols().filter(|symbol| !symbol.is_undefined()).flat_map(|symbol| symbol.name())
}

fn imports<'a>(elf: &'a object::File) -> impl Iterator<Item = &'a str> {
    elf.dynamic_symbols()
        .filter(|symbol| symbol.is_undefined() && !symbol.is_weak())
        .flat_map(|symbol| symbol.name())
}

/// The shared runtime of one of clang's sanitizers, under its older or its newer name.
pub fn clang_runtime(clang: &OsStr, sanitizer: &str) -> Option<PathBuf> {
    let names = [format!("-{}", std::env::consts::ARCH), String::new()];
    names.iter().find_map(|suffix| locate(clang, &format!("libclang_rt.{sanitizer}{suffix}.so")))
}

/// Asks a compiler where one of its own files is.
fn locate(compiler: impl AsRef<OsStr>, file: &str) -> Option<PathBuf> {
    let answer = Command::new(compiler).arg(format!("-print-file-name={file}")).output().ok()?;
    let path = PathBuf::from(str::from_utf8(&answer.stdout).ok()?.trim_end());
    (path.is_absolute() && path.exists()).then_some(path)
}

/// The user's own options come later, and so override ours.
pub fn sanitizer_options() -> Vec<(String, OsString)> {
    // A report ends in abort(), which is noticed in every kind of target. Its frames are named by
    // us, once for each address: the sanitizers' way takes longer than a run may.
    const COMMON: &str = "abort_on_error=1:symbolize=0:color=never:print_summary=1:handle_abort=0";
    let address = "detect_leaks=0:detect_odr_violation=0:malloc_context_size=8:quarantine_size_mb=32:print_legend=0";
    let undefined = "halt_on_error=1:report_error_type=1:print_stacktrace=1";
    let options = [
        ("ASAN", address),
        ("UBSAN", undefined),
        ("MSAN", "halt_on_error=1"),
        ("TSAN", "halt_on_error=1"),
    ];
    let with_users = |(tool, ours): (&str, &str)| {
        let name = format!("{tool}_OPTIONS");
        let mut value = OsString::from(format!("{COMMON}:{ours}:"));
        value.push(std::env::var_os(&name).unwrap_or_default());
        (name, value)
    };
    options.map(with_users).into()
}
