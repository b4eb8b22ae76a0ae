//! Builds C and C++ with gcc or clang.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use anyhow::{Context, Result, bail, ensure};

use super::steps::{Built, check_output, install, run};
use super::toolchain::{Input, Sanitizer, Toolchain, from_env};
use crate::executor::{clang_runtime, locate};
use crate::files;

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
    "-fno-sanitize-coverage=indirect-calls,stack-depth",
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

#[derive(Debug, Clone, Default)]
pub struct Harness {
    pub sources: Vec<PathBuf>,
    pub output: PathBuf,
    pub sanitizers: Vec<Sanitizer>,
    /// For the compiler and the linker. They come after ours, and so override them.
    pub flags: Vec<OsString>,
    pub compiler: Option<OsString>,
}

impl Harness {
    pub fn build(&self) -> Result<Built> {
        let (mut inputs, flags) = self.sort_flags();
        let sources = files::Sources::default().and("one of the sources", &self.sources);
        check_output(&self.output, &sources.and_command("one of the sources", &self.flags))?;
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
        let (mut jobs, mut parts) = (Vec::new(), Vec::new());
        let has_cpp = inputs.iter().any(|(_, kind)| *kind == Input::Cpp);
        let mut link = toolchain.command(if has_cpp { Input::Cpp } else { Input::C });
        for (number, (path, kind)) in inputs.iter().enumerate() {
            if *kind == Input::Linked {
                parts.push(std::path::absolute(path)?);
            } else {
                let object = folder.path().join(format!("{number}.o"));
                let mut compile = self.compiler_for(&toolchain, *kind, &flags);
                compile.arg("-c").arg(path).arg("-o").arg(&object);
                jobs.push((compile, format!("compile {}", path.display())));
                parts.push(object);
            }
        }
        let compiles = !jobs.is_empty();
        run_all(jobs).map_err(|error| with_header_advice(error, &toolchain, &inputs))?;
        if compiles && !parts.iter().any(|part| is_instrumented(part)) {
            // clang does not instrument a function that can only die, and that may be all there is.
            let (source, object) = (folder.path().join("edge.c"), folder.path().join("edge.o"));
            files::write_whole(
                &source,
                b"int vennfuzz_edge(void);\nint vennfuzz_edge(void) { return 0; }\n",
            )?;
            let mut compile = self.compiler_for(&toolchain, Input::C, &[]);
            let is_turned_off =
                flags.iter().any(|flag| flag.to_string_lossy().starts_with("-fno-sanitize"));
            if !is_turned_off {
                run(compile.arg("-c").arg(&source).arg("-o").arg(&object), "compile a function")?;
                parts.push(object);
            }
        }
        // The harness may be in an archive, where nothing else asks for it.
        link.arg("-Wl,-u,LLVMFuzzerTestOneInput").args(parts);
        let library = folder.path().join("harness.so");
        let runtimes =
            self.sanitizers.iter().filter_map(|&sanitizer| toolchain.runtime_folder(sanitizer));
        for folder in library_folders(&inputs, &flags).into_iter().chain(runtimes) {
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
        let bare = prebuilt(&inputs, &flags).into_iter().filter(|path| !is_instrumented(path));
        let warnings = bare.map(|path| toolchain.uninstrumented(&path)).collect();
        Ok(Built { compiler, edges: install(&library, &self.output)?, warnings })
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

/// A thin archive only names its members, so it is given the benefit of the doubt.
fn is_instrumented(path: &Path) -> bool {
    let bytes = std::fs::read(path).unwrap_or_default();
    bytes.starts_with(b"!<thin>") || memchr::memmem::find(&bytes, b"__sanitizer_cov_").is_some()
}

/// The user's own objects and libraries: those that are named, and those that `-L` leads to.
fn prebuilt(inputs: &[(PathBuf, Input)], flags: &[OsString]) -> Vec<PathBuf> {
    let folders = library_folders(&[], flags);
    let searched = values(flags, "-l").filter_map(|name| {
        let files = match name.strip_prefix(':') {
            Some(file) => vec![file.to_owned()],
            None => vec![format!("lib{name}.so"), format!("lib{name}.a")],
        };
        let paths = folders.iter().flat_map(|folder| files.iter().map(|file| folder.join(file)));
        paths.into_iter().find(|path| path.is_file())
    });
    let named = inputs.iter().filter(|(_, kind)| *kind == Input::Linked);
    named.map(|(path, _)| path.clone()).chain(searched).collect()
}

/// What follows `flag`, in the same word or the next.
fn values<'a>(flags: &'a [OsString], flag: &'a str) -> impl Iterator<Item = &'a str> {
    flags.iter().enumerate().filter_map(move |(at, word)| {
        match word.to_str()?.strip_prefix(flag)? {
            "" => flags.get(at + 1)?.to_str(),
            value => Some(value),
        }
    })
}

/// Only clang comes with the header that many harnesses include.
fn with_header_advice(
    error: anyhow::Error,
    toolchain: &Toolchain,
    inputs: &[(PathBuf, Input)],
) -> anyhow::Error {
    const HEADER: &str = "fuzzer/FuzzedDataProvider.h";
    let includes = |path| std::fs::read_to_string(path).is_ok_and(|text| text.contains(HEADER));
    if !inputs.iter().any(|(path, _)| includes(path))
        || toolchain.locate(&format!("include/{HEADER}")).is_some()
    {
        return error;
    }
    let source = match locate("clang", &format!("include/{HEADER}")) {
        Some(header) => format!("give `--compiler clang`, or copy {}", header.display()),
        None => "install clang's runtimes (Debian: clang libclang-rt-dev), or copy it from LLVM's \
                 compiler-rt/include"
            .to_owned(),
    };
    anyhow::anyhow!(
        "{error}. If it lacks {HEADER}, which comes with clang: {source} to DIR/fuzzer/ and add `-- -IDIR`"
    )
}

/// Where the libraries that are linked with were found, so that they can be found again at run time.
fn library_folders(inputs: &[(PathBuf, Input)], flags: &[OsString]) -> Vec<PathBuf> {
    let shared = inputs.iter().filter(|(path, _)| path.to_string_lossy().contains(".so"));
    let named =
        shared.filter_map(|(path, _)| Some(std::path::absolute(path).ok()?.parent()?.to_owned()));
    let searched = values(flags, "-L").flat_map(std::path::absolute);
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
