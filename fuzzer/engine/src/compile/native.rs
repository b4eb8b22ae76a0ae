//! Builds C and C++ with gcc or clang.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use anyhow::{Context, Result, bail, ensure};

use super::{Built, check_output, install, run};
use crate::executor::clang_runtime;

const COMMON: &[&str] = &[
    "-O2",
    "-fPIC",
    "-fno-semantic-interposition",
    "-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION",
    // A tail call would drop a frame from a crash's stack, and hide where a callback came from.
    "-fno-optimize-sibling-calls",
    // A call through the GOT is six bytes long, which leaves room to count in its place.
    "-fno-plt",
];

/// Each also keeps identical blocks apart, so that two calls of `abort` stay two places.
const CLANG: &[&str] = &[
    // Unlike `-fsanitize-coverage` alone, this keeps `a && b` two branches, so meeting `a` is an edge.
    "-fsanitize=fuzzer-no-link",
    "-fno-sanitize-coverage=indirect-calls,pc-table,stack-depth",
    "-gline-tables-only",
    "-Qunused-arguments",
    "-mllvm",
    "-enable-tail-merge=false",
    "-mllvm",
    "-simplifycfg-sink-common=false",
];
const GCC: &[&str] =
    &["-fsanitize-coverage=trace-pc,trace-cmp", "-g1", "-fno-crossjumping", "-fno-tree-tail-merge"];

/// These must stay calls, for their operands to be seen.
const COMPARING: [&str; 9] = [
    "memcmp",
    "bcmp",
    "strcmp",
    "strncmp",
    "strcasecmp",
    "strncasecmp",
    "strstr",
    "strcasestr",
    "memmem",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sanitizer {
    Address,
    Undefined,
}

impl Sanitizer {
    fn flags(self) -> &'static [&'static str] {
        match self {
            Sanitizer::Address => {
                &["-fsanitize=address", "-fno-omit-frame-pointer", "-U_FORTIFY_SOURCE"]
            }
            Sanitizer::Undefined => &["-fsanitize=undefined", "-fno-sanitize-recover=undefined"],
        }
    }

    fn clang_runtime(self) -> &'static str {
        if self == Sanitizer::Address { "asan" } else { "ubsan_standalone" }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Harness {
    pub sources: Vec<PathBuf>,
    pub output: PathBuf,
    pub sanitizers: Vec<Sanitizer>,
    /// For the compiler and the linker. They come after ours, and so override them.
    pub flags: Vec<OsString>,
    pub compiler: Option<OsString>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Input {
    C,
    Cpp,
    /// An object, an archive or a library.
    Linked,
}

impl Input {
    fn of(path: &Path) -> Option<Input> {
        match path.extension()?.to_str()? {
            "c" | "i" | "s" | "S" => Some(Input::C),
            "cc" | "cpp" | "cxx" | "c++" | "cp" | "C" | "CPP" | "ii" => Some(Input::Cpp),
            "o" | "a" | "so" => Some(Input::Linked),
            _ => path.file_name()?.to_str()?.contains(".so.").then_some(Input::Linked),
        }
    }
}

/// The commands for C and for C++, each of which may be several words, as in `ccache gcc`.
struct Toolchain {
    c: Vec<OsString>,
    cpp: Vec<OsString>,
    is_clang: bool,
}

fn words(command: &OsStr) -> Vec<OsString> {
    let split = command.to_str().filter(|_| !Path::new(command).exists()).and_then(shlex::split);
    split.map_or(vec![command.to_owned()], |words| words.into_iter().map(Into::into).collect())
}

fn from_env(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

impl Toolchain {
    /// `None` if there is no such compiler.
    fn of(compiler: &OsStr, cpp: Option<OsString>) -> Option<Toolchain> {
        let c = words(compiler);
        let version = Command::new(c.first()?).args(&c[1..]).arg("--version").output().ok()?;
        let sibling = |word: &OsString| {
            let name = Path::new(word).file_name().unwrap_or_default().to_string_lossy();
            let pairs = [("++", "++"), ("clang", "clang++"), ("gcc", "g++")];
            let renamed = pairs
                .iter()
                .find(|(c, _)| name.contains(c))
                .map(|(c, cpp)| name.replacen(c, cpp, 1));
            let renamed = renamed.or((name == "cc").then(|| "c++".to_owned()));
            renamed.map_or(word.clone(), |name| Path::new(word).with_file_name(name).into())
        };
        let cpp = cpp.map_or_else(|| c.iter().map(sibling).collect(), |cpp| words(&cpp));
        Some(Toolchain {
            c,
            cpp,
            is_clang: String::from_utf8_lossy(&version.stdout).contains("clang"),
        })
    }

    fn command(&self, input: Input) -> Command {
        let words = if input == Input::Cpp && !self.cpp.is_empty() { &self.cpp } else { &self.c };
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]);
        command
    }
}

impl Harness {
    pub fn build(&self) -> Result<Built> {
        check_output(&self.output)?;
        let (mut inputs, flags) = self.sort_flags();
        for source in self.sources.iter().rev() {
            let name = source.display();
            ensure!(source.exists(), "{name} does not exist");
            ensure!(
                !source.is_dir(),
                "{name} is a folder; name its sources, or for a Rust crate use --cargo {name}"
            );
            let kind = Input::of(source).with_context(|| {
                format!("{name} is not C, C++, an object or a library; flags go after `--`, and Rust takes --cargo")
            })?;
            inputs.insert(0, (source.clone(), kind));
        }
        let toolchain = self.toolchain()?;
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        let mut jobs = Vec::new();
        let has_cpp = inputs.iter().any(|(_, kind)| *kind == Input::Cpp);
        let mut link = toolchain.command(if has_cpp { Input::Cpp } else { Input::C });
        for (number, (path, kind)) in inputs.iter().enumerate() {
            if *kind == Input::Linked {
                link.arg(std::path::absolute(path)?);
            } else {
                let object = folder.path().join(format!("{number}.o"));
                let mut compile = self.compiler_for(&toolchain, *kind, &flags);
                compile.arg("-c").arg(path).arg("-o").arg(&object);
                jobs.push((compile, format!("compile {}", path.display())));
                link.arg(object);
            }
        }
        run_all(jobs)?;
        let library = folder.path().join("harness.so");
        for folder in library_folders(&inputs, &flags) {
            link.args(["-Xlinker", "-rpath", "-Xlinker"]).arg(folder);
        }
        // As in a program, the harness's own names win over the C library's.
        link.args(["-shared", "-Wl,-Bsymbolic", "-o"]).arg(&library);
        link.args(self.sanitizers.iter().flat_map(|sanitizer| sanitizer.flags()));
        link.args(toolchain.is_clang.then_some("-Qunused-arguments"))
            .args(&flags)
            .args(["-lm", "-pthread"]);
        run(&mut link, "link the library (objects and archives must be built with -fPIC)")?;
        let compiler = if toolchain.is_clang { "clang" } else { "gcc" }.to_owned();
        Ok(Built { compiler, edges: install(&library, &self.output)? })
    }

    /// Takes any files to compile or link out of the user's flags.
    fn sort_flags(&self) -> (Vec<(PathBuf, Input)>, Vec<OsString>) {
        let (mut inputs, mut flags) = (Vec::new(), Vec::<OsString>::new());
        for flag in &self.flags {
            let is_value =
                flags.last().is_some_and(|last| last == "-include" || last == "-Xlinker");
            let is_file = !flag.as_encoded_bytes().starts_with(b"-")
                && !is_value
                && Path::new(flag).is_file();
            match Input::of(flag.as_ref()).filter(|_| is_file) {
                Some(kind) => inputs.push((flag.into(), kind)),
                None => flags.push(flag.clone()),
            }
        }
        (inputs, flags)
    }

    fn toolchain(&self) -> Result<Toolchain> {
        let cpp = from_env("CXX").filter(|_| self.compiler.is_none());
        if let Some(named) = self.compiler.clone().or_else(|| from_env("CC")).or(cpp.clone()) {
            return Toolchain::of(&named, cpp)
                .with_context(|| format!("cannot run the compiler {}", named.display()));
        }
        let has_runtime = |sanitizer: &Sanitizer| {
            clang_runtime("clang".as_ref(), sanitizer.clang_runtime()).is_some()
        };
        let usable = ["clang", "gcc", "cc"]
            .into_iter()
            .filter(|&name| name != "clang" || self.sanitizers.iter().all(has_runtime));
        match usable.into_iter().find_map(|name| Toolchain::of(name.as_ref(), None)) {
            Some(toolchain) => Ok(toolchain),
            None => bail!("found neither clang nor gcc; install one, or name it with --compiler"),
        }
    }

    fn compiler_for(&self, toolchain: &Toolchain, input: Input, flags: &[OsString]) -> Command {
        let mut command = toolchain.command(input);
        command.args(COMMON).args(if toolchain.is_clang { CLANG } else { GCC });
        command.args(COMPARING.map(|function| format!("-fno-builtin-{function}")));
        command.args(self.sanitizers.iter().flat_map(|sanitizer| sanitizer.flags()));
        let is_for_other_language = |flag: &OsString| {
            let flag = flag.to_string_lossy();
            flag.starts_with("-std=") && flag.contains("++") != (input == Input::Cpp)
        };
        command.args(flags.iter().filter(|flag| !is_for_other_language(flag)));
        command
    }
}

/// Where the libraries that are linked with were found, so that they can be found again at run time.
fn library_folders(inputs: &[(PathBuf, Input)], flags: &[OsString]) -> Vec<PathBuf> {
    let shared = inputs.iter().filter(|(path, _)| path.to_string_lossy().contains(".so"));
    let named =
        shared.filter_map(|(path, _)| Some(std::path::absolute(path).ok()?.parent()?.to_owned()));
    let searched = flags.iter().enumerate().filter_map(|(at, flag)| {
        match flag.to_str()?.strip_prefix("-L")? {
            "" => std::path::absolute(flags.get(at + 1)?).ok(),
            folder => std::path::absolute(folder).ok(),
        }
    });
    named.chain(searched).collect()
}

/// Runs the commands on every core, and starts no more once one has failed.
fn run_all(jobs: Vec<(Command, String)>) -> Result<()> {
    let cores = std::thread::available_parallelism().map_or(1, usize::from).min(jobs.len());
    let (jobs, failure) = (Mutex::new(jobs.into_iter()), std::sync::OnceLock::new());
    let next = || jobs.lock().ok()?.next().filter(|_| failure.get().is_none());
    std::thread::scope(|scope| {
        for _ in 0..cores {
            scope.spawn(|| {
                while let Some((mut command, doing)) = next() {
                    let _ = run(&mut command, &doing).map_err(|error| failure.set(error));
                }
            });
        }
    });
    failure.into_inner().map_or(Ok(()), Err)
}
