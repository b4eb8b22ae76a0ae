//! Grammars with actions and predicates.

use super::Scratch;

/// Writes the grammar, and checks the verdicts and that what is generated is accepted.
fn judge(rules: &str, valid: &[&str], invalid: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write("G.g4", format!("grammar G;\n{rules}"));
    for (inputs, code) in [(valid, 0), (invalid, 1)] {
        for input in inputs {
            scratch.run_with_stdin(&["parse", "G.g4", "-"], input).exits(code);
        }
    }
    let sample = ["sample", "G.g4", "--measure", "balanced", "-n", "40", "-s", "1", "-o", "out"];
    scratch.run(&[&sample[..], &["--max-len", "60"]].concat()).exits(0);
    scratch.run(&["parse", "G.g4", "out"]).exits(0);
    scratch
}

fn generates(scratch: &Scratch, grammar: &str, regex: &str) -> bool {
    let counted = scratch.run(&["enumerate", grammar, "--match", regex]);
    !counted.lines().is_empty()
}

#[test]
fn a_guarded_token_takes_no_text_from_another() {
    let scratch = judge(
        r"s: e EOF; e: ID | RE | e '/' e | '{' e '}' | TICK (TEXT | HOLE e BACK)* TICK;
          RE: {this.regexAllowed()}? '/' ~[/\n]+ '/';
          BACK: {this.inHole()}? '}' -> popMode; SHUT: '}';
          TICK: '`' -> pushMode(T); ID: [a-z]+; WS: ' ' -> skip;
          mode T; END: '`' -> type(TICK), popMode; HOLE: '${' -> pushMode(DEFAULT_MODE); TEXT: [a-z];",
        &["a / b / c", "/ b / / c", "{`x${{a}}y`}"],
        &["{a}}", "a /"],
    );
    assert!(generates(&scratch, "G.g4", r"\{ a / b / c \}"));
}

const BLOCKS: &str = r"tokens {INDENT, DEDENT}
    file: line+ EOF; line: call NEWLINE | ID ':' NEWLINE INDENT line+ DEDENT;
    call: ID | ID '(' call ')';
    ID: [a-z]; NEWLINE: '\r'? '\n' ' '* {onNewLine();}; GAP: ([ \t]+ | '#' ~[\n]* | '\\\n') -> skip;";

#[test]
fn indentation_is_read_and_generated() {
    let scratch = judge(
        BLOCKS,
        &["\na:\n  b:\n\n      # why\n\tc\nd", "a:\r\n b(\nc)\r\n d \\\n(e)\r\n"],
        &["a:\nb\n", " a\n", "a:\n    b\n  c\n", "a\n  b\n", "a b\n"],
    );
    assert!(generates(&scratch, "G.g4", "a :\n {4}b :\n {8}c\nd\n"));
    assert!(!generates(&scratch, "G.g4", "a :\n {4}b :\n {4}c\n"));
    let repaired = scratch.run_with_stdin(&["repair", "G.g4", "-", "--json"], "a\n  b\n");
    assert!(repaired.exits(0).lines().iter().any(|line| line.contains(r":\n  b\n")));
}

#[test]
fn predicates_about_lines_and_the_next_token_are_followed() {
    let scratch = judge(
        r#"s: stat+ EOF;
           stat: '{' stat* '}' | 'go' ({this.notLineTerminator()}? '@' ID)? end
               | {this.n("get")}? ID '#' end | ID shift ID end;
           shift: '>' '>' {$a.index + 1 == $b.index}?;
           end: ';' | {this.lineTerminatorAhead()}? | {_input.LA(1) == SHUT}?;
           SHUT: '}'; ID: [a-z]+; WS: [ \n] -> skip;"#,
        &["go @a\ngo", "{ go }", "get #; get >> b"],
        &["go go", "go\n@a", "set #;", "a > > b"],
    );
    assert!(generates(&scratch, "G.g4", "go\n\\{ a >> b \\}"));
    assert!(!generates(&scratch, "G.g4", "go go ;"));
}

#[test]
fn modes_that_code_enters_or_leaves_are_reached() {
    for (enter, leave) in [("pushMode(S);", "if (n == 0) popMode();"), ("begin();", "finish();")] {
        let rules = format!(
            r#"s: e+ EOF; e: ID | L e R | OPEN (TEXT | HOLE e R)* CLOSE;
               OPEN: '<' {{{enter}}}; L: '(' {{n++;}}; R: ')' {{leave();}}; ID: [a-z]; WS: ' ' -> skip;
               mode S; CLOSE: '>' {{{leave}}}; HOLE: '$(' -> pushMode(DEFAULT_MODE); TEXT: [A-Z];"#
        );
        let scratch = judge(&rules, &["<A$((b))C> d"], &["<a>", "<A$(b>", "(a))"]);
        assert!(generates(&scratch, "G.g4", r"<A\$\( \( b \) \)C> d"));
    }
}

#[test]
fn a_rule_that_matches_nothing_still_changes_the_mode() {
    let scratch = judge(
        r"s: (ID ('+' ID)* END)+ EOF; ID: [a-z]+ -> mode(AFTER); WS: [ \n] -> skip;
          mode AFTER; GAP: ' ' -> skip; END: '\n' -> mode(DEFAULT_MODE); OTHER: -> mode(DEFAULT_MODE), skip;",
        &["a +\nb\nc\n"],
        &["a\n+ b\n"],
    );
    assert!(generates(&scratch, "G.g4", "a \\+ b \n"));
}

#[test]
fn comments_nest_when_they_are_built_from_other_tokens() {
    judge(
        "s: W+ EOF; W: [a-z]; L: '(*'; R: '*)'; C: L (C | .)*? R -> skip;",
        &["a(* (* (* (* (* x *) *) *) *) ! *)b"],
        &["a(* x"],
    );
}

#[test]
fn extends_settles_predicates() {
    let scratch = judge(
        "s: ({isNew()}? 'new' | {!this.isNew()}? OLD | ID '!') EOF; OLD: 'x' {!isNew()}?; ID: [x];",
        &["new", "x", "x!"],
        &[],
    );
    scratch.write("g.yaml", "extends: G.g4\npredicates: {isNew: true}\n");
    assert_eq!(scratch.run(&["enumerate", "g.yaml"]).exits(0).lines(), ["x!", "new"]);
}

#[test]
fn check_names_what_is_never_generated() {
    let rules = "s: (A | doc | pair) EOF; doc: HERE body; body: A A A; pair: A B; A: 'a'; B: 'b'; AB: 'ab';";
    let checked = judge(rules, &["a"], &[]).run(&["check", "G.g4"]);
    let text = checked.exits(0).lines().join("\n");
    for (why, names) in [
        ("no text is read", "`HERE`"),
        ("another way", "`B`, `pair`"),
        ("each alternative needs", "`doc`"),
        ("only beside", "`body`"),
        ("no rule uses", "`ab`"),
    ] {
        assert!(text.lines().any(|line| line.contains(why) && line.ends_with(names)), "{text}");
    }
}

#[test]
fn abridging_keeps_every_name() {
    let words: String = (0..150).map(|n| format!(" | 'k{n}word{n}'")).collect();
    let rules =
        format!("s: '<' (ID{words}) EOF; TAG: '<' ~[>]* '>'; ID: [a-z0-9]+; WS: ' ' -> skip;");
    let scratch = judge(&rules, &[], &[]);
    let hurried = ["enumerate", "G.g4", "--max-spelling-effort", "0", "--match", "< ?k149word1x"];
    scratch
        .write("G.g4", format!("grammar G; {}", rules.replace("~[>]*", "[a-z0-9 ] [0-9]* [a-z]*")));
    assert_eq!(scratch.run(&hurried).exits(0).lines().len(), 1);
}

#[test]
fn abridging_keeps_the_words_of_a_constraint() {
    let rules = "s: ID '!' | BY; BY: 'order' ' '+ 'by'; ID: [a-z]+; WS: ' ' -> skip;";
    let hurried = ["enumerate", "G.g4", "--max-spelling-effort", "0", "--match", "order ?!"];
    assert_eq!(judge(rules, &[], &[]).run(&hurried).exits(0).lines(), ["order !"]);
}

#[test]
fn skipped_text_may_end_an_input_though_a_token_matches_it() {
    let scratch = Scratch::new();
    let rules = "  s: [<n+>, '( <t> )']\n  n: {regex: '[0-9]'}\n  t: {regex: '[^()0-9]+'}\n";
    scratch.write("g.yaml", format!("skip: '\\s+'\nrules:\n{rules}"));
    scratch.run_with_stdin(&["parse", "g.yaml", "-"], "1 2 \n").exits(0);
}

#[test]
fn lua_takes_what_lua_does_and_other_grammars_name_a_byte_order_mark() {
    let scratch = Scratch::new();
    scratch.write("a.lua", b"\xEF\xBB\xBF# first\nprint('\xE9', [[\xFF]]) -- \xE9");
    scratch.run(&["parse", "lua", "a.lua"]).exits(0);
    let marked = scratch.run_with_stdin(&["parse", "json", "-", "--json"], "\u{FEFF}[1, 2]");
    let line = marked.exits(1).lines().concat();
    assert!(line.contains("byte-order mark") && line.contains("\"parsed_bytes\":6"), "{line}");
}
