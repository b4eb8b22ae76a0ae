use super::json_lines;
use crate::common::Scratch;

#[test]
fn each_file_gets_a_line() {
    let scratch = Scratch::new();
    scratch.write("in/a", "[1, 2]");
    scratch.write("in/b", "{\n \"é\" 1}");
    scratch.write("in/c", "");
    scratch.write("in/d", b"\"\xff\0");
    let lines = scratch.run(&["parse", "json", "in"]).exits(1).lines();
    assert_eq!(lines[0], "in/a: valid");
    assert!(lines[1].starts_with("in/b:2:6: rejected: expected ") && lines[1].contains("`:`"));
    assert!(lines[2].starts_with("in/c:1:1: ") && lines[3].starts_with("in/d:1:2: "));
    let json = json_lines(&scratch.run(&["parse", "json", "in/a", "in/b", "--json"]).exits(1));
    assert!(json[0]["file"] == "in/a" && json[0]["valid"] == true);
    assert!(json[1]["valid"] == false && json[1]["line"] == 2 && json[1]["column"] == 6);
    scratch.run(&["parse", "json", "missing"]).exits(2).says("missing");
}

#[test]
fn a_tree_shows_the_users_rules() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", "rules:\n  list: '[<item*>]'\n  item: [a, b]\n");
    let ran = scratch.run_with_stdin(&["parse", "g.yaml", "-", "--tree"], "[ab]").exits(0);
    let tree = ["-: valid", "list", "  `[`", "  item", "    `a`", "  item", "    `b`", "  `]`"];
    assert_eq!(ran.lines(), tree);
}

#[test]
fn deep_nesting_gets_an_answer() {
    let (scratch, depth) = (Scratch::new(), 100_000);
    scratch.write("closed", "[".repeat(depth) + &"]".repeat(depth));
    scratch.write("open", "[".repeat(depth));
    scratch.write("deep.lua", format!("x = {}1{}", "(".repeat(depth), ")".repeat(depth)));
    assert!(scratch.run(&["parse", "json", "closed", "--tree"]).exits(0).lines().len() > depth);
    assert!(scratch.run(&["parse", "json", "open"]).exits(1).text().starts_with("open:1:100001:"));
    scratch.run(&["parse", "lua", "deep.lua"]).exits(0);
    scratch
        .run(&["parse", "json", "closed", "--max-parse-items=99"])
        .exits(2)
        .says("--max-parse-items");
}

#[test]
fn with_a_lexer_constraints_are_about_the_generated_spelling() {
    let scratch = Scratch::new();
    scratch.write("f", "x=1 -- while\n");
    let parse = |flag: &str| scratch.run(&["parse", "lua", "f", flag]);
    for flag in ["--match=x = 1", "--avoid=while", "--len=5", "--require=numeral", "--where=name=x"]
    {
        parse(flag).exits(0);
    }
    for flag in ["--avoid=x", "--max-len=4", "--without=numeral", "--where=name=y"] {
        assert!(parse(flag).exits(1).text().starts_with("f: rejected: "));
    }
}

#[test]
fn a_stray_quote_does_not_turn_the_later_ones_inside_out() {
    let (scratch, rows) = (Scratch::new(), "one,two,\"c d\"\n".repeat(200));
    scratch.write("input", format!("\"\n{rows}"));
    let parsed = scratch.run(&["parse", "csv", "input", "--json"]).exits(1).json();
    assert!(parsed["parsed_bytes"].as_u64().unwrap() as usize > rows.len() * 95 / 100, "{parsed}");
}
