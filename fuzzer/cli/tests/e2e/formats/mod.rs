//! Grammar files in other formats, and `convert`.

use crate::common::Scratch;

const LIST: &str = "list = item *(\",\" item)\nitem = %x61-63 / \"(\" list \")\"\n";

fn listed(scratch: &Scratch, args: &[&str]) -> Vec<String> {
    let mut lines = scratch.run(&[&["enumerate"], args].concat()).exits(0).lines();
    lines.sort();
    lines
}

#[test]
fn a_converted_grammar_has_the_constrained_language() {
    let scratch = Scratch::new();
    scratch.write("my é/list.txt", LIST);
    let language = ["my é/list.txt", "--contains", "b", "--avoid", "c", "--max-len", "3"];
    assert_eq!(listed(&scratch, &language), ["(b)", "a,b", "b", "b,a", "b,b"]);
    for format in ["yaml", "tokens", "nautilus", "grammar-mutator"] {
        let converted = scratch.run(&[&["convert", "--to", format], &language[..]].concat());
        scratch.write("converted", converted.exits(0).stdout);
        assert_eq!(listed(&scratch, &["converted"]), listed(&scratch, &language), "{format}");
    }
}

#[test]
fn an_empty_language_is_converted_with_exit_1() {
    let scratch = Scratch::new();
    scratch.write("list", LIST);
    let converted =
        scratch.run(&["convert", "list", "--contains", "z"]).exits(1).says("--contains");
    scratch.write("empty", converted.stdout);
    assert_eq!(scratch.run(&["count", "empty", "--json"]).exits(1).json()["strings"], "0");
}

#[test]
fn a_dictionary_has_the_keywords() {
    let words = Scratch::new().run(&["convert", "lua", "--to", "dict"]).exits(0).lines();
    assert!(words.contains(&"\"elseif\"".to_owned()) && words.contains(&"\"...\"".to_owned()));
}

#[test]
fn a_bad_file_is_exit_2_with_a_caret() {
    let scratch = Scratch::new();
    scratch.write("bad.lark", "start: itme\nitem: \"a\"\n");
    let place = "bad.lark:1:8: there is no rule or terminal named `itme`";
    scratch.run(&["convert", "bad.lark"]).exits(2).says(place).says("\n           ^^^^");
    scratch.run(&["convert", "bad.lark", "--grammar-format", "lrak"]).exits(2).says("`lark`");
}

#[test]
fn sql_constraints_speak_of_keywords_as_written() {
    let flags = ["--contains", "GROUP BY", "--avoid", "DELETE", "--measure", "balanced"];
    let args = [&["sample", "sql", "-n", "50", "-s", "1", "-0"], &flags[..]].concat();
    let text = Scratch::new().run(&args).exits(0).text();
    assert_eq!(text.split_terminator('\0').filter(|sql| sql.contains("GROUP BY")).count(), 50);
    assert!(!text.to_uppercase().contains("DELETE"));
}

#[test]
fn a_lexer_a_folder_of_imports_and_a_gap_are_flags() {
    let scratch = Scratch::new();
    scratch.write("pair.y", "%token BIT\n%%\npair: BIT ',' BIT;\n");
    scratch.write("far/scan.l", "%%\n1 return BIT;\n, return ',';\n");
    scratch.write("far/bits.lark", "BIT: \"0\"\n");
    scratch.write("pair.lark", "start: BIT BIT\n%import bits.BIT\n");
    assert_eq!(listed(&scratch, &["pair.y"]), ["BIT , BIT"]);
    assert_eq!(listed(&scratch, &["pair.y", "--lexer", "far/scan.l", "--gap", ""]), ["1,1"]);
    assert_eq!(listed(&scratch, &["pair.lark", "-I", "far"]), ["00"]);
    scratch.run(&["count", "pair.lark", "-I", "near"]).exits(2).says("no such folder");
}
