use super::{folder, run, sorted};

#[test]
fn strings_and_derivations_are_told_apart() {
    let scratch = &folder();
    for (language, strings, derivations) in [
        ("sums.yaml --len 20", "13852776656672050170100", "13852776656672050170100"),
        ("sums.yaml --match [(]+[135]+[)]+ --max-len 7", "405", "405"),
        ("sums.yaml --len 3 --where number=[12]", "18", "18"),
        ("sums.yaml", "infinite", "infinite"),
        ("pairs.yaml", "676", "677"),
        ("pairs.yaml --require letter", "676", "676"),
        ("pairs.yaml --without letter", "1", "1"),
        ("brackets.yaml --len 40", "6564120420", "3236724317174"),
        ("cyclic.yaml", "2", "infinite"),
    ] {
        let count = run(scratch, &format!("count {language} --json")).exits(0).json();
        let found = (&count["strings"], &count["derivations"], &count["exact"]);
        assert_eq!(found, (&strings.into(), &derivations.into(), &true.into()), "{language}");
    }
    let table = run(scratch, "count sums.yaml --max-len 3").exits(0).text();
    assert!(table.contains("strings:     1520") && table.contains("     3  1410"), "{table}");
}

#[test]
fn an_empty_language_is_an_answer() {
    let scratch = &folder();
    let count =
        run(scratch, "count sums.yaml --match [a-z]+ --json").exits(1).says("--match").json();
    assert_eq!((&count["strings"], &count["exact"]), (&"0".into(), &true.into()));
    for command in ["count", "enumerate", "sample", "check", "intersect"] {
        run(scratch, &format!("{command} brackets.yaml --len 7")).exits(1).says("len");
    }
    run(scratch, "count brackets.yaml --len 1000001").exits(1);
}

#[test]
fn an_estimate_says_so_and_holds_the_exact_count() {
    let scratch = &folder();
    let count = |flags| {
        run(scratch, &format!("count nests.yaml --len 16 --json -s 1{flags}")).exits(0).json()
    };
    let number = |value: &serde_json::Value| value.as_str().unwrap().parse::<u128>().unwrap();
    let (exact, estimate) =
        (count(""), count(" --max-derivative-steps 100 --max-rejection-steps 500000"));
    assert_eq!((&exact["route"], &estimate["exact"]), (&"determinized".into(), &false.into()));
    assert!(
        (number(&estimate["low"])..=number(&estimate["high"])).contains(&number(&exact["strings"]))
    );
}

#[test]
fn explosions_name_their_flag() {
    let scratch = &folder();
    run(scratch, "count sums.yaml --len 1000000").exits(2).says("--max-count-");
    run(scratch, "sample sums.yaml --len 1000000").exits(2).says("--max-count-").says("balanced");
    run(scratch, "intersect sums.yaml --len 10000000").exits(2).says("--max-product");
    run(scratch, "dfa --match [ab]*a[ab]{40} --max-dfa-states 5000")
        .exits(2)
        .says("--max-dfa-states");
    run(scratch, "normalize sums.yaml --form greibach --max-normal-size 9")
        .exits(2)
        .says("--max-normal-size");
}

#[test]
fn machines_can_share_out_a_listing() {
    let scratch = &folder();
    for (language, discards) in [
        ("sums.yaml --max-len 3", false),
        ("nests.yaml --max-len 4", false),
        ("nests.yaml --len 16 --max-derivative-steps 3000", true),
    ] {
        let list = |flags| run(scratch, &format!("enumerate {language} {flags}")).exits(0);
        let (whole, part) = (list("--limit 1200").lines(), list("--skip 1000 --limit 200"));
        assert_eq!(part.lines(), whole[1000..], "{language}");
        assert_eq!(part.stderr.contains("discarded"), discards, "{language}");
    }
    let far = run(scratch, &format!("enumerate sums.yaml --skip 1{} --limit 1", "0".repeat(50)));
    assert!(far.exits(0).text().len() > 40);
}

#[test]
fn a_listing_has_each_string_once_and_can_be_rewritten() {
    let scratch = &folder();
    assert_eq!(
        run(scratch, "enumerate left.yaml --max-len 7").lines(),
        ["b", "eca", "ecdca", "ecdcdca"]
    );
    assert_eq!(
        sorted(scratch, "enumerate brackets.yaml --len 6"),
        ["((()))", "(()())", "(())()", "()(())", "()()()"]
    );
    assert_eq!(sorted(scratch, "enumerate cyclic.yaml --transform (a:x)|(b:y)"), ["x", "y"]);
    run(scratch, "enumerate cyclic.yaml --transform a:x").exits(2).says("rejects `b`");
}

#[test]
fn check_reports_useless_rules_and_a_shortest_ambiguity() {
    let scratch = &folder();
    let report = run(scratch, "check brackets.yaml --json").exits(0).json();
    assert_eq!((&report["rules"], &report["shortest"]), (&1.into(), &"()".into()));
    assert_eq!(report["ambiguity"]["input"], "()()()");
    assert_ne!(report["ambiguity"]["parses"][0], report["ambiguity"]["parses"][1]);
    for unambiguous in ["sums.yaml", "json", "arithmetic"] {
        let report = run(scratch, &format!("check {unambiguous} --json")).exits(0).json();
        assert_eq!(
            (&report["ambiguous"], &report["warnings"]),
            (&false.into(), &serde_json::json!([]))
        );
    }
    scratch.write("useless.yaml", "rules: {s: [a, <loop>], loop: b<loop>, lost: c}");
    let text = run(scratch, "check useless.yaml").exits(0).text();
    assert!(
        text.contains("unreachable from `s`: `lost`") && text.contains("no string: `loop`"),
        "{text}"
    );
}
