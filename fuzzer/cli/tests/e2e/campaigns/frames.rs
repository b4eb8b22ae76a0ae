//! Harnesses that want bytes around the text.

use super::rig::Rig;
use crate::common::have;
use crate::targets::fixtures::{library, library_with};

/// Checks the rig's lists. It aborts on a whole, valid list that is nested twice, if `strict`.
const PARSER: &str = "#include <stdint.h>\n#include <stdlib.h>\n#include <string.h>
static volatile int sink;
__attribute__((noinline)) static void parse(const uint8_t *text, size_t size, int strict) {
    int depth = 0, deepest = 0, wants_item = 1;
    for (size_t at = 0; at < size; at++) {
        uint8_t c = text[at];
        if (c == '(' && wants_item) { if (++depth > deepest) deepest = depth; }
        else if (c == ')' && !wants_item && depth) depth--;
        else if (c == ',' && !wants_item) wants_item = 1;
        else if (c >= 'a' && c <= 'z') wants_item = 0, sink += c;
        else if (c >= '0' && c <= '9') wants_item = 0, sink ^= c;
        else return;
    }
    if (depth || wants_item) return;
    if (deepest) sink++;
    if (deepest > 1 && strict) abort();
}\n";

/// Two option digits in front, and a NUL at the end.
fn options() -> Rig {
    let harness = "int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
        if (size < 4 || data[size - 1]) return 0;
        if (data[0] != '0' && data[0] != '1') return 0;
        if (data[1] != '0' && data[1] != '1') return 0;
        parse(data + 2, size - 3, data[1] == '1');
        return 0;
    }";
    Rig::with("", library("options", &format!("{PARSER}{harness}")))
}

#[test]
fn inputs_that_all_stop_early_are_warned_of_at_once_and_in_the_summary() {
    let rig = options();
    for flags in ["-o a", "+-o b --no-frame --no-family near-miss"] {
        let ran = rig
            .fuzz(&format!("{flags} -s 1 -E 2000"))
            .exits(0)
            .says("--find-frame")
            .says("--prefix");
        assert!(ran.text().contains("warning: the first"), "{}", ran.text());
    }
    let sound = Rig::new("").fuzz("+-s 1 -E 2000 --avoid ! --json").exits(0);
    assert!(
        sound.json()["warnings"][0].is_null() && !sound.stderr.contains("frame"),
        "{}",
        sound.stderr
    );
}

#[test]
fn a_frame_is_given_or_found_and_is_fuzzed() {
    let rig = options();
    for (out, flags) in
        [("given", r"--prefix .. --suffix \x00"), ("asked", "--find-frame"), ("default", "+")]
    {
        let flags = format!("{flags} -o {out} -s 1 -E 60000 --stop-on-crash --json");
        let summary = rig.fuzz(&flags).exits(1).json();
        let fault = &summary["faults"][0];
        let shrunk = rig.read(fault["shrunk"].as_str().unwrap());
        assert!(
            shrunk[1..].starts_with(b"1((") && shrunk.ends_with(b"))\0") && shrunk.len() == 8,
            "{shrunk:?}"
        );
        rig.paste(fault["replay"].as_str().unwrap()).exits(1);
    }
}

#[test]
fn seeds_and_resuming_understand_frames() {
    let rig = options();
    rig.write("seeds/whole", "10abc,(1)\0");
    rig.write("seeds/bare", "(x),y");
    let flags = r"--prefix [01]0 --suffix \x00 --avoid 0 -i seeds -s 1";
    assert!(!rig.fuzz(&format!("{flags} -E 1500")).exits(0).stderr.contains("warning"));
    let queue = rig.inputs("out/default/queue");
    assert_eq!(queue[..2], [b"00(x),y\0".to_vec(), b"10abc,(1)\0".to_vec()]);
    assert!(queue.iter().all(|input| input[1] == b'0' && !input[2..].contains(&b'0')));
    let resumed = rig.fuzz(&format!("{flags} -E 1")).exits(0);
    assert!(
        !resumed.stderr.contains("unused") && !resumed.stderr.contains("joined"),
        "{}",
        resumed.stderr
    );

    // The constraints hold for the whole bytes where the user asked for no frame.
    let found =
        rig.fuzz("+-o found -s 1 -E 20000 --avoid 1 --json").exits(0).says("wants a frame").json();
    assert!(!rig.has_input_with("found/default/queue", b'1'));
    let again = rig.fuzz("+-o found -s 1 -E 1 --avoid 1 --json").exits(0).json();
    assert_eq!(again["edges"], found["edges"]);
}

#[test]
fn values_that_a_data_provider_takes_from_the_end_are_found() {
    if !have("clang++") {
        return;
    }
    let harness = r#"#include <fuzzer/FuzzedDataProvider.h>
        extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
            FuzzedDataProvider values(data, size);
            sink = values.ConsumeIntegral<int>();
            std::string text = values.ConsumeRemainingBytesAsString();
            parse((const uint8_t *)text.data(), text.size(), 0);
            return 0;
        }"#;
    let rig = Rig::with(
        "",
        library_with("provider", &format!("{PARSER}{harness}"), &["--compiler", "clang"]),
    );
    rig.fuzz("+-s 1 -E 30000").exits(0).says("take it as --suffix '(?s-u).{4}'");
}

#[test]
fn a_field_of_any_length_is_found_at_either_end_and_fuzzed() {
    let harness = |name: &str, parts: &str| {
        let source = format!(
            "{PARSER}int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {{
                const uint8_t *end = data + size, *mark = memchr(data, {parts};
                char mode[80] = {{0}};
                if (field_size >= sizeof mode) return 0;
                memcpy(mode, field, field_size);
                parse(text, text_size, !strcmp(mode, \"very strict\"));
                return 0;
            }}"
        );
        Rig::with("", library(name, &source))
    };
    let header = "'\\n', size); if (!mark) return 0;
        const uint8_t *field = data, *text = mark + 1; size_t field_size = mark - data, text_size = end - text";
    let trailer = "0, size); if (!mark) return 0;
        const uint8_t *field = mark + 1, *text = data; size_t field_size = end - field, text_size = mark - data";
    for (rig, pattern, frame) in [
        (harness("header", header), r"--prefix '(?s-u)[^\x0a]{0,64}\x0a'", "very strict\n(("),
        (harness("trailer", trailer), r"--suffix '(?s-u)\x00[^\x00]{0,64}'", "))\0very strict"),
    ] {
        let flags = "--find-frame -s 1 -E 60000 --stop-on-crash --json";
        let summary = rig.fuzz(flags).exits(1).says(pattern).json();
        let shrunk = rig.read(summary["faults"][0]["shrunk"].as_str().unwrap());
        let shrunk = String::from_utf8_lossy(&shrunk);
        assert!(shrunk.contains(frame) && shrunk.len() == 17, "{shrunk:?}");
        assert_eq!(rig.fuzz(flags).exits(1).json()["edges"], summary["edges"]);
    }
}

#[test]
fn a_parser_that_rejects_most_inputs_gets_no_frame() {
    // It knows half of the letters, and a long number at the end would take it through more code.
    let harness = "#define STEP(n) if (digits > n) sink += n + digits;
        int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
            size_t at = 0, digits = 0;
            for (; at < size && data[at] >= '(' && data[at] < 'h'; at++) {
                digits = data[at] >= '0' && data[at] <= '9' ? digits + 1 : 0;
                switch (data[at]) { CASES }
            }
            if (at < size) return 0;
            STEP(5) STEP(6) STEP(7) STEP(8)
            parse(data, size, 0);
            return 0;
        }";
    let cases: String =
        (40..104).map(|byte| format!("case {byte}: sink ^= {byte}; sink += at; break;")).collect();
    let source = format!("{PARSER}{}", harness.replace("CASES", &cases));
    let rig = Rig::with("", library_with("choosy", &source, &["--", "-O0"]));
    for flags in ["+-o default", "-o asked --find-frame"] {
        let ran = rig.fuzz(&format!("{flags} -s 1 -E 20000")).exits(0);
        assert!(!ran.stderr.contains("wants a frame"), "{}", ran.stderr);
    }
}

#[test]
fn an_option_byte_is_no_delimiter_for_a_harness_that_prints_its_text() {
    let harness = "#include <stdio.h>
        int LLVMFuzzerTestOneInput(const char *data, size_t size) {
            if (size) fwrite(data + 1, 1, size - 1, stderr);
            return 0;
        }";
    let rig = Rig::with("", library("echoing", harness));
    rig.fuzz("--find-frame -s 1 -E 8000").exits(0).says("take it as --prefix '(?s-u).{1}'\n");
}
