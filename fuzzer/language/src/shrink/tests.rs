use std::collections::BTreeSet;
use std::convert::Infallible;
use std::sync::Arc;

use rand::seq::IteratorRandom;

use super::*;
use crate::automata::regex;
use crate::product::{Constraint, Constraints, Lengths, Product};
use crate::testing::{brute_force, grammar, random_grammar, random_regex, reference_regex, seeded};
use crate::{Grammar, Limits, lexer};

const JSON: &str = r#"
    value -> /-?[0-9]+/ | string | true | [ ] | [ value more ] | { } | { pair pairs }
    more -> | , value more
    pairs -> | , pair pairs
    pair -> string : value
    string -> /"[a-z]*"/"#;

fn shrinker(grammar: Grammar, constraints: &Constraints) -> Shrinker {
    let limits = Limits::default();
    let product = Product::new(grammar, constraints, &limits).unwrap();
    Shrinker::new(Arc::new(Judge::new(&product, &limits).unwrap()))
}

fn script() -> Shrinker {
    let rules = grammar(
        "block -> | block statement
         statement -> let name = sum | name ( sum ) | if sum then block end
         sum -> term | sum + term
         term -> name | /[0-9]+/ | ( sum ) | - term | { }
         name -> /[a-z]+/",
    );
    let skip = regex::matching(r"[ \n]|--[a-z ]*\n", &Limits::default()).unwrap();
    shrinker(lexer::with_skip(rules, &skip, &Limits::default()).unwrap(), &Constraints::default())
}

fn shrunk(shrinker: &Shrinker, input: &str, holds: impl Fn(&str) -> bool) -> (String, u64) {
    assert!(holds(input));
    let test = |text: &[u8]| Ok::<_, Infallible>(holds(&String::from_utf8_lossy(text)));
    let shrunk = shrinker.shrink(input.as_bytes(), u64::MAX, test).unwrap();
    (String::from_utf8(shrunk.text).unwrap(), shrunk.runs)
}

#[test]
fn candidates_are_new_valid_and_within_the_constraints() {
    let mut gains = 0;
    for seed in 0..400 {
        let rng = &mut seeded(seed);
        let (grammar, allowed, wanted) =
            (random_grammar(rng), random_regex(rng), random_regex(rng));
        let lengths = Lengths { min: seed as usize % 3, max: None };
        let constraints =
            Constraints { list: vec![Constraint::NotMatch(allowed.clone())], lengths };
        let (banned, wanted) =
            (reference_regex(&allowed), ::regex::bytes::Regex::new(&wanted).unwrap());
        let mut language = brute_force(&grammar, 7);
        language.retain(|text| !banned.is_match(text) && lengths.contains(text.len()));
        let Some(input) = language.iter().filter(|text| wanted.is_match(text)).choose(rng) else {
            continue;
        };
        let shrinker = shrinker(grammar, &constraints);
        let results = [1, 3].map(|width| {
            let mut asked = BTreeSet::new();
            let effort = Effort { runs: u64::MAX, width, thorough: true };
            let test = |texts: &[&[u8]]| {
                for text in texts {
                    assert!(language.contains(*text), "seed {seed}");
                    assert!(asked.insert(text.to_vec()) || width > 1, "seed {seed}");
                }
                let first = texts.iter().position(|text| wanted.is_match(text));
                Ok::<_, Infallible>(first.map_or(Verdict::NoneHolds, Verdict::Holds))
            };
            shrinker.shrink_with(input, effort, test).unwrap()
        });
        assert_eq!(results[0], results[1], "seed {seed}");
        assert!(wanted.is_match(&results[0].text) && language.contains(&results[0].text));
        gains += usize::from(results[0].text.len() < input.len());
    }
    assert!(gains > 50, "{gains}");
}

#[test]
fn one_item_of_a_long_list_takes_few_runs() {
    let mut items = vec![r#"{"key":[1,22,true]}"#; 1000];
    items[617] = r#"{"key":[1,{"deep":"xxboomxx"},true]}"#;
    let json = shrinker(grammar(JSON), &Constraints::default());
    let (text, runs) = shrunk(&json, &format!("[{}]", items.join(",")), |t| t.contains("boom"));
    assert_eq!(text, r#""boom""#);
    assert!(runs < 80, "{runs}");
}

#[test]
fn deep_nesting_is_thinned_without_recursion() {
    let json = shrinker(grammar(JSON), &Constraints::default());
    let input = format!("{}1{}", "[".repeat(20_000), "]".repeat(20_000));
    let (text, runs) = shrunk(&json, &input, |text| text.contains("[[[["));
    assert_eq!(text, "[[[[]]]]");
    assert!(runs < 100, "{runs}");
}

#[test]
fn numbers_get_as_few_digits_as_can_be() {
    let json = shrinker(grammar(JSON), &Constraints::default());
    let large = |text: &str| {
        text.split(|c: char| !c.is_ascii_digit()).any(|n| n.parse().is_ok_and(|n: u64| n > 255))
    };
    assert_eq!(shrunk(&json, r#"{"a":[7,1000000]}"#, large).0.len(), 3);
}

#[test]
fn constraints_on_rules_hold() {
    let pair = Constraint::Require("pair".into());
    let key = Constraint::Where { rule: "string".into(), regex: r#""[x-z]+""#.into() };
    let json =
        shrinker(grammar(JSON), &Constraints { list: vec![pair, key], ..Default::default() });
    let (text, _) = shrunk(&json, r#"[1,{"xxx":[true,2]},"yy"]"#, |text| text.contains("true"));
    assert_eq!(text, r#"{"x":true}"#);
}

#[test]
fn tokens_stay_apart_and_names_change_together() {
    let input = "let other = 1 + 2 -- note\n if 3 then let total = - - 5 show ( total + 4 ) end";
    let defines_and_uses = |text: &str| {
        let name = text.rsplit("let ").next().unwrap_or("").split([' ', '=']).next().unwrap_or("");
        let packed = text.replace(' ', "");
        packed.contains(&format!("let{name}=--")) && packed.contains(&format!("({name}"))
    };
    assert_eq!(shrunk(&script(), input, defines_and_uses).0.len(), "let a=--(a)".len());
}

#[test]
fn copies_of_a_name_are_shortened_together() {
    let twice = |text: &str| {
        let mut names: Vec<_> = text.split(|c: char| !c.is_ascii_lowercase()).collect();
        names.sort_unstable();
        names.windows(2).any(|pair| pair[0] == pair[1] && pair[0].len() >= 4)
    };
    assert_eq!(shrunk(&script(), "counter ( 1 + counter )", twice).0.len(), "coun(coun)".len());
}

#[test]
fn a_comment_that_matters_stays() {
    let (text, _) =
        shrunk(&script(), "f ( 1 ) -- some boom here\n g ( 2 )", |t| t.contains("boom"));
    assert_eq!(text, "--boom\n");
}

#[test]
fn an_invalid_input_is_shrunk_by_tokens_and_bytes() {
    let json = shrinker(grammar(JSON), &Constraints::default());
    let input = "{\"a\":[1,2,{\"b\":[3,,4]}],\n\"c\":\u{e9}";
    for shrinker in [&json, &Shrinker::default()] {
        assert_eq!(shrunk(shrinker, input, |text| text.contains(",,")).0, ",,");
    }
}

#[test]
fn the_budget_of_runs_holds() {
    let json = shrinker(grammar(JSON), &Constraints::default());
    let (input, mut runs) = (format!("[{}1]", "22,".repeat(50)), 0);
    let never = |_: &[u8]| {
        runs += 1;
        Ok::<_, Infallible>(false)
    };
    let shrunk = json.shrink(input.as_bytes(), 7, never).unwrap();
    assert_eq!((runs, shrunk.runs, shrunk.finished), (7, 7, false));
    assert_eq!(shrunk.text, input.as_bytes());
}

#[test]
fn a_large_broken_file_with_one_culprit_takes_few_runs() {
    // Like a real parser, it meets the culprit only if all that comes before is well nested.
    let strict = |text: &str| {
        let Some((before, _)) = text.split_once('!') else { return false };
        let mut open = Vec::new();
        let nests = before.bytes().all(|byte| match byte {
            b'[' | b'{' => {
                open.push(byte + 2);
                true
            }
            b']' | b'}' => open.pop() == Some(byte),
            _ => !open.is_empty(),
        });
        nests && open.len() >= 3
    };
    for (separator, end) in [(",", "]"), (",\n", ""), (" ", "]")] {
        let mut items = vec![r#"{"k":[12,{"deep":"text"}]}"#; 10_000];
        items[6170] = r#"{"k":[1,!]}"#;
        let input = format!("[{}{end}", items.join(separator));
        let (text, runs) = shrunk(&Shrinker::default(), &input, |text| text.contains('!'));
        assert!(text == "!" && runs < 60, "{text} {runs}");
        let (text, runs) = shrunk(&Shrinker::default(), &input, strict);
        assert!(text.len() == 4 && runs < 250, "{separator:?} {} {runs}", text.len());
    }
}

#[test]
fn nesting_is_thinned_with_no_grammar() {
    let input = format!("f{}1{}", "(g".repeat(5000), ")".repeat(5000));
    let deep = |text: &str| {
        text.matches('(').count() == text.matches(')').count() && text.matches('(').count() > 9
    };
    let (text, runs) = shrunk(&Shrinker::default(), &input, deep);
    assert!(text.len() == 20 && runs < 400, "{text} {runs}");
}

#[test]
fn the_parts_of_a_broken_input_are_shrunk_on_their_trees() {
    // With no brackets or separators to go by, only the grammar knows where a statement ends.
    let filler = "if 1 then let total = 2 + 3 if 4 then let other = 5 end end ".repeat(12);
    let input = format!("{filler}let ! {filler}");
    let judge = script().grammar.unwrap().0;
    let reaches = |text: &str| {
        text.split_once("let !").is_some_and(|(before, _)| {
            before.contains("then") && judge.parser().accepts(before.as_bytes()).unwrap()
        })
    };
    let [with, without] = [script(), Shrinker::default()].map(|own| shrunk(&own, &input, reaches));
    assert!(with.0.len() <= 24 && with.1 < without.1, "{with:?} {without:?}");
}

#[test]
fn copies_that_are_all_needed_cost_few_runs_each() {
    let input = format!("[{}[1]]", r#""abc",true,"#.repeat(150));
    let is_wide = |text: &str| {
        let items: Vec<&str> = text.trim_matches(['[', ']']).split(',').collect();
        text.starts_with('[') && items.iter().filter(|&&item| item == "true").count() >= 100
    };
    let json = shrinker(grammar(JSON), &Constraints::default());
    let (text, runs) = shrunk(&json, &format!("[{}1]", "true,".repeat(150)), is_wide);
    assert!(text.len() == 501 && runs < 100, "{} {runs}", text.len());
    // Copies that could go are not skipped with those that cannot.
    assert_eq!(shrunk(&json, &input, is_wide).0, text);
}

#[test]
fn with_no_grammar_keywords_cost_few_runs_and_calls_and_strings_go() {
    let input = r#"while ( x in { } ) internationalisation ( "text" ) else  begin_transaction ;"#;
    let holds = |text: &str| {
        let shape = r#"^(while ?\( ?x in ?\{ ?\} ?\) ?)?internationalisation ?\( ?("[a-z]*"|0) ?\) ?(else +)?begin_transaction ?;$"#;
        ::regex::Regex::new(shape).unwrap().is_match(text)
    };
    let (text, runs) = shrunk(&Shrinker::default(), input, holds);
    assert!(text == "internationalisation(0)begin_transaction;" && runs < 150, "{text} {runs}");
}
