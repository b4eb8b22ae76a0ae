//! Fields hold in whatever changes an input: a campaign, a repair and a shrink.

use super::run;
use crate::common::{Scratch, have};

const GRAMMAR: &str = r#"
rules:
  file: <number><record*>
  number: {count: record, as: u8}
  record: <size><body><sum>
  size: {length: body, as: u16le}
  body: <word+>
  word: [{regex: '[a-z]'}, key, "(<body>)"]
  sum: {adler32: body, as: u32be}
"#;

/// It stops at a wrong field with `exit(3)`, and crashes on a body that begins `((key`.
const HARNESS: &str = r#"
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    size_t at = 1;
    int found = 0;
    if (size == 0) exit(3);
    for (int left = data[0]; left > 0; left--) {
        if (at + 2 > size) exit(3);
        size_t length = data[at] | data[at + 1] << 8;
        const uint8_t *body = data + at + 2, *sum = body + length;
        if ((at += length + 6) > size) exit(3);
        uint32_t a = 1, b = 0;
        for (size_t i = 0; i < length; i++) b = (b + (a = (a + body[i]) % 65521)) % 65521;
        if ((sum[0] << 8 | sum[1]) != b || (sum[2] << 8 | sum[3]) != a) exit(3);
        found |= length >= 5 && !memcmp(body, "((key", 5);
    }
    if (at != size) exit(3);
    if (found) abort();
    return 0;
}
"#;

/// A file of one record, with a body that is too short for a carry in its checksum.
fn file_of(body: &[u8]) -> Vec<u8> {
    let (a, b) =
        body.iter().fold((1, 0), |(a, b), &byte| (a + u16::from(byte), b + a + u16::from(byte)));
    [&[1, body.len() as u8, 0][..], body, &b.to_be_bytes(), &a.to_be_bytes()].concat()
}

#[test]
fn a_campaign_and_a_shrink_keep_every_field() {
    if !have("cc") {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("g.yaml", GRAMMAR);
    scratch.write("h.c", HARNESS);
    run(&scratch, "build h.c -o h.so").exits(0);
    run(&scratch, "fuzz g.yaml --valid-only --crash-exit 3 -s 1 -E 4000 -o out -- ./h.so").exits(1);
    let mut crashes = scratch.read_all("out/default/crashes");
    crashes.retain(|crash| !crash.windows(5).any(|part| part == b"((key"));
    assert_eq!(crashes, [b""; 0]);
    run(&scratch, "parse g.yaml out/default/queue").exits(0);

    scratch.write("large", file_of(b"((keyab)c)(de)"));
    run(&scratch, "tmin g.yaml -i large -o small -- ./h.so").exits(0);
    assert_eq!(scratch.read("small"), file_of(b"((key))"));
}

#[test]
fn a_repair_recomputes_the_fields() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", "rules: {s: '<n>:<list>', n: {length: list}, list: ['[<list>]', '']}");
    for (broken, repaired) in [("7:[[]]", "4:[[]]"), ("3:[[]", "2:[]|4:[[]]")] {
        let lines = scratch.run_with_stdin(&["repair", "g.yaml", "-"], broken).exits(0).lines();
        assert!(repaired.split('|').any(|one| one == lines[0]), "{lines:?}");
        for line in lines {
            scratch.run_with_stdin(&["parse", "g.yaml", "-"], line).exits(0);
        }
    }
}
