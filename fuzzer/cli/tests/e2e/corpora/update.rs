//! `corpus --update`, and `conform` on a committed corpus.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::{run, texts};
use crate::common::Scratch;

const SETTINGS: &str = r#"
skip: '[ \n]+'
rules:
  file: "<section+>"
  section: "[ <name> ] <host> <port?> <user?> <option*>"
  host: "host = <name> ;"
  port: "port = <number> ;"
  user: "user = <name> ;"
  option: ["debug ;", "retries = <number> ;", "tags = ( <name*> ) ;"]
  name: {regex: '[a-z]+'}
  number: {regex: '[0-9]+'}
"#;

fn snapshot(scratch: &Scratch) -> BTreeMap<PathBuf, Vec<u8>> {
    let named = ["c", "c/manifest.json"].map(|name| scratch.path(name));
    let files = vennfuzz_engine::files::list(&named).unwrap().into_iter();
    files.map(|path| (path.clone(), std::fs::read(path).unwrap())).collect()
}

#[test]
fn one_more_key_changes_few_files_and_a_second_update_none() {
    for flags in ["-n 40 --invalid 20", "--pack 0 --layout"] {
        let scratch = Scratch::new();
        scratch.write("g.yaml", SETTINGS);
        run(&scratch, &format!("corpus g.yaml -o c -s 1 {flags}"), &[]).exits(0);
        let before = snapshot(&scratch);
        let wider =
            SETTINGS.replace("<user?>", "<zone?> <user?>") + "  zone: \"zone = <name> ;\"\n";
        scratch.write("g.yaml", wider);
        let line = format!("corpus g.yaml -o c --update --json {flags}");
        let manifest = run(&scratch, &line, &[]).exits(0).json();
        assert_eq!(manifest["coverage"]["paths"]["missed"], serde_json::json!([]));
        assert!(texts(&scratch, "c/valid").iter().any(|text| text.contains("zone =")));
        let after = snapshot(&scratch);
        let gone = before.keys().filter(|name| !after.contains_key(*name)).count();
        let changed =
            gone + after.iter().filter(|(name, now)| before.get(*name) != Some(now)).count();
        assert!(5 * changed <= before.len(), "{flags}: {changed} of {}", before.len());
        run(&scratch, "corpus g.yaml -o c --update", &[]).exits(0);
        assert_eq!(snapshot(&scratch), after);
    }
}

#[test]
fn only_its_own_files_are_removed() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", "rules: {s: [a, b, c, d]}");
    run(&scratch, "corpus g.yaml -o c -s 1 --extension txt", &[]).exits(0);
    let edited = texts(&scratch, "c/valid").iter().position(|text| text == "b").unwrap();
    scratch.write(&format!("c/valid/{edited:06}.txt"), "edited");
    scratch.write("c/valid/000004.txt", "mine");
    scratch.write("g.yaml", "rules: {s: [a, x, y, z]}");
    run(&scratch, "corpus g.yaml -o c --update", &[]).exits(0).says("has been changed");
    let mut all = texts(&scratch, "c/valid");
    all.sort();
    assert_eq!(all, ["a", "edited", "mine", "x", "y", "z"]);
    assert!(scratch.path("c/valid/000005.txt").exists());

    let manifest = String::from_utf8(scratch.read("c/manifest.json")).unwrap();
    scratch.write("c/manifest.json", manifest.replace("valid/000005.txt", "valid/../../g.yaml"));
    run(&scratch, "corpus g.yaml -o c --update", &[]).exits(2).says("damaged");
    scratch.write("other/manifest.json", "{}");
    run(&scratch, "corpus g.yaml -o other --update", &[]).exits(2).says("cannot tell");
}

#[test]
fn a_corpus_of_the_first_release_is_updated() {
    let scratch = Scratch::new();
    let manifest = r#"{"version": 1, "vennfuzz": "0.1.0", "seed": 1, "coverage": {"k": 2},
        "valid": [{"file": "valid/000000", "purpose": "cover"}, {"file": "valid/000001", "purpose": "cover"}],
        "invalid": [{"file": "invalid/000000", "from": "valid/000001",
                     "edit": {"kind": "replace character", "at": 0, "removed": "b", "inserted": "q"}}]}"#;
    for (name, text) in [
        ("manifest.json", manifest),
        ("valid/000000", "a"),
        ("valid/000001", "b"),
        ("invalid/000000", "q"),
    ] {
        scratch.write(&format!("c/{name}"), text);
    }
    scratch.write("g.yaml", "rules: {s: [a, c]}");
    let manifest = run(&scratch, "corpus g.yaml -o c --update --json", &[]).exits(0).json();
    assert_eq!(texts(&scratch, "c"), ["q", "a", "c"]);
    assert!(manifest["invalid"][0]["from"].is_null());
}

#[test]
fn committed_files_are_checked_and_known_findings_fail_nothing() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", "rules: {s: {regex: 'a+(b|cc)'}}");
    for (name, text) in [("good", "aab"), ("lacking", "aaacc"), ("bad", "b"), ("lenient", "aab!")] {
        scratch.write(&format!("in/{name}"), text);
    }
    let conform = |flags: &str, regex| {
        run(
            &scratch,
            &format!("conform g.yaml -i in -t 60000 --json {flags} -- grep -qxE"),
            &[regex],
        )
    };
    let report = conform("-o first", "a+b!?").exits(1).json();
    assert_eq!((&report["valid"], &report["invalid"]), (&2.into(), &2.into()));
    assert_eq!(report["groups"][0]["inputs"][0], "in/lacking");
    assert_eq!(texts(&scratch, "first"), ["ab!", "acc"]);
    conform("-o second --known first/rejected", "a+b!?").exits(1);
    let report = conform("-o third --known first", "a+b!?").exits(0).json();
    assert!(
        report["groups"].as_array().unwrap().iter().map(|own| own["known"] == true).eq([true; 2])
    );
    conform("-o fourth --known first", "a+b").exits(0).says("accepted/000000 no longer");
}
