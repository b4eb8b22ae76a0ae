//! A target that cannot be run gets a message that says what to do.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use super::fixtures::{compiled, library};
use crate::common::{Ran, Scratch, have};

const EMPTY: &str = "int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { return size == 9 && *data; }";
const SHARED: [&str; 3] = ["gcc", "-shared", "-fPIC"];

#[track_caller]
fn refused(flags: &[&str], target: &Path) -> Ran {
    let scratch = Scratch::new();
    scratch.write("input", "x");
    scratch.write("harness.c", EMPTY);
    scratch.write("script", "#!/no/such/interpreter\n");
    std::fs::set_permissions(scratch.path("script"), std::fs::Permissions::from_mode(0o755))
        .unwrap();
    scratch.run(&[&["replay", "input"], flags, &["--", target.to_str().unwrap()]].concat()).exits(2)
}

#[test]
fn files_that_are_no_targets() {
    for (name, words) in [
        ("./missing.so", "./missing.so does not exist"),
        ("no-such-program", "does not exist"),
        (".", "not a file"),
        ("harness.c", "vennfuzz build"),
        ("input", "nor executable"),
        ("./script", "cannot run"),
    ] {
        refused(&[], name.as_ref()).says(words);
    }
}

#[test]
fn libraries_that_cannot_be_fuzzed() {
    refused(&[], &compiled("bare.so", EMPTY, &SHARED))
        .says("no coverage instrumentation")
        .says("vennfuzz build");
    refused(&[], &compiled("no-entry.so", "int f(void) { return 1; }", &SHARED))
        .says("does not export LLVMFuzzerTestOneInput");
    let needy = "int absent(void); int LLVMFuzzerTestOneInput(void) { return absent(); }";
    refused(&[], &compiled("needy.so", needy, &SHARED)).says("undefined symbol: absent");
    let doomed = format!(
        "#include <stdio.h>\n#include <stdlib.h>\n{EMPTY}
        int LLVMFuzzerInitialize(int *argc, char ***argv) {{ fputs(\"no licence file\", stderr); abort(); }}"
    );
    refused(&[], &library("doomed", &doomed)).says("died of SIGABRT").says("no licence file");
}

#[test]
fn a_libfuzzer_executable_is_told_how_to_be_rebuilt() {
    if have("clang") {
        let executable = compiled("libfuzzer.bin", EMPTY, &["clang", "-fsanitize=fuzzer"]);
        refused(&[], &executable)
            .says("is a libFuzzer executable")
            .says("-fsanitize=fuzzer-no-link");
    }
}

#[test]
fn flags_that_make_no_sense() {
    refused(&["-t", "0"], "true".as_ref()).says("at least 1");
    refused(&["-m", "lots"], "true".as_ref()).says("megabytes");
    refused(&["--crash-stderr", "("], "true".as_ref()).says("--crash-stderr");
    refused(&["--extension", "../x"], "true".as_ref()).says("slash");
    refused(&["-c", "true"], "true".as_ref()).says("a plain command");
}
