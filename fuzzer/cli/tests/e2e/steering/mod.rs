//! The steering on a real instrumented target, and the constraint flags that every command shares.

use serde_json::Value;

use crate::common::{Scratch, checkout};
use crate::targets::fixtures;

fn fuzz_planted(scratch: &Scratch, out: &str, flags: &[&str]) -> Value {
    let (grammar, target) = (checkout("targets/planted/planted.yaml"), fixtures::planted());
    let mut args = vec!["fuzz", grammar.to_str().unwrap(), "-o", out, "-s", "1", "--json"];
    args.extend(flags.iter().chain(&["--", target.to_str().unwrap()]));
    scratch.run(&args).json()
}

#[test]
fn steering_finds_what_sampling_does_not() {
    let scratch = Scratch::new();
    let steered = fuzz_planted(&scratch, "on", &["-E", "40000"]);
    let sampled = fuzz_planted(&scratch, "off", &["-E", "40000", "--steer", "off"]);
    let count = |summary: &Value, key: &str| match &summary[key] {
        Value::String(digits) => digits.parse().unwrap(),
        number => number.as_u64().unwrap(),
    };
    assert!(count(&steered, "edges") > count(&sampled, "edges"), "{steered}\n{sampled}");
    assert!(count(&steered, "crashes") >= count(&sampled, "crashes") + 6, "{steered}\n{sampled}");
}

#[test]
fn a_recorded_regex_goes_back_into_match() {
    let scratch = Scratch::new();
    fuzz_planted(&scratch, "out", &["-E", "3000"]);
    let grammar = checkout("targets/planted/planted.yaml");
    let journal = String::from_utf8(scratch.read("out/default/steering.jsonl")).unwrap();
    let lines = journal.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let drawn: Vec<Value> = lines.filter(|line| line["regex"].is_string()).collect();
    assert!(drawn.len() > 50);
    for line in drawn.iter().step_by(drawn.len() / 25) {
        let file = format!("out/default/{}", line["file"].as_str().unwrap());
        let regex = line["regex"].as_str().unwrap();
        let dfa = vennfuzz_language::automata::regex::matching(regex, &Default::default()).unwrap();
        assert!(dfa.accepts(&scratch.read(&file)), "{line}");
        scratch.run(&["parse", grammar.to_str().unwrap(), &file]).exits(0);
    }
}

#[test]
fn an_empty_intersection_names_only_the_constraints_that_empty_it() {
    let sample = |flags: &[&str]| {
        Scratch::new().run(&[&["sample", "arithmetic", "-s", "1"], flags].concat()).exits(1)
    };
    let alone =
        sample(&["--contains", "1", "--match", "[#]+", "--max-len", "9"]).says("--match '[#]+'");
    assert!(!alone.stderr.contains("--contains") && !alone.stderr.contains("--max-len"));
    let pair = sample(&["--contains", "7", "--avoid", "[5-9]", "--avoid", "0"]);
    assert!(!pair.says("--contains 7 and --avoid '[5-9]' together").stderr.contains("--avoid 0"));
    sample(&["--contains", r"\(", "--len", "2"]).says(r"--contains '\(' and --len 2 together");
}

#[test]
fn a_bad_or_huge_regex_names_its_flag() {
    let scratch = Scratch::new();
    scratch
        .run(&["sample", "json", "--avoid", "a(b"])
        .exits(2)
        .says("--avoid 'a(b'")
        .says("     ^");
    scratch.run(&["sample", "json", "--match", "[ab]*a[ab]{40}"]).exits(2).says("--max-dfa-states");
    scratch.run(&["sample", "json", "--require", "valeu"]).exits(2).says("did you mean `value`");
}
