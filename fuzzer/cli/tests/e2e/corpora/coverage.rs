use std::collections::BTreeMap;
use std::process::Command;

use super::{instrumented, run};
use crate::common::{Ran, Scratch, have};
use crate::targets::fixtures;

/// At -O2 all but `apart` and `unused` are inlined, and `mark` and `never` have no edge of their own.
const PARSER: &str = r#"#include <stddef.h>
#include <stdint.h>
volatile int sink;
static void mark(int byte) { sink += byte; }
static void never(int byte) { sink -= byte; }
static void digits(const uint8_t *at, size_t size) {
    while (size-- && *at >= '0' && *at <= '9')
        mark(*at++);
}
static void words(const uint8_t *at, size_t size) {
    while (size-- && *at >= 'a')
        never(*at++);
}
__attribute__((noinline)) void apart(int byte) { sink ^= byte; }
void unused(int byte) { if (byte) sink = 1; else if (sink > 3) sink = 2; }
int LLVMFuzzerInitialize(int *argc, char ***argv) { sink = 9; return 0; }
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size && data[0] == '#')
        digits(data + 1, size - 1);
    if (size && data[0] == '$')
        words(data + 1, size - 1);
    if (size > 3)
        apart(data[3]);
    return 0;
}
"#;

fn entered(scratch: &Scratch, compiler: &str) -> BTreeMap<String, bool> {
    scratch.write("parser.c", PARSER);
    scratch.write("in/0", "#1234");
    run(scratch, "build parser.c -o parser.so --compiler", &[compiler]).exits(0);
    let line = "coverage in --lcov out.info --json -t 60000 -- ./parser.so";
    let report = run(scratch, line, &[]).exits(0).json();
    let functions = report["functions"].as_array().unwrap().iter();
    let name = |own: &serde_json::Value| own["name"].as_str().unwrap().to_owned();
    functions.map(|own| (name(own), own["reached"].as_u64() > Some(0))).collect()
}

fn tool(scratch: &Scratch, line: &str) -> Ran {
    let mut shell = Command::new("sh");
    Ran::from(shell.args(["-c", line]).current_dir(scratch.path("")).output().unwrap()).exits(0)
}

#[test]
fn inlined_functions_and_lines_are_told_with_either_compiler() {
    for compiler in ["gcc", "clang"].into_iter().filter(|name| have(name)) {
        let scratch = Scratch::new();
        let functions = entered(&scratch, compiler);
        let missed: Vec<_> =
            functions.iter().filter(|(_, entered)| !**entered).map(|own| own.0).collect();
        assert_eq!(missed, ["never", "unused", "words"], "{compiler}: {functions:?}");
        assert_eq!(functions.len(), 8, "{compiler}: {functions:?}");
        let trace = String::from_utf8(scratch.read("out.info")).unwrap();
        for record in ["FNDA:1,mark", "FNDA:0,words", "DA:8,1", "DA:12,0", "DA:23,1", "FNH:5"] {
            assert!(
                trace.lines().any(|line| line == record),
                "{compiler}: no {record} in\n{trace}"
            );
        }
        let summary = run(&scratch, "coverage in -t 60000 -- ./parser.so", &[]).exits(0).text();
        assert!(summary.contains("never entered: unused (parser.c:15)"), "{summary}");
        run(&scratch, "coverage in --lcov parser.c -- ./parser.so", &[])
            .exits(2)
            .says("left alone");
    }
}

#[test]
fn llvm_cov_agrees_and_genhtml_reads_the_trace() {
    if !["clang", "llvm-cov", "llvm-profdata", "genhtml"].into_iter().all(have) {
        return;
    }
    let scratch = Scratch::new();
    let ours = entered(&scratch, "clang");
    let main = fixtures::with_main(PARSER)
        .replace("static uint8_t", "LLVMFuzzerInitialize(0, 0); static uint8_t");
    scratch.write("main.c", main);
    let script = "clang -fprofile-instr-generate -fcoverage-mapping main.c -o main && ./main in/0 && \
                  llvm-profdata merge default.profraw -o data && \
                  llvm-cov export main -instr-profile data";
    let export = tool(&scratch, script).json();
    let functions = export["data"][0]["functions"].as_array().unwrap().iter();
    let name = |own: &serde_json::Value| own["name"].as_str().unwrap().replace("main.c:", "");
    let mut theirs: BTreeMap<_, _> = functions.map(|own| (name(own), own["count"] != 0)).collect();
    theirs.remove("main");
    assert_eq!(ours, theirs);
    assert!(tool(&scratch, "genhtml out.info -o html").text().contains("5 of 8 functions"));
}

#[test]
fn lost_edges_fail_the_run() {
    for target in instrumented() {
        let scratch = Scratch::new();
        for (name, text) in [("old/1", "ab"), ("old/2", "c"), ("new/1", "a"), ("new/2", "b")] {
            scratch.write(name, text);
        }
        let compare = |line| run(&scratch, line, &["-t", "60000", "--", &target]);
        assert!(compare("coverage new --against old").exits(1).text().contains("old/2 reaches"));
        compare("coverage new old/2 --against old").exits(0);
        run(&scratch, "coverage new -- cat", &[]).exits(2).says("no edges");
    }
}
