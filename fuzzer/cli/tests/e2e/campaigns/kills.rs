//! `kill -9` leaves no process and no shared memory behind, and loses nothing.

use std::fs;
use std::path::PathBuf;

use super::rig::{MOODS, Rig, library, send, wait_until};
use crate::common::have;
use crate::targets::fixtures;

/// The parent of a process that is alive, which a zombie is not.
fn parent_of(pid: i32) -> Option<i32> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let mut fields = stat.rsplit_once(')')?.1.split_whitespace();
    fields.next().filter(|state| *state != "Z")?;
    fields.next()?.parse().ok()
}

fn children_of(parent: i32) -> Vec<i32> {
    let pids = fs::read_dir("/proc")
        .unwrap()
        .flatten()
        .filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    pids.filter(|&pid| parent_of(pid) == Some(parent)).collect()
}

fn family_of(root: i32) -> Vec<i32> {
    let (mut family, mut next) = (vec![root], 0);
    while next < family.len() {
        family.extend(children_of(family[next]));
        next += 1;
    }
    family
}

/// How many System V segments that these processes made are still there.
fn segments_of(pids: &[i32]) -> usize {
    let table = fs::read_to_string("/proc/sysvipc/shm").unwrap_or_default();
    let creators = table.lines().filter_map(|row| row.split_whitespace().nth(4)?.parse().ok());
    creators.filter(|creator| pids.contains(creator)).count()
}

fn survives_kills(target: PathBuf, flags: &str) {
    let rig = Rig::with("A", target);
    let saved = || [rig.inputs("out/default/queue"), rig.inputs("out/default/crashes")];
    // First in the midst of the early finds, then once the steering has something to remember.
    for wait_for_checkpoint in [false, true] {
        let before = saved();
        let mut campaign = rig.start(flags);
        campaign.until("it is under way", || match wait_for_checkpoint {
            true => runs_remembered(&rig) > 0 && !saved()[1].is_empty(),
            false => !saved()[0].is_empty(),
        });
        let family = family_of(campaign.pid());
        assert_eq!(campaign.stop(libc::SIGKILL).code, None);
        wait_until("its processes are gone", || family.iter().all(|&pid| parent_of(pid).is_none()));
        wait_until("its shared memory is gone", || segments_of(&family) == 0);
        assert!(saved()[0].starts_with(&before[0]) && saved()[1].starts_with(&before[1]));
    }
    let (before, runs) = (saved(), runs_remembered(&rig));
    rig.fuzz(&format!("-E 2 {flags}")).exits(1).says("resuming");
    assert!(saved()[0].starts_with(&before[0]) && runs_remembered(&rig) >= runs);
    assert_eq!(saved()[1], before[1]);
    assert!(rig.journal("out/default").iter().all(|line| line["family"] != "unknown"));
}

fn runs_remembered(rig: &Rig) -> u64 {
    let state = fs::read(rig.path("out/default/state.json")).unwrap_or_default();
    let state: serde_json::Value = serde_json::from_slice(&state).unwrap_or_default();
    state["status"]["families"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|family| family["runs"].as_u64())
        .sum()
}

#[test]
fn a_campaign_of_two_jobs_on_a_library_survives_kills() {
    survives_kills(library(), "--jobs 2");
}

#[test]
fn a_campaign_on_an_afl_binary_survives_kills() {
    if have("afl-clang-fast") {
        survives_kills(fixtures::afl("moods", MOODS), "");
    }
}

#[test]
fn a_campaign_on_a_command_survives_kills() {
    survives_kills(fixtures::command("moods", MOODS), "");
}

#[test]
fn the_other_jobs_go_on_when_one_is_killed() {
    let rig = Rig::new("");
    let mut campaign = rig.start("--jobs 2");
    campaign.until("both have a queue", || {
        ["default", "default_2"]
            .iter()
            .all(|job| !rig.names(&format!("out/{job}/queue")).is_empty())
    });
    let stats = String::from_utf8(rig.read("out/default_2/fuzzer_stats")).unwrap();
    let job = children_of(campaign.pid())
        .into_iter()
        .find(|pid| stats.contains(&format!("fuzzer_pid        : {pid}\n")));
    send(job.unwrap(), libc::SIGKILL);
    campaign.until_it_says("job default_2 was killed");
    let runs = runs_remembered(&rig);
    campaign.until("the other has done more", || runs_remembered(&rig) > runs);
    assert!(campaign.stop(libc::SIGTERM).exits(0).text().contains("stopped: interrupted"));
}
