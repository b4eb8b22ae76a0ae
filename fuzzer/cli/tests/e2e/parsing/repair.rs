use super::{BRACKETS, json_lines, sorted};
use crate::common::{Ran, Scratch, have};

fn repair(grammar: &str, input: impl AsRef<[u8]>, flags: &[&str]) -> Ran {
    let scratch = Scratch::new();
    scratch.write("brackets", BRACKETS);
    scratch.run_with_stdin(&[&["repair", grammar, "-"], flags].concat(), input)
}

#[test]
fn brackets() {
    repair("brackets", ")(", &["--distance=1"]).exits(1).says("no repair within 1 edit");
    assert_eq!(repair("brackets", ")(", &[]).exits(0).says("2 repairs").lines(), ["()", "()()"]);
    assert_eq!(sorted(repair("brackets", "(()", &["--all"]).lines()), ["(())", "()", "()()"]);
    assert_eq!(repair("brackets", "(()", &["--avoid=\\(\\(", "--min-len=3"]).lines(), ["()()"]);
    assert_eq!(repair("brackets", "", &[]).lines(), ["()"]);
    let json = json_lines(&repair("brackets", "()", &["--json"]));
    assert!(json.len() == 1 && json[0]["text"] == "()" && json[0]["distance"] == 0);
    repair("brackets", "(", &["--match=x"]).exits(1);
}

#[test]
fn repairs_are_counted_and_sampled() {
    let all = repair("brackets", "(()(", &["-d3", "--all"]).lines();
    let count = repair("brackets", "(()(", &["-d3", "--count", "--json"]).exits(0).json();
    assert_eq!(count["repairs"], all.len().to_string());
    assert_eq!(count["exact"], true);
    let sample = || repair("brackets", "(()(", &["-d3", "--sample=300", "--seed=1"]).lines();
    assert_eq!(sample(), sample());
    let mut drawn = sorted(sample());
    drawn.dedup();
    assert_eq!(drawn, sorted(all));
}

#[test]
fn a_wide_class_does_not_flood_the_page() {
    let ran = repair("json", b"[\"a\xffb\"]", &[]).exits(0).says("shown of 11120");
    assert!(ran.lines().contains(&"[\"ab\"]".to_owned()) && ran.lines().len() < 5);
}

#[test]
fn a_long_file_keeps_all_but_its_error() {
    let whole = format!("[{}0]", "{\"key\": [1.5, null]},\n".repeat(500));
    let broken = whole[..5000].to_owned() + &whole[5000..].replacen(':', "", 1);
    let page = json_lines(&repair("json", broken, &["--json"]));
    assert!(page.len() == 3 && page.iter().any(|line| line["text"] == whole));
}

#[test]
fn lua_is_repaired_by_tokens_in_its_own_layout() {
    let broken = "if ready(x) -- check\n  go(1,2)\nend\n";
    let json = json_lines(&repair("lua", broken, &["--json", "--all"]).exits(0));
    let meant = "if ready(x) then -- check\n  go(1,2)\nend\n";
    assert!(json.iter().any(|line| line["text"] == meant && line["distance"] == 1), "{json:?}");
    let page = repair("lua", "x = y +", &["--contains=42"]).lines();
    assert!(page.contains(&"x = y + 42".to_owned()) && page.iter().all(|text| text.contains("42")));
}

#[test]
fn learned_weights_change_the_order() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", "rules:\n  s: [{text: ab, weight: 9}, ac]\n");
    scratch.write("broken", "a");
    (0..20).for_each(|n| scratch.write(&format!("examples/{n}"), "ac"));
    assert_eq!(scratch.run(&["repair", "g.yaml", "broken"]).lines(), ["ab", "ac"]);
    assert_eq!(
        scratch.run(&["repair", "g.yaml", "broken", "--learn=examples"]).lines(),
        ["ac", "ab"]
    );
}

#[test]
fn a_terminal_shows_the_edits() {
    if !have("script") {
        return;
    }
    let scratch = Scratch::new();
    scratch.write("broken", "nul\x1b");
    for (no_colour, shown) in
        [("", "nul\x1b[9;31m\\x1b\x1b[0m\x1b[1;4;32ml"), ("1", "nul[-\\x1b-]{+l+}")]
    {
        let mut script = std::process::Command::new("script");
        script.args(["-qec", "\"$PROGRAM\" repair json broken", "/dev/null"]);
        script.env("PROGRAM", crate::common::PROGRAM).env("NO_COLOR", no_colour);
        let ran = Ran::from(script.current_dir(scratch.path("")).output().unwrap()).exits(0);
        assert!(ran.text().contains(shown), "{:?}", ran.text());
    }
}

#[test]
fn what_is_past_the_limits_is_refused() {
    repair("json", "[", &["--distance=1000"]).exits(2).says("--max-distance");
    repair("json", [0; 5000], &[]).exits(2).says("--max-distance");
    repair("json", vec![b' '; 5_000_000], &[]).exits(2).says("--max-parse-items");
}
