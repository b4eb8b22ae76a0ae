//! `diff`, on one parser that is built with different faults.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::common::{Ran, Scratch, have};
use crate::targets::fixtures;

const LISTS: &str = r#"
rules:
  list: ["()", "(<item><more*>)"]
  more: ",<item>"
  item: [<list>, {regex: "0|[1-9][0-9]*"}, "nil"]
"#;

/// It prints the sum of the numbers, with no line break to flush it.
const PARSER: &str = r#"
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>
enum { COMMA = 1, ZEROS = 2, TAIL = 4, NO_NIL = 8, WRAPS = 16, FLAKY = 32, FAULTS = 64 };
static const uint8_t *at, *end;
static unsigned sum;
static int eat(const char *word) {
    size_t len = strlen(word);
    return (size_t)(end - at) >= len && !memcmp(at, word, len) && (at += len);
}
static int coin(void) {
    uint8_t byte;
    return getrandom(&byte, 1, 0) == 1 && byte & 1;
}
static int list(void);
static int item(void) {
    const uint8_t *start = at;
    unsigned value = 0;
    while (at < end && *at >= '0' && *at <= '9') value = value * 10 + (*at++ - '0');
    sum += FLAGS & WRAPS ? (uint8_t)value : value;
    while (FLAGS & FAULTS && at - start == 1 && value == 7) pause();
    if (at > start) return FLAGS & ZEROS || *start != '0' || at - start == 1;
    if (!eat("nil")) return list();
    if (FLAGS & FAULTS) abort();
    return FLAGS & FLAKY ? coin() : !(FLAGS & NO_NIL);
}
static int list(void) {
    if (!eat("(")) return 0;
    if (eat(")")) return 1;
    while (item()) {
        if (!eat(",")) return eat(")");
        if (FLAGS & COMMA && eat(")")) return 1;
    }
    return 0;
}
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    at = data, end = data + size, sum = 0;
    if (!list() || (at < end && !(FLAGS & TAIL))) return -1;
    printf("%u", sum);
    return 0;
}
"#;

fn parser(build: fn(&str, &str) -> std::path::PathBuf, flags: &str) -> String {
    let name = format!("diff-{}", flags.replace('|', "-"));
    build(&name, &format!("#define FLAGS ({flags})\n{PARSER}")).display().to_string()
}

fn library(flags: &str) -> String {
    parser(fixtures::library, flags)
}

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("lists.yaml", LISTS);
    scratch
}

fn words(flags: &str, targets: &[&str]) -> Vec<String> {
    let line =
        format!("diff lists.yaml -s 1 --max-len 40 --json {flags} -- {}", targets.join(" --vs "));
    line.split(' ').map(str::to_owned).collect()
}

fn diff(scratch: &Scratch, flags: &str, targets: &[&str]) -> Ran {
    scratch.run(&words(flags, targets))
}

/// For each difference, the fault that its file shows, and the first letters of its outcomes.
fn causes(scratch: &Scratch, summary: &Value) -> Vec<String> {
    let faults = [
        ("comma", r"^\(\d,\)$"),
        ("zeros", r"^\(0\d\)$"),
        ("tail", r"^\(\)(?s-u:.)$"),
        ("nil", r"^\(nil\)$"),
        ("wraps", r"^\(\d{3}\)$"),
    ];
    let describe = |difference: &Value| {
        let text = scratch.read(difference["file"].as_str().unwrap());
        let shows = |pattern| regex::bytes::Regex::new(pattern).unwrap().is_match(&text);
        let fault = faults.iter().find(|(_, pattern)| shows(pattern));
        let name = fault.map_or(text.escape_ascii().to_string(), |(name, _)| name.to_string());
        assert_eq!(difference["valid"], ["nil", "wraps"].contains(&&name[..]), "{difference}");
        let outcomes = difference["outcomes"].as_array().unwrap().iter();
        format!("{name} {}", outcomes.map(|own| &own.as_str().unwrap()[..1]).collect::<String>())
    };
    let mut causes: Vec<_> =
        summary["differences"].as_array().unwrap().iter().map(describe).collect();
    causes.sort();
    causes
}

#[test]
fn each_fault_among_three_targets_is_one_difference_and_stays_one() {
    let (scratch, lax, other) = (scratch(), library("COMMA|ZEROS|TAIL"), library("COMMA|NO_NIL"));
    let (strict, all) = (library("0"), ["comma raa", "nil aar", "tail rar", "zeros rar"]);
    let run = |flags, targets: &[&str]| diff(&scratch, flags, targets);
    let first = run("-o out -E 2500", &[&strict, &lax, &other]).exits(1).json();
    assert_eq!(causes(&scratch, &first), all);
    assert!(first["targets"].as_array().unwrap().iter().all(|own| own["edges"].as_u64() > Some(9)));
    assert_eq!(
        scratch.run(&["report", "out", "--json"]).json()["differences"],
        first["differences"]
    );
    assert!(scratch.run(&["report", "out"]).exits(0).text().contains("differences  4"));
    assert!(String::from_utf8(scratch.read("out/report.html")).unwrap().contains("(nil)"));
    let again = run("-o same -E 2500", &[&strict, &lax, &other]).exits(1).json();
    assert_eq!(
        scratch.read_all("same/default/differences"),
        scratch.read_all("out/default/differences")
    );
    assert_eq!(again["disagreements"], first["disagreements"]);

    let resumed = run("-o out -E 1", &[&strict, &lax, &other]).exits(1).json();
    assert_eq!(causes(&scratch, &resumed), all);
    assert_eq!(scratch.read_all("out/default/differences").len(), all.len());

    let known = "-o known -E 500 --known out/default/differences";
    let listed = run(known, &[&strict, &lax, &other]).exits(0).json();
    assert_eq!(listed["differences"][0]["known"], true);
    run(known, &[&strict, &strict]).exits(0).says("no longer shows a fault");
    run("-o out -E 100", &[&strict, &strict]).exits(0).says("no longer differ on");
}

#[test]
fn jobs_list_a_cause_once_and_constraints_hold() {
    let (scratch, targets) =
        (scratch(), [&library("COMMA|ZEROS|TAIL")[..], &library("COMMA|NO_NIL")]);
    let summary = diff(&scratch, "-o out -E 2500 -j 2", &targets).exits(1).json();
    assert_eq!(causes(&scratch, &summary), ["nil ar", "tail ar", "zeros ar"]);
    let summary = diff(&scratch, "-o valid -E 400 --valid-only", &targets).exits(1).json();
    assert_eq!(causes(&scratch, &summary), ["nil ar"]);
    diff(&scratch, "-o none -E 400 --valid-only --avoid nil", &targets).exits(0);
    let summary = diff(&scratch, "-o first -V 600 --stop-on-crash", &targets).exits(1).json();
    assert_eq!((&summary["stopped"], causes(&scratch, &summary).len()), (&"difference".into(), 1));
}

#[test]
fn outputs_are_compared_across_kinds_of_target() {
    let (scratch, wraps) = (scratch(), library("WRAPS"));
    let mut others = vec![parser(fixtures::command, "0")];
    others.extend(have("afl-clang-fast").then(|| parser(fixtures::afl, "0")));
    for (out, other) in others.iter().enumerate() {
        let flags = format!("-o {out} -E 150 -t 60000 --valid-only");
        diff(&scratch, &flags, &[&wraps, other]).exits(0);
        let summary =
            diff(&scratch, &format!("{flags} --compare stdout"), &[&wraps, other]).exits(1).json();
        assert_eq!(causes(&scratch, &summary), ["wraps pp"]);
        let text = summary["differences"][0]["text"].as_str().unwrap();
        let number: u32 = text.trim_matches(['(', ')']).parse().unwrap();
        let printed = [number % 256, number].map(|sum| format!("printed: {sum}"));
        assert_eq!(summary["differences"][0]["outcomes"], serde_json::json!(printed));
    }
}

#[test]
fn an_unstable_target_is_no_difference_and_none_differs_from_itself() {
    let (scratch, flaky, strict) = (scratch(), library("FLAKY"), library("0"));
    let summary =
        diff(&scratch, "-o out -E 600", &[&strict, &flaky]).exits(0).says("unstable").json();
    assert_eq!(summary["unstable"].as_array().unwrap().len(), 1);
    assert_eq!(summary["unstable"][0]["target"], 2);
    let example = scratch.read(summary["unstable"][0]["file"].as_str().unwrap());
    assert!(String::from_utf8_lossy(&example).contains("nil"));
    diff(&scratch, "-o twice -E 400", &[&flaky, &flaky]).exits(0).says("unstable");
    // `wc` prints the name of its file, and the others print more than a pipe holds.
    scratch.write("long", "cat; head -c 3000000 /dev/zero");
    for (out, targets) in [["wc @@", "wc -- @@"], ["sh long", "sh ./long"]].iter().enumerate() {
        let flags = format!("-o {out} -E 8 -t 60000 --compare stdout");
        let summary = diff(&scratch, &flags, targets).exits(0).json();
        assert_eq!(summary["disagreements"], 0);
    }
}

#[test]
fn a_crash_or_a_hang_is_reported_for_its_own_target() {
    let (scratch, faulty) = (scratch(), library("FAULTS"));
    scratch.write("seeds/hang", "(7)");
    let flags = "-o out -E 300 -t 100 -i seeds";
    let summary = diff(&scratch, flags, &[&library("0"), &faulty]).exits(1).json();
    assert!(causes(&scratch, &summary).is_empty() && summary["hangs"].as_u64() > Some(0));
    let fault = &summary["faults"][0];
    assert!(fault["place"].as_str().unwrap().ends_with("target 2"), "{fault}");
    assert!(fault["replay"].as_str().unwrap().ends_with(&faulty), "{fault}");
    assert_eq!(scratch.read(fault["shrunk"].as_str().unwrap()).trim_ascii_start()[..4], *b"(nil");
}

#[test]
fn an_interrupted_campaign_lists_what_it_has() {
    let scratch = scratch();
    let mut command =
        scratch.command(&words("-o out --valid-only", &[&library("0"), &library("COMMA|NO_NIL")]));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().starts_with("difference: ")));
    Command::new("kill").args(["-INT", &child.id().to_string()]).status().unwrap();
    let summary = Ran::from(child.wait_with_output().unwrap()).exits(1).json();
    assert_eq!(summary["stopped"], "interrupted");
    assert_eq!(causes(&scratch, &summary), ["nil ar"]);
}

#[test]
fn wrong_calls_are_refused_and_idle_targets_pointed_out() {
    let scratch = scratch();
    diff(&scratch, "-o out", &["cat"]).exits(2).says("--vs");
    diff(&scratch, "-o out", &["cat --vs"]).exits(2).says("target 2");
    diff(&scratch, "-o out", &["cat", "./missing"]).exits(2).says("missing");
    diff(&scratch, "-o out --find-frame", &["cat", "cat"]).exits(2).says("--prefix");
    assert!(!scratch.path("out").exists());
    let summary = diff(&scratch, "-o out -E 60 -t 60000", &["cat", "cat"]).exits(0).json();
    assert!(summary["warnings"].to_string().contains("target 2 accepted all"), "{summary}");
}
