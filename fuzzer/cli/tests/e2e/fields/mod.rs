//! Computed fields, from the command line.

mod kept;

use std::collections::BTreeSet;

use crate::common::{Ran, Scratch, checkout, have};

const GRAMMAR: &str = r#"
rules:
  records: <record*>
  record: <size><body>
  size: {length: body, as: u16be}
  body: {regex: '(?s-u).*'}
  word: <size2><letters>
  size2: {length: letters, as: u8}
  letters: {regex: '[a-z]*'}
  text: "<width>:<letters>"
  width: {length: letters, as: hex}
  element: '\<<open>><element*>\</<close>>'
  open: {regex: '[a-z]+'}
  close: {same: open}
  box: {sequence: [{length: box, as: u8}, <body>]}
  boxes: <box+>
"#;

fn run(scratch: &Scratch, line: &str) -> Ran {
    scratch.run(&line.split(' ').collect::<Vec<_>>())
}

fn with_grammar() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("g.yaml", GRAMMAR);
    scratch
}

#[test]
fn parse_names_the_wrong_field_and_its_right_value() {
    let scratch = with_grammar();
    let parse = |start: &str, input: &[u8]| {
        scratch.write("input", input);
        run(&scratch, &format!("parse g.yaml --start {start} input"))
    };
    parse("text", b"A:abcdefghij").exits(0);
    parse("boxes", b"\x03ab\x01\x02c").exits(0);
    for (start, input, words) in [
        ("text", &b"4:abc"[..], "`width` is 4, but should be 3"),
        ("element", b"<a><b></c></a>", "`close` is `c`, but should be `b`"),
        ("records", b"\0\x01a\0\x09bc", "`size` is 9, but should be 2"),
    ] {
        let ran = parse(start, input).exits(1);
        assert!((ran.text() + &ran.stderr).contains(words), "{}{}", ran.text(), ran.stderr);
    }
}

#[test]
fn lengths_steer_the_parse_of_a_megabyte() {
    let scratch = with_grammar();
    scratch.write("input", [&b"\x01\x00"[..], &[0; 256]].concat().repeat(4000));
    run(&scratch, "parse g.yaml input --max-field-steps 20000000").exits(0);
}

#[test]
fn a_long_input_with_a_wrong_length_is_explained_in_few_steps() {
    let scratch = Scratch::new();
    let rules = "{s: <r+>, r: <n><body><sum>, n: {length: body, as: u32be}, \
                 body: {regex: '(?s-u).*'}, sum: {crc32: body, as: u32be}}";
    scratch.write("g.yaml", format!("rules: {rules}"));
    // The CRC-32 of 1,000 `x`s.
    let record = [&1000u32.to_be_bytes()[..], &[b'x'; 1000], &0x3b41c9e6u32.to_be_bytes()].concat();
    let mut input = record.repeat(300);
    input[3] += 1;
    scratch.write("input", input);
    let ran = run(&scratch, "parse g.yaml input --max-field-steps 30000000").exits(1);
    assert!(ran.text().contains("is 1001, but should be 1000"), "{}", ran.text());
}

#[test]
fn counts_stay_exact_where_they_can_and_say_so_where_not() {
    let scratch = with_grammar();
    let count =
        |flags: &str| run(&scratch, &format!("count g.yaml --json --seed 1 {flags}")).json();
    let words = count("--start word --max-len 20");
    let all: u128 = (0..20).map(|length| 26u128.pow(length)).sum();
    assert_eq!((&words["strings"], &words["exact"]), (&all.to_string().into(), &true.into()));
    assert_eq!(count("--start element --max-len 9")["strings"], (26 + 26 * 26).to_string());
    run(&scratch, "sample g.yaml --start element --seed 1").exits(0).says("not uniform");
    let uniform = run(&scratch, "sample g.yaml --start word --hex --seed 1").exits(0);
    assert!(!uniform.stderr.contains("not uniform"), "{}", uniform.stderr);
}

#[test]
fn constraints_hold_on_the_final_bytes() {
    let sample = "sample g.yaml --start text --measure balanced --seed 1 -n 20";
    for line in run(&with_grammar(), &format!("{sample} --where width=2[a-f]")).exits(0).lines() {
        let (width, letters) = line.split_once(':').unwrap();
        assert!(usize::from_str_radix(width, 16) == Ok(letters.len()) && letters.len() >= 0x2a);
    }
}

#[test]
fn a_language_that_the_fields_leave_empty_is_reported() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", "rules: {s: '<key{3}>', key: {unique: name}, name: [a, b]}");
    for command in
        ["count", "enumerate", "sample", "sample --measure balanced --max-field-waste 1000"]
    {
        run(&scratch, &format!("{command} g.yaml")).exits(1).says("the language is empty");
    }
}

#[test]
fn a_long_order_has_each_key_once() {
    let scratch = Scratch::new();
    let keys: Vec<String> = (0..20).map(|n| format!("k{n}")).collect();
    let rules: String = keys.iter().map(|key| format!("  {key}: {key}\n")).collect();
    let list = keys.join(", ");
    scratch
        .write("g.yaml", format!("rules:\n  s: {{any_order: [{list}?], between: ','}}\n{rules}"));
    scratch.write("copy.yaml", run(&scratch, "convert g.yaml").exits(0).stdout);
    let lines = run(&scratch, "sample copy.yaml -n 30 --distinct --seed 1").exits(0).lines();
    for line in &lines {
        let found: BTreeSet<&str> = line.split(',').collect();
        assert_eq!(found.len(), line.split(',').count());
        assert!(keys[..19].iter().all(|key| found.contains(key.as_str())), "{line}");
    }
    run_parse(&scratch, &lines[0]).exits(0);
    run_parse(&scratch, &lines[0].replace("k7", "k8")).exits(1);
}

fn run_parse(scratch: &Scratch, input: &str) -> Ran {
    scratch.write("input", input);
    run(scratch, "parse g.yaml input")
}

#[test]
fn fields_extend_a_grammar_with_a_lexer() {
    let scratch = Scratch::new();
    let base = "grammar P; block: '{' stat* '}'; stat: 'let' decl | 'use' ref | block;\n\
                decl: name; ref: name; name: ID; ID: [a-z]+; WS: ' '+ -> skip;";
    scratch.write("P.g4", base);
    let fields = "{decl: {unique: name, within: block}, ref: {earlier: decl, within: block}}";
    scratch.write("g.yaml", format!("extends: P.g4\nrules: {fields}"));
    run_parse(&scratch, "{let  a {let a let b use b} use a}").exits(0);
    run_parse(&scratch, "{let a {let b} use b}").exits(1);
    run_parse(&scratch, "{let a let a}").exits(1);
    let sample = "sample g.yaml --measure balanced --require ref -n 20 --seed 1 -o out";
    run(&scratch, sample).exits(0);
    run(&scratch, "parse g.yaml out").exits(0);
}

#[test]
fn no_command_drops_fields_silently() {
    let scratch = with_grammar();
    for command in [
        "intersect",
        "normalize --form chomsky",
        "convert --to nautilus",
        "convert --avoid x",
        "dfa --regular",
    ] {
        run(&scratch, &format!("{command} g.yaml --start text"))
            .exits(0)
            .says("`width` are not kept");
    }
}

#[test]
fn samples_can_be_post_processed() {
    if !have("cc") {
        return;
    }
    let scratch = Scratch::new();
    let mut cc = std::process::Command::new("cc");
    cc.args(["-shared", "-fPIC", "-o"]).arg(scratch.path("fix.so"));
    assert!(cc.arg(checkout("targets/png/fix_checksums.c")).status().unwrap().success());
    let sample = "sample png --measure balanced -n 3 --seed 1";
    run(&scratch, &format!("{sample} -o zeros")).exits(0);
    run(&scratch, &format!("{sample} -o fixed --post-process fix.so")).exits(0);
    run(&scratch, "parse png_file --start any_file zeros").exits(1);
    run(&scratch, "parse png_file --start any_file fixed").exits(0);
}
