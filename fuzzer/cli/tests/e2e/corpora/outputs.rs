//! No command replaces a file of the user's, or takes its own records for inputs.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

use super::{library, run, texts};
use crate::common::Scratch;

#[test]
fn a_folder_is_judged_by_where_its_path_leads() {
    let (scratch, target) = (Scratch::new(), library());
    for name in ["in/a", "manifest.json", "report.json", "000000"] {
        scratch.write(name, "[\"a\", 1]");
    }
    symlink("in/new", scratch.path("dangling")).unwrap();
    for (line, refusal) in [
        ("cmin -i in -o nosuch/../in --shrink --", "already holds files"),
        ("cmin -i in -o nosuch/../in/new --", "within the input"),
        ("cmin -i in -o dangling --", "within the input"),
        ("cmin -i in -o out --set-aside nosuch/../out --", "must be apart"),
        ("conform json -o nosuch/.. --", "already holds files"),
    ] {
        run(&scratch, line, &[&target]).exits(2).says(refusal);
    }
    for line in ["corpus json -o nosuch/..", "sample json -o nosuch/.."] {
        run(&scratch, line, &[]).exits(2).says("already holds files");
    }
    assert_eq!(texts(&scratch, ""), ["[\"a\", 1]"; 4]);
    assert!(!scratch.path("nosuch").exists());
}

#[test]
fn tmin_spares_what_it_reads_and_keeps_modes_and_links() {
    let scratch = Scratch::new();
    let grammar = "rules: {s: {regex: '[a-z]+'}}";
    scratch.write("g.yaml", grammar);
    scratch.write("in", "kaboom");
    fs::copy(library(), scratch.path("h.so")).unwrap();
    fs::copy(library(), scratch.path("other.so")).unwrap();
    fs::hard_link(scratch.path("in"), scratch.path("twin")).unwrap();
    for (name, mode) in [("frozen", 0o444), ("private", 0o600), ("options", 0o644)] {
        scratch.write(name, "old");
        fs::set_permissions(scratch.path(name), Permissions::from_mode(mode)).unwrap();
    }
    symlink("private", scratch.path("link")).unwrap();
    let tmin = |output: &str| {
        let line = format!("tmin g.yaml -i in -o {output} -t 60000 -- ./h.so --with=options");
        run(&scratch, &line, &[])
    };
    for (output, refusal) in [
        ("h.so", "the target"),
        ("options", "the target"),
        ("other.so", "a program"),
        ("nosuch/../g.yaml", "the grammar"),
        ("twin", "the input itself"),
        ("frozen", "read-only"),
    ] {
        let before = scratch.read(output.rsplit('/').next().unwrap());
        tmin(output).exits(2).says(refusal);
        assert_eq!(scratch.read(output.rsplit('/').next().unwrap()), before);
    }
    tmin("link").exits(0);
    assert!(scratch.path("link").is_symlink());
    assert_eq!(scratch.read("private"), b"boom");
    assert_eq!(scratch.path("private").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn records_and_bad_files_are_not_inputs() {
    let (scratch, target) = (Scratch::new(), library());
    scratch.write("g.yaml", "rules: {s: [a, c]}");
    run(&scratch, "corpus g.yaml -o made", &[]).exits(0);
    run(&scratch, "fuzz g.yaml -o fuzzed -E 50 -s 1 --valid-only -t 60000 --", &[&target]).exits(0);
    run(&scratch, "report fuzzed", &[]).exits(0);
    for folder in ["made", "fuzzed"] {
        let line = format!("cmin -i {folder} -o {folder}-small -t 60000 --");
        run(&scratch, &line, &[&target]).exits(0);
        let mut kept = texts(&scratch, &format!("{folder}-small"));
        kept.sort();
        assert_eq!(kept, ["a", "c"]);
    }
    scratch.write("own/manifest.json", r#"{"version": 1, "name": "f"}"#);
    symlink("nowhere", scratch.path("own/dangling")).unwrap();
    symlink("loop", scratch.path("own/loop")).unwrap();
    run(&scratch, "cmin -i own -o small -t 60000 --", &[&target]).exits(0).says("own/dangling");
    assert!(scratch.path("small/manifest.json").exists());
    run(&scratch, "parse json own", &[]).exits(0).says("own/loop");
}
