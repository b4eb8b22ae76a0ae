//! Finds the sanitizers' runtimes, and sets their options.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use super::Kind;
use super::binary::Binary;

/// The value of `LD_PRELOAD` that a library needs, if it was built with a sanitizer.
pub fn preload(library: &Binary) -> Result<Option<OsString>> {
    let names = library.dynamic_strings();
    let Some(runtime) = runtime(library, &names)? else { return Ok(None) };
    // A runtime looks up the functions that it wraps once, as it starts. `__cxa_throw` is one.
    let wrapped = ["libstdc++.so", "libc++.so", "libc++abi.so", "libcrypt.so"];
    let mut others: Vec<OsString> =
        named(&names, &wrapped).map(|name| find(&names, name)).collect();
    if others.is_empty() && runtime.to_string_lossy().contains("libasan.so") {
        others.extend(locate("gcc", "libstdc++.so.6").map(OsString::from));
    }
    others.insert(0, runtime);
    Ok(Some(others.join(OsStr::new(":"))))
}

fn named<'a>(names: &'a [String], starts: &'a [&str]) -> impl Iterator<Item = &'a String> {
    names.iter().filter(|name| starts.iter().any(|start| name.starts_with(start)))
}

/// A file in the library's run path, where `build` notes the folder of its compiler's runtimes.
fn in_run_path(names: &[String], file: &str) -> Option<PathBuf> {
    let folders = names.iter().flat_map(|name| name.split(':')).filter(|f| f.starts_with('/'));
    folders.map(|folder| Path::new(folder).join(file)).find(|path| path.is_file())
}

/// A bare name is left to the loader.
fn find(names: &[String], file: &str) -> OsString {
    let of_clang = || locate("clang", file).filter(|_| file.starts_with("libclang_rt"));
    in_run_path(names, file).or_else(of_clang).map_or(file.into(), OsString::from)
}

fn runtime(library: &Binary, names: &[String]) -> Result<Option<OsString>> {
    let runtimes = ["libasan.so", "liblsan.so", "libclang_rt.asan", "libclang_rt.ubsan"];
    if let Some(linked) = named(names, &runtimes).next() {
        return Ok(Some(find(names, linked)));
    }
    // clang and rustc leave the runtime out of a library, and expect the program to have it.
    let (of_clang, of_gcc) = match () {
        _ if library.imports_any("__asan_") => ("asan", "libasan.so"),
        _ if named(names, &["libubsan.so"]).next().is_some() => return Ok(None),
        _ if library.imports_any("__ubsan_") => ("ubsan_standalone", "libubsan.so"),
        _ => return Ok(None),
    };
    let noted = clang_files(of_clang).iter().find_map(|file| in_run_path(names, file));
    let found = noted
        .or_else(|| clang_runtime(versioned_clang(library)?.as_ref(), of_clang))
        .or_else(|| clang_runtime("clang".as_ref(), of_clang))
        .or_else(|| locate("gcc", of_gcc));
    let found = found.with_context(|| {
        let name = library.path.display();
        format!("{name} needs clang's {of_clang} runtime, which is not installed (Debian: libclang-rt-dev)")
    })?;
    Ok(Some(found.into()))
}

/// `clang-17`, if the file says that this version built it.
fn versioned_clang(library: &Binary) -> Option<String> {
    let pattern = regex::bytes::Regex::new(r"clang version ([0-9]+)\.").ok()?;
    Some(format!("clang-{}", pattern.captures(&library.bytes)?[1].escape_ascii()))
}

/// The older and the newer name of a runtime.
fn clang_files(sanitizer: &str) -> [String; 2] {
    let suffixes = [format!("-{}", std::env::consts::ARCH), String::new()];
    suffixes.map(|suffix| format!("libclang_rt.{sanitizer}{suffix}.so"))
}

/// The shared runtime of one of clang's sanitizers.
pub fn clang_runtime(clang: &OsStr, sanitizer: &str) -> Option<PathBuf> {
    clang_files(sanitizer).iter().find_map(|file| locate(clang, file))
}

/// Asks a compiler where one of its own files is.
pub fn locate(compiler: impl AsRef<OsStr>, file: &str) -> Option<PathBuf> {
    let answer = Command::new(compiler).arg(format!("-print-file-name={file}")).output().ok()?;
    let path = PathBuf::from(str::from_utf8(&answer.stdout).ok()?.trim_end());
    (path.is_absolute() && path.exists()).then_some(path)
}

/// Whether a file was built with a sanitizer that can find leaks.
pub fn finds_leaks(binary: &Binary) -> bool {
    ["__asan_init", "__lsan_init", "liblsan.so"].iter().any(|mark| binary.contains(mark))
}

/// The last value that the user's variables give to an option.
fn users_choice(option: &str) -> Option<String> {
    let options =
        ["ASAN_OPTIONS", "LSAN_OPTIONS"].map(|name| std::env::var(name).unwrap_or_default());
    let options = options.join(":");
    let pairs = options.split([':', ',', ' ', '\t', '\n']).filter_map(|pair| pair.split_once('='));
    let mut values = pairs.filter(|&(name, _)| name == option);
    values.next_back().map(|(_, value)| value.trim_matches(['"', '\'']).to_owned())
}

pub fn user_asks_for_leaks() -> bool {
    users_choice("detect_leaks").is_some_and(|value| ["1", "true", "yes"].contains(&&value[..]))
}

/// The variables for a target. The user's own options come after ours, and so override them.
pub fn environment(kind: Kind, leaks: bool) -> Vec<(String, OsString)> {
    // A report ends in abort(), which is noticed in every kind of target. Its frames are named by
    // us, once for each address: the sanitizers' way takes longer than a run may.
    const COMMON: &str = "abort_on_error=1:symbolize=0:color=never:print_summary=1:handle_abort=0";
    let of_kind = match kind {
        // As afl-fuzz has it. libFuzzer takes an allocation that is too large for a fault.
        Kind::Forkserver => "allocator_may_return_null=1",
        Kind::Library => "leak_check_at_exit=0",
        Kind::Atheris => "verify_asan_link_order=0",
        Kind::Command => "",
    };
    let address = "detect_leaks=0:detect_odr_violation=0:malloc_context_size=8:quarantine_size_mb=32:print_legend=0";
    let undefined = "halt_on_error=1:report_error_type=1:print_stacktrace=1";
    // AddressSanitizer reads these too, and last.
    let naming = match (users_choice("suppressions"), users_choice("symbolize")) {
        (_, Some(_)) => "",
        // Suppressions are matched against names. The frames must still be printed as addresses.
        (Some(_), _) if leaks => r##"symbolize=1:stack_trace_format="    #%n %p (%m+%o)""##,
        _ => "symbolize=0",
    };
    let at_exit = if kind == Kind::Library { of_kind } else { "" };
    let options = [
        ("ASAN", format!("{COMMON}:{address}:{of_kind}")),
        ("UBSAN", format!("{COMMON}:{undefined}")),
        ("MSAN", format!("{COMMON}:halt_on_error=1:{of_kind}")),
        ("TSAN", format!("{COMMON}:halt_on_error=1")),
        ("LSAN", format!("max_leaks=4:color=never:{naming}:{at_exit}")),
    ];
    let with_users = |(tool, ours): (&str, String)| {
        let name = format!("{tool}_OPTIONS");
        let mut value = OsString::from(ours + ":");
        value.push(std::env::var_os(&name).unwrap_or_default());
        if leaks && tool == "LSAN" {
            value.push(":detect_leaks=1");
        }
        (name, value)
    };
    let mut variables = Vec::from(options.map(with_users));
    // We walk the stack ourselves, and Rust's way takes longer than a run may.
    variables.push(("RUST_BACKTRACE".into(), "0".into()));
    variables
}
