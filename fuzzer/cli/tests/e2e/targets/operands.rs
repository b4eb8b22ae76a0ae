//! What a target gives away: the values that it compares, its dictionary and its strings.

use vennfuzz_engine::executor::{Comparison, Outcome, Spec, Target};

use super::fixtures::{afl, built, compiled, library_with};
use super::{crash, open, spec};
use crate::common::have;

const PICKY: &str = r#"
    #include <stdint.h>
    #include <stdlib.h>
    #include <string.h>
    #include <strings.h>
    static volatile int sink;
    const char *const names[] = {"rawlength", "length"};
    int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
        char text[32] = "";
        if (size >= sizeof text) return 0;
        memcpy(text, data, size);
        long number = atol(text);
        if (number == 123456789012) sink++;
        switch ((int)number) { case 1001: sink--; break; case 70707: sink *= 3; break; case 9000009: sink ^= 5; }
        if (strcmp(text, "by strcmp") == 0) sink++;
        if (strncasecmp(text, "by strncasecmp", 20) == 0) sink--;
        if (size == 10 && memcmp(text, "by\0memcmp!", 10) == 0) sink /= 2;
        if (data[0] == '!') abort();
        return 0;
    }"#;

fn assert_sees_operands(target: &mut Target) {
    let mut compared = target.comparisons(b"4242").unwrap();
    let integers = |left, right| {
        let is_pair = |logged: &Comparison| matches!(*logged, Comparison::Integers { left: a, right: b, .. } if (a, b) == (left, right));
        assert!(compared.iter().any(is_pair), "no {left} vs {right} in {compared:?}");
    };
    integers(4242, 123_456_789_012);
    integers(4242, 70707);
    // What a run compares before it crashes is kept too.
    compared.extend(target.comparisons(b"!123456789").unwrap());
    for (left, right) in
        [("4242", "by strcmp"), ("4242", "by strncasecmp"), ("!123456789", "by\0memcmp!")]
    {
        let pair = Comparison::Bytes { left: left.into(), right: right.into() };
        assert!(compared.contains(&pair), "no {pair:?} in {compared:?}");
    }
    let is_stale = |logged: &Comparison| matches!(logged, Comparison::Integers { left: 4242, .. });
    assert!(!target.comparisons(b"7").unwrap().iter().any(is_stale));
}

#[test]
fn libraries_log_their_comparisons() {
    let mut libraries = vec![library_with("picky-gcc", PICKY, &["--compiler", "gcc"])];
    if have("clang") {
        libraries.push(library_with("picky-clang", PICKY, &["--compiler", "clang"]));
        let flags = ["clang", "-O1", "-fPIC", "-shared", "-fsanitize=fuzzer-no-link,address"];
        libraries.push(compiled("picky-no-link.so", PICKY, &flags));
    }
    for library in libraries {
        let mut target = open(&[library]);
        // Running removes the calls that log, which must not affect the worker that needs them.
        assert_eq!(target.run(b"4242").unwrap(), Outcome::Exited(0));
        assert_sees_operands(&mut target);
        assert_eq!(target.comparisons(b"7").unwrap(), target.comparisons(b"7").unwrap());
        let strings = target.strings();
        assert!(
            ["by strcmp", "rawlength", "length"]
                .iter()
                .all(|word| strings.contains(&word.as_bytes().to_vec()))
        );
    }
}

#[test]
fn a_cmplog_binary_logs_for_its_twin() {
    if have("afl-clang-fast") {
        let logging = built("picky.cmplog", PICKY, |source, output| {
            let mut command = std::process::Command::new("afl-clang-fast");
            command
                .env("AFL_LLVM_CMPLOG", "1")
                .arg("-fsanitize=fuzzer")
                .arg(source)
                .arg("-o")
                .arg(output);
            command
        });
        let plain = spec(&[afl("picky", PICKY)]);
        assert_eq!(Target::open(&plain).unwrap().comparisons(b"4242").unwrap(), []);
        assert_sees_operands(&mut Target::open(&Spec { cmplog: Some(logging), ..plain }).unwrap());
    }
}

/// afl-clang-lto needs a linker that may be missing, so this sets what it would have set.
#[test]
fn the_automatic_dictionary_is_read() {
    let dictionary = r#"
        extern const char *__afl_dictionary;
        extern unsigned __afl_dictionary_len;
        __attribute__((constructor(101))) static void fill(void) {
            __afl_dictionary = "\2if\5while", __afl_dictionary_len = 9;
        }"#;
    if have("afl-clang-fast") {
        let mut target = open(&[afl("dictionary", &format!("{PICKY}{dictionary}"))]);
        assert_eq!(target.dictionary(), [&b"if"[..], b"while"]);
        assert_eq!(target.run(b"4242").unwrap(), Outcome::Exited(0));
        assert_eq!(crash(&mut target, "!").kind, "SIGABRT");
    }
}
