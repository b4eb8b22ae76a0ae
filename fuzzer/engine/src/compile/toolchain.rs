//! The compilers for C and C++, and their sanitizers.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::executor::{clang_runtime, locate};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sanitizer {
    Address,
    Undefined,
}

impl Sanitizer {
    pub fn flags(self) -> &'static [&'static str] {
        match self {
            Sanitizer::Address => {
                &["-fsanitize=address", "-fno-omit-frame-pointer", "-U_FORTIFY_SOURCE"]
            }
            Sanitizer::Undefined => &["-fsanitize=undefined", "-fno-sanitize-recover=undefined"],
        }
    }

    pub fn clang_runtime(self) -> &'static str {
        if self == Sanitizer::Address { "asan" } else { "ubsan_standalone" }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Input {
    C,
    Cpp,
    /// An object, an archive or a library.
    Linked,
}

impl Input {
    pub fn of(path: &Path) -> Option<Input> {
        match path.extension()?.to_str()? {
            "c" | "i" | "s" | "S" => Some(Input::C),
            "cc" | "cpp" | "cxx" | "c++" | "cp" | "C" | "CPP" | "ii" => Some(Input::Cpp),
            "o" | "a" | "so" => Some(Input::Linked),
            _ => path.file_name()?.to_str()?.contains(".so.").then_some(Input::Linked),
        }
    }
}

/// The commands for C and for C++, each of which may be several words, as in `ccache gcc`.
pub struct Toolchain {
    c: Vec<OsString>,
    cpp: Vec<OsString>,
    pub is_clang: bool,
}

fn words(command: &OsStr) -> Vec<OsString> {
    let split = command.to_str().filter(|_| !Path::new(command).exists()).and_then(shlex::split);
    split.map_or(vec![command.to_owned()], |words| words.into_iter().map(Into::into).collect())
}

pub fn from_env(name: &str) -> Option<OsString> {
    std::env::var_os(name).filter(|value| !value.is_empty())
}

impl Toolchain {
    /// `None` if there is no such compiler.
    pub fn of(compiler: &OsStr, cpp: Option<OsString>) -> Option<Toolchain> {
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

    pub fn command(&self, input: Input) -> Command {
        let words = if input == Input::Cpp && !self.cpp.is_empty() { &self.cpp } else { &self.c };
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]);
        command
    }

    /// The compiler itself, without a `ccache` before it or flags after it.
    fn program(&self) -> &OsStr {
        let named = self.c.iter().rfind(|word| !word.as_encoded_bytes().starts_with(b"-"));
        named.unwrap_or(&self.c[0])
    }

    pub fn locate(&self, file: &str) -> Option<PathBuf> {
        locate(self.program(), file)
    }

    /// Where this compiler keeps a sanitizer's runtime, which another's must not stand in for.
    pub fn runtime_folder(&self, sanitizer: Sanitizer) -> Option<PathBuf> {
        let runtime = match (self.is_clang, sanitizer) {
            (true, _) => clang_runtime(self.program(), sanitizer.clang_runtime())?,
            (false, Sanitizer::Address) => self.locate("libasan.so")?.canonicalize().ok()?,
            (false, Sanitizer::Undefined) => self.locate("libubsan.so")?.canonicalize().ok()?,
        };
        Some(runtime.parent()?.to_owned())
    }

    pub fn uninstrumented(&self, path: &Path) -> String {
        let flags = match self.is_clang {
            true => "clang -fPIC -fsanitize=fuzzer-no-link",
            false => "gcc -fPIC -fsanitize-coverage=trace-pc,trace-cmp",
        };
        format!(
            "{} has no coverage instrumentation, so campaigns and `cmin` cannot see what happens in \
             it; if the parser is there, name its sources instead, or compile them with `{flags}`",
            path.display()
        )
    }
}
