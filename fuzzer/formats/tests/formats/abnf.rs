use super::*;

#[test]
fn names_and_text_ignore_case_unless_marked() {
    let loaded =
        read("S = \"a1\" / %s\"b\" / %i\"c\" / OTHER\nother = %x64.65 / %d102-103 / %b1101000");
    let expected = ["a1", "A1", "b", "c", "C", "de", "f", "g", "h"];
    assert_generates(&loaded.grammar, 5, &expected);
}

#[test]
fn repetition_options_and_added_alternatives() {
    let loaded = read("s = 2*3\"1\" / 2\"2\" [\"3\"] / *1(\"4\" / \"5\") \"6\"\ns =/ 3*\"7\"");
    let expected = ["11", "111", "22", "223", "6", "46", "56", "777", "7777"];
    assert_generates(&loaded.grammar, 4, &expected);
}

#[test]
fn core_rules_need_no_definition_but_may_have_one() {
    let grammar = read("s = hexdig CRLF / CHAR \"!\" / DIGIT\nDIGIT = \"7\"").grammar;
    assert_parses(&grammar, &["f\r\n", "F\r\n", "\x01!", "7"], &["g\r\n", "\0!", "8"]);
}

#[test]
fn high_values_are_bytes_unless_one_is_too_large() {
    let loaded = read("s = %xE9");
    assert_generates(&loaded.grammar, 4, &[b"\xE9"]);
    assert_warns(&loaded, &["grammar:1", "abnf-unicode"]);
    assert_generates(&read_as("abnf-unicode", "s = %xE9").grammar, 4, &["é"]);
    let wide = read("s = %xE9 / %xD7FF-E000").grammar;
    assert_generates(&wide, 4, &["é", "\u{D7FF}", "\u{E000}"]);
}

#[test]
fn a_paste_from_an_rfc_is_read_across_its_page_break() {
    let text = "3.1.  Syntax\n\n   The syntax follows.\n\n      s   = \"1\"   ; one\n          / \"2\"\n\n\n\
                Doe                  Standards Track                   [Page 4]\n\x0C\n\
                RFC 9999                  Things                   March 2020\n\n\n\
                \x20         / t\n\n   And then:\n\n      t\n        = \"3\"\n";
    let loaded = read(text);
    assert_generates(&loaded.grammar, 4, &["1", "2", "3"]);
    assert_warns(&loaded, &["grammar:1: skipped as prose: this line and 2 more"]);
}

#[test]
fn the_start_is_the_whole_of_which_the_first_rule_is_a_part() {
    let text = "bit = \"0\"\nspare = \"9\"\nPair = bit bit";
    let loaded = read(text);
    assert_generates(&loaded.grammar, 4, &["00"]);
    assert_warns(&loaded, &["the start rule is `Pair`"]);
    assert_generates(&read_with(text, &options(None, Some("SPARE"))).grammar, 4, &["9"]);
}

#[test]
fn prose_is_reported_and_can_be_supplied() {
    let base = "s = \"1\" 0<nothing> / host\nhost = <host, see RFC 3986>";
    let loaded = read(base);
    assert_generates(&loaded.grammar, 4, &["1"]);
    assert_warns(&loaded, &["no text for the <prose> in `host`;"]);
    let files = [("g.yaml", "extends: g.abnf\nrules:\n  host: h"), ("g.abnf", base)];
    let extended = load_files(&files).unwrap();
    assert_generates(&extended.grammar, 4, &["1", "h"]);
    assert_eq!(extended.warnings, [""; 0]);
}

#[test]
fn http_lists() {
    assert_parses(&read("s = 1#2DIGIT").grammar, &["1", "1,2", "1 , 2"], &["", "1,2,3"]);
}

#[test]
fn every_problem_is_shown() {
    let message = refusal("s = a b itme\na = (\"x\"\nb = %x39-30\nitem = \"y\"\n\"z\"");
    assert_holds(
        &message,
        &[
            "4 problems",
            "grammar:1:9: there is no rule named `itme`; did you mean `item`?",
            "grammar:2:5: this is never closed",
            "grammar:3:5: this range runs backwards",
            "grammar:5:1: expected `name = …`",
        ],
    );
}

#[test]
fn a_whole_rfc_is_told_from_its_prose() {
    let text = "Request for Comments: 99999\n\n   A box has\n   size = 1 unless, as below, it is empty.\n\n\
                \x20     box = open bit\n      close\n\n      open = \"[\"\n      It opens the box.\n\n\
                bit   =   \"0\" /\n          \"1\"\n\n   The bit comes first\n\n      close = \"]\"\n\n\
                \x20     bit = some number\n      result = $2\n\nAppendix A.  All\n\n   close = \"]\" ; again\n";
    let loaded = read(text);
    assert_generates(&loaded.grammar, 9, &["[0]", "[1]"]);
    assert!(!loaded.warnings.concat().contains("defined again"), "{:?}", loaded.warnings);
}
