//! Mistakes get a clear message at once, and nothing is written or overwritten.

use super::rig::Rig;
use crate::targets::fixtures;

#[test]
fn a_bad_call_leaves_no_folder() {
    let rig = Rig::new("");
    rig.write("plain.c", "int LLVMFuzzerTestOneInput(const char *data, long size) { return 0; }");
    rig.paste("cc -shared -fPIC plain.c -o plain.so").exits(0);
    let calls = [
        ("--match (", 2, "--match"),
        ("--contains @", 1, "--contains @"),
        ("--max-len 0", 1, "--max-len"),
        ("--match (a|b)*a(a|b){30}", 2, "raise the limit"),
        ("--require numbr", 2, "did you mean `number`"),
        ("-i nowhere", 2, "nowhere"),
        ("-x nowhere", 2, "nowhere"),
        ("--post-process ./nowhere.so", 2, "nowhere.so"),
        ("--no-family hoel", 2, "hole"),
        ("-S ../up", 2, "letters, digits"),
        ("--jobs 0", 2, "--jobs"),
        ("-E 9 -- ./nowhere", 2, "nowhere"),
        ("-E 9 -- ./plain.so", 2, "vennfuzz build"),
    ];
    for (flags, code, words) in calls {
        rig.fuzz(flags).exits(code).says(words);
        assert!(!rig.path("out").exists(), "{flags}");
    }
    rig.write("g.yaml", "rules:\n  list: <lsit>\n");
    rig.fuzz("").exits(2).says("g.yaml:2").says("lsit");
    std::fs::remove_file(rig.path("g.yaml")).unwrap();
    rig.fuzz("").exits(2).says("g.yaml");
    assert!(!rig.path("out").exists());
}

#[test]
fn someone_elses_files_are_left_alone() {
    let rig = Rig::new("");
    rig.write("out/default/fuzzer_stats", "precious");
    rig.fuzz("-E 9").exits(2).says("out/default holds files that are not a vennfuzz campaign's");
    assert_eq!(rig.read_all("out"), [b"precious"]);
    rig.fuzz("-E 9 -o g.yaml").exits(2).says("cannot use g.yaml");
    rig.fuzz("-E 9 -S beside").exits(0);
    assert_eq!(rig.read_all("out/default"), [b"precious"]);
}

#[test]
fn a_target_that_never_finishes_is_refused() {
    let source = "#include <stdlib.h>\nstatic volatile int sink;
        int LLVMFuzzerTestOneInput(const char *data, size_t size) { if (!sink) abort(); return 0; }";
    let rig = Rig::with("", fixtures::library("always-aborts", source));
    for flags in ["+-s 1", "-s 1 -o unprobed"] {
        rig.fuzz(&format!("{flags} -E 1000")).exits(2).says("crashes on every input");
    }
    rig.fuzz("-o slow -s 1 -E 1000 -t 20 -- sleep 600").exits(2).says("hangs on every input");
}

#[test]
fn constraints_may_ask_for_nothing_but_crashes() {
    Rig::new("A").fuzz("-s 1 -E 100 --contains !A").exits(1).says("every input so far has crashed");
}

#[test]
fn report_needs_a_campaign() {
    let rig = Rig::new("");
    rig.run(&["report", "nowhere"]).exits(2).says("nowhere is not a folder");
    rig.run(&["report", "."]).exits(2).says("holds no vennfuzz campaign");
}
