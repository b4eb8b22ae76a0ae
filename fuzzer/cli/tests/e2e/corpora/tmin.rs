use super::{HARNESS, instrumented, is_json, library, run, text};
use crate::common::Scratch;
use crate::targets::fixtures;

fn buried(fault: &str) -> String {
    let mut items = vec![r#"{"key": [1, 22, true], "other": "text"}"#; 120];
    items[77] = fault;
    format!("[{}]", items.join(",\n "))
}

fn shrunk(input: &str, flags: &str, target: &str) -> (String, serde_json::Value) {
    let scratch = Scratch::new();
    scratch.write("in", input);
    let line = format!("tmin json -i in -o out --json -t 60000{flags} --");
    let summary = run(&scratch, &line, &[target]).exits(0).json();
    assert_eq!(scratch.read("in"), input.as_bytes());
    (String::from_utf8(scratch.read("out")).unwrap(), summary)
}

#[test]
fn the_crash_stays_the_same_one_on_every_kind_of_target() {
    let input = buried(r#"{"x": [[[7, "a boom!"]], 8]}"#);
    for target in instrumented().into_iter().chain([text(fixtures::command("corpora", HARNESS))]) {
        // "boom" alone is shorter and aborts too, but elsewhere.
        let (text, summary) = shrunk(&input, "", &target);
        assert_eq!(text, r#"[[["boom"]]]"#, "{target}");
        assert!(summary["executions"].as_u64() < Some(150), "{summary}");
    }
}

#[test]
fn jobs_do_not_change_the_result() {
    let input = buried(r#"{"kaboom": [[[]]], "x": 1}"#);
    assert_eq!(shrunk(&input, " -j 3", &library()).0, shrunk(&input, "", &library()).0);
}

#[test]
fn constraints_hold() {
    let input = buried(r#"{"x": "a boom!"}"#);
    assert_eq!(shrunk(&input, " --require object", &library()).0, r#"{"boom":0}"#);
    assert_eq!(shrunk(&input, " --contains !", &library()).0, r#""boom!""#);
}

#[test]
fn without_a_crash_the_edges_stay() {
    let (text, summary) = shrunk(r#"[1, {"xax": "ycy"}, 2]"#, "", &library());
    assert!(
        is_json(text.as_bytes()) && text.contains('a') && text.contains('c') && text.len() <= 9,
        "{text}"
    );
    assert_eq!(summary["keeps"], "edges");
}

#[test]
fn an_invalid_input_is_shrunk_all_the_same() {
    let (text, summary) = shrunk(&buried("{no boom here"), "", &library());
    assert_eq!((&text[..], &summary["valid"]), ("boom", &false.into()));
}

#[test]
fn wrong_calls_are_refused() {
    let (scratch, target) = (Scratch::new(), library());
    scratch.write("in", "\"boom\"");
    run(&scratch, "tmin json -i in -o ./in --", &[&target]).exits(2).says("the input itself");
    run(&scratch, "tmin json -i in -o no/out --", &[&target]).exits(2).says("cannot write");
    run(&scratch, "tmin json -i in -o out --avoid oo --", &[&target])
        .exits(2)
        .says("breaks the constraints");
    run(&scratch, "tmin json -i absent -o out --", &[&target]).exits(2).says("absent");
    assert!(!scratch.path("out").exists());
}
