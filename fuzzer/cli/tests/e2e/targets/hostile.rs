//! Targets that fight back, and a fuzzer that is killed.

use std::fs;
use std::path::Path;
use std::time::{Duration, Instant};

use vennfuzz_engine::executor::Outcome;

use super::kinds::main_kinds;
use super::{crash, open};
use crate::common::Scratch;

#[test]
fn no_misbehaviour_stops_the_next_run() {
    for command in main_kinds() {
        let mut target = open(&command);
        for input in ["f", "d", "n", "f"] {
            assert_eq!(
                target.run(input.as_bytes()).unwrap(),
                Outcome::Exited(0),
                "{input} in {command:?}"
            );
        }
        assert_eq!(crash(&mut target, "k").kind, "killed its parent", "{command:?}");
        assert_eq!(target.run(b"z").unwrap(), Outcome::Exited(0));
        crash(&mut target, "K");
        target.set_timeout(Duration::from_millis(50));
        for input in ["N", "q", "D"] {
            assert_eq!(
                target.run(input.as_bytes()).unwrap(),
                Outcome::Hang,
                "{input} in {command:?}"
            );
            assert!(target.output().len() <= 4096);
        }
        target.set_timeout(Duration::from_secs(20));
        assert_eq!(target.run(b"e").unwrap(), Outcome::Exited(3), "{command:?}");
    }
}

/// How many processes this test has started, directly or not: they alone work in its folder.
fn working_in(folder: &Path) -> usize {
    let processes = fs::read_dir("/proc").unwrap().flatten();
    processes
        .filter(|process| fs::read_link(process.path().join("cwd")).is_ok_and(|cwd| cwd == folder))
        .count()
}

fn segments_made_by(pid: u32) -> usize {
    let table = fs::read_to_string("/proc/sysvipc/shm").unwrap();
    table.lines().filter(|line| line.split_whitespace().nth(4) == Some(&pid.to_string())).count()
}

#[track_caller]
fn wait_until(what: &str, holds: impl Fn() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(60), "never came to pass: {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn nothing_outlives_a_killed_fuzzer() {
    for command in main_kinds() {
        let scratch = Scratch::new();
        scratch.write("daemon", "D");
        fs::create_dir(scratch.path("tmp")).unwrap();
        let folder = scratch.path("").canonicalize().unwrap();
        let mut replay = scratch.command(&["replay", "daemon", "-t", "600000", "--"]);
        let mut fuzzer = replay.args(&command).env("TMPDIR", scratch.path("tmp")).spawn().unwrap();
        // The fuzzer, its subreaper, a server, the target, and at least one that the target forked.
        wait_until("the target has forked", || working_in(&folder) >= 5);
        fuzzer.kill().unwrap();
        fuzzer.wait().unwrap();
        wait_until("all are gone", || {
            working_in(&folder) == 0 && segments_made_by(fuzzer.id()) == 0
        });
        assert_eq!(fs::read_dir(scratch.path("tmp")).unwrap().count(), 0, "{command:?}");
    }
}
