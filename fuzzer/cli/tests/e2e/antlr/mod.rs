//! ANTLR grammars in several files, through the commands.

mod code;
mod idioms;

use crate::common::Scratch;

fn split() -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "my grammars/PairsLexer.g4",
        "lexer grammar PairsLexer; import Words; IS: '='; ON: 'on'; WS: [ \\n]+ -> skip;",
    );
    scratch.write("my grammars/Words.g4", "lexer grammar Words; ON: 'yes'; WORD: 'o' [nf];");
    scratch.write(
        "my grammars/PairsParser.g4",
        "parser grammar PairsParser; options { tokenVocab = PairsLexer; }
         value: ON | WORD; pair: WORD '=' value EOF;",
    );
    scratch
}

#[test]
fn either_half_of_a_split_grammar_gives_the_language() {
    let scratch = split();
    for half in ["my grammars/PairsLexer.g4", "my grammars/PairsParser.g4"] {
        let ran = scratch.run(&["enumerate", half]).exits(0).says("starting at the rule `pair`");
        assert_eq!(ran.lines(), ["of = of", "of = on"]);
    }
}

#[test]
fn tokens_are_rules_to_flags() {
    let scratch = split();
    let grammar = "my grammars/PairsParser.g4";
    let ran = scratch.run(&["enumerate", grammar, "--start", "value", "--without", "ON"]).exits(0);
    assert_eq!(ran.lines(), ["of"]);
}

#[test]
fn any_skipped_text_is_accepted() {
    let scratch = split();
    let parse = ["parse", "my grammars/PairsParser.g4", "-"];
    scratch.run_with_stdin(&parse, "\nof=  on\n").exits(0);
    scratch.run_with_stdin(&parse, "on = on").exits(1);
}

#[test]
fn a_token_made_by_code_is_supplied_through_extends() {
    let scratch = Scratch::new();
    scratch.write("G.g4", "grammar G; tokens { NAME } s: 'let' NAME EOF; WS: ' ' -> skip;");
    scratch.write("g.yaml", "extends: G.g4\nrules:\n  NAME: {regex: '[xy]'}\n");
    scratch.run(&["enumerate", "G.g4"]).exits(1).says("`NAME`");
    assert_eq!(scratch.run(&["enumerate", "g.yaml"]).exits(0).lines(), ["let x", "let y"]);
    scratch.run_with_stdin(&["parse", "g.yaml", "-"], "let  y ").exits(0);
}

#[test]
fn imports_are_found_through_a_flag_and_may_form_a_ring() {
    let scratch = Scratch::new();
    scratch.write("A.g4", "grammar A; import B; s: 'a';");
    scratch.run(&["check", "A.g4"]).exits(2).says("A.g4:1:19: cannot find B.g4");
    scratch.write("far/B.g4", "grammar B; import C; t: 'b' u?;");
    scratch.write("far/C.g4", "grammar C; import A, B; u: ',' t;");
    let listed = scratch.run(&["enumerate", "A.g4", "-I", "far", "--start", "t", "--max-len", "3"]);
    assert_eq!(listed.exits(0).lines(), ["b", "b,b"]);
}
