use std::collections::BTreeSet;

use super::{folder, run, sorted};

const MEASURES: [&str; 4] = ["uniform", "balanced", "derivations", "ancestral"];

#[test]
fn every_measure_keeps_every_constraint_and_repeats_with_its_seed() {
    let scratch = &folder();
    for measure in MEASURES {
        let language =
            "sums.yaml --contains [*] --avoid 7 --where number=.{1,2} --min-len 5 --max-len 14";
        let line = format!("sample {language} -n 200 -s 3 --measure {measure}");
        let inputs = run(scratch, &line).exits(0).lines();
        assert_eq!(inputs, run(scratch, &line).lines());
        assert!(inputs.len() == 200 && BTreeSet::from_iter(&inputs).len() > 100, "{measure}");
        run(scratch, &format!("{line} -o {measure}")).exits(0);
        run(scratch, &format!("parse {language} {measure}")).exits(0);
    }
}

#[test]
fn distinct_samples_end_when_the_language_does() {
    let scratch = &folder();
    let all = sorted(scratch, "enumerate brackets.yaml --max-len 12");
    for measure in MEASURES {
        let line = format!("sample brackets.yaml --max-len 12 --distinct -s 1 --measure {measure}");
        assert_eq!(sorted(scratch, &format!("{line} -n {}", all.len())), all, "{measure}");
        let mut given = run(scratch, &format!("{line} -n 500")).exits(1).says("only 196").lines();
        given.sort();
        assert_eq!(given, all, "{measure}");
    }
}

#[test]
fn a_bound_is_chosen_and_printed_and_one_shape_is_pointed_out() {
    let scratch = &folder();
    let ran =
        run(scratch, "sample json -n 20 --hex").exits(0).says("seed: ").says("up to 33 bytes");
    assert!(ran.says("--measure balanced").lines().iter().all(|line| line.len() <= 66));
    assert!(!run(scratch, "sample brackets.yaml").exits(0).stderr.contains("hint"));
    let unary = "sample left.yaml -n 100 --distinct";
    assert_eq!(BTreeSet::from_iter(run(scratch, unary).exits(0).lines()).len(), 100);
}

#[test]
fn a_measure_that_cannot_work_is_refused() {
    let scratch = &folder();
    run(scratch, "sample cyclic.yaml --measure derivations").exits(2).says("infinitely many");
    run(scratch, "sample nests.yaml --len 60 --max-derivative-steps 99 --max-rejection-steps 99")
        .exits(2)
        .says("--measure balanced");
}

#[test]
fn weights_are_learned_from_examples() {
    let scratch = &folder();
    scratch.write("coin.yaml", "rules: {s: [heads, tails]}");
    (0..19).for_each(|n| scratch.write(&format!("examples/{n}"), "heads\n"));
    scratch.write("examples/other", "edge");
    for measure in ["balanced", "ancestral"] {
        let line = format!("sample coin.yaml -n 2000 -s 1 --learn examples --measure {measure}");
        let inputs = run(scratch, &line).exits(0).says("19 of 20").lines();
        let tails = inputs.iter().filter(|input| *input == "tails").count();
        assert!((20..100).contains(&tails), "{measure}: {tails}");
    }
    run(scratch, "sample coin.yaml --learn examples --measure uniform").exits(2).says("--learn");
    run(scratch, "sample sums.yaml --learn examples").exits(2).says("none of the files");
}
