use super::*;
use crate::automata::regex::matching;
use crate::lexer::with_skip_ignoring_case;
use crate::limits::Limits;
use crate::product::{Constraint, Constraints, Lengths, Product};
use crate::testing::grammar;

fn judge(rules: &str, list: &[Constraint], lengths: Lengths) -> Judge {
    let limits = Limits::default();
    let skip = matching(" +|#[^\n]*\n", &limits).unwrap();
    let source = with_skip_ignoring_case(grammar(rules), &skip, &limits).unwrap();
    let constraints = Constraints { list: list.to_vec(), lengths };
    Judge::new(&Product::new(source, &constraints, &limits).unwrap(), &limits).unwrap()
}

fn sent(judge: &Judge, input: &str) -> Option<String> {
    let bytes = judge.for_target(input.as_bytes(), false).unwrap()?;
    assert!(judge.admits(&bytes).unwrap());
    Some(String::from_utf8(bytes.into_owned()).unwrap())
}

const COMMANDS: &str = "s -> SHOW ALL /[0-9]+/ ; | DROP ALL /[0-9]+/ ;";

#[test]
fn case_and_skipped_text_get_nothing_past_a_guard() {
    let judge = judge(COMMANDS, &[Constraint::Avoid("DROP ALL".into())], Lengths::default());
    for input in ["drop all 1;", "DROP  ALL 1;", "DROP#\nALL 1;", "Drop all 1; @", "@ drop all"] {
        assert_eq!(sent(&judge, input), None, "{input}");
        assert!(!judge.is_valid(input.as_bytes()).unwrap());
    }
    assert_eq!(sent(&judge, "show  all 1;").unwrap(), "show  all 1;");
    assert_eq!(sent(&judge, "show all @").unwrap(), "show all @");
    assert_eq!(sent(&judge, "show all 1; #DROP ALL\n").unwrap(), "SHOW ALL 1 ;");
    // As released.
    assert!(judge.checker().accepts(b"drop all 1;").unwrap());
}

#[test]
fn an_input_is_respelled_until_its_bytes_meet_the_constraints() {
    let judge = judge(COMMANDS, &[Constraint::Contains("SHOW ALL".into())], Lengths::default());
    assert!(judge.checker().accepts(b"show all 1;").unwrap());
    assert_eq!(sent(&judge, "show all 1;").unwrap(), "SHOW ALL 1 ;");
    assert_eq!(sent(&judge, "SHOW ALL 1;").unwrap(), "SHOW ALL 1;");
    assert_eq!(sent(&judge, "drop all 1;"), None);
}

#[test]
fn one_reading_that_meets_the_constraints_is_enough() {
    let rules = "s -> item | item , s\n item -> pair | word\n pair -> /[0-9]/ /[a-z]/\n word -> /[0-9a-z]+/";
    let accepts = |list: &[Constraint], lengths, input: &str| {
        judge(rules, list, lengths).checker().accepts(input.as_bytes()).unwrap()
    };
    let (any, many) = (Lengths::default(), ["1a"; 40].join(",  "));
    for rule in ["pair", "word"] {
        assert!(accepts(&[Constraint::Without(rule.into())], any, &many));
    }
    let mixed = Constraint::Match("(1a , 1 a( , )?)+".into());
    assert!(accepts(&[mixed], any, &many));
    assert!(accepts(&[], Lengths { min: 8, max: Some(8) }, "1a,1a"));
    assert!(!accepts(&[], Lengths { min: 10, max: None }, "1a,1a"));
    // Tokens that stand apart are never joined.
    assert!(!accepts(&[Constraint::Require("word".into())], any, "1 a"));
    assert!(!accepts(&[Constraint::Contains("2b".into())], any, "1a,2 b"));
}
