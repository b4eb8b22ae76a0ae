use super::{is_json, run, text, texts};
use crate::common::{Scratch, have};
use crate::targets::fixtures;

const LISTS: &str = r#"
rules:
  list: ["()", "(<item><more*>)"]
  more: ",<item>"
  item: [<list>, {regex: "[0-9]+"}, "nil"]
"#;

/// A parser of LISTS that forgets `nil`, allows a comma at the end, and knows `inf`.
const PARSER: &str = r#"
#include <stddef.h>
#include <stdint.h>
#include <string.h>
static const uint8_t *at, *end;
static int eat(const char *word) {
    size_t len = strlen(word);
    return (size_t)(end - at) >= len && !memcmp(at, word, len) && (at += len);
}
static int list(void) {
    if (!eat("(")) return 0;
    while (!eat(")")) {
        const uint8_t *start = at;
        while (at < end && *at >= '0' && *at <= '9') at++;
        if (at == start && !eat("inf") && !list()) return 0;
        if (!eat(",")) return eat(")");
    }
    return 1;
}
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    at = data, end = data + size;
    return list() && at == end ? 0 : -1;
}
"#;

#[test]
fn each_fault_is_one_small_finding() {
    let scratch = Scratch::new();
    scratch.write("lists.yaml", LISTS);
    scratch.write("words", "\"inf\"\n");
    let targets =
        [fixtures::library("lists", PARSER), fixtures::command("lists", PARSER)].map(text);
    for (out, target) in ["a", "b"].iter().zip(targets) {
        let line =
            format!("conform lists.yaml -n 200 -x words -s 1 -t 60000 -j 2 --json -o {out} --");
        let report = run(&scratch, &line, &[&target]).exits(1).json();
        assert_eq!(texts(&scratch, &format!("{out}/rejected")), ["(nil)"]);
        let accepted = texts(&scratch, &format!("{out}/accepted"));
        assert!(accepted.contains(&"(inf)".to_owned()), "{accepted:?}");
        assert!(
            accepted.iter().any(|text| text.len() <= 5 && text.ends_with(",)")),
            "{accepted:?}"
        );
        assert!(accepted.len() <= 3 && report["rejected"].as_u64() > Some(10), "{report:#}");
    }
}

/// It refuses a key that is set twice, with one complaint for each way to do so, and port 0.
const SETTINGS: &str = r#"
#include <stdint.h>
#include <stdio.h>
#include <string.h>
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char kinds[128] = {0};
    for (const uint8_t *at = data; at < data + size; at = memchr(at, ';', data + size - at), at = at ? at + 1 : data + size) {
        int is_section = *at == '[', name = at[is_section] & 127;
        if (kinds[name]) return fputs(is_section ? "cannot declare again" : kinds[name] == 1 ? "duplicate key" : "names a section", stderr), 1;
        kinds[name] = 1 + is_section;
        if (!is_section && at[2] == ':' && at[3] == '0') return fputs("bad port", stderr), 1;
    }
    return 0;
}
"#;

#[test]
fn a_name_that_is_defined_twice_is_one_cause_whatever_the_complaint() {
    let scratch = Scratch::new();
    let grammar = "
rules:
  file: <entry+>
  entry: ['[<name>];', '<name>=<value>;']
  name: {regex: '[a-d]'}
  value: [{regex: '[a-z]+'}, {regex: ':[0-2]'}]";
    scratch.write("g.yaml", grammar);
    let target = text(fixtures::command("settings", SETTINGS));
    let line = "conform g.yaml -n 80 --invalid 0 -s 1 -t 60000 --json -o out --";
    let report = run(&scratch, line, &[&target]).exits(1).json();
    let groups = report["groups"].as_array().unwrap();
    assert_eq!(groups.len(), 2, "{report:#}");
    assert!(groups[0]["text"].as_str().unwrap().ends_with("=:0;"), "{report:#}");
    assert!(groups[1]["reason"].as_str().unwrap().contains("occurs twice"), "{report:#}");
}

#[test]
fn a_faithful_parser_has_no_findings() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", "rules: {s: [{regex: 'a(b|cd)*'}]}");
    let line = "conform g.yaml -n 30 -s 1 -t 60000 -o out --match [a-e]+ -- grep -qxE a(b|cd)*";
    run(&scratch, line, &[]).exits(0);
    assert!(scratch.read_all("out").is_empty() && scratch.path("out/report.json").exists());
}

#[test]
fn pythons_json_accepts_nan() {
    if !have("python3") {
        return;
    }
    let scratch = Scratch::new();
    let line = "conform json -n 8 --invalid 12 -s 1 -t 60000 -o out -- python3 -Sc";
    run(&scratch, line, &["import json, sys; json.loads(sys.stdin.buffer.read().decode())"])
        .exits(1);
    assert!(texts(&scratch, "out/accepted").contains(&"NaN".to_owned()));
    assert!(!scratch.read_all("out/accepted").iter().any(|text| is_json(text)));
    assert!(scratch.read_all("out/rejected").is_empty());
}
