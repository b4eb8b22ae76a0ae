//! Building targets and running them.

mod atheris;
mod bad;
mod building;
pub mod fixtures;
mod hostile;
mod kinds;
mod leaks;
mod operands;
mod ordinary;
mod places;
mod verdicts;

use std::ffi::OsStr;
use std::process::Command;
use std::time::Duration;

use vennfuzz_engine::executor::{Crash, Outcome, Spec, Target};

use crate::common::{Ran, Scratch};

vennfuzz_engine::serve_before_tests!();

/// With a timeout that a busy machine will not reach.
fn spec(command: &[impl AsRef<OsStr>]) -> Spec {
    let command = command.iter().map(|word| word.as_ref().to_owned()).collect();
    Spec { timeout: Some(Duration::from_secs(20)), ..Spec::new(command) }
}

fn open(command: &[impl AsRef<OsStr>]) -> Target {
    Target::open(&spec(command)).unwrap()
}

#[track_caller]
fn crash(target: &mut Target, input: impl AsRef<[u8]>) -> Crash {
    match target.run(input.as_ref()).unwrap() {
        Outcome::Crash(crash) => *crash,
        other => panic!("{}: {other} for \"{}\"", target.kind(), input.as_ref().escape_ascii()),
    }
}

/// Replays each input from a file of its own. `flags` and `command` are split at spaces.
fn replay(scratch: &Scratch, inputs: &[&str], flags: &str, command: &str) -> Command {
    let mut args = vec!["replay".to_owned(), "--json".to_owned()];
    for (number, input) in inputs.iter().enumerate() {
        args.push(format!("input-{number}"));
        scratch.write(&args[number + 2], input);
    }
    args.extend(format!("-t 20000 {flags} -- {command}").split_whitespace().map(str::to_owned));
    scratch.command(&args)
}

fn ran(command: &mut Command) -> Ran {
    Ran::from(command.output().unwrap())
}

/// `KIND in PLACE` for each crash of a replay, and the outcome of any other run.
#[track_caller]
fn verdicts(ran: &Ran) -> Vec<String> {
    assert!(ran.code < Some(2), "{}", ran.stderr);
    let verdict = |result: &serde_json::Value| match result["kind"].as_str() {
        Some(kind) => format!("{kind} in {}", result["place"].as_str().unwrap()),
        None => result["outcome"].as_str().unwrap().to_owned(),
    };
    ran.json()["results"].as_array().unwrap().iter().map(verdict).collect()
}

/// Runs a shell's line in the folder.
#[track_caller]
fn sh(scratch: &Scratch, line: &str) {
    ran(Command::new("sh").args(["-ec", line]).current_dir(scratch.path(""))).exits(0);
}
