//! Finds a target's file, and tells from its content how to run it, or why it cannot be run.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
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
        if defined(elf, ENTRY).is_none() {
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

    /// The addresses of the harness's two functions, exported or not.
    pub fn entries(&self) -> [Option<u64>; 2] {
        [ENTRY, "LLVMFuzzerInitialize"].map(|name| defined(&self.elf()?, name))
    }

    /// The names of the libraries that it links to, the folders to look in for them, and the
    /// symbols that it imports and exports.
    pub fn dynamic_strings(&self) -> Vec<String> {
        let Some(elf) = self.elf() else { return Vec::new() };
        let strings = elf.section_by_name(".dynstr").and_then(|section| section.data().ok());
        let strings = strings.unwrap_or_default().split(|&byte| byte == 0);
        strings.flat_map(str::from_utf8).map(str::to_owned).collect()
    }

    pub fn imports_any(&self, prefix: &str) -> bool {
        self.elf().is_some_and(|elf| imports(&elf).any(|symbol| symbol.starts_with(prefix)))
    }
}

fn defined(elf: &object::File, name: &str) -> Option<u64> {
    let mut symbols = elf.dynamic_symbols().chain(elf.symbols());
    let symbol = symbols.find(|symbol| !symbol.is_undefined() && symbol.name() == Ok(name))?;
    Some(symbol.address())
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
