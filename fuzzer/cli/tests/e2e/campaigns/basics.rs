//! A campaign on each kind of target, and what it leaves in its folder.

use regex::bytes::Regex;

use super::rig::{MOODS, Rig};
use crate::common::have;
use crate::targets::fixtures;

/// Finds the planted abort, and prints a line that shows it again.
fn finds_the_crash(rig: Rig, flags: &str) {
    let ran = rig.fuzz(&format!("-s 1 --json {flags}")).exits(1).says("crash: SIGABRT");
    let summary = ran.json();
    assert_eq!(summary["crashes"], 1, "{summary}");
    assert_eq!(summary["queue"], rig.names("out/default/queue").len());
    assert!(summary["queue"].as_u64().unwrap() > 1);
    assert!(
        summary["target_share"].as_f64().unwrap() > 0.0
            && summary["peak_memory"].as_u64().unwrap() > 0
    );
    rig.journal("out/default");
    assert!(rig.inputs("out/default/crashes")[0].windows(2).any(|pair| pair == b"!A"));
    let line = ran.stderr.lines().find(|line| line.contains("vennfuzz replay")).unwrap();
    assert!(rig.paste(line).exits(1).text().contains("SIGABRT"));
}

#[test]
fn fuzzes_a_shared_library() {
    finds_the_crash(Rig::new("A"), "-E 1500");
}

#[test]
fn fuzzes_an_afl_binary() {
    if have("afl-clang-fast") {
        finds_the_crash(Rig::with("A", fixtures::afl("moods", MOODS)), "-E 1500");
    }
}

#[test]
fn fuzzes_a_plain_command_through_a_file_and_stdin() {
    for flags in ["-E 200 -- ./target @@", "-E 200 -- ./target"] {
        finds_the_crash(Rig::with("A", fixtures::command("moods", MOODS)), flags);
    }
}

#[test]
fn each_saved_file_matches_the_regex_in_its_line() {
    let rig = Rig::new("");
    rig.fuzz("+-s 2 -E 10000 --avoid !").exits(0);
    let lines = rig.journal("out/default");
    assert!(lines.iter().any(|line| line["family"] != "fresh"));
    for line in lines {
        let path = format!("out/default/{}", line["file"].as_str().unwrap());
        match line["regex"].as_str() {
            Some(regex) => assert!(
                Regex::new(&format!("^(?:{regex})$")).unwrap().is_match(&rig.read(&path)),
                "{line}"
            ),
            None => assert!(line["distance"].is_u64() && line["parent"].is_string(), "{line}"),
        }
        if let Some(parent) = line["parent"].as_str() {
            assert!(rig.path("out/default").join(parent).is_file(), "{line}");
        }
        assert_eq!(rig.run(&["parse", "g.yaml", &path]).code == Some(0), line["valid"], "{line}");
    }
}

#[test]
fn a_seed_and_a_count_of_runs_repeat_a_campaign() {
    let rig = Rig::new("A");
    for (out, seed) in [("a", 5), ("b", 5), ("c", 6)] {
        rig.fuzz(&format!("-o {out} -s {seed} -E 3000")).exits(1);
    }
    assert_eq!(rig.read("a/default/steering.jsonl"), rig.read("b/default/steering.jsonl"));
    assert_eq!(rig.inputs("a/default/queue"), rig.inputs("b/default/queue"));
    assert_ne!(rig.inputs("a/default/queue"), rig.inputs("c/default/queue"));
}

#[test]
fn steering_can_be_turned_off_or_narrowed() {
    let rig = Rig::new("");
    rig.fuzz("-o off -s 1 -E 5000 --steer off").exits(0);
    assert!(rig.journal("off/default").iter().all(|line| line["family"] == "fresh"));
    let summary = rig.fuzz("-s 1 -E 5000 --steer fixed --no-family hole --json").exits(0).json();
    let families = summary["families"].as_array().unwrap();
    let ran =
        |name: &str| families.iter().any(|family| family["family"] == name && family["runs"] != 0);
    assert!(ran("splice") && !ran("hole"), "{summary}");
    assert!(rig.journal("out/default").iter().all(|line| line["valid"] == true));
}

#[test]
fn a_finite_language_is_used_up() {
    let rig = Rig::new("");
    let ran = rig.fuzz("-s 1 --match [a-c]{1,2}").exits(0);
    assert!(ran.text().contains("every input has been tried (12 in all)"), "{}", ran.text());
    // A rebuilt target has seen none of them.
    let source = "int LLVMFuzzerTestOneInput(const char *data, long size) {
        if (size == 2 && data[0] == 'c' && data[1] == 'b') __builtin_trap(); return 0; }";
    rig.set_target(fixtures::library("traps-on-cb", source));
    rig.fuzz("-s 1 --match [a-c]{1,2}").exits(1);
}

#[test]
fn a_time_limit_ends_it() {
    let summary = Rig::new("").fuzz("-V 1 --json").exits(0).json();
    assert_eq!(summary["stopped"], "time");
}

const STRICT: &str = r#"
    #include <stdint.h>
    #include <stdlib.h>
    #include <string.h>
    static volatile int sink;
    __attribute__((noinline)) static void planted(void) { *(volatile int *)8 = 1; }
    int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
        if (size < 5 || size > 30 || !memchr(data, '(', size) || memchr(data, 'q', size)) abort();
        for (size_t at = 0; at + 1 < size; at++) {
            if (data[at] == '7' && data[at + 1] == '7') abort();
            if (data[at] == '!' && data[at + 1] == 'A') planted();
            if (data[at] == '(' && data[at + 1] == '(') sink++;
        }
        return 0;
    }"#;

/// The shrinker, seeds, their repairs, near misses, a neighbour's queue and a resumed one all offer
/// inputs that break the constraints.
#[test]
fn nothing_that_breaks_a_constraint_reaches_the_target() {
    let rig = Rig::new("");
    rig.fuzz("-s 1 -E 2000").exits(0);
    rig.fuzz("-s 2 -E 2000 -S neighbour").exits(0);
    rig.set_grammar("A");
    rig.set_target(fixtures::library("strict", STRICT));
    for (name, seed) in [("empty", ""), ("q", "(q,ab)"), ("unclosed", "(7,77"), ("fine", "(ab,1")] {
        rig.write(&format!("seeds/{name}"), seed);
    }
    let flags =
        r"+-s 3 -E 6000 -i seeds --json --min-len 5 --max-len 30 --contains \( --avoid q|77";
    let summary = rig.fuzz(flags).exits(1).says("now break a constraint").json();
    let faults = summary["faults"].as_array().unwrap();
    assert!(faults.len() == 1 && faults[0]["kind"] == "SIGSEGV", "{summary}");
    assert_eq!(rig.read(faults[0]["shrunk"].as_str().unwrap()).len(), 5 + 1, "(!A),a or the like");
    // The target does notice.
    rig.fuzz("-o free -s 3 -E 20 -i seeds/q").exits(1).says("crash: SIGABRT");
}

#[test]
fn rewritten_inputs_are_saved_as_sent_and_resumed_as_drawn() {
    let rig = Rig::new("");
    let flags = "-s 1 -E 2000 --transform ((a:z)|[^a])*";
    rig.fuzz(flags).exits(0);
    let lines = rig.journal("out/default");
    assert!(lines.iter().any(|line| line["drawn"].is_string()));
    for line in &lines {
        let read =
            |field: &str| line[field].as_str().map(|file| rig.read(&format!("out/default/{file}")));
        let sent = read("file").unwrap();
        let expected = read("drawn").unwrap_or(sent.clone());
        assert_eq!(sent, String::from_utf8(expected).unwrap().replace('a', "z").as_bytes());
    }
    // Were the rewritten bytes resumed, these constraints would leave some out.
    rig.fuzz("-o again -s 1 -E 2000 --avoid z --transform ((a:z)|[^a])*").exits(0);
    assert!(rig.has_input_with("again/default/queue", b'z'));
    let again = rig
        .fuzz("-o again -s 1 -E 1 --avoid z --transform ((a:z)|[^a])*")
        .exits(0)
        .says("resuming");
    assert!(!again.stderr.contains("break a constraint"), "{}", again.stderr);
}

#[test]
fn inputs_that_a_transform_rejects_are_skipped() {
    let rig = Rig::new("");
    rig.fuzz("-s 1 -E 2000 --transform [^0-9]*").exits(0);
    let queue = rig.inputs("out/default/queue");
    assert!(queue.len() > 1 && !queue.concat().iter().any(u8::is_ascii_digit));
    rig.fuzz("-o none -s 1 -E 2000 --transform @").exits(2).says("nothing reaches the target");
}

#[test]
fn a_post_processor_rewrites_what_the_target_reads() {
    let rig = Rig::new("");
    rig.write(
        "mark.c",
        "#include <stddef.h>\n#include <string.h>\nstatic unsigned char out[1 << 21];
         void *afl_custom_init(void *afl, unsigned seed) { return out; }
         void afl_custom_deinit(void *data) {}
         size_t afl_custom_post_process(void *data, unsigned char *in, size_t size, unsigned char **to) {
             memcpy(out, in, size); out[size] = '#'; *to = out; return size + 1; }",
    );
    rig.paste("cc -shared -fPIC mark.c -o mark.so").exits(0);
    rig.fuzz("-s 1 -E 1000 --post-process ./mark.so").exits(0);
    let drawn = rig.inputs("out/default/drawn/queue");
    let marked: Vec<Vec<u8>> = drawn.iter().map(|input| [input, &b"#"[..]].concat()).collect();
    assert!(!drawn.is_empty());
    assert_eq!(rig.inputs("out/default/queue"), marked);
}

#[test]
fn a_terminal_gets_a_panel_without_colour_if_asked() {
    if !have("script") {
        return;
    }
    let rig = Rig::new("");
    let screen = |environment: &str| {
        let fuzz = Rig::arguments("-V 1").join(" ");
        rig.paste(&format!("{environment} TERM=xterm script -qec 'vennfuzz {fuzz}' /dev/null"))
            .exits(0)
            .text()
    };
    let (coloured, plain) = (screen("NO_COLOR="), screen("NO_COLOR=1"));
    assert!(coloured.contains("\x1b[1mvennfuzz") && coloured.contains("last find"), "{coloured}");
    assert!(plain.contains("last find") && !plain.contains("\x1b[1m"), "{plain}");
}
