//! The report of what a campaign never reaches.

use super::run;
use crate::common::Scratch;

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
