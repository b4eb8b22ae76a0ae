use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use serde_json::json;

use super::{instrumented, is_json, library, run, texts};
use crate::common::Scratch;

fn with_files(contents: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    contents.iter().enumerate().for_each(|(at, text)| scratch.write(&format!("in/{at}"), text));
    scratch
}

fn edges(scratch: &Scratch, folder: &str, target: &str) -> u64 {
    run(scratch, "replay --json -t 60000", &[folder, "--", target]).exits(0).json()["edges"]
        .as_u64()
        .unwrap()
}

#[test]
fn the_fewest_files_and_then_the_fewest_bytes_are_kept() {
    for target in instrumented() {
        // Taking the richest file first leads to three, and so does the smallest for each edge.
        let scratch = with_files(&["abde", "abc     ", "abc ", "def ", "c", "f", "abc "]);
        let line = "cmin -i in -o out -j 2 -t 60000 --json --";
        let summary = run(&scratch, line, &[&target]).exits(0).json();
        assert_eq!(texts(&scratch, "out"), ["abc ", "def "]);
        assert_eq!(summary["proved_fewest_bytes"], true);
        assert_eq!(summary["flaky_edges"], json!([]));
        assert_eq!(edges(&scratch, "out", &target), edges(&scratch, "in", &target));
    }
}

#[test]
fn faulty_files_are_set_aside_and_odd_ones_are_fine() {
    let scratch = with_files(&["", "boom", "wait"]);
    scratch.write("in/x/same name", "a");
    scratch.write("in/y/same name", "b");
    std::fs::write(scratch.path("in").join(OsStr::from_bytes(b"-\n\xff*")), "c").unwrap();
    let before = scratch.read_all("in");
    let ran =
        run(&scratch, "cmin -i in -o out -t 2000 --set-aside aside --", &[&library()]).exits(0);
    assert!(ran.text().contains("set aside in/1: crash") && ran.text().contains("in/2: hang"));
    let mut kept = texts(&scratch, "out");
    kept.sort();
    assert_eq!(kept, ["a", "b", "c"]);
    assert_eq!(texts(&scratch, "aside"), ["boom", "wait"]);
    assert_eq!(scratch.read_all("in"), before);
    run(&scratch, "cmin -i in -o in/out --", &[&library()]).exits(2).says("within the input");
    run(&scratch, "cmin -i in -o out --", &[&library()]).exits(2).says("already holds files");
    run(&scratch, "cmin -i in -o other", &[]).exits(2);
}

#[test]
fn edges_that_come_and_go_are_reported() {
    let scratch = with_files(&["toss a", "b"]);
    let ran = run(&scratch, "cmin -i in -o out -t 60000 --json --", &[&library()])
        .exits(0)
        .says("flaky edge");
    assert_ne!(ran.json()["flaky_edges"], json!([]));
    assert_eq!(texts(&scratch, "out"), ["toss a", "b"]);
}

#[test]
fn a_grammar_adds_its_rule_paths() {
    let scratch = with_files(&["[1]", "[2]", "{}", "1", "[1"]);
    run(&scratch, "cmin -i in -o edges -t 60000 --", &[&library()]).exits(0);
    assert_eq!(texts(&scratch, "edges"), ["1"]);
    run(&scratch, "cmin -i in -o both -t 60000 --grammar json --", &[&library()]).exits(0);
    let ran = run(&scratch, "cmin -i in -o rules --grammar json", &[]).exits(0);
    assert!(ran.text().contains("in/4: not in the grammar"));
    assert!(["both", "rules"].iter().all(|folder| texts(&scratch, folder) == ["[1]", "{}"]));
}

#[test]
fn shrinking_keeps_the_union_and_valid_files_valid() {
    let files =
        [r#"[1, 22, {"xxaxx": ["yyyby", 333]}, 4444]"#, r#"{"zzz": {"zzczz": [[5], [66, 777]]}}"#];
    let (scratch, target) = (with_files(&files), library());
    let [plain, valid, parallel] =
        [("a", ""), ("b", " --grammar json"), ("c", " --grammar json -j 2")].map(|(out, flags)| {
            run(&scratch, &format!("cmin -i in -o {out} --shrink -t 60000{flags} --"), &[&target])
                .exits(0);
            assert_eq!(edges(&scratch, out, &target), edges(&scratch, "in", &target));
            texts(&scratch, out)
        });
    assert_eq!(plain, ["ab", "c"]);
    for texts in [valid, parallel] {
        assert!(texts.iter().all(|text| is_json(text.as_bytes())));
        assert!(2 * texts.concat().len() < files.concat().len(), "{texts:?}");
    }
}

#[test]
fn an_interrupted_run_leaves_nothing() {
    let scratch = with_files(&["a"]);
    let args = ["cmin", "-i", "in", "-o", "out", "-t", "600000", "--", "sh", "-c"];
    let script = format!("echo > {}; sleep 600", scratch.path("started").display());
    let mut child = scratch.command(&args).arg(script).spawn().unwrap();
    while !scratch.path("started").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2);
}

#[test]
fn files_that_the_target_cannot_tell_apart_are_warned_of() {
    for (contents, is_doubted) in [(["1", "22", "[3]"], true), (["a", "b", "1"], false)] {
        let ran =
            run(&with_files(&contents), "cmin -i in -o out -t 60000 --", &[&library()]).exits(0);
        assert_eq!(ran.stderr.contains("check that the parser is instrumented"), is_doubted);
    }
}
