//! A user's shell command that says whether a candidate is still interesting, by exiting with 0.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::oracle::{Oracle, Wrapped};

/// Unless the user sets a limit, a run may take this many times as long as the first, and this long.
const SLOWDOWN: u32 = 10;
const LEAST_TIMEOUT: Duration = Duration::from_secs(2);
/// How soon a running command is ended after Ctrl-C.
const GLANCE: Duration = Duration::from_millis(50);
/// How much of the end of a failing first run's output is shown.
const SHOWN_BYTES: u64 = 1000;

pub struct TestCommand {
    /// For `sh -c`. The candidate's path is `$1`, so no name is ever read as code.
    script: String,
    /// `$0`: the program, if the command starts with the path of one.
    program: PathBuf,
    /// Without `@@` it runs in the candidate's folder, as under C-Reduce.
    has_mark: bool,
    file_name: OsString,
    timeout: Option<Duration>,
}

/// Puts `$1` in the place of each `@@`, quoted so that it stays one word whatever quotes it is in.
fn with_argument(command: &str) -> String {
    let (mut script, mut rest) = (String::new(), command);
    // The open quotes and substitutions. Within `$(…)` quoting starts anew.
    let mut open = Vec::new();
    while let Some(next) = rest.chars().next() {
        let (inside, mut length) = (open.last().copied(), next.len_utf8());
        if let Some(after) = rest.strip_prefix("@@") {
            script += match inside {
                Some('\'') => r#"'"$1"'"#,
                Some('"') => "${1}",
                _ => r#""$1""#,
            };
            rest = after;
            continue;
        }
        match (inside, next) {
            (Some(closer), _) if closer == next => drop(open.pop()),
            (Some('\''), _) => {}
            (_, '\\') => length += rest[1..].chars().next().map_or(0, char::len_utf8),
            (_, '$') if rest.starts_with("$(") => {
                open.push(')');
                length = 2;
            }
            (_, '`') => open.push(next),
            (Some('"'), _) => {}
            (_, '"' | '\'') => open.push(next),
            (_, '(') => open.push(')'),
            _ => {}
        }
        script += &rest[..length];
        rest = &rest[length..];
    }
    script
}

impl TestCommand {
    /// Each candidate is written to a file that is named as `input` is, in a folder of its own.
    pub fn new(command: &str, input: &Path, timeout: Option<Duration>) -> Result<TestCommand> {
        let (has_mark, command) = (command.contains("@@"), command.trim());
        let (first, rest) = command.split_once(' ').unwrap_or((command, ""));
        let (program, script) = match () {
            _ if has_mark => ("sh", with_argument(command)),
            _ if Path::new(command).is_file() => (command, r#""$0" "$1""#.to_owned()),
            _ if first.contains('/') && Path::new(first).is_file() => {
                (first, format!(r#""$0" {rest}"#))
            }
            _ => ("sh", command.to_owned()),
        };
        let program = if program == "sh" { program.into() } else { std::path::absolute(program)? };
        let file_name = input.file_name().unwrap_or("input".as_ref()).to_owned();
        Ok(TestCommand { script, program, has_mark, file_name, timeout })
    }

    /// Checks that the input itself passes, and learns how long that takes.
    pub(super) fn calibrate(
        &mut self,
        runs: &mut u64,
        input: &[u8],
        tries: u32,
        is_interrupted: &dyn Fn() -> bool,
    ) -> Result<()> {
        let (mut log, mut end) = (tempfile::tempfile()?, None);
        for _ in 0..tries {
            *runs += 1;
            let began = Instant::now();
            end = self.run(input, Some(&log), is_interrupted)?;
            if end.is_some_and(|status| status.success()) {
                self.timeout.get_or_insert((SLOWDOWN * began.elapsed()).max(LEAST_TIMEOUT));
                return Ok(());
            } else if is_interrupted() {
                bail!("interrupted before the input itself had passed the test");
            }
        }
        let (mut printed, length) = (Vec::new(), log.metadata()?.len());
        log.seek(SeekFrom::Start(length.saturating_sub(SHOWN_BYTES)))?;
        log.take(SHOWN_BYTES).read_to_end(&mut printed)?;
        let end = end.map_or("it took longer than -t".to_owned(), |status| status.to_string());
        let place = match self.has_mark {
            true => "",
            false => " Without `@@` it runs in a folder that holds only a copy of the input.",
        };
        bail!(
            "--test fails on the input itself ({end}). It must exit with 0 on a file that is worth \
             keeping; if it does so only at times, add --tries N.{place}\n{}",
            String::from_utf8_lossy(printed.trim_ascii())
        )
    }

    /// `None` if it had to be ended.
    fn run(
        &self,
        text: &[u8],
        log: Option<&File>,
        is_interrupted: &dyn Fn() -> bool,
    ) -> Result<Option<ExitStatus>> {
        let folder = tempfile::tempdir().context("cannot make a temporary folder")?;
        let path = std::path::absolute(folder.path().join(&self.file_name))?;
        fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
        let output = || log.map_or(Ok(Stdio::null()), |log| log.try_clone().map(Stdio::from));
        let mut command = Command::new("sh");
        command.arg("-c").arg(&self.script).arg(&self.program).arg(&path).process_group(0);
        command.stdin(File::open(&path)?).stdout(output()?).stderr(output()?);
        if !self.has_mark {
            command.current_dir(folder.path());
        }
        let (mut child, began) = (command.spawn().context("cannot run sh")?, Instant::now());
        let group = Pid::from_raw(child.id() as i32);
        std::thread::scope(|scope| {
            let (sender, ended) = mpsc::channel();
            scope.spawn(move || sender.send(child.wait()));
            let status = loop {
                match ended.recv_timeout(GLANCE) {
                    Err(RecvTimeoutError::Timeout)
                        if !is_interrupted()
                            && self.timeout.is_none_or(|most| began.elapsed() < most) => {}
                    status => break status.ok(),
                }
            };
            // Whatever it started goes with it.
            let _ = killpg(group, Signal::SIGKILL);
            Ok(status.transpose()?)
        })
    }
}

impl Oracle for TestCommand {
    /// How often it has run the command.
    type Worker = u64;

    fn holds(
        &self,
        runs: &mut u64,
        text: &[u8],
        is_interrupted: &dyn Fn() -> bool,
    ) -> Result<Option<Wrapped>> {
        *runs += 1;
        let status = self.run(text, None, is_interrupted)?;
        Ok(status.is_some_and(|status| status.success()).then(Wrapped::new))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_name_is_one_argument_in_any_quotes() {
        let name = Path::new("it's a \"$(exit 1)\" `name` *\n.c");
        for word in
            ["@@", "'@@'", "\"@@\"", "\"$(printf %s @@)\"", "\"`printf %s @@`\"", "''@@\"\""]
        {
            let command = format!("f() {{ test $# = 2 && grep -q text \"$2\"; }}; f \\' {word}");
            let test = TestCommand::new(&command, name, None).unwrap();
            let passes = |text| test.holds(&mut 0, text, &|| false).unwrap().is_some();
            assert!(passes(b"text") && !passes(b"other"), "{word}");
        }
    }
}
