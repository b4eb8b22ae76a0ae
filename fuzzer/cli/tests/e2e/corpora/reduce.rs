//! `tmin` with a test command, and on inputs that are broken, flaky or interrupted.

use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use super::{library, run, text};
use crate::common::{Ran, Scratch};
use crate::targets::fixtures;

/// Has an edge for each quote, and with an `n` crashes on every seventh run.
const MOODY: &str = r#"
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
static volatile int quotes, *runs;
int LLVMFuzzerInitialize(int *argc, char ***argv) {
    runs = mmap(0, 4, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    return 0;
}
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    for (volatile size_t at = 0; at < size; at++) if (data[at] == '"') quotes++;
    if (memchr(data, 'n', size) && ++*runs % 7 == 0) abort();
    return 0;
}
"#;

#[test]
fn a_command_gets_the_file_as_one_argument_with_or_without_a_grammar() {
    let (scratch, name) = (Scratch::new(), "my $(input); 'x'.json");
    scratch.write(name, r#"{"a": [1, 2, {"b": "a needle here"}], "c": null}"#);
    scratch.write(
        "check it",
        "#!/bin/sh\ntest $# = 1 && grep -q needle \"$1\" && grep -q needle *.json",
    );
    std::fs::set_permissions(scratch.path("check it"), PermissionsExt::from_mode(0o755)).unwrap();
    for (line, test, expected) in [
        ("tmin json", "grep -q needle @@", "\"needle\""),
        ("tmin -j 2", "case @@ in *.json) grep -q needle '@@';; *) false;; esac", "needle"),
        ("tmin", "./check it", "needle"),
        ("tmin", "grep -q needle", "needle"),
    ] {
        let summary = run(&scratch, line, &["-i", name, "-o", "out", "--json", "--test", test]);
        assert_eq!(summary.exits(0).json()["keeps"], "test");
        assert_eq!(scratch.read("out"), expected.as_bytes(), "{test}");
    }
}

#[test]
fn a_test_that_says_nothing_is_pointed_out() {
    let scratch = Scratch::new();
    scratch.write("in", "some text");
    scratch.write("check.sh", "true");
    let tmin = |more: &[&str]| run(&scratch, "tmin -i in -o", more);
    tmin(&["out", "--test", "echo why >&2; grep -q other @@"])
        .exits(2)
        .says("input itself")
        .says("why");
    tmin(&["out", "-t", "50", "--test", "sleep 600"]).exits(2).says("longer than -t");
    tmin(&["check.sh", "--test", "sh check.sh @@"]).exits(2).says("part of --test");
    tmin(&["out", "--test", "true", "--", "cat"]).exits(2);
    assert!(!scratch.path("out").exists());
    tmin(&["out", "--test", "true @@"]).exits(0).says("passes on an empty file");
}

#[test]
fn an_interruption_leaves_the_best_so_far() {
    let scratch = Scratch::new();
    scratch.write("in", format!("needle\n{}", "hay\n".repeat(1000)));
    let test =
        "grep -q needle @@ && { test $(wc -c < @@) -gt 1500 || { echo > stuck; sleep 600; }; }";
    let mut tmin =
        scratch.command(&["tmin", "-i", "in", "-o", "out", "-t", "900000", "--test", test]);
    let mut child = tmin.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    while !scratch.path("stuck").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    let interrupt = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &interrupt]).status().unwrap().success());
    Ran::from(child.wait_with_output().unwrap()).exits(0).says("interrupted");
    let best = scratch.read("out");
    assert!(best.starts_with(b"needle") && (1500..3000).contains(&best.len()), "{}", best.len());
}

#[test]
fn tries_keep_a_flaky_crash() {
    let (scratch, target) = (Scratch::new(), text(fixtures::library("reduce", MOODY)));
    scratch.write("in", r#"{"a":[1,2,{"b":[true,null,3.5]}],"d":"more"}"#);
    run(&scratch, "tmin json -i in -o out -t 60000 -E 1 --", &[&target]).says("--tries");
    let line = "tmin json -i in -o out -t 60000 --tries 7 --json --";
    assert_eq!(run(&scratch, line, &[&target]).exits(0).json()["keeps"], "crash");
    assert!(scratch.read("out").contains(&b'n') && scratch.read("out").len() <= 4);
}

#[test]
fn a_counter_that_wraps_to_zero_does_not_block_shrinking() {
    let (scratch, target) = (Scratch::new(), text(fixtures::library("reduce", MOODY)));
    scratch.write("in/0", format!("[{}]", [r#""""#; 128].join(",")));
    run(&scratch, "tmin json -i in/0 -o out -t 60000 --", &[&target]).exits(0);
    assert!(scratch.read("out").contains(&b'"') && scratch.read("out").len() <= 4);
    run(&scratch, "cmin -i in -o small -e --shrink -t 60000 --", &[&target]).exits(0);
    assert!(scratch.read("small/0").len() <= 4);
}

#[test]
fn a_file_over_the_limit_is_refused_before_it_is_read() {
    let (scratch, target) = (Scratch::new(), library());
    scratch.write("in/huge", "");
    std::fs::File::create(scratch.path("in/huge")).unwrap().set_len(3 << 30).unwrap();
    for line in ["tmin -i in/huge -o out --", "cmin -i in -o out --"] {
        run(&scratch, line, &[&target]).exits(2).says("--max-file-size");
    }
    scratch.write("in/small", "a");
    run(&scratch, "cmin -i in -o out -t 60000 --", &[&target]).exits(0).says("--max-file-size");
    assert_eq!(scratch.read_all("out"), [b"a"]);
}
