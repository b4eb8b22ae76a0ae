//! One fault has one place, and different faults have different ones.

use std::collections::BTreeSet;

use vennfuzz_engine::executor::Outcome;

use super::fixtures::{library, library_with, planted_source};
use super::kinds::all_kinds;
use super::{crash, open};
use crate::common::{Scratch, checkout, have};

#[test]
fn a_fault_is_placed_alike_however_it_is_reached() {
    for command in all_kinds() {
        let mut target = open(&command);
        let routes =
            ["v!", "v[!", "v{[[x{!", "vxxxxx[{!"].map(|input| crash(&mut target, input).place);
        assert!(
            routes[0].starts_with("value") && routes.iter().all(|place| *place == routes[0]),
            "{routes:?} in {command:?}"
        );
        assert_eq!(crash(&mut open(&command), "v[[!").place, routes[0]);
        assert!(crash(&mut target, "p").place.starts_with("poke (moody"), "{command:?}");
        assert!(crash(&mut target, "w").place.starts_with("LLVMFuzzerTestOneInput"), "{command:?}");
        assert_eq!(crash(&mut target, "o").to_string(), "stack overflow in descend", "{command:?}");
    }
}

#[test]
fn callers_of_a_helper_that_aborts_stay_apart() {
    let source = r#"
        #include <stdint.h>
        #include <stdio.h>
        #include <stdlib.h>
        static void boom(void) { abort(); }
        __attribute__((noinline)) static void must(int holds) { if (!holds) abort(); }
        int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
            if (size == 1) boom();
            if (size == 2 && data[0] == 'x') boom();
            if (size == 3) abort();
            if (size == 4 && data[1] == 'x') abort();
            must(size != 5);
            must(size != 6);
            return 0;
        }"#;
    let mut targets = vec![super::fixtures::command("aborts", source)];
    for compiler in ["gcc", "clang"].into_iter().filter(|compiler| have(compiler)) {
        targets.push(library_with(
            &format!("aborts-{compiler}"),
            source,
            &["--compiler", compiler],
        ));
    }
    targets.extend(have("afl-clang-fast").then(|| super::fixtures::afl("aborts", source)));
    for path in targets {
        let mut target = open(&[&path]);
        let places: BTreeSet<_> =
            (1..=6).map(|len| crash(&mut target, "x".repeat(len)).place).collect();
        assert_eq!(places.len(), 6, "{places:?} in {path:?}");
    }
}

#[test]
fn each_planted_fault_is_there_and_has_a_place_of_its_own() {
    let nested = |depth: usize, inner: &str| {
        format!("print {}{inner}{};", "[".repeat(depth), "]".repeat(depth))
    };
    let valid = [
        ("word", "print frobnicate();".to_owned()),
        ("word-by-bytes", r#"print "open sesame";"#.into()),
        ("word-by-hash", "option telemetry = 1;".into()),
        ("number", "print 1592594996;".into()),
        ("switch", "option level = 7000301;".into()),
        ("depth", nested(40, "")),
        ("long-token", format!("print \"{}\";", "a".repeat(300))),
        ("long-list", format!("print [{}1];", "1,".repeat(99))),
        ("define-then-use", "let helper = 1; print helper();".into()),
        ("layout", "print f #\n();".into()),
        ("word-and-depth", nested(8, "flatten()")),
        ("word-and-length", format!("print maximum({}1);", "1,".repeat(19))),
        ("word-name-and-number", "let k = 31337421; print unlock(k);".into()),
    ];
    let invalid = [
        ("trailing-comma", "print [1, 2,];".to_owned()),
        ("cut-short", "print \"\\".into()),
        ("word-and-near-miss", "option strict = 1; if 1 { print 1 }".into()),
    ];
    let (scratch, grammar) = (Scratch::new(), checkout("targets/planted/planted.yaml"));
    let (mut target, mut places) = (open(&[super::fixtures::planted()]), BTreeSet::new());
    for (faults, code) in [(&valid[..], 0), (&invalid[..], 1)] {
        for (name, input) in faults {
            let crash = crash(&mut target, input);
            assert!(
                crash.message.starts_with(&format!("planted fault: {name}\n")),
                "{}",
                crash.message
            );
            places.insert(crash.place);
            scratch.write(name, input);
            scratch.run(&["parse", grammar.to_str().unwrap(), name]).exits(code);
        }
    }
    assert_eq!(places.len(), planted_source().matches("PLANTED(\"").count());
    if have("afl-clang-fast") {
        // Its compiler makes one call of all the aborts in a function.
        let mut target = open(&[super::fixtures::afl("planted", &planted_source())]);
        let merged = valid.iter().chain(&invalid).map(|(_, input)| crash(&mut target, input).place);
        let merged: BTreeSet<_> = merged.collect();
        assert!(
            merged.len() == places.len() && merged.iter().all(|place| place.contains("planted.c:")),
            "{merged:?}"
        );
    }
    assert_eq!(
        target.run(br#"let a = [1, "x", f(2)]; if a == 1 { print a; }"#).unwrap(),
        Outcome::Exited(0)
    );
}

#[test]
fn sanitizer_reports_give_the_kind_and_the_place() {
    let source = r#"
        #include <stdint.h>
        #include <stdlib.h>
        #include <string.h>
        __attribute__((noinline)) static int copy_name(const uint8_t *data, size_t size) {
            char *volatile name = malloc(4);
            memcpy(name, data, size);
            free(name);
            return data[0] == 'u' ? name[0] : 0;
        }
        int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
            static volatile int big = 2147483647;
            if (data[0] == 'r') return data[size];
            if (data[0] == 's') big = big + (int)size;
            return copy_name(data, size);
        }"#;
    for compiler in ["gcc", "clang"].into_iter().filter(|compiler| have(compiler)) {
        let build = |kind| {
            library_with(
                &format!("{kind}-{compiler}"),
                source,
                &["--compiler", compiler, "--sanitize", kind],
            )
        };
        let mut target = open(&[build("address")]);
        assert_eq!(target.run(b"fine").unwrap(), Outcome::Exited(0));
        let overflow = crash(&mut target, "too long");
        assert_eq!(
            overflow.to_string(),
            format!("heap-buffer-overflow in copy_name (address-{compiler}.c:7)")
        );
        assert!(
            overflow.message.contains("WRITE of size 8") && overflow.message.contains("copy_name"),
            "{}",
            overflow.message
        );
        assert_eq!(crash(&mut target, "u").kind, "heap-use-after-free");
        assert_eq!(crash(&mut target, "r").kind, "heap-buffer-overflow");
        let undefined = crash(&mut open(&[build("undefined")]), "s");
        assert_eq!(undefined.kind, "signed-integer-overflow");
        assert!(undefined.place.contains(".c:14:"), "{undefined}");
    }
}

#[test]
fn an_uncaught_exception_is_placed_where_it_was_thrown() {
    let source = r#"
        #include <cstdint>
        #include <stdexcept>
        #include <string>
        namespace toy { __attribute__((noinline)) char fifth(const std::string &text) { return text.at(4); } }
        extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
            try { if (size == 1) throw std::runtime_error("caught"); } catch (const std::exception &) { return 0; }
            return toy::fifth(std::string(data, data + size)) == 'x';
        }"#;
    if have("g++") {
        let mut target = open(&[library("throws", source)]);
        assert_eq!(target.run(b"a").unwrap(), Outcome::Exited(0));
        let crash = crash(&mut target, "ab");
        assert_eq!(crash.kind, "uncaught std::out_of_range");
        assert!(crash.place.contains("fifth (throws.cc:5)"), "{crash}");
    }
}
