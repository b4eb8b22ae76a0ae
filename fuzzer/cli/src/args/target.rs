//! The target after `--`, and the flags that limit its runs.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use vennfuzz_engine::executor::frame::Framing;
use vennfuzz_engine::executor::{DEFAULT_MEMORY_MB, Spec, Target};
use vennfuzz_language::Limits;

use crate::output::warn;

const HEADING: &str = "Target";

#[derive(clap::Args, Clone)]
pub struct TargetArgs {
    /// The time that one run may take, in milliseconds [default: at most 1000]
    #[arg(short, long, value_name = "MS", value_parser = milliseconds, help_heading = HEADING)]
    pub timeout: Option<Duration>,
    /// The memory that one run may hold, in megabytes, or `none`
    #[arg(short, long, value_name = "MB", value_parser = megabytes, default_value_t = DEFAULT_MEMORY_MB)]
    #[arg(help_heading = HEADING)]
    memory: u64,
    /// The same program built with AFL_LLVM_CMPLOG=1, from which to learn what it compares; `-` for none
    #[arg(short, long, value_name = "BINARY", help_heading = HEADING)]
    cmplog: Option<PathBuf>,
    /// The suffix of the file that `@@` stands for [default: that of the files given]
    #[arg(long, value_name = "EXT", help_heading = HEADING)]
    pub extension: Option<String>,
    /// Count this exit code as a crash; repeats. `any` is any call of `exit` in a harness, or any
    /// status of a program but 0
    #[arg(long, value_name = "CODE", value_delimiter = ',', value_parser = exit, help_heading = HEADING)]
    crash_exit: Vec<Exit>,
    /// Count an uncaught exception of a Python, Node.js, Java or Ruby program as a crash
    #[arg(long, help_heading = HEADING)]
    crash_exception: bool,
    /// Count a leak as a crash, in a target built with AddressSanitizer or LeakSanitizer
    #[arg(long, help_heading = HEADING)]
    leaks: bool,
    /// Count a run as a crash if this regex occurs in its stderr; repeats
    #[arg(long, value_name = "RE", allow_hyphen_values = true, help_heading = HEADING)]
    crash_stderr: Vec<String>,
    /// A harness library, an AFL++ binary, Python with an Atheris harness, or any
    /// program, with its arguments. `@@` stands for a file
    /// that holds the input; without it, a program reads the input from stdin
    #[arg(last = true, required = true, value_name = "TARGET")]
    target: Vec<OsString>,
}

#[derive(Clone, Copy, PartialEq)]
enum Exit {
    Any,
    Code(u8),
}

impl TargetArgs {
    /// The same flags, for each of the commands that `separator` stands between.
    pub fn split(&self, separator: &str) -> Vec<TargetArgs> {
        let commands = self.target.split(|word| word == separator);
        commands.map(|words| TargetArgs { target: words.to_vec(), ..self.clone() }).collect()
    }

    /// It also warns of what in the command will have no effect.
    pub fn spec(&self) -> Result<Spec> {
        ensure!(
            self.target.first().is_some_and(|name| !name.is_empty()),
            "name a target after `--`"
        );
        let code = |exit: &Exit| if let Exit::Code(code) = exit { Some(*code) } else { None };
        let spec = Spec {
            command: self.target.clone(),
            timeout: self.timeout,
            memory_mb: self.memory,
            cmplog: self.cmplog.clone().filter(|path| path.as_os_str() != "-"),
            extension: self.extension.clone(),
            crash_exits: self.crash_exit.iter().filter_map(code).collect(),
            crash_any_exit: self.crash_exit.contains(&Exit::Any),
            crash_exception: self.crash_exception,
            leaks: self.leaks,
            crash_stderr: self.crash_stderr.clone(),
            env: Vec::new(),
            stdout: None,
        };
        Target::warnings(&spec).iter().for_each(warn);
        Ok(spec)
    }
}

#[derive(clap::Args, Clone)]
pub struct FrameArgs {
    /// Bytes that the harness wants before the text, such as its options
    #[arg(long, value_name = "RE", allow_hyphen_values = true, help_heading = HEADING)]
    prefix: Option<String>,
    /// Bytes that the harness wants after the text, such as `\x00`
    #[arg(long, value_name = "RE", allow_hyphen_values = true, help_heading = HEADING)]
    suffix: Option<String>,
}

impl FrameArgs {
    pub fn framing(&self, limits: &Limits) -> Result<Option<Framing>> {
        Framing::new(self.prefix.as_deref(), self.suffix.as_deref(), limits)
    }
}

fn exit(text: &str) -> Result<Exit, &'static str> {
    match text {
        "any" => Ok(Exit::Any),
        _ => text.parse().map(Exit::Code).or(Err("give a code from 0 to 255, or `any`")),
    }
}

/// afl-fuzz allows a `+` after the number.
fn milliseconds(text: &str) -> Result<Duration, String> {
    let number =
        text.strip_suffix('+').unwrap_or(text).parse::<u32>().ok().filter(|&number| number > 0);
    let number = number.ok_or("give a whole number of milliseconds, at least 1")?;
    Ok(Duration::from_millis(number.into()))
}

/// afl-fuzz allows `none` and a unit.
fn megabytes(text: &str) -> Result<u64, String> {
    let (digits, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
    match (digits.parse::<u32>().map(u64::from), &unit.to_ascii_uppercase()[..]) {
        (Ok(number), "" | "M" | "MB") => Ok(number),
        (Ok(number), "G" | "GB") => Ok(number << 10),
        _ if text == "none" => Ok(0),
        _ => Err("give a whole number of megabytes, such as 512 or 4G, or `none`".to_owned()),
    }
}
