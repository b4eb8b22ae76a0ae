use super::edit::bodies;
use super::*;
use crate::automata::regex::matching;
use crate::error::Error;
use crate::grammar::{Grammar, RuleId, Symbol, components};
use crate::limits::Limits;
use crate::testing::{brute_force, dfa_strings, grammar, random_grammar, random_regex, seeded};

const FORMS: [Form; 3] = [Form::Chomsky, Form::Greibach, Form::NoLeftRecursion];

fn assert_only_the_start_is_nullable(grammar: &Grammar) {
    assert!(grammar.lexemes.iter().all(|lexeme| !lexeme.dfa.accepts_empty()));
    let nullable = grammar.nullable();
    let mut mentioned = grammar.rule_ids().flat_map(|rule| grammar.children(rule));
    assert!(mentioned.all(|rule| !nullable[rule.index()]));
}

/// Whether some rule reaches itself by the first symbols of the alternatives that are `followed`.
fn has_cycle(grammar: &Grammar, followed: fn(&[Symbol]) -> bool) -> bool {
    let firsts = |rule: usize| {
        let all = bodies(grammar, RuleId(rule as u32)).filter(move |body| followed(body));
        all.filter_map(|body| Some(body.first()?.rule()?.index()))
    };
    components(grammar.rules.len(), firsts).len() < grammar.rules.len()
        || (0..grammar.rules.len()).any(|rule| firsts(rule).any(|first| first == rule))
}

fn assert_shape(grammar: &Grammar, form: Form) {
    assert_only_the_start_is_nullable(grammar);
    assert!(!has_cycle(grammar, |_| true) || form == Form::Chomsky);
    for body in grammar.rule_ids().flat_map(|rule| bodies(grammar, rule)) {
        let fits = match (form, body) {
            (_, [] | [Symbol::Lexeme(_)]) | (Form::NoLeftRecursion, _) => true,
            (Form::Chomsky, [Symbol::Rule(_), Symbol::Rule(_)]) => true,
            (Form::Greibach, [Symbol::Lexeme(_), rest @ ..]) => {
                rest.iter().all(|symbol| symbol.rule().is_some())
            }
            _ => false,
        };
        assert!(fits, "{body:?} in {form:?}");
    }
}

#[test]
fn each_form_has_its_shape_and_keeps_the_language() {
    for seed in 0..250 {
        let grammar = random_grammar(&mut seeded(seed));
        let expected = brute_force(&grammar, 4);
        for form in FORMS {
            let normal = normalize(&grammar, form, &Limits::default()).unwrap();
            assert_shape(&normal, form);
            if normal.rules.iter().map(|rule| rule.alternatives.len()).sum::<usize>() < 400 {
                assert_eq!(brute_force(&normal, 4), expected, "seed {seed}, {form:?}");
            } else {
                let language = crate::exact::Language::new(&normal, &Limits::default()).unwrap();
                let listed = language.list(crate::Lengths { min: 0, max: Some(4) });
                assert_eq!(listed.collect::<Result<_, _>>(), Ok(expected.clone()), "seed {seed}");
            }
        }
    }
}

#[test]
fn indirect_and_hidden_left_recursion_is_removed() {
    let indirect = grammar("s -> x a | b \n x -> y c \n y -> x d | e");
    let hidden = grammar("s -> n s a | b \n n -> c |");
    for form in FORMS {
        let normal = normalize(&indirect, form, &Limits::default()).unwrap();
        let expected = ["b", "eca", "ecdca", "ecdcdca"].map(Vec::from);
        assert_eq!(brute_force(&normal, 7), expected.into());
        let normal = normalize(&hidden, form, &Limits::default()).unwrap();
        assert_shape(&normal, form);
        assert_eq!(brute_force(&normal, 7), brute_force(&hidden, 7));
    }
}

#[test]
fn forms_stay_small_where_substitution_doubles() {
    let mut text: String = (0..40).map(|n| format!("r{n} -> r{0} a | r{0} b\n", n + 1)).collect();
    text += &format!("r40 -> r0 c | {}\n n -> a |", "n ".repeat(40));
    for form in FORMS {
        let normal = normalize(&grammar(&text), form, &Limits::default()).unwrap();
        assert_shape(&normal, form);
        assert!(normal.rules.iter().map(|rule| rule.alternatives.len()).sum::<usize>() < 100_000);
    }
    let mut limits = Limits::default();
    limits.set(NORMAL_SIZE, 100);
    let refused = normalize(&grammar(&text), Form::Greibach, &limits);
    assert_eq!(refused.err(), Some(limits.refusal(NORMAL_SIZE)));
}

#[test]
fn collapsing_tidying_and_making_proper_keep_the_language() {
    for seed in 0..400 {
        let grammar = random_grammar(&mut seeded(seed));
        let expected = brute_force(&grammar, 5);
        let some = collapse(&grammar, |rule, _| rule.0 % 2 == seed as u32 % 2);
        let proper = proper(&grammar, &Limits::default()).unwrap();
        assert_only_the_start_is_nullable(&proper);
        assert!(!has_cycle(&proper, |body| body.len() == 1));
        for rewritten in [some, tidy(&grammar, |_| false), factored(proper)] {
            assert_eq!(brute_force(&rewritten, 5), expected, "seed {seed}");
        }
    }
}

#[test]
fn only_regular_and_wanted_rules_collapse() {
    let source =
        grammar("s -> ( s ) | num | word\n num -> d | num d\n d -> 0 | 1\n word -> a word | a");
    let collapsed = collapse(&source, |rule, _| &*source[rule].name != "word");
    let lexeme =
        |name| match bodies(&collapsed, source.rule_named(name).unwrap()).collect::<Vec<_>>()[..] {
            [&[Symbol::Lexeme(id)]] => Some(&collapsed[id]),
            _ => None,
        };
    assert!(lexeme("s").is_none() && lexeme("word").is_none());
    let number = lexeme("num").unwrap();
    assert_eq!(*number.dfa, matching("[01]+", &Limits::default()).unwrap());
    assert!(!number.is_gap());

    let explosive = grammar(&format!("s -> /[ab]*/ a {}", "/[ab]/ ".repeat(30)));
    assert_eq!(collapse(&explosive, |_, _| true).lexemes.len(), explosive.lexemes.len());
}

#[test]
fn automata_and_linear_grammars_convert_both_ways() {
    let limits = Limits::default();
    for seed in 0..300 {
        let rng = &mut seeded(seed);
        let dfa = matching(&random_regex(rng), &limits).unwrap();
        assert_eq!(regular_language(&regular_grammar(&dfa), &limits), Ok(dfa));
        let grammar = random_grammar(rng);
        match regular_language(&grammar, &limits) {
            Ok(dfa) => assert_eq!(dfa_strings(&dfa, 5), brute_force(&grammar, 5), "seed {seed}"),
            Err(error) => assert!(matches!(error, Error::Unsupported(_))),
        }
    }
    assert!(regular_language(&grammar("s -> ( s ) |"), &limits).is_err());
}

#[test]
fn length_bounds_are_built_into_a_grammar() {
    for seed in 0..400 {
        let grammar = random_grammar(&mut seeded(seed));
        let max = Some(seed as usize / 4 % 6).filter(|_| seed % 3 > 0);
        let lengths = crate::Lengths { min: seed as usize % 4, max };
        let mut expected = brute_force(&grammar, 5);
        expected.retain(|text| lengths.contains(text.len()));
        let cut = within_lengths(&grammar, lengths, &Limits::default()).unwrap();
        assert_eq!(brute_force(&cut, 5), expected, "seed {seed}");
        let trees = |grammar, min| {
            let lengths = crate::Lengths { min, max: max.or(Some(5)) };
            crate::exact::Derivations::new(grammar, lengths, &Limits::default()).unwrap().total()
        };
        assert_eq!(trees(&cut, 0), trees(&grammar, lengths.min), "seed {seed}");
    }
}
