//! The idioms of real languages. Each file in `languages/` lists its cases in its first comments.

use crate::common::{Scratch, checkout};

fn holds(name: &str) {
    let scratch = Scratch::new();
    let path = checkout(&format!("fuzzer/cli/tests/e2e/antlr/languages/{name}.g4"));
    let grammar = std::fs::read_to_string(path).unwrap();
    scratch.write("G.g4", &grammar);
    let sample = ["sample", "G.g4", "--measure", "balanced", "-s", "1", "-n", "30", "-o", "valid"];
    scratch.run(&sample).exits(0);
    for (number, line) in grammar.lines().enumerate() {
        let ["//", kind, quoted] = line.splitn(3, ' ').collect::<Vec<_>>()[..] else { continue };
        let text = || serde_json::from_str::<String>(quoted).unwrap();
        match kind {
            "valid" => scratch.write(&format!("valid/line-{}", number + 1), text()),
            "invalid" => _ = scratch.run_with_stdin(&["parse", "G.g4", "-"], text()).exits(1),
            "generates" => {
                _ = scratch.run(&[&sample[..8], &["--match", &text()]].concat()).exits(0)
            }
            _ => {}
        }
    }
    scratch.run(&["parse", "G.g4", "valid"]).exits(0);
}

#[test]
fn code_is_embedded_in_markup() {
    holds("Pages");
}

#[test]
fn strings_have_holes_and_formats() {
    holds("Holes");
}

#[test]
fn code_retypes_and_splits_tokens() {
    holds("Queries");
}

#[test]
fn a_mode_inserts_semicolons() {
    holds("Lines");
}

#[test]
fn code_sorts_names() {
    holds("Types");
}

#[test]
fn code_reads_a_comment() {
    holds("Comments");
}

#[test]
fn an_action_makes_indentation() {
    holds("Blocks");
}

#[test]
fn many_levels_of_precedence_do_not_hide_expressions() {
    let levels: String = (0..16).map(|n| format!("e{n}: e{0} ('+{n}' e{0})*;\n", n + 1)).collect();
    let scratch = Scratch::new();
    scratch.write(
        "G.g4",
        format!(
            "grammar G; s: ('pass' | 'global' name (',' name)* | 'print' e0 {{act();}})+ EOF;
             {levels} e16: name | '(' e0 ')'; name: ID | 'get' | 'set' | 'of';
             ID: [a-z]+; WS: ' ' -> skip;"
        ),
    );
    let sample = ["sample", "G.g4", "--measure", "balanced", "-s", "1", "-n", "200"];
    let text = scratch.run(&sample).exits(0).text();
    let count = |word: &str| text.split_whitespace().filter(|one| *one == word).count();
    assert!(5 * count("print") > count("global"), "{text}");
    let words = text.split_whitespace().filter(|word| word.starts_with(char::is_alphabetic));
    let names = words.count() - count("pass") - count("global") - count("print");
    assert!(2 * (count("get") + count("set") + count("of")) < names, "{text}");
}

#[test]
fn blocks_are_common_and_jumps_are_rare() {
    let scratch = Scratch::new();
    scratch.write(
        "G.g4",
        r"grammar G; tokens {INDENT, DEDENT}
          file: line? EOF; line: simple | 'if' block; simple: ('pass' | jump) NEWLINE; jump: 'break';
          block: simple | NEWLINE INDENT line DEDENT; NEWLINE: '\n' {act();}; WS: ' ' -> skip;",
    );
    let sample = ["sample", "G.g4", "--measure", "balanced", "-s", "1", "-n", "300", "-0"];
    let text = scratch.run(&sample).exits(0).text();
    let count = |part: &str| text.matches(part).count();
    assert!(count("pass") + count("break") > 280, "{text}");
    assert!(count("pass") > 3 * count("break") && count("break") > 0, "{text}");
    assert!(count("if\n") > 2 * (count("if pass") + count("if break")), "{text}");
}
