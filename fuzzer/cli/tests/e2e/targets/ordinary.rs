//! Harnesses that libFuzzer takes, and that must work here as they are.

use super::fixtures::{library, library_with};
use super::{open, ran, replay, sh, verdicts};
use crate::common::{Scratch, have};

const ABORTS_AT_X: &str = "#include <stdlib.h>
    int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { if (size && *data == 'x') abort(); return 0; }";

#[track_caller]
fn assert_only_x_crashes(scratch: &Scratch, harness: &str) {
    let found = verdicts(&ran(&mut replay(scratch, &["a", "x", "a"], "", harness)));
    assert!(found[0] == "ok" && found[1].starts_with("SIGABRT") && found[2] == "ok", "{found:?}");
}

#[test]
fn a_harness_may_close_every_descriptor() {
    let source = "#include <stdlib.h>\n#include <unistd.h>
        static void close_all(void) { for (int fd = 3; fd < 1024; fd++) close(fd); }
        int LLVMFuzzerInitialize(int *argc, char ***argv) { close_all(); return 0; }
        int LLVMFuzzerTestOneInput(const char *data, unsigned long size) {
            close_all();
            if (size && *data == 'x') abort();
            return 0;
        }";
    assert_only_x_crashes(&Scratch::new(), library("closes", source).to_str().unwrap());
}

#[test]
fn a_harness_may_be_hidden_or_in_an_archive() {
    let scratch = Scratch::new();
    let hidden = library_with("hidden", ABORTS_AT_X, &["--", "-fvisibility=hidden"]);
    assert_only_x_crashes(&scratch, hidden.to_str().unwrap());
    scratch.write("h.c", ABORTS_AT_X);
    sh(&scratch, "gcc -c -fPIC -fsanitize-coverage=trace-pc h.c; ar rc h.a h.o");
    assert!(!scratch.run(&["build", "h.a", "-o", "h.so"]).exits(0).stderr.contains("warning"));
    assert_only_x_crashes(&scratch, "./h.so");
}

#[test]
fn a_harness_that_only_dies_builds_with_clang() {
    if have("clang") {
        let source = "void abort(void); int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { abort(); }";
        let harness = library_with("only-dies", source, &["--compiler", "clang"]);
        ran(&mut replay(&Scratch::new(), &[""], "", harness.to_str().unwrap())).exits(1);
    }
}

#[test]
fn an_archive_without_instrumentation_is_named() {
    let scratch = Scratch::new();
    scratch.write("parser.c", "int parse(const char *data) { return *data; }");
    scratch.write("h.c", "int parse(const char *); int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { return size && parse(data); }");
    sh(&scratch, "gcc -c -fPIC parser.c; ar rc libparser.a parser.o");
    for linked in [&["libparser.a"][..], &["--", "-L.", "-lparser"]] {
        let built = scratch.run(&[&["build", "-o", "h.so", "h.c"], linked].concat()).exits(0);
        built.says("libparser.a has no coverage instrumentation");
    }
}

#[test]
fn gcc_runs_a_caught_exception_under_its_sanitizer_and_says_where_clangs_header_is() {
    if !have("g++") {
        return;
    }
    let source = r#"extern "C" int LLVMFuzzerTestOneInput(const char *data, unsigned long size) {
        try { if (size) throw *data; } catch (char) {}
        return 0;
    }"#;
    let harness = library_with("catches", source, &["--compiler", "gcc", "--sanitize", "address"]);
    let scratch = Scratch::new();
    assert_eq!(
        verdicts(&ran(&mut replay(&scratch, &["x"], "", harness.to_str().unwrap()))),
        ["ok"]
    );
    scratch.write("h.cc", "#include <fuzzer/FuzzedDataProvider.h>");
    scratch
        .run(&["build", "h.cc", "-o", "h.so", "--compiler", "gcc"])
        .exits(2)
        .says("comes with clang");
}

#[test]
fn the_runtime_is_that_of_the_compiler_that_built_it() {
    if !have("clang") {
        return;
    }
    // This compiler's runtime is a copy of clang's, in a folder that the harness can look for.
    let scratch = Scratch::new();
    let compiler = "#!/bin/sh\ncase $1 in -print-file-name=*) f=$(clang $1); [ -f $f ] && cp $f other/ && f=$PWD/other/${f##*/}; echo $f ;; *) exec clang \"$@\" ;; esac";
    scratch.write("other/clang", compiler);
    let source = "#define _GNU_SOURCE\n#include <dlfcn.h>\n#include <string.h>
        int LLVMFuzzerTestOneInput(const char *data, unsigned long size) {
            Dl_info runtime;
            dladdr(dlsym(0, \"__ubsan_handle_add_overflow\"), &runtime);
            return strstr(runtime.dli_fname, \"/other/\") ? -*data / *data : 0;
        }";
    scratch.write("h.c", source);
    sh(&scratch, "chmod +x other/clang");
    scratch
        .run(&[
            "build",
            "h.c",
            "-o",
            "h.so",
            "--compiler",
            "other/clang",
            "--sanitize",
            "undefined",
        ])
        .exits(0);
    assert_eq!(verdicts(&ran(&mut replay(&scratch, &["x"], "", "./h.so"))), ["rejected"]);
}

#[test]
fn names_that_are_spelled_only_on_the_heap_are_found() {
    let source = "#include <stdlib.h>
        char *volatile name;
        int LLVMFuzzerTestOneInput(const char *data, unsigned long size) {
            name = calloc(9, 1);
            for (int at = 0; at < 8; at++) name[at] = \"qspupuzq\"[at] - size;
            return 0;
        }";
    let mut target = open(&[library("unpacks", source)]);
    target.run(b"x").unwrap();
    assert!(target.name_reader().unwrap()().contains(&b"prototyp".to_vec()));
}
