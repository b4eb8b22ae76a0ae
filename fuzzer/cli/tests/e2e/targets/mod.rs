//! Building targets and running them.

mod bad;
mod building;
pub mod fixtures;
mod hostile;
mod kinds;
mod operands;
mod places;

use std::ffi::OsStr;
use std::time::Duration;

use vennfuzz_engine::executor::{Crash, Outcome, Spec, Target};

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
