//! A target as the user named it.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;

use vennfuzz_setup::text::shell_word;

pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(1);
pub const DEFAULT_MEMORY_MB: u64 = 2048;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Spec {
    /// The library or program, and its arguments.
    pub command: Vec<OsString>,
    /// `None` if the user left it to us.
    pub timeout: Option<Duration>,
    /// Resident memory. 0 is no limit.
    pub memory_mb: u64,
    /// The same program, built to log its comparisons for AFL++.
    pub cmplog: Option<PathBuf>,
    /// The suffix of the `@@` file.
    pub extension: Option<String>,
    /// Exit codes that count as crashes.
    pub crash_exits: Vec<u8>,
    /// Any call of `exit` in a harness is a crash, and any status of a program but 0.
    pub crash_any_exit: bool,
    /// An uncaught exception in a program is a crash.
    pub crash_exception: bool,
    /// A leak is a crash.
    pub leaks: bool,
    /// Regexes that make a crash of any run whose stderr they occur in.
    pub crash_stderr: Vec<String>,
    /// Variables for the host of a library.
    pub env: Vec<(String, OsString)>,
    /// A file or pipe that has all of a run's stdout by its end. Without one, that is thrown away.
    pub stdout: Option<PathBuf>,
}

impl Spec {
    pub fn new(command: Vec<OsString>) -> Spec {
        Spec {
            command,
            timeout: None,
            memory_mb: DEFAULT_MEMORY_MB,
            cmplog: None,
            extension: None,
            crash_exits: Vec::new(),
            crash_any_exit: false,
            crash_exception: false,
            leaks: false,
            crash_stderr: Vec::new(),
            env: Vec::new(),
            stdout: None,
        }
    }

    /// Whether the target is given a file's name.
    pub fn takes_file(&self) -> bool {
        let has_mark = |word: &OsString| word.to_string_lossy().contains("@@");
        self.command.iter().any(has_mark)
    }

    /// Unless the user named one, `@@` takes the suffix that most of these files have.
    pub fn with_suffix_of(mut self, files: &[impl AsRef<Path>]) -> Spec {
        if self.extension.is_none() && self.takes_file() {
            self.extension = super::given::usual_suffix(files);
        }
        self
    }

    /// The flags that decide how a run ends, then `--` and the command, quoted for a shell.
    pub fn shell_words(&self) -> String {
        let mut words = Vec::new();
        words.extend(self.timeout.map(|timeout| format!("-t {}", timeout.as_millis())));
        words.extend(
            (self.memory_mb != DEFAULT_MEMORY_MB).then(|| format!("-m {}", self.memory_mb)),
        );
        words.extend(
            self.extension.iter().map(|suffix| format!("--extension={}", shell_word(suffix))),
        );
        words.extend(self.crash_exits.iter().map(|code| format!("--crash-exit {code}")));
        words.extend(
            self.crash_stderr.iter().map(|regex| format!("--crash-stderr={}", shell_word(regex))),
        );
        let switches = [
            ("--crash-exit any", self.crash_any_exit),
            ("--crash-exception", self.crash_exception),
            ("--leaks", self.leaks),
        ];
        words.extend(switches.iter().filter(|(_, on)| *on).map(|(flag, _)| flag.to_string()));
        words.push("--".to_owned());
        words.extend(self.command.iter().map(shell_word));
        words.join(" ")
    }

    /// A command that runs `file` again in the same way.
    pub fn replay_line(&self, file: &Path) -> String {
        let looks_like_flag = file.as_os_str().as_encoded_bytes().starts_with(b"-");
        let file = if looks_like_flag { Path::new(".").join(file) } else { file.to_owned() };
        format!("vennfuzz replay {} {}", shell_word(file), self.shell_words())
    }
}
