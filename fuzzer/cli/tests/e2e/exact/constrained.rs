//! Balanced samples under constraints, as a user asks for them.

use std::collections::BTreeSet;
use std::process::Command;

use super::{folder, run};
use crate::common::{Ran, Scratch, checkout, have};

/// Runs `sample` under the balanced measure, for inputs that may hold any byte but NUL.
fn balanced(scratch: &Scratch, args: &[&str]) -> (Vec<String>, Ran) {
    let ran = scratch.run(&[&["sample", "--measure", "balanced", "-s", "1", "-0"], args].concat());
    (ran.text().split_terminator('\0').map(str::to_owned).collect(), ran.exits(0))
}

#[test]
fn a_pinned_rule_keeps_its_share_and_its_branches_are_even() {
    let scratch = &folder();
    let writes = |args: &[&str]| {
        let inputs = balanced(scratch, &[&["sql", "-n", "500"], args].concat()).0;
        inputs
            .iter()
            .filter(|input| input.contains(" INTO ") || input.contains("DELETE FROM"))
            .count()
    };
    let (before, after) = (writes(&[]), writes(&["--where", "table_name=users"]));
    assert!(before > 100 && before.abs_diff(after) < before / 4, "{before} {after}");

    let inputs =
        balanced(scratch, &["uri", "-n", "1000", "--where", "scheme=ftp|http|https|mailto"]).0;
    for scheme in ["ftp:", "http:", "https:", "mailto:"] {
        let count = inputs.iter().filter(|input| input.starts_with(scheme)).count();
        assert!((200..300).contains(&count), "{scheme} {count}");
    }
}

#[test]
fn a_range_is_counted_and_a_rule_that_cannot_match_is_explained() {
    let scratch = &folder();
    let ports = "uri --match a://b:[0-9]* --range port_number=80..1079";
    assert_eq!(run(scratch, &format!("count {ports} --json")).exits(0).json()["strings"], "1000");
    run(scratch, "count uri --range port_number=9..1").exits(2).says("lower bound");
    run(scratch, "sample uri --require port --where port=[0-9]+")
        .exits(1)
        .says("`port` derives texts such as `:");
    run(scratch, "sample uri --measure balanced --where port=[0-9]+")
        .exits(0)
        .says("no input uses the rule `port`");
    run(scratch, "sample json --len 3").exits(0).says("ignores the grammar's weights");
    assert!(!run(scratch, "sample pairs.yaml").exits(0).stderr.contains("weights"));
}

#[test]
fn many_contains_and_long_inputs_are_valid() {
    let scratch = &folder();
    let words = ["SELECT", "JOIN", "GROUP BY", "HAVING", "UNION", "INSERT"];
    let many =
        [vec!["sql", "-n", "40", "--distinct"], words.map(|word| ["--contains", word]).concat()];
    let mut inputs = balanced(scratch, &many.concat()).0;
    assert_eq!(BTreeSet::from_iter(&inputs).len(), 40);
    assert!(inputs.iter().all(|input| words.iter().all(|word| input.contains(word))));
    run(scratch, "sample sql --measure balanced -s 1 -n 2 --len 20000 -o long").exits(0);
    assert!(scratch.read_all("long").iter().all(|input| input.len() == 20_000));
    inputs.retain(|input| !input.contains(char::REPLACEMENT_CHARACTER));
    inputs.iter().enumerate().for_each(|(n, input)| scratch.write(&format!("long/many{n}"), input));
    run(scratch, "parse sql long").exits(0);
}

#[test]
fn a_rule_of_one_lexeme_grows_to_any_length() {
    let scratch = &folder();
    scratch.write("g.yaml", "rules: {s: 'x<name>', name: <word>, word: {regex: '[a-z]+'}}");
    assert_eq!(balanced(scratch, &["g.yaml", "-n", "1", "--len", "300000"]).0[0].len(), 300_000);
}

#[test]
fn sqlite_compiles_the_samples_of_the_recipe() {
    const COMPILE: &str = "import sqlite3
db = sqlite3.connect(':memory:')
db.executescript('create table users(id, name); create table orders(id, user_id, total);')
for query in open('queries', encoding='utf-8', newline='').read().split('\\0')[:-1]:
    try:
        db.execute('explain ' + query)
        print(ascii(query))
    except sqlite3.Error:
        pass";
    if !have("python3") {
        return;
    }
    let (scratch, page) =
        (&folder(), std::fs::read_to_string(checkout("docs/languages.md")).unwrap());
    let recipe = page.split_once("file=shop.yaml").unwrap().1.split_once("```").unwrap().0;
    scratch.write("shop.yaml", recipe);
    scratch
        .write("queries", balanced(scratch, &["shop.yaml", "-n", "1000", "--distinct"]).1.text());
    let python =
        Command::new("python3").args(["-c", COMPILE]).current_dir(scratch.path("")).output();
    let compiled = Ran::from(python.unwrap()).exits(0).lines();
    assert!(compiled.len() >= 900, "{}", compiled.len());
    for part in ["JOIN", "( SELECT", "GROUP BY"] {
        assert!(compiled.iter().filter(|query| query.contains(part)).count() > 100, "{part}");
    }
}
