//! `corpus`, `conform`, `cmin`, `tmin` and `coverage`.

mod cmin;
mod conform;
mod corpus;
mod coverage;
mod job;
mod outputs;
mod reduce;
mod regress;
mod tmin;
mod update;
mod upkeep;
mod variants;

use std::path::PathBuf;

use crate::common::{Ran, Scratch, have};
use crate::targets::fixtures;

/// Looks at JSON without parsing it. Each letter from `a` to `f` has an edge of its own.
const HARNESS: &str = r#"
#define _GNU_SOURCE
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#define HAS(word) memmem(data, size, word, sizeof word - 1)
#define EDGE(letter) if (memchr(data, letter, size)) counts[letter] += letter;
static volatile int counts[256];
static int runs;
__attribute__((noinline)) static void too_deep(void) { counts[0]++; abort(); }
__attribute__((noinline)) static void marked(void) { counts[1]++; abort(); }
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (HAS("[[[") && HAS("boom")) too_deep();
    if (HAS("boom")) marked();
    if (HAS("wait")) for (;;) pause();
    if (HAS("toss") && runs++ % 2) counts[2]++;
    EDGE('a') EDGE('b') EDGE('c') EDGE('d') EDGE('e') EDGE('f')
    return 0;
}
"#;

fn text(path: PathBuf) -> String {
    path.into_os_string().into_string().unwrap()
}

fn library() -> String {
    text(fixtures::library("corpora", HARNESS))
}

fn instrumented() -> Vec<String> {
    let afl = have("afl-clang-fast").then(|| text(fixtures::afl("corpora", HARNESS)));
    [library()].into_iter().chain(afl).collect()
}

/// Runs the words of `line`, and then `more`.
fn run(scratch: &Scratch, line: &str, more: &[&str]) -> Ran {
    scratch.run(&line.split(' ').chain(more.iter().copied()).collect::<Vec<_>>())
}

fn texts(scratch: &Scratch, folder: &str) -> Vec<String> {
    scratch.read_all(folder).iter().map(|bytes| String::from_utf8_lossy(bytes).into()).collect()
}

/// An independent judge. It does not look into strings or numbers more closely than JSON asks.
fn is_json(bytes: &[u8]) -> bool {
    let skipped = |text| serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok();
    std::str::from_utf8(bytes).is_ok_and(skipped)
}
