//! `vennfuzz build`, and the post-processor that goes with a built target.

use std::process::Command;

use vennfuzz_engine::executor::{Comparison, Outcome, PostProcessor, Target};

use super::{crash, open};
use crate::common::{Ran, Scratch, checkout, have};

const HARNESS: &str = "#include \"parser.h\"
int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { return parse(data, size); }";
/// `error` is also a function of the C library's, which must not be the one that is called.
const PARSER: &str = "#include <stdlib.h>
__attribute__((noinline)) void error(int code) { exit(code); }
int parse(const char *data, unsigned long size) { if (size && *data == '!') error(CODE); return 0; }";

fn project() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("include/parser.h", "int parse(const char *data, unsigned long size);");
    scratch.write("harness.c", HARNESS);
    scratch.write("parser.c", PARSER);
    scratch
}

#[test]
fn several_sources_and_flags_make_one_library() {
    let scratch = project();
    scratch
        .run(&["build", "harness.c", "parser.c", "-o", "new/p.so", "--", "-Iinclude", "-DCODE=9"])
        .exits(0);
    assert_eq!(open(&[scratch.path("new/p.so")]).run(b"!").unwrap(), Outcome::Exited(9));
    if have("g++") {
        scratch.write(
            "harness.cc",
            format!("#include <string>\nextern \"C\" {{\n{HARNESS}\n}}\nstd::string kept;"),
        );
        let flags = ["--", "-I", "include", "-DCODE=8", "-std=c++17", "parser.c"];
        scratch
            .run(
                &[&["build", "harness.cc", "-o", "new/p.so", "--compiler", "gcc"], &flags[..]]
                    .concat(),
            )
            .exits(0);
        assert_eq!(open(&[scratch.path("new/p.so")]).run(b"!").unwrap(), Outcome::Exited(8));
    }
}

#[test]
fn an_instrumented_library_that_the_harness_links_to_is_covered_too() {
    let scratch = project();
    let flags = [
        "-shared",
        "-fPIC",
        "-fsanitize-coverage=trace-pc",
        "-Wl,-Bsymbolic",
        "-DCODE=9",
        "parser.c",
        "-o",
        "libparser.so",
    ];
    Ran::from(Command::new("gcc").args(flags).current_dir(scratch.path("")).output().unwrap())
        .exits(0);
    scratch
        .run(&["build", "harness.c", "-o", "p.so", "--", "-Iinclude", "-L.", "-lparser"])
        .exits(0);
    let mut target = open(&[scratch.path("p.so")]);
    let [empty, longer] =
        [&b""[..], b"x"].map(|input| target.run(input).map(|_| target.cost().edges).unwrap());
    assert!(longer > empty);
}

#[test]
fn a_failed_build_says_why_and_overwrites_nothing() {
    let scratch = project();
    let fails = |args: &[&str]| scratch.run(&[&["build"], args].concat()).exits(2);
    fails(&["absent.c", "-o", "p.so"]).says("absent.c does not exist");
    fails(&["include", "-o", "p.so"]).says("--cargo");
    fails(&["harness.c", "-o", "p.so"]).says("parser.h").says("could not compile harness.c");
    fails(&["harness.c", "-o", "p.so", "--", "-Iinclude"]).says("undefined symbol: parse");
    fails(&["parser.c", "-o", "p.so", "--", "-DCODE=1"])
        .says("does not export LLVMFuzzerTestOneInput");
    fails(&["harness.c", "-o", "p.so", "--compiler", "no-such-cc"]).says("no-such-cc");
    fails(&["--cargo", ".", "-o", "p.so"]).says("no Cargo.toml");
    fails(&["harness.c", "-o", "parser.c"]).says("left alone");
    assert!(scratch.read("parser.c") == PARSER.as_bytes() && !scratch.path("p.so").exists());
}

#[test]
fn a_cargo_fuzz_target_builds_unchanged_and_a_panic_is_a_crash() {
    let scratch = Scratch::new();
    scratch.write("Cargo.toml", "[package]\nname = 'toy'\nedition = '2021'");
    let library = r#"pub fn parse(text: &str) -> u8 {
        if text == "secret" { panic!("found it") }
        text.as_bytes()[2] + 200
    }
    #[cfg(not(own_switch))]
    compile_error!("the configuration was lost");
    pub fn more(text: &str) {
        let count = |wanted| text.bytes().filter(|&byte| byte == wanted).count();
        let (a, b, c) = std::hint::black_box((count(b'4'), count(b'5'), count(b'6')));
        if a == 1 && b == 1 && c == 1 {
            std::hint::black_box(unsafe { text.to_owned().as_ptr().add(text.len()).read_volatile() });
        }
    }"#;
    scratch.write(".cargo/config.toml", "build.rustflags = ['--cfg', 'own_switch']");
    scratch.write("src/lib.rs", library);
    let manifest = "[package]\nname = 'toy-fuzz'\nedition = '2021'\n[workspace]
        [dependencies]\nlibfuzzer-sys = '0.4'\ntoy = { path = '..' }
        [[bin]]\nname = 'parse-text'\npath = 'text.rs'\n[[bin]]\nname = 'other'\npath = 'other.rs'";
    scratch.write("fuzz/Cargo.toml", manifest);
    scratch.write("fuzz/other.rs", "");
    let harness = "#![no_main]\nlibfuzzer_sys::fuzz_target!(|text: &str| { std::hint::black_box(toy::parse(text)); toy::more(text); });";
    scratch.write("fuzz/text.rs", harness);
    let build = |args: &[&str]| {
        let mut command =
            scratch.command(&[&["build", "--cargo", ".", "-o", "toy.so"], args].concat());
        Ran::from(command.env_remove("CARGO_TARGET_DIR").output().unwrap())
    };
    build(&[]).exits(2).says("other").says("parse-text");
    build(&["parse-text"]).exits(0);

    let mut target = open(&[scratch.path("toy.so")]);
    assert_eq!(target.run(b"123").unwrap(), Outcome::Exited(0));
    for (input, place, words) in [
        ("secret", "lib.rs:2:", "found it"),
        ("a", "lib.rs:3:", "out of bounds"),
        ("abc", "lib.rs:3:", "overflow"),
    ] {
        let crash = crash(&mut target, input);
        assert!(
            crash.kind == "panic" && crash.place.contains(place) && crash.message.contains(words),
            "{crash:?}"
        );
    }
    let operands = Comparison::Bytes { left: "123456".into(), right: "secret".into() };
    assert!(target.comparisons(b"123456").unwrap().contains(&operands));
    assert!(target.strings().contains(&b"secret".to_vec()));

    // The first fails at the second part of the condition, and the other at the third.
    let reached = |target: &mut Target, input: &[u8]| {
        target.run(input).unwrap();
        target.coverage().iter().map(|&bucket| bucket != 0).collect::<Vec<_>>()
    };
    assert_ne!(reached(&mut target, b"114556"), reached(&mut target, b"114566"));

    build(&["parse-text", "--sanitize", "address"]).exits(0).says("RUSTC_BOOTSTRAP=1");
    let overflow = crash(&mut open(&[scratch.path("toy.so")]), "111456");
    assert!(
        overflow.kind == "heap-buffer-overflow" && overflow.place.contains("lib.rs"),
        "{overflow:?}"
    );
}

#[test]
fn a_post_processor_gets_the_png_grammar_past_its_checksums() {
    let scratch = Scratch::new();
    let [reader, fixer] =
        ["reader.c", "fix_checksums.c"].map(|name| checkout("targets/png").join(name));
    scratch.run(&["build", reader.to_str().unwrap(), "-o", "png.so"]).exits(0);
    let mut compile = Command::new("gcc");
    compile.args(["-shared", "-fPIC", "-o"]).arg(scratch.path("fix.so")).arg(fixer);
    Ran::from(compile.output().unwrap()).exits(0);

    // Every PNG file ends with these bytes.
    let mut fixer = PostProcessor::open(&scratch.path("fix.so"), 0).unwrap();
    assert!(
        fixer
            .apply(b"\x89PNG\r\n\x1a\n\0\0\0\0IEND????")
            .unwrap()
            .ends_with(b"IEND\xae\x42\x60\x82")
    );
    let refusal = PostProcessor::open(&checkout("targets/png/reader.c"), 0).err().unwrap();
    assert!(refusal.to_string().contains("cannot load"));

    let fuzz = |args: &[&str]| {
        scratch
            .run(&[&["fuzz", "png", "-s1", "--stop-on-crash"], args, &["--", "./png.so"]].concat())
    };
    fuzz(&["-o", "raw", "-E", "20000"]).exits(0);
    fuzz(&["-o", "fixed", "-E", "200000", "--post-process", "fix.so"]).exits(1);
    scratch
        .run(&["replay", "fixed/default/crashes", "--", "./png.so"])
        .exits(1)
        .says("behind-checksums");
}
