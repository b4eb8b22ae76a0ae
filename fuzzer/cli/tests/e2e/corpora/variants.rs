//! Layouts, deep and long inputs, branches of regexes, computed fields and frames.

use serde_json::json;

use super::{is_json, library, run, text, texts};
use crate::common::Scratch;
use crate::targets::fixtures;

const PAIRS: &str = r#"
skip: '[ \t\n]+|#[^\n]*|/\*[^*]*\*/'
rules:
  file: "<pair+>"
  pair: "let <key> = <key> ;"
  key: {regex: '[a-z]+'}
"#;

/// Knows nothing of line breaks or of `#`.
const NARROW: &str = r#"
#include <string.h>
int LLVMFuzzerTestOneInput(const char *data, size_t size) {
    return memchr(data, '\n', size) || memchr(data, '#', size) ? -1 : 0;
}
"#;

#[test]
fn each_kind_of_skipped_text_stands_in_each_place() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", PAIRS);
    run(&scratch, "corpus g.yaml -o c --layout -s 1", &[]).exits(0);
    run(&scratch, "parse g.yaml c", &[]).exits(0);
    let all = texts(&scratch, "c/valid");
    for piece in ["\n", "\t", "#", "/**/"] {
        assert!(all.iter().any(|text| text.starts_with(piece)), "{piece:?}");
        assert!(all.iter().any(|text| text.ends_with(piece)), "{piece:?}");
        assert!(all.iter().any(|text| text.contains(&format!("={piece}"))), "{piece:?}");
    }
    assert!(
        all.iter()
            .any(|text| text.starts_with("let ") && !text.contains(" =") && text.contains('='))
    );
}

#[test]
fn conform_blames_each_kind_of_layout_once() {
    let (scratch, target) = (Scratch::new(), text(fixtures::library("narrow", NARROW)));
    scratch.write("g.yaml", PAIRS);
    let conform = |flags: &str| {
        run(&scratch, &format!("conform g.yaml -n 40 -s 1 -t 60000 {flags} --"), &[&target])
    };
    conform("--invalid 0 -o plain --no-layout").exits(0);
    let summary = conform("--invalid 0 -o out").exits(1).text();
    assert_eq!(scratch.read_all("out/rejected").len(), 2, "{summary}");
    assert!(summary.contains("text `<0x0a>`") && summary.contains("text `#`"), "{summary}");

    // It wants a space after each `=`, and takes any other gap.
    let line = "conform g.yaml -n 10 --invalid 0 -s 1 -t 60000 -o spaced -- grep -zqv =[a-z]";
    assert!(run(&scratch, line, &[]).exits(1).text().contains("a gap between all tokens"));
    assert_eq!(scratch.read_all("spaced/rejected").len(), 1);
}

#[test]
fn conform_stops_at_a_harness_that_never_rejects() {
    let scratch = Scratch::new();
    run(&scratch, "conform json -n 20 -s 1 -t 60000 -o out --", &[&library()])
        .exits(2)
        .says("returning -1");
    assert!(!scratch.path("out").exists());
}

#[test]
fn deep_and_long_inputs_are_valid() {
    let scratch = Scratch::new();
    run(&scratch, "corpus json -o c --deep 100 --long 3000 -s 1", &[]).exits(0);
    let all = texts(&scratch, "c/valid");
    assert!(all.iter().all(|text| is_json(text.as_bytes())));
    let depth = |text: &str, opener: char, closer: char| {
        let steps = text.chars().map(|own| i32::from(own == opener) - i32::from(own == closer));
        steps.fold((0, 0), |(now, most), step| (now + step, most.max(now + step))).1
    };
    assert!(all.iter().any(|text| depth(text, '[', ']') >= 100));
    assert!(all.iter().any(|text| depth(text, '{', '}') >= 100));
    assert!(all.iter().any(|text| text.len() >= 3000 && text.matches(',').count() > 300));
    assert!(all.iter().any(|text| text.bytes().filter(u8::is_ascii_digit).count() >= 3000));
    run(&scratch, "corpus json -o d --deep 4000000000", &[]).exits(2).says("--max-cover");
}

#[test]
fn every_branch_of_a_regex_has_a_file_and_others_just_miss_it() {
    let (scratch, routes) = (Scratch::new(), "/(health|users/[0-9]+|users/[0-9]+/posts| )");
    let line = "corpus uri --start reference -o c --outside 10 -s 1 --json --match";
    let manifest = run(&scratch, line, &[routes]).exits(0).json();
    let branches = &manifest["coverage"]["branches"];
    assert_eq!((&branches["covered"], &branches["missed"]), (&json!(3), &json!([])));
    let matches = |regex: &str, text: &str| {
        regex::Regex::new(&format!("^(?:{regex})$")).unwrap().is_match(text)
    };
    for branch in ["/health", "/users/[0-9]+", "/users/[0-9]+/posts"] {
        assert!(texts(&scratch, "c/valid").iter().any(|text| matches(branch, text)), "{branch}");
    }
    let outside = texts(&scratch, "c/outside");
    assert!(outside.len() == 10 && !outside.iter().any(|text| matches(routes, text)));
    run(&scratch, "parse uri --start reference c/outside", &[]).exits(0);

    run(&scratch, "corpus uri -o d -s 1 --where scheme=ftp|https?|mailto", &[]).exits(0);
    for scheme in ["ftp:", "http:", "https:", "mailto:"] {
        assert!(texts(&scratch, "d/valid").iter().any(|text| text.starts_with(scheme)), "{scheme}");
    }
}

#[test]
fn what_would_take_gigabytes_is_refused() {
    let scratch = Scratch::new();
    run(&scratch, "corpus json -o c -n 100000000", &[]).exits(2).says("--max-inputs");
    run(&scratch, "corpus sql -o c --cover 32", &[]).exits(2).says("--max-cover");
    for levels in [63, 64, 70] {
        let rules: String =
            (0..levels).map(|at| format!("  r{at}: <r{0}><r{0}>\n", at + 1)).collect();
        scratch.write("g.yaml", format!("rules:\n  s: [b, <r0>]\n{rules}  r{levels}: a\n"));
        run(&scratch, "corpus g.yaml -o c", &[]).exits(2).says("--max-cover");
    }
}

const RECORDS: &str = r#"
rules:
  file: "<line+>"
  line: ["let <name>;", "use <used>;", "<size>:<body>;"]
  name: {regex: '[a-z]+'}
  used: {earlier: name}
  size: {length: body}
  body: {regex: '[a-z]*'}
"#;

/// An independent judge of `RECORDS`.
fn has_right_fields(text: &str) -> bool {
    let mut names = Vec::new();
    text.ends_with(';')
        && text.split_terminator(';').all(|line| match line.split_once([' ', ':']) {
            Some((_, rest)) if !rest.bytes().all(|byte| byte.is_ascii_lowercase()) => false,
            Some((size, body)) if line.contains(':') => size == body.len().to_string(),
            Some(("let", name)) => {
                names.push(name);
                !name.is_empty()
            }
            Some(("use", name)) => names.contains(&name),
            _ => false,
        })
}

#[test]
fn computed_fields_hold_in_a_corpus_and_while_shrinking() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", RECORDS);
    let line = "corpus g.yaml -o c -n 40 --invalid 20 --pack 0 -s 1 --json";
    let manifest = run(&scratch, line, &[]).exits(0).json();
    assert_eq!(manifest["coverage"]["paths"]["missed"], json!([]));
    assert!(manifest["invalid"].to_string().contains("wrong field"));
    let valid = texts(&scratch, "c/valid");
    assert!(valid.len() == 40 && valid.iter().all(|text| has_right_fields(text)), "{valid:?}");
    assert!(!texts(&scratch, "c/invalid").iter().any(|text| has_right_fields(text)));

    scratch.write("in", "let abc;3:xyz;12:aaaaboomaaaa;use abc;");
    run(&scratch, "tmin g.yaml -i in -o out -t 60000 --", &[&library()]).exits(0);
    assert_eq!(scratch.read("out"), b"4:boom;");
}

#[test]
fn a_frame_stays_around_the_text_that_is_shrunk() {
    let (scratch, target) = (Scratch::new(), library());
    scratch.write("crash", "XY[1, {\"k\": \"a boom\"}]\0");
    scratch.write("in/0", "XY[1, {\"k\": \"xxcxx\"}]\0");
    let frame = ["--prefix", "[A-Z]{2}", "--suffix", r"\x00", "-t", "60000", "--", &target];
    run(&scratch, "tmin json -i crash -o out", &frame).exits(0);
    assert_eq!(scratch.read("out"), b"XY\"boom\"\0");
    run(&scratch, "cmin -i in -o small --shrink --grammar json", &frame).exits(0);
    let small = scratch.read("small/0");
    assert!(small.starts_with(b"XY") && small.len() < 20 && is_json(&small[2..small.len() - 1]));
    scratch.write("bare", "1");
    run(&scratch, "tmin json -i bare -o out", &frame).exits(2).says("--prefix");
}
