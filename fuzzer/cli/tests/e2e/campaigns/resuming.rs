//! Running the same command again, after things have changed or gone wrong.

use std::collections::BTreeMap;

use super::rig::Rig;
use crate::common::checkout;
use crate::targets::fixtures;

#[test]
fn a_campaign_goes_on_where_it_stopped() {
    let rig = Rig::new("A");
    let first = rig.fuzz("-s 1 -E 5000 --json").exits(1).json();
    let (queue, crashes) = (rig.inputs("out/default/queue"), rig.inputs("out/default/crashes"));
    let second = rig.fuzz("-s 1 -E 1 --json").exits(1).says("resuming out/default").json();
    assert!(rig.inputs("out/default/queue").starts_with(&queue));
    assert_eq!(rig.inputs("out/default/crashes"), crashes);
    rig.journal("out/default");
    for figure in ["edges", "executions", "queue", "seconds"] {
        assert!(second[figure].as_f64() >= first[figure].as_f64(), "{figure}: {first} {second}");
    }
    let runs = |summary: &serde_json::Value| -> u64 {
        summary["families"]
            .as_array()
            .unwrap()
            .iter()
            .map(|family| family["runs"].as_u64().unwrap())
            .sum()
    };
    assert!(
        runs(&second) >= runs(&first) && runs(&first) > 1000,
        "the steering forgot: {first} {second}"
    );
}

/// Each `format-1*.json` holds the files of a folder that the first release wrote, and must never change.
fn unpack(rig: &Rig, folder: &str) {
    let files: BTreeMap<String, String> = serde_json::from_str(folder).unwrap();
    files.iter().for_each(|(name, text)| rig.write(&format!("out/{name}"), text));
}

#[test]
fn hangs_of_the_first_release_fail_only_when_asked() {
    let rig = Rig::new("H");
    unpack(&rig, include_str!("format-1-hangs.json"));
    let (hangs, journal) = (rig.inputs("out/default/hangs"), rig.journal("out/default"));
    let report = rig.run(&["report", "out", "--json"]).exits(0).json();
    assert!(report["hangs"] == 3 && report["crashes"] == 0, "{report}");
    assert_eq!(rig.fuzz("-s 1 -E 1 -t 50 --json").exits(0).json()["hangs"], 3);
    let summary = rig.fuzz("-s 1 -E 1 -t 50 --fail-on-hang --json").exits(1).json();
    assert!(summary["faults"][0]["kind"] == "hang" && summary["faults"][0]["reproduces"] == true);
    assert!(rig.inputs("out/default/hangs").starts_with(&hangs));
    assert_eq!(rig.journal("out/default")[..journal.len()], journal);
}

#[test]
fn a_folder_of_the_first_release_opens_whole() {
    let rig = Rig::with("", fixtures::planted());
    rig.write("g.yaml", std::fs::read(checkout("targets/planted/planted.yaml")).unwrap());
    unpack(&rig, include_str!("format-1.json"));
    let (queue, journal) = (rig.inputs("out/default/queue"), rig.journal("out/default"));
    let report = rig.run(&["report", "out", "--json"]).json();
    assert!(queue.len() > 3 && report["queue"] == queue.len() && report["crashes"] == 1);

    let resumed = rig.fuzz("-s 1 -E 1 --json").exits(1);
    assert!(
        !resumed.stderr.contains("warning") && !resumed.stderr.contains("afresh"),
        "{}",
        resumed.stderr
    );
    assert!(rig.inputs("out/default/queue").starts_with(&queue));
    assert_eq!(rig.journal("out/default")[..journal.len()], journal);
    assert_eq!(resumed.json()["faults"][0]["reproduces"], true);
}

#[test]
fn what_a_kill_left_half_done_is_cleared_away() {
    let rig = Rig::new("A");
    rig.fuzz("-s 1 -E 1000").exits(1);
    let journal = [
        rig.read("out/default/steering.jsonl"),
        b"{\"file\":\"queue/id:000999,never\"}\n{\"fi".to_vec(),
    ];
    rig.write("out/default/steering.jsonl", journal.concat());
    rig.write("out/default/queue/.vennfuzz-partial-x", "(ha");
    rig.write("out/default/state.json", "");
    std::fs::remove_dir_all(rig.path("out/default/triage")).unwrap();
    let summary = rig.fuzz("-s 1 -E 1000 --json").exits(1).says("state.json is damaged").json();
    rig.journal("out/default");
    assert!(!rig.path("out/default/queue/.vennfuzz-partial-x").exists());
    assert_eq!(rig.names("out/default/crashes").len(), 1);
    assert_eq!(summary["faults"][0]["reproduces"], true);
}

#[test]
fn ten_thousand_entries_come_back() {
    let rig = Rig::new("");
    rig.fuzz("-s 1 -E 1").exits(0);
    let first = rig.names("out/default/queue").len();
    (first..10_000).for_each(|id| {
        rig.write(&format!("out/default/queue/id:{id:06},added"), format!("({id},ab)"))
    });
    let summary = rig.fuzz("-s 1 -E 100 --json").exits(0).says("with 10000 queue entries").json();
    assert!(summary["executions"].as_u64().unwrap() > 10_000);
    assert!(rig.journal("out/default").len() >= 10_000);
}

#[test]
fn a_changed_grammar_keeps_the_queue() {
    let rig = Rig::new("");
    rig.fuzz("-s 1 -E 1000").exits(0);
    let queue = rig.inputs("out/default/queue");
    rig.write("g.yaml", [b"# only a comment\n", &rig.read("g.yaml")[..]].concat());
    assert!(!rig.fuzz("-s 1 -E 1").exits(0).stderr.contains("changed"));
    rig.write("g.yaml", "rules:\n  marks: ['#', '#<marks>']\n");
    rig.fuzz("+-s 1 -E 1000 --avoid !").exits(0).says("the grammar has changed");
    assert!(
        rig.inputs("out/default/queue").starts_with(&queue)
            && rig.has_input_with("out/default/queue", b'#')
    );
}

#[test]
fn a_folder_from_a_later_release_is_refused_untouched() {
    let rig = Rig::new("");
    rig.fuzz("-s 1 -E 100").exits(0);
    assert_eq!(rig.json("out/default/campaign.json")["format"], 1);
    rig.write("out/default/campaign.json", r#"{"format": 2, "grammar": []}"#);
    let before = rig.read_all("out");
    rig.fuzz("-s 1 -E 100").exits(2).says("has format 2");
    rig.run(&["report", "out"]).exits(2).says("has format 2");
    assert_eq!(rig.read_all("out"), before);
}

#[test]
fn a_running_campaign_keeps_its_folder() {
    let rig = Rig::new("");
    let mut first = rig.start("");
    first.until("it has a queue", || !rig.names("out/default/queue").is_empty());
    rig.fuzz("-E 100").exits(2).says("out/default is in use");
    rig.run(&["report", "out"]).exits(0);
    let summary = first.stop(libc::SIGINT).exits(0).text();
    assert!(
        summary.contains("stopped: interrupted") && summary.contains("executions"),
        "{summary}"
    );
    rig.journal("out/default");
}

/// A limit on the size of files makes writes fail part-way, as a full disk does.
#[test]
fn a_full_disk_ends_the_campaign_and_loses_nothing() {
    if !crate::common::have("prlimit") {
        return;
    }
    let rig = Rig::new("");
    let mut campaign = rig.start("");
    campaign.until("it has a queue", || rig.names("out/default/queue").len() > 3);
    rig.paste(&format!("prlimit --pid {} --fsize=600", campaign.pid())).exits(0);
    // The limit also hits the memory for logging comparisons, if that is made only now.
    campaign.wait().exits(2).says("File too large").says("make room");
    let queue = rig.inputs("out/default/queue");
    assert!(rig.json("out/default/campaign.json").is_object());
    assert!(!rig.fuzz("-E 100").exits(0).stderr.contains("damaged"));
    assert!(rig.inputs("out/default/queue").starts_with(&queue));
    assert!(rig.journal("out/default").iter().all(|line| line["family"] != "unknown"));
}
