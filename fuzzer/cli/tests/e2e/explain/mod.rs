//! `explain`, on real targets. What it prints is given back to `sample`, `replay` and `fuzz`.

use std::path::Path;
use std::process::Stdio;

use serde_json::Value;

use crate::campaigns::rig::{send, wait_until};
use crate::common::{Ran, Scratch, checkout, have};
use crate::targets::fixtures;

const CALLS: &str = r#"
rules:
  call: <name>(<number>)
  name: {regex: "[a-z]+"}
  number: {regex: "0|[1-9][0-9]*"}
"#;

/// A harness that aborts, always at one place, if `condition` holds of `data` and `size`.
fn harness(condition: &str) -> String {
    format!(
        "#define _GNU_SOURCE\n#include <stdint.h>\n#include <stdlib.h>\n#include <string.h>\n#include <unistd.h>\n\
         static int coin(void) {{ uint8_t byte; return !getentropy(&byte, 1) && byte % 2; }}\n\
         #define HAS(word) memmem(data, size, word, sizeof word - 1)\n\
         int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {{ if ({condition}) abort(); return 0; }}\n"
    )
}

fn run(scratch: &Scratch, words: &[&str], target: &Path) -> Ran {
    scratch.run(&[words, &["--", target.to_str().unwrap()]].concat())
}

fn explain(scratch: &Scratch, grammar: &str, flags: &[&str], target: &Path) -> Value {
    run(
        scratch,
        &[&["explain", grammar, "-s", "1", "-V", "3000", "--json"], flags].concat(),
        target,
    )
    .exits(0)
    .json()
}

fn planted(fault: &str) -> [String; 2] {
    ["planted.yaml".to_owned(), format!("crashes/{fault}")]
        .map(|own| checkout(&format!("targets/planted/{own}")).display().to_string())
}

#[test]
fn planted_faults_get_patterns_and_regexes_that_other_commands_take() {
    let (scratch, target) = (Scratch::new(), fixtures::planted());
    for (fault, pattern) in [
        ("word", "… frobnicate ( <items?> ) …"),
        ("word-by-bytes", r#"… <string: "open sesame…"> …"#),
        ("define-then-use", "let <name #1: 6+ bytes> = <expression> ;"),
        ("layout", r"… <name> <#…\n> ( <items?> ) …"),
        ("word-and-near-miss", "option strict = <number: 1..> ;"),
    ] {
        let [grammar, file] = planted(fault);
        let found = explain(&scratch, &grammar, &["-i", &file], &target);
        assert!(found["pattern"].as_str().unwrap().contains(pattern), "{found}");
        assert!(found["trials"] == 100 && found["reproduced"].as_u64() >= Some(90), "{found}");
        assert!(found["flaky"] == false && found["regex_exact"] == false, "{found}");

        let (regex, avoid) = (found["regex"].as_str().unwrap(), found["avoid"].as_str().unwrap());
        let over = if found["regex_in_grammar"] == true { &grammar } else { "any" };
        scratch
            .run(&[
                "sample",
                over,
                "--match",
                regex,
                "-n",
                "100",
                "--distinct",
                "-s",
                "2",
                "-o",
                fault,
            ])
            .exits(0);
        let replayed = run(&scratch, &["replay", "--json", fault], &target).json();
        let is_same = |own: &&Value| own["place"] == found["crashes"][0]["place"];
        assert!(
            replayed["results"].as_array().unwrap().iter().filter(is_same).count() >= 90,
            "{found}"
        );
        let avoid = regex::bytes::Regex::new(avoid).unwrap();
        assert!(scratch.read_all(fault).iter().all(|text| avoid.is_match(text)), "{found}");
    }
}

#[test]
fn a_campaign_is_explained_by_cause_and_goes_on_past_them() {
    let (scratch, target) = (
        Scratch::new(),
        fixtures::library("two-causes", &harness(r#"HAS("(0)") || HAS("boom(")"#)),
    );
    scratch.write("calls.yaml", CALLS);
    for (name, text) in
        [("a", "f(0)"), ("b", "boom(12)"), ("c", "other(0)"), ("d", "boom(7)"), ("fine", "f(1)")]
    {
        scratch.write(&format!("heap/{name}"), text);
    }
    let found = explain(&scratch, "calls.yaml", &["-i", "heap", "-o", "known"], &target);
    let [zero, boom] = &found["causes"].as_array().unwrap()[..] else { panic!("{found}") };
    assert_eq!(
        (&zero["pattern"], &zero["files"]),
        (&"<name>(0)".into(), &vec!["heap/a", "heap/c"].into())
    );
    assert_eq!(
        (&boom["pattern"], &boom["files"]),
        (&"<name: …boom>(<number>)".into(), &vec!["heap/b", "heap/d"].into())
    );
    assert_eq!(
        (&found["not_crashing"], scratch.read_all("known").len()),
        (&vec!["heap/fine"].into(), 2)
    );
    assert_eq!(found["causes"], explain(&scratch, "calls.yaml", &["-i", "heap", "-o", "known2", "-j", "3"], &target)["causes"].to_string().replace("known2", "known").parse::<Value>().unwrap());

    let fuzz = ["fuzz", "calls.yaml", "-s", "1", "-E", "3000", "-o"];
    run(&scratch, &[&fuzz[..], &["out"]].concat(), &target).exits(1);
    assert!(
        scratch
            .run(&["report", "out"])
            .exits(0)
            .text()
            .contains("vennfuzz explain calls.yaml -i out")
    );
    explain(&scratch, "calls.yaml", &["-i", "out"], &target);
    assert!(scratch.run(&["report", "out"]).exits(0).text().contains("): <name>(0)"));
    assert!(
        String::from_utf8(scratch.read("out/report.html")).unwrap().contains("&lt;name&gt;(0)")
    );
    let [zero, boom] = [zero, boom].map(|cause| cause["avoid"].as_str().unwrap());
    run(&scratch, &[&fuzz[..], &["past", "--avoid", zero, "--avoid", boom]].concat(), &target)
        .exits(0);
}

#[test]
fn a_flaky_crash_is_said_to_be() {
    let (scratch, target) =
        (Scratch::new(), fixtures::library("coin", &harness(r#"HAS("(0)") && coin()"#)));
    scratch.write("calls.yaml", CALLS);
    scratch.write("crash", "name(0)");
    let found = explain(
        &scratch,
        "calls.yaml",
        &["-i", "crash", "--tries", "16", "--trials", "20"],
        &target,
    );
    assert!(
        found["pattern"] == "<name>(0)" && found["flaky"] == true && found["tries"] == 16,
        "{found}"
    );
}

#[test]
fn frames_and_computed_fields_stay_right_for_a_plain_command() {
    let condition = "size > 3 && data[0] == 'v' && data[1] == size - 3 && data[size - 1] == '!'";
    let (scratch, target) = (Scratch::new(), fixtures::command("sized", &harness(condition)));
    scratch.write("g.yaml", "rules:\n  record: <size><body><end>\n  size: {length: body, as: u8}\n  body: {regex: '[a-z]+'}\n  end: ['.', '!']\n");
    scratch.write("crash", "v\x05hello!");
    let found = explain(&scratch, "g.yaml", &["-i", "crash", "--prefix", "[uv]"], &target);
    assert!(found["pattern"] == "<size><body>!" && found["prefix"] == "v", "{found}");
    assert!(found["reproduced"] == 100 && found["regex_reproduced"].as_u64() > Some(50), "{found}");
}

#[test]
fn what_does_not_crash_is_exit_2_and_a_search_that_is_cut_short_says_so() {
    let (scratch, target, [grammar, file]) = (Scratch::new(), fixtures::planted(), planted("word"));
    scratch.write("heap/fine", "print 1;");
    let explain =
        |flags: &[&str]| run(&scratch, &[&["explain", &grammar], flags].concat(), &target);
    explain(&["-i", "heap/fine"]).exits(2).says("does not crash");
    explain(&["-i", "heap"]).exits(2).says("no file in heap crashes");
    explain(&["-i", "nosuch"]).exits(2).says("nosuch");
    explain(&["-i", &file, "--avoid", "frob"]).exits(2).says("breaks the constraints");
    explain(&["-i", &file, "-o", "heap"]).exits(2);
    let cut =
        explain(&["-i", &file, "-V", "0", "--json"]).exits(0).says("stopped at its limit").json();
    assert!(cut["finished"] == false && cut["trials"] == 0, "{cut}");
}

#[test]
fn an_antlr_grammar_and_an_afl_build_do_as_well() {
    if !have("afl-clang-fast") {
        return;
    }
    let (scratch, target) = (Scratch::new(), fixtures::afl("by-zero", &harness(r#"HAS("BY 0")"#)));
    scratch.write(
        "Q.g4",
        "grammar Q;\nquery: 'SELECT' expr 'FROM' NAME ('GROUP' 'BY' NUMBER)? EOF;\n\
         expr: NAME | NUMBER | '(' expr '+' expr ')';\nNAME: [a-z]+;\nNUMBER: '0' | [1-9][0-9]*;\nWS: ' ' -> skip;\n",
    );
    scratch.write("crash", "SELECT (a + 12) FROM people GROUP BY 0");
    let found = explain(&scratch, "Q.g4", &["-i", "crash", "--trials", "30"], &target);
    assert_eq!(found["pattern"], "SELECT <expr> FROM <NAME> GROUP BY 0");
    assert!(found["reproduced"] == 30 && found["regex_reproduced"] == 30, "{found}");
}

#[test]
fn ctrl_c_leaves_the_best_so_far() {
    // Each run leaves a mark, and takes long enough for the signal to come early in the search.
    let scratch = Scratch::new();
    scratch.write("calls.yaml", CALLS);
    scratch.write("crash", "name(0)");
    scratch.write("runs", "");
    let script = "echo >> runs; sleep 0.05; if grep -q '(0)'; then kill -ABRT $$; fi";
    let words =
        ["explain", "calls.yaml", "-i", "crash", "-V", "3000", "--json", "--", "sh", "-c", script];
    let child =
        scratch.command(&words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    wait_until("the search is under way", || scratch.read("runs").len() > 20);
    send(child.id() as i32, libc::SIGINT);
    let found = Ran::from(child.wait_with_output().unwrap()).exits(0).says("best so far").json();
    assert!(
        found["finished"] == false && found["pattern"].as_str().unwrap().ends_with("(0)"),
        "{found}"
    );
}
