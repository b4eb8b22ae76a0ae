use super::{folder, run, sorted};

#[test]
fn an_intersection_loads_again_with_the_same_language() {
    let scratch = &folder();
    for language in [
        "sums.yaml --match [(]+[135]+[)]+",
        "sums.yaml --min-len 3 --where digit=[12] --avoid [*/]",
        "brackets.yaml --min-len 3 --max-len 4",
        "json --contains : --avoid [^\\x22:{}a1]",
    ] {
        for format in ["yaml", "tokens"] {
            scratch.write(
                "again",
                run(scratch, &format!("intersect {language} --to {format}")).exits(0).stdout,
            );
            let expected = sorted(scratch, &format!("enumerate {language} --max-len 7"));
            assert!(!expected.is_empty());
            assert_eq!(sorted(scratch, "enumerate again --max-len 7"), expected, "{language}");
        }
    }
}

#[test]
fn normal_forms_keep_their_shape_and_language_in_the_file() {
    let scratch = &folder();
    scratch.write("lexemes.yaml", "rules: {s: [<s><n>, '', (<s>)], n: {regex: '1(23)*|é'}}");
    for grammar in ["left.yaml", "lexemes.yaml"] {
        let expected = sorted(scratch, &format!("enumerate {grammar} --max-len 7"));
        for form in ["chomsky", "greibach", "no-left-recursion"] {
            let line = format!("normalize {grammar} --form {form}");
            for format in ["yaml", "tokens"] {
                scratch.write(
                    "normal",
                    run(scratch, &format!("{line} --to {format}")).exits(0).stdout,
                );
                assert_eq!(sorted(scratch, "enumerate normal --max-len 7"), expected, "{line}");
            }
            let rules = run(scratch, &format!("{line} --to tokens")).json();
            for (name, alternatives) in rules.as_object().unwrap() {
                for alternative in alternatives.as_array().unwrap() {
                    let symbols =
                        alternative.as_array().unwrap().iter().map(|s| s.as_str().unwrap());
                    let is_rule: Vec<bool> =
                        symbols.map(|symbol| rules.get(symbol).is_some()).collect();
                    let fits = match (form, &is_rule[..]) {
                        (_, []) => name == "<start>",
                        ("chomsky", shape) => shape == [false] || shape == [true, true],
                        ("greibach", [first, rest @ ..]) => !first && !rest.contains(&false),
                        _ => alternative[0] != **name,
                    };
                    assert!(fits, "{line}: {name} -> {alternative}");
                }
            }
        }
    }
}

#[test]
fn automata_are_minimal_in_each_notation() {
    let scratch = &folder();
    let states = |flags: &str| {
        run(scratch, &format!("dfa {flags} --json")).exits(0).json()["states"].clone()
    };
    assert_eq!(states("--match [ab]*a[ab]{9}"), 1024);
    assert_eq!(states("--match a* --min-len 2 --max-len 4"), 5);
    // Nondeterministic and partial, with two rules alike.
    scratch.write("nfa.yaml", "rules: {s: [a<s>, b<s>, a<t>, a<u>], t: b, u: b}");
    assert_eq!(states("--regular nfa.yaml"), 3);
    scratch.write("minimal.yaml", run(scratch, "dfa --regular nfa.yaml --to yaml").exits(0).stdout);
    let table = run(scratch, "dfa --regular minimal.yaml").exits(0).text();
    assert_eq!(table, run(scratch, "dfa --match [ab]*ab").text());
    assert!(table.contains("q2     yes      a -> q1  b -> q0"), "{table}");
    let dot = run(scratch, "dfa --match \" --dot").exits(0).text();
    assert!(
        dot.contains(r#"q0 -> q1 [label="[\"]"]"#) && dot.contains("q1 [shape=doublecircle]"),
        "{dot}"
    );
    run(scratch, "dfa --regular brackets.yaml").exits(2).says("`s` recurses");
    run(scratch, "dfa --require s").exits(2).says("--regular");
    assert_eq!(run(scratch, "dfa --match a --avoid a --json").exits(1).json()["states"], 0);
}
