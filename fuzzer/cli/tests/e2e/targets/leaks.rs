//! Leaks, in each kind of target that can have a sanitizer.

use std::path::PathBuf;

use vennfuzz_engine::executor::{Batch, Outcome, Spec, Target};

use super::fixtures::{compiled, library, library_with, with_main};
use super::{ran, replay, spec, verdicts};
use crate::common::{Scratch, have};

/// It leaks at `[` and at `{`, and keeps a block that it can still reach at `k`.
const LEAKY: &str = "#include <stdlib.h>
void *volatile held, *volatile kept;
__attribute__((noinline)) static void *xmalloc(int size) { return held = malloc(size); }
__attribute__((noinline)) static void array(void) { for (int i = 0; i < 9; i++) xmalloc(24); held = 0; }
__attribute__((noinline)) static void object(void) { for (int i = 0; i < 9; i++) xmalloc(48); held = 0; }
int LLVMFuzzerInitialize(int *argc, char ***argv) { if (AT_START) object(); return 0; }
int LLVMFuzzerTestOneInput(const char *data, unsigned long size) {
    free(xmalloc(8));
    if (size && *data == '[') array();
    if (size && *data == '{') object();
    if (size && *data == 'k') { void **link = xmalloc(8); *link = kept; kept = link; }
    return 0;
}";

fn leaky() -> PathBuf {
    library_with("leaky", LEAKY, &["--sanitize", "address", "--", "-DAT_START=1"])
}

#[track_caller]
fn assert_two_leaks(found: &[String]) {
    let is_in = |at: usize, function: &str| {
        found[at].starts_with("memory leak in xmalloc") && found[at].contains(function)
    };
    assert!(is_in(0, "< array") && is_in(1, "< object") && found[2] == "ok", "{found:?}");
}

#[test]
fn each_leak_of_a_library_has_its_own_place() {
    let (scratch, inputs) = (Scratch::new(), ["[", "{", "k"]);
    let with = |flags| replay(&scratch, &inputs, flags, leaky().to_str().unwrap());
    assert_eq!(verdicts(&ran(&mut with(""))), ["ok"; 3]);
    assert_two_leaks(&verdicts(&ran(&mut with("--leaks"))));
    assert_two_leaks(&verdicts(&ran(with("").env("ASAN_OPTIONS", "detect_leaks=1"))));

    let plain = library("unsanitized", &format!("#define AT_START 0\n{LEAKY}"));
    let with = |flags| replay(&scratch, &inputs, flags, plain.to_str().unwrap());
    ran(&mut with("--leaks")).exits(2).says("--sanitize address");
    ran(with("").env("ASAN_OPTIONS", "detect_leaks=1")).exits(0);
}

#[test]
fn a_campaign_finds_and_shrinks_leaks() {
    let (scratch, harness) = (Scratch::new(), leaky());
    let flags =
        ["fuzz", "json", "--leaks", "-s1", "-E60", "--valid-only", "-o", "out", "--json", "--"];
    let summary = scratch.run(&[&flags[..], &[harness.to_str().unwrap()]].concat()).exits(1).json();
    let fault = &summary["faults"][0];
    assert!(fault["kind"] == "memory leak" && fault["reproduces"] == true, "{summary}");
    assert!(fault["replay"].as_str().unwrap().contains("--leaks"));
    assert!(scratch.read(fault["shrunk"].as_str().unwrap()).len() <= 2);
}

#[test]
fn a_target_that_keeps_memory_is_checked_less_and_says_so() {
    let mut target = Target::open(&Spec { leaks: true, ..spec(&[leaky()]) }).unwrap();
    let (mut batch, mut seen) = (Batch::default(), vec![0; target.map_len()]);
    target.run(b"k").unwrap();
    seen.copy_from_slice(target.coverage());
    (0..1000).for_each(|_| batch.push(b"k"));
    batch.push(b"[");
    let (index, outcome) = target.screen(&batch, 0, &seen, &mut Vec::new()).unwrap().unwrap();
    assert!(index == 1000 && matches!(outcome, Outcome::Crash(_)));
    assert!(target.take_warning().unwrap().contains("new coverage"));
}

#[test]
fn programs_leak_too() {
    if !have("afl-clang-fast") {
        return;
    }
    let (scratch, source) = (Scratch::new(), format!("#define AT_START 0\n{LEAKY}"));
    let checks = with_main(&source)
        .replace("return file ?", "int code = file ?")
        .replace(": 99;", ": 99; if (__lsan_do_recoverable_leak_check()) _Exit(23); return code;");
    let checks = format!("int __lsan_do_recoverable_leak_check(void);\n{checks}");
    let checks = compiled(
        "leak-check.afl",
        &checks,
        &["afl-clang-fast", "-g", "-fsanitize=leak", "-fno-omit-frame-pointer"],
    );
    let programs = [
        compiled("leaky.plain", &with_main(&source), &["clang", "-g", "-fsanitize=address"]),
        compiled(
            "leaky.afl",
            &source,
            &["afl-clang-fast", "-g", "-fsanitize=fuzzer,address", "-fno-omit-frame-pointer"],
        ),
        checks.clone(),
    ];
    for program in programs {
        let mut command = replay(&scratch, &["[", "{", "k"], "--leaks", program.to_str().unwrap());
        assert_two_leaks(&verdicts(&ran(&mut command)));
    }
    ran(&mut replay(&scratch, &["["], "", checks.to_str().unwrap())).exits(0).says("--leaks");
}
