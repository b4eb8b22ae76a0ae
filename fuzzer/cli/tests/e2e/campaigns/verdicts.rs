//! What makes a campaign pass or fail, and when it ends.

use super::rig::Rig;
use crate::common::have;
use crate::targets::fixtures;

#[test]
fn preparing_is_not_charged_to_the_time_and_a_campaign_that_tested_nothing_fails() {
    let rig = Rig::new("");
    let summary = rig.fuzz("-s 1 -V 1 --min-len 3000 --json").exits(0).json();
    assert!(summary["executions"].as_u64() > Some(0));
    rig.write("g.yaml", "rules:\n  only: a");
    rig.fuzz("-o dropped --transform b:c").exits(2).says("no input was run");
}

#[test]
fn exits_and_failures_are_warned_of_with_their_flags() {
    let rig = Rig::new("X");
    let ran = rig.fuzz("-s 1 -E 300 --json").exits(0);
    assert!(
        ran.json()["warnings"][0].as_str().unwrap().contains("`!X` (exit 3); --crash-exit any")
    );
    rig.fuzz("-o any -s 1 -E 300 --crash-exit any").exits(1).says("exit 3 in misbehave");

    rig.write("picky.sh", "cat >/dev/null; echo 'not XML' >&2; exit 4");
    rig.fuzz("-o picky -s 1 -E 60 -- sh picky.sh")
        .exits(0)
        .says("failed on each of its first")
        .says("not XML");
    if have("python3") {
        rig.write("p.py", "import sys\nassert ',' not in sys.stdin.read()");
        let ran = rig.fuzz("-o python -s 1 -E 8 -- python3 -S p.py").exits(0);
        assert!(ran.text().contains("(AssertionError in <module> (p.py:2)); --crash-exception"));
    }
}

#[test]
fn a_campaign_takes_its_seeds_suffix_and_points_out_an_archive() {
    let rig = Rig::new("");
    rig.write("by-suffix.sh", "cat $1; case $1 in *.list) grep -q , $1 && kill -ABRT $$ ;; esac");
    rig.write("a.list", "a");
    rig.write("b.list", "a,b");
    rig.write("seeds.zip", b"PK\x03\x04");
    let first = rig.fuzz("-E 3 -i a.list -i b.list -i seeds.zip -- sh by-suffix.sh @@");
    first.exits(1).says("--extension=list").says("unzip seeds.zip");
    rig.fuzz("-E 1 -i - -- sh by-suffix.sh @@").exits(1);
}

#[test]
fn a_hang_fails_a_campaign_if_asked_and_is_shrunk() {
    let rig = Rig::new("");
    rig.write("seed", "abc,(12,!H),x");
    rig.write("fine", "a");
    let flags = "+-s 1 -E 2 -t 200 -i fine -i seed --json";
    assert_eq!(rig.fuzz(flags).exits(0).json()["hangs"], 1);
    for out in ["out", "fresh"] {
        let summary =
            rig.fuzz(&format!("{flags} -o {out} --fail-on-hang --stop-on-crash")).exits(1).json();
        let fault = &summary["faults"][0];
        assert!(
            fault["kind"] == "hang" && fault["reproduces"] == true && summary["crashes"] == 0,
            "{summary}"
        );
        let shrunk = rig.read(fault["shrunk"].as_str().unwrap());
        assert!(
            shrunk.len() < 13
                && rig.paste(fault["replay"].as_str().unwrap()).exits(1).text().contains("hang")
        );
    }
    rig.fuzz(&format!("{flags} --fail-on-hang --known seed")).exits(0);
    rig.fuzz(flags).exits(0);
}

#[test]
fn a_known_crash_is_listed_and_fails_nothing() {
    let rig = Rig::new("A");
    rig.write("known/first", "!A");
    for _ in 0..2 {
        let summary = rig.fuzz("-s 1 -E 500 --stop-on-crash --known known --json").exits(0).json();
        assert!(
            summary["faults"][0]["known"] == true && summary["stopped"] == "executions",
            "{summary}"
        );
    }
    rig.set_grammar("AB");
    rig.fuzz("-s 1 -E 500 --known known").exits(1);
}

#[test]
fn saved_crashes_are_run_again_on_every_resume() {
    let rig = Rig::new("");
    rig.write("p.sh", "grep -q , && kill -ABRT $$; exit 0");
    rig.write("seeds/1", "a");
    rig.write("seeds/2", "abc,def");
    let flags = "-s 1 -E 5 -i seeds --stop-on-crash -- sh p.sh";
    rig.fuzz(flags).exits(1);

    // The shrunk copy still shows it.
    rig.write(&format!("out/default/crashes/{}", rig.names("out/default/crashes")[0]), "");
    rig.fuzz("-s 1 -E 1 --max-len 3 --steer off -- sh ./p.sh").exits(1).says("(reproduces)");

    let avoided = rig.fuzz("-s 1 -E 5 --min-len 1 --avoid , -- sh p.sh").exits(0);
    avoided.says("not checked: it breaks a constraint");
    rig.write("p.sh", "cat");
    rig.fuzz(flags).exits(0).says("no longer has");
    assert_eq!(rig.run(&["report", "out", "--json"]).json()["crashes"], 0);
}

#[test]
fn one_place_keeps_inputs_that_took_other_paths() {
    let source = "#include <assert.h>
        __attribute__((noinline)) static int is_wrong(const char *data) {
            static volatile int sink;
            if (data[0] == '(') { sink++; return data[1] == '('; }
            return data[1] == ',';
        }
        int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { assert(size < 2 || !is_wrong(data)); return 0; }";
    let rig = Rig::with("", fixtures::library("one-assert", source));
    let summary = rig.fuzz("-s 1 -E 1500 --json").exits(1).json();
    let fault = &summary["faults"][0];
    let files = fault["variants"].as_array().unwrap().iter().chain([&fault["file"]]);
    let nested: Vec<bool> =
        files.map(|file| rig.read(file.as_str().unwrap()).starts_with(b"((")).collect();
    assert!(nested.contains(&true) && nested.contains(&false), "{summary}");
    assert!(summary["crashes"] == 1 && fault["hits"].as_u64() > Some(2), "{summary}");
}

/// Each run of the second would take a quarter of an hour, and shrinking the first is slow too.
#[test]
fn a_signal_is_obeyed_in_triage_and_in_the_middle_of_a_run() {
    let rig = Rig::new("A");
    rig.write("deep", format!("{}!A{}", "(".repeat(20_000), ")".repeat(20_000)));
    let mut campaign = rig.start("-E 1000000 -i deep --json");
    campaign.until("the crash is saved", || !rig.names("out/default/crashes").is_empty());
    assert_eq!(campaign.stop(libc::SIGTERM).exits(1).json()["crashes"], 1);

    rig.write("slow.sh", "cat >started; sleep 900");
    let mut campaign = rig.start("-o slow -t 900000 -- sh slow.sh");
    campaign.until("the run has begun", || rig.path("started").exists());
    assert!(!campaign.stop(libc::SIGTERM).exits(0).stderr.contains("without waiting"));
    assert!(rig.names("slow/default/hangs").is_empty());
}

#[test]
fn a_damaged_folder_is_resumed_and_reported() {
    let rig = Rig::new("A");
    rig.fuzz("-s 1 -E 300").exits(1);
    for file in ["campaign.json", "state.json", "triage/000000.json"] {
        rig.write(&format!("out/default/{file}"), "{\"for");
    }
    let report = rig.run(&["report", "out", "--json"]).exits(0).says("state.json is damaged");
    assert_eq!(report.json()["crashes"], 1);
    rig.fuzz("-s 1 -E 1").exits(1).says("campaign.json is damaged");
    assert_eq!(rig.run(&["report", "out"]).exits(0).stderr, "");
}

#[test]
fn a_narrow_terminal_loses_no_figure_and_the_screen_is_never_cleared() {
    if !have("script") {
        return;
    }
    let (rig, fuzz) = (Rig::new(""), Rig::arguments("-V 1").join(" "));
    let line = format!("TERM=xterm script -qec 'stty cols 50 rows 40; vennfuzz {fuzz}' /dev/null");
    let screen = rig.paste(&line).exits(0).text();
    assert!(screen.contains("% in the target") && screen.contains("runs cut off)"), "{screen}");
    assert!(screen.contains("\x1b[2K") && !screen.contains("\x1b[J"));
}

#[test]
fn families_are_named_as_the_manual_spells_them_and_their_runs_add_up() {
    let rig = Rig::new("A");
    assert!(rig.run(&["fuzz", "--help"]).text().contains("keep the shares that they start with"));
    for (out, spelling) in [("a", "near-miss"), ("b", "near miss")] {
        let flags =
            ["fuzz", "g.yaml", "-o", out, "-s1", "-E3000", "--json", "--no-family", spelling];
        let summary = rig.run(&[&flags[..], &["--", "./target"]].concat()).exits(1).json();
        let families = summary["families"].as_array().unwrap();
        assert!(families.iter().all(|family| family["family"] != "near miss"));
        let runs: u64 = families.iter().map(|family| family["runs"].as_u64().unwrap()).sum();
        assert!(Some(runs) <= summary["executions"].as_u64(), "{summary}");
    }
}
