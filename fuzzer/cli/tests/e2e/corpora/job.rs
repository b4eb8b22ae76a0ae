//! The CI job of the manual over four commits of a parser, and the report of what it never reaches.

use super::run;
use crate::common::{PROGRAM, Ran, Scratch, checkout};

/// A file that the manual's page gives.
fn from_manual(name: &str) -> String {
    let page = std::fs::read_to_string(checkout("docs/minimising.md")).unwrap();
    let block = page.split_once(&format!(" file={name}\n")).unwrap().1;
    block.split_once("```").unwrap().0.to_owned()
}

#[test]
fn the_job_fails_passes_passes_and_fails_in_its_replay() {
    let (scratch, buggy) = (Scratch::new(), from_manual("lists.c"));
    scratch.write("list.yaml", from_manual("list.yaml"));
    scratch.write("ci.sh", from_manual("ci.sh").replace("-V 60", "-E 3000 -s 1"));
    scratch.write("corpus/first", "[1]");
    let commit = |parser: &str| {
        scratch.write("lists.c", parser);
        let script = r#"PATH="$(dirname "$0"):$PATH" bash ci.sh"#;
        let mut bash = std::process::Command::new("bash");
        Ran::from(
            bash.args(["-c", script, PROGRAM]).current_dir(scratch.path("")).output().unwrap(),
        )
    };
    commit(&buggy).exits(1);
    scratch.write("known/deep-nil", &scratch.read_all("out/default/crashes")[0]);
    // The fault stays known although its line has moved.
    assert!(commit(&format!("\n\n{buggy}")).exits(0).text().contains("known"));

    std::fs::remove_file(scratch.path("known/deep-nil")).unwrap();
    commit(&buggy.replace("abort()", "depth = 2")).exits(0);

    std::fs::remove_dir_all(scratch.path("out")).unwrap();
    assert!(commit(&buggy).exits(1).text().contains("corpus/deep-nil: crash"));
    assert!(!scratch.path("out").exists());
}

#[test]
fn the_report_names_functions_never_entered_and_rules_never_used() {
    let scratch = Scratch::new();
    let harness = "#include <stddef.h>\nvolatile int sink;\n\
        static void hexadecimal(const char *at, size_t n) { while (n--) if (*at++ > '9') sink++; }\n\
        int LLVMFuzzerTestOneInput(const char *data, size_t size) {\n\
            if (size && data[0] == 'x') hexadecimal(data, size);\n    return 0;\n}";
    scratch.write("h.c", harness);
    scratch.write("g.yaml", "rules: {s: [<decimal>, <hex>], decimal: {regex: '[0-9]+'}, hex: x1}");
    run(&scratch, "build h.c -o h.so", &[]).exits(0);
    run(&scratch, "fuzz g.yaml -o out -E 200 -s 1 --valid-only --avoid x -- ./h.so", &[]).exits(0);
    let report = run(&scratch, "report out --json", &[]).exits(0).json();
    assert_eq!(report["never_entered"][0]["name"], "hexadecimal");
    assert_eq!(report["unused_rules"], serde_json::json!(["hex"]));
    assert!(String::from_utf8(scratch.read("out/report.html")).unwrap().contains("hexadecimal"));

    std::fs::rename(scratch.path("h.so"), scratch.path("moved.so")).unwrap();
    assert!(!run(&scratch, "report out", &[]).exits(0).text().contains("hexadecimal"));
    assert!(run(&scratch, "report out -- ./moved.so", &[]).exits(0).text().contains("hexadecimal"));
}

#[test]
fn the_report_prints_no_escape_from_a_folders_name() {
    let scratch = Scratch::new();
    run(
        &scratch,
        "fuzz json -o a\x1b[2Jb -E 20 -s 1 --valid-only -t 60000 --",
        &[&super::library()],
    );
    let printed = run(&scratch, "report a\x1b[2Jb", &[]).exits(0).text();
    assert!(printed.contains("wrote") && !printed.contains('\x1b'), "{printed}");
}
