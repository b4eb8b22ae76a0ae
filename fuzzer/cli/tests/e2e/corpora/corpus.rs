use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{is_json, run, texts};
use crate::common::Scratch;

fn manifest(scratch: &Scratch, folder: &str) -> Value {
    serde_json::from_slice(&scratch.read(&format!("{folder}/manifest.json"))).unwrap()
}

#[test]
fn inputs_are_distinct_rightly_labelled_and_within_the_constraints() {
    let scratch = Scratch::new();
    run(&scratch, "corpus json -o c -n 150 --invalid 120 --max-len 40 --avoid null -s 3", &[])
        .exits(0);
    let (valid, invalid) = (scratch.read_all("c/valid"), scratch.read_all("c/invalid"));
    assert_eq!((valid.len(), invalid.len()), (150, 120));
    assert!(valid.iter().all(|text| is_json(text)) && !invalid.iter().any(|text| is_json(text)));
    let all: BTreeSet<_> = valid.iter().chain(&invalid).collect();
    assert_eq!(all.len(), 270);
    assert!(all.iter().all(|text| text.len() <= 40 && !text.windows(4).any(|w| w == b"null")));
    assert!(texts(&scratch, "c/valid").concat().contains("9223372036854775808"));

    let manifest = manifest(&scratch, "c");
    assert_eq!((&manifest["version"], &manifest["seed"]), (&json!(1), &json!(3)));
    assert_eq!(manifest["command"][1], "corpus");
    assert_eq!(manifest["coverage"]["alternatives"]["impossible"], json!(["value: \"null\""]));
    let mut replayed = 0;
    for entry in manifest["invalid"].as_array().unwrap() {
        let read = |key: &str| scratch.read(&format!("c/{}", entry[key].as_str().unwrap()));
        let edit = &entry["edit"];
        let (Some(removed), Some(inserted)) = (edit["removed"].as_str(), edit["inserted"].as_str())
        else {
            continue;
        };
        let (mut text, at) = (read("from"), edit["at"].as_u64().unwrap() as usize);
        assert!(text.splice(at..at + removed.len(), inserted.bytes()).eq(removed.bytes()));
        assert_eq!(text, read("file"));
        replayed += 1;
    }
    assert!(replayed > 60);
}

#[test]
fn a_seed_fixes_the_corpus_whatever_the_jobs() {
    let scratch = Scratch::new();
    let [one, two, other] = [("a", "1 -j 1"), ("b", "1 -j 3"), ("c", "2")].map(|(folder, rest)| {
        run(&scratch, &format!("corpus arithmetic -o {folder} -n 60 --invalid 20 -s {rest}"), &[])
            .exits(0);
        ["valid", "invalid"].map(|part| scratch.read_all(&format!("{folder}/{part}")))
    });
    assert!(one == two && one != other);
}

#[test]
fn a_cover_is_small_and_the_parser_confirms_it() {
    let scratch = Scratch::new();
    run(&scratch, "corpus json -o c --cover 3 -s 1", &[]).exits(0);
    let coverage = &manifest(&scratch, "c")["coverage"];
    let goals = |kind: &str| coverage[kind]["feasible"].as_u64().unwrap();
    let parsed =
        run(&scratch, "cmin -i c/valid -o m --grammar json --cover 3 --json", &[]).exits(0).json();
    assert_eq!(parsed["rule_paths"], goals("paths") + goals("alternatives"));
    assert!(scratch.read_all("c/valid").len() <= 10);

    run(&scratch, "corpus lua -o lua --cover 2 -s 1", &[]).exits(0);
    let parsed = run(&scratch, "cmin -i lua/valid -o n --grammar lua --json", &[]).exits(0).json();
    assert_eq!(parsed["set_aside"], json!([]));
}

#[test]
fn impossible_paths_are_listed() {
    let scratch = Scratch::new();
    let ran = run(&scratch, "corpus json -o c --cover 2 --max-len 5 -s 1", &[]).exits(0);
    assert!(ran.text().contains("impossible: member\n"), "{}", ran.text());
    let impossible = manifest(&scratch, "c")["coverage"]["paths"]["impossible"].to_string();
    assert!(impossible.contains("object > members") && !impossible.contains("array > elements"));
}

#[test]
fn what_cannot_be_had_is_a_no() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", "rules: {s: [x, y, z]}");
    run(&scratch, "corpus g.yaml -o few -n 4", &[]).exits(1).says("only 3");
    assert_eq!(scratch.read_all("few/valid").len(), 3);
    run(&scratch, "corpus g.yaml -o tight -n 2 --cover 1", &[]).exits(1).says("-n 3 covers");
    run(&scratch, "corpus g.yaml -o none --contains q", &[]).exits(1);
    assert!(!scratch.path("none").exists());
    run(&scratch, "corpus g.yaml -o few", &[]).exits(2).says("already holds files");
    run(&scratch, "corpus json -o big --cover 9 --max-cover 500", &[]).exits(2).says("--max-cover");
}

#[test]
fn a_post_processor_rewrites_each_file_or_drops_it() {
    let source = "#include <string.h>
        static unsigned char out[99];
        void *afl_custom_init(void *afl, unsigned seed) { return out; }
        size_t afl_custom_post_process(void *data, unsigned char *in, size_t size, unsigned char **to) {
            memcpy(*to = out, in, size), out[size] = '#';
            return *in == 'c' ? 0 : size + 1;
        }";
    let marker =
        crate::targets::fixtures::compiled("marker.so", source, &["gcc", "-shared", "-fPIC"]);
    let (scratch, marker) = (Scratch::new(), super::text(marker));
    let written = |rules: &str, flags: &str| {
        scratch.write("g.yaml", format!("rules: {{s: [{rules}]}}"));
        run(&scratch, &format!("corpus g.yaml -o c {flags} --post-process"), &[&marker])
            .exits(0)
            .says("dropped 1");
        let mut files = super::texts(&scratch, "c/valid");
        files.sort();
        files
    };
    assert_eq!(written("a, b, c", "-s 1"), ["a#", "b#"]);
    let text = manifest(&scratch, "c")["valid"][0]["text"].as_str().unwrap().to_owned();
    assert_eq!(scratch.read("c/valid/000000"), format!("{text}#").as_bytes());
    assert_eq!(written("a, c, d", "--update"), ["a#", "d#"]);
}
