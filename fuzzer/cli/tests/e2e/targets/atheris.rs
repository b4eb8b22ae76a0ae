//! Python harnesses, in process.

use std::io::Write;
use std::process::Command;

use super::{ran, replay, verdicts};
use crate::common::Scratch;

const HARNESS: &str = "import sys, atheris
with atheris.instrument_imports(include=['toy']):
    import toy
atheris.Setup(sys.argv, toy.parse)
atheris.Fuzz()
";
const PARSER: &str = "import ctypes, os, sys
def deep(data): return deep(data)
def parse(data):
    print('on stdout')
    if data == b'raise': raise KeyError(data)
    if data == b'index': data[99]
    if data == b'deep': deep(data)
    if data == b'exit': sys.exit(3)
    if data == b'quit': os._exit(4)
    if data == b'segv': ctypes.string_at(0)
    while data == b'hang': pass
    if data[:1] == b'[':
        if data[1:-1] == b'\"s3cret\"': raise ValueError
";

/// A folder with the harness, and a Python that has Atheris: `$ATHERIS_PYTHON`, or `python3`.
fn project() -> Option<(Scratch, String)> {
    let python = std::env::var("ATHERIS_PYTHON").unwrap_or("python3".to_owned());
    let answer = Command::new(&python).args(["-c", "import atheris"]).output();
    if !answer.is_ok_and(|answer| answer.status.success()) {
        assert!(std::env::var_os("CI").is_none(), "{python} has no atheris");
        let _ = writeln!(std::io::stderr(), "skipped a test of Atheris: {python} has no atheris");
        return None;
    }
    let scratch = Scratch::new();
    scratch.write("h.py", HARNESS);
    scratch.write("toy.py", PARSER);
    Some((scratch, python))
}

#[test]
fn each_way_to_end_costs_one_worker() {
    let Some((scratch, python)) = project() else { return };
    scratch.write("threads.py", format!("import threading, time\nthreading.Thread(target=time.sleep, args=[999], daemon=True).start()\n{HARNESS}"));
    let cases = [
        ("raise", "uncaught KeyError in parse (toy.py:5)"),
        ("fine", "ok"),
        ("index", "uncaught IndexError in parse (toy.py:6)"),
        ("deep", "uncaught RecursionError in deep"),
        ("exit", "uncaught SystemExit in parse (toy.py:8)"),
        ("quit", "ok"),
        ("segv", "SIGSEGV in string_at (__init__.py:"),
        ("fine", "ok"),
    ];
    for (script, cases) in [("h.py -atheris_runs=1", &cases[..]), ("threads.py", &cases[..2])] {
        let inputs: Vec<&str> = cases.iter().map(|case| case.0).collect();
        let replayed = ran(&mut replay(&scratch, &inputs, "", &format!("{python} {script}")));
        for (found, (_, expected)) in verdicts(&replayed).iter().zip(cases) {
            assert!(found.starts_with(expected), "{found} is not {expected}:\n{}", replayed.text());
        }
        assert!(replayed.json()["results"][0]["edges"].as_u64() > Some(0));
    }
    scratch.write("in/1", "hang");
    scratch.write("in/2", "fine");
    let hung = scratch.run(&["replay", "in", "--json", "-t", "200", "--", &python, "h.py"]);
    assert_eq!(verdicts(&hung), ["hang", "ok"]);
}

#[test]
fn every_command_takes_one() {
    let Some((scratch, python)) = project() else { return };
    let run = |line: &str| {
        scratch.run(&[&line.split(' ').collect::<Vec<_>>()[..], &["--", &python, "h.py"]].concat())
    };
    let summary =
        run("fuzz json --valid-only -s1 -E200000 --stop-on-crash -o out --json").exits(1).json();
    assert_eq!(summary["faults"][0]["kind"], "uncaught ValueError");

    scratch.write("near", "[\"abcdef\"]");
    assert!(run("replay near --comparisons").exits(0).text().contains("s3cret"));
    scratch.write("long", "[\"s3cret\"}");
    run("tmin json -i long -o short").exits(0);
    ["1", "2", "[]"].iter().for_each(|input| scratch.write(&format!("in/{input}"), input));
    run("cmin -i in -o kept").exits(0);
    assert!(
        scratch.read_all("kept").len() < 3 && scratch.read_all("kept").contains(&b"[]".to_vec())
    );
}

#[test]
fn conform_finds_exceptions_and_rejections() {
    let Some((scratch, python)) = project() else { return };
    let conform = |flags: &str| {
        let line = format!("conform json -s 1 -t 20000 {flags} -- {python} h.py");
        scratch.run(&line.split(' ').collect::<Vec<_>>())
    };
    scratch.write("in/1", "[\"s3cret\"]");
    scratch.write("in/2", "[1]");
    conform("-i in -o found").exits(1);
    assert_eq!(scratch.read_all("found/crashes"), [b"[\"s3cret\"]"]);
    conform("-n 20 --invalid 0 -o valid").exits(0);
    conform("-n 50 -o both").exits(2).says("os._exit(1)");
    scratch.write("toy.py", "import os\ndef parse(data):\n    if data != b'[1]': os._exit(1)\n");
    scratch.write("in/3", "[");
    assert!(
        conform("-i in -o rejects")
            .exits(1)
            .text()
            .contains("rejected 1 of 2 valid inputs, accepted 0 of 1")
    );
}

#[test]
fn a_harness_that_cannot_be_fuzzed_says_why() {
    let Some((scratch, python)) = project() else { return };
    let with = |source: String| {
        scratch.write("h.py", source);
        ran(&mut replay(&scratch, &["x"], "", &format!("{python} h.py")))
    };
    with(HARNESS.replace("import toy", "import absent")).exits(2).says("No module named 'absent'");
    with(HARNESS.replace("with atheris.instrument_imports(include=['toy'])", "if 1"))
        .exits(2)
        .says("instruments nothing");
    // A script that fuzzes only when asked to is otherwise a program like any other.
    with(HARNESS.replace("atheris.Fuzz()", "atheris.Fuzz() if sys.argv[1:] else sys.stdin.read()"))
        .exits(0);
}
