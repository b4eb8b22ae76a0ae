//! Keeping a regression corpus from one commit to the next.

use serde_json::json;

use super::{library, run, text, texts};
use crate::common::Scratch;
use crate::targets::fixtures;

/// The fix leaves no edge that tells the input which crashed from any other.
const DIVIDER: &str = r#"
#include <stddef.h>
#include <stdint.h>
static volatile int result;
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size) result = 100 / (data[size - 1] - OFFSET);
    return 0;
}
"#;

fn sorted(scratch: &Scratch, folder: &str) -> Vec<String> {
    let mut all = texts(scratch, folder);
    all.sort();
    all
}

#[test]
fn into_adds_only_what_is_new_and_only_once() {
    let (scratch, target) = (Scratch::new(), library());
    for (name, text) in
        [("corpus/x", "a b  "), ("new/w", "a"), ("new/x", "cd"), ("new/y", "c"), ("new/z", "boom")]
    {
        scratch.write(name, text);
    }
    let merge = || {
        run(&scratch, "cmin -i new --into corpus -t 60000 --json --", &[&target]).exits(0).json()
    };
    assert_eq!(merge()["added"], 1);
    assert_eq!(merge()["added_files"], json!([]));
    assert_eq!(scratch.read("corpus/x"), b"a b  ");
    assert_eq!(sorted(&scratch, "corpus"), ["a b  ", "cd"]);
}

#[test]
fn pinned_files_stay_whole_and_their_coverage_counts() {
    let (scratch, target) = (Scratch::new(), library());
    for (name, text) in [("in/1", "a"), ("in/2", "b  "), ("pins/1", "a   "), ("pins/2", "boom")] {
        scratch.write(name, text);
    }
    let line = "cmin -i in --keep pins -o out --shrink -t 60000 --";
    let said = run(&scratch, line, &[&target]).exits(0).says("pins/2 stays").text();
    assert!(said.contains("kept 3 of 4 files, 9 of 12 bytes"), "{said}");
    assert_eq!(sorted(&scratch, "out"), ["a   ", "b", "boom"]);
}

#[test]
fn a_campaigns_fixed_crash_is_kept() {
    let scratch = Scratch::new();
    let [buggy, fixed] =
        [("buggy", "-DOFFSET=48"), ("fixed", "-DOFFSET=-1")].map(|(name, flag)| {
            text(fixtures::library_with(&format!("divider-{name}"), DIVIDER, &["--", flag]))
        });
    scratch.write("g.yaml", "rules: {s: {regex: '[1-9][0-9]'}}");
    let line = "fuzz g.yaml -o fuzzed -s 1 -E 2000 --valid-only --stop-on-crash -t 60000 --";
    run(&scratch, line, &[&buggy]).exits(1);
    let summary = run(&scratch, "cmin -i fuzzed -o before -t 60000 --json --", &[&buggy]).json();
    assert_eq!(
        (&summary["fixed_crashes"], &summary["set_aside"][0]["kind"]),
        (&json!(0), &json!("crashes"))
    );
    for (line, kept) in [("-o after", 1), ("--into corpus", 1), ("--into corpus", 0)] {
        let line = format!("cmin -i fuzzed {line} -t 60000 --json --");
        assert_eq!(run(&scratch, &line, &[&fixed]).exits(0).json()["fixed_crashes"], kept);
    }
    for folder in ["after", "corpus"] {
        run(&scratch, "replay -t 60000", &[folder, "--", &buggy]).exits(1);
    }
}

#[test]
fn large_files_shrink_although_their_counters_wrap() {
    let scratch = Scratch::new();
    let counting = "#include <stddef.h>\nstatic volatile int n[3];\n\
        int LLVMFuzzerTestOneInput(const char *data, size_t size) {\n\
            for (size_t at = 0; at < size; at++) { if (data[at] == 'a') n[0]++; if (data[at] == '!') n[1]++; }\n\
            return 0;\n}";
    let target = text(fixtures::library("counting", counting));
    scratch.write("in/big", format!("{}!{}", "ab, ".repeat(100_001), "ba, ".repeat(150_000)));
    for added in [1, 0] {
        let line = "cmin -i in --into corpus --shrink -t 60000 --json --";
        assert_eq!(run(&scratch, line, &[&target]).exits(0).json()["added"], added);
    }
    let small = scratch.read("corpus/big");
    assert!(small.len() < 20 && small.contains(&b'!') && small.contains(&b'a'), "{small:?}");
}
