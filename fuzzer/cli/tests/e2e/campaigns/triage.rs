//! One entry for each fault, and targets that try to stop the campaign.

use serde_json::Value;

use super::rig::{MOODS, Rig};
use crate::common::have;
use crate::targets::fixtures;

fn faults(summary: &Value) -> &Vec<Value> {
    summary["faults"].as_array().unwrap()
}

#[test]
fn two_faults_that_abort_are_two_entries_each_shrunk() {
    let rig = Rig::new("AB");
    rig.write("seed", "abc,(12,(!A,xy)),99");
    let summary = rig.fuzz("-s 1 -E 2000 -i seed --json").exits(1).json();
    assert_eq!(rig.names("out/default/crashes").len(), 2, "{summary}");
    for (fault, (place, input)) in
        faults(&summary).iter().zip([("first_fault", "!A"), ("second_fault", "!B")])
    {
        assert!(fault["place"].as_str().unwrap().contains(place), "{fault}");
        assert_eq!(fault["reproduces"], true);
        assert_eq!(rig.read(fault["shrunk"].as_str().unwrap()), input.as_bytes());
        assert!(rig.paste(fault["replay"].as_str().unwrap()).exits(1).text().contains(place));
    }
    assert!(faults(&summary)[0]["message"].as_str().unwrap().contains("first <b>fault</b>"));
    assert_eq!(rig.inputs("out/default/crashes")[0], rig.read("seed"));
}

#[test]
fn a_crash_that_needs_earlier_inputs_is_saved_and_marked() {
    let summary = Rig::new("L").fuzz("-s 1 -E 3000 --max-len 20 --json").exits(1).json();
    assert_eq!(faults(&summary).len(), 1, "{summary}");
    assert_eq!(faults(&summary)[0]["reproduces"], false);
}

#[test]
fn stop_on_crash_fails_until_the_fault_is_fixed() {
    let rig = Rig::new("A");
    for jobs in [1, 1, 2] {
        let summary = rig.fuzz(&format!("--stop-on-crash --json --jobs {jobs}")).exits(1).json();
        assert!(summary["stopped"] == "crash" && summary["crashes"] == 1, "{summary}");
    }
    rig.set_target(fixtures::library("mended", &format!("#define MENDED\n{MOODS}")));
    rig.fuzz("--stop-on-crash -E 1000")
        .exits(0)
        .says("the target has changed")
        .says("no longer has: SIGABRT");
    assert_eq!(rig.names("out/default/crashes").len(), 1, "its input stays");
    rig.set_target(super::rig::library());
    rig.fuzz("--stop-on-crash").exits(1);
    assert_eq!(rig.names("out/default/crashes").len(), 1, "it is the same fault again");
}

#[test]
fn a_hang_is_cut_short_and_then_confirmed() {
    let rig = Rig::new("H");
    let mut campaign = rig.start("-s 1 --json");
    campaign.until("hangs are cut short", || {
        let state = std::fs::read(rig.path("out/default/state.json")).unwrap_or_default();
        let status = &serde_json::from_slice::<Value>(&state).unwrap_or_default()["status"];
        status["hangs"].as_u64() > Some(0)
            && status["timeouts"].as_u64() > Some(20)
            && status["timeout_ms"] != 1000
    });
    let ran = campaign
        .stop(libc::SIGINT)
        .exits(0)
        .says("hang:\n  vennfuzz replay out/default/hangs/id:000000");
    assert!(ran.json()["hangs"].as_u64() < ran.json()["timeouts"].as_u64());
    assert!(rig.inputs("out/default/hangs").iter().all(|input| input.contains(&b'H')));
}

/// Each mood comes as a seed, and the campaign must then use up its runs on other inputs.
fn survives(target: std::path::PathBuf, moods: &str, runs: u32) -> Value {
    let rig = Rig::with("", target);
    moods.chars().for_each(|mood| rig.write(&format!("seeds/{mood}"), format!("!{mood}")));
    let ran = rig
        .fuzz(&format!("+-s 1 -E {runs} -m 128 -i seeds --match ![A-Z]|[^!]* --steer off --json"));
    let summary = ran.exits(1).json();
    assert_eq!(summary["stopped"], "executions");
    assert!(
        rig.has_input_with("out/default/hangs", b'T')
            && rig.has_input_with("out/default/crashes", b'S'),
        "{summary}"
    );
    assert!(summary["families"][0]["runs"].as_u64().unwrap() > 20, "{summary}");
    summary
}

#[test]
fn an_unruly_library_does_not_stop_the_campaign() {
    let summary = survives(super::rig::library(), "FOTXSM", 1000);
    let kinds: String = faults(&summary).iter().map(|fault| fault["kind"].to_string()).collect();
    assert!(kinds.contains("out of memory") && kinds.contains("stack overflow"), "{kinds}");
}

#[test]
fn an_unruly_afl_binary_does_not_stop_the_campaign() {
    if have("afl-clang-fast") {
        survives(fixtures::afl("moods", MOODS), "FOTXSK", 1000);
    }
}

#[test]
fn an_unruly_command_does_not_stop_the_campaign() {
    survives(fixtures::command("moods", MOODS), "FOTXS", 150);
}

#[test]
fn a_crash_that_is_met_in_trimming_has_no_regex() {
    // It dies on a part of the longest input so far, which no fresh draw will be.
    let harness = "#define _GNU_SOURCE\n#include <stdlib.h>\n#include <string.h>
        static char longest[1 << 16];
        static volatile size_t most, nested;
        int LLVMFuzzerTestOneInput(const char *data, size_t size) {
            if (size > 20 && size < most && memmem(longest, most, data, size)) abort();
            if (size > most && size < sizeof longest) memcpy(longest, data, most = size);
            if (size > 40) nested++;
            return 0;
        }";
    let rig = Rig::with("", fixtures::library("trimmed", harness));
    rig.write("g.yaml", "rules: {s: [a, '(<word><s><word>)'], word: {regex: '[b-z]{9}'}}");
    rig.fuzz("-s 1 -E 500 --steer off");
    let lines = rig.journal("out/default");
    let crash =
        lines.iter().find(|line| line["file"].as_str().unwrap().starts_with("crashes/")).unwrap();
    assert!(crash["family"] == "trim" && crash["regex"].is_null(), "{crash}");
}
