//! The calls of the public API that the program itself does not make.

use vennfuzz_language::Part::{Rule, Text};
use vennfuzz_language::{Constraints, Grammar, Language, Part};

fn language(alternatives: &[(&str, &[Part])]) -> Language {
    let grammar = Grammar::from_alternatives(alternatives).unwrap();
    Language::new(grammar, &Constraints::default()).unwrap()
}

#[test]
fn an_ambiguous_input_is_found_only_where_there_is_one() {
    let sums = language(&[("e", &[Text("1")]), ("e", &[Rule("e"), Text("+"), Rule("e")])]);
    assert_eq!(sums.find_ambiguous().unwrap().unwrap(), b"1+1+1");
    let lists = language(&[("e", &[Text("1")]), ("e", &[Text("1+"), Rule("e")])]);
    assert_eq!(lists.find_ambiguous().unwrap(), None);
}

#[test]
fn only_a_regular_grammar_has_a_dfa() {
    let pairs = language(&[("s", &[]), ("s", &[Text("ab"), Rule("s")])]);
    assert_eq!(pairs.dfa_states().unwrap(), 2);
    let nested = language(&[("s", &[]), ("s", &[Text("a"), Rule("s"), Text("b")])]);
    assert!(nested.dfa_states().is_err());
}
