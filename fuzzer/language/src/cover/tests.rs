use std::collections::{BTreeMap, BTreeSet};

use rand::RngExt;

use super::*;
use crate::automata::regex::matching;
use crate::grammar::{Grammar, RuleId, Symbol};
use crate::judge::Judge;
use crate::product::{Constraint, Constraints, Lengths, Product};
use crate::testing::{
    brute_force, dfa_strings, grammar, random_grammar, random_regex, reference_regex, seeded,
};
use crate::{Limits, lexer};

/// Strings, each with the goals that any of its derivations meets.
type Met = BTreeMap<Vec<u8>, BTreeSet<Goal>>;

fn joined(heads: &Met, tails: &Met, max_len: usize) -> Met {
    let mut all = Met::new();
    for ((head, first), (tail, second)) in
        heads.iter().flat_map(|h| tails.iter().map(move |t| (h, t)))
    {
        if head.len() + tail.len() <= max_len {
            all.entry([&head[..], tail].concat()).or_default().extend(first.union(second).cloned());
        }
    }
    all
}

/// Grows the strings of each rule under each stack of rules above it, until none grows.
fn brute_force_goals(grammar: &Grammar, depth: usize, max_len: usize) -> Met {
    let below =
        |stack: &[RuleId], rule| [&stack[usize::from(stack.len() == depth)..], &[rule]].concat();
    let mut known = BTreeMap::from([(vec![grammar.start], Met::new())]);
    loop {
        let before = known.clone();
        for stack in before.keys().rev() {
            let rule = stack[stack.len() - 1];
            for (number, alternative) in (0..).zip(&grammar[rule].alternatives) {
                let paths = (0..stack.len()).map(|from| Goal::Path(stack[from..].to_vec()));
                let own = paths.chain([Goal::Alternative(rule, number)]).collect();
                let mut met = Met::from([(Vec::new(), own)]);
                for symbol in &alternative.symbols {
                    let tails = match *symbol {
                        Symbol::Rule(child) => {
                            known.entry(below(stack, child)).or_default().clone()
                        }
                        Symbol::Lexeme(id) => {
                            let texts = dfa_strings(&grammar[id].dfa, max_len).into_iter();
                            texts.map(|text| (text, BTreeSet::new())).collect()
                        }
                    };
                    met = joined(&met, &tails, max_len);
                }
                let own = known.get_mut(stack).unwrap();
                met.into_iter()
                    .for_each(|(text, goals)| own.entry(text).or_default().extend(goals));
            }
        }
        if known == before {
            return known.remove(&vec![grammar.start]).unwrap();
        }
    }
}

fn product(grammar: Grammar, list: Vec<Constraint>, min: usize, max: Option<usize>) -> Product {
    let constraints = Constraints { list, lengths: Lengths { min, max } };
    Product::new(grammar, &constraints, &Limits::default()).unwrap()
}

fn suite(product: &Product, depth: usize, count: Option<usize>) -> Suite {
    let order = Order { depth, count, size: 100, ..Order::default() };
    let judge = Judge::new(product, &Limits::default()).unwrap();
    Suite::new(&judge, order, Vec::new(), &mut seeded(1), &Limits::default(), &|| {}).unwrap()
}

fn standing(suite: &Suite, wanted: Standing) -> BTreeSet<Goal> {
    let goals = suite.goals.iter().filter(|(_, standing)| *standing == wanted);
    goals.map(|(goal, _)| goal.clone()).collect()
}

#[test]
fn every_possible_goal_is_met_and_no_other_is_claimed() {
    let (mut impossible, mut covered) = (0, 0);
    for seed in 0..300 {
        let rng = &mut seeded(seed);
        let (source, banned) = (random_grammar(rng), random_regex(rng));
        let (depth, min) = (rng.random_range(1..=3), rng.random_range(0..=4));
        let max = rng.random_range(min..=4);
        let mut truth = brute_force_goals(&source, depth, max);
        let regex = reference_regex(&banned);
        truth.retain(|text, _| text.len() >= min && !regex.is_match(text));
        let product = product(source, vec![Constraint::NotMatch(banned)], min, Some(max));

        let few = suite(&product, depth, None);
        let possible: BTreeSet<Goal> = truth.values().flatten().cloned().collect();
        let met = few.inputs.iter().flat_map(|input| &truth[&input.text]).cloned().collect();
        assert_eq!(possible, met, "seed {seed}");
        assert_eq!(possible, standing(&few, Standing::Covered), "seed {seed}");
        impossible += standing(&few, Standing::Impossible).len();
        covered += possible.len();

        let all = suite(&product, depth, Some(500)).inputs;
        let mut texts: Vec<_> = all.iter().map(|input| &input.text).collect();
        texts.sort();
        assert_eq!(texts, truth.keys().collect::<Vec<_>>(), "seed {seed}");
    }
    assert!(impossible > 300 && covered > 300, "{impossible} {covered}");
}

#[test]
fn sums_of_lengths_agree_with_brute_force() {
    for seed in 0..500 {
        let rng = &mut seeded(seed);
        let min = rng.random_range(0..200);
        let [a, b] = [(); 2].map(|()| {
            let (density, from) = (rng.random_range(0.0..1.0f64).powi(3), rng.random_range(0..100));
            (from..260).filter(|_| rng.random_bool(density)).collect::<Vec<u64>>()
        });
        let set = |lengths: &[u64]| lengths::LengthSet::of(lengths.iter().copied(), min);
        let sums: Vec<u64> = a.iter().flat_map(|x| b.iter().map(move |y| x + y)).collect();
        assert_eq!(set(&a).plus(&set(&b), min), set(&sums), "seed {seed}");
    }
}

const LISTS: &str = "list -> item | item , list
    item -> /[a-z]+/ | /-?[0-9]+/ | ( list ) | [ list ] | ! item | nil";

#[test]
fn goals_are_packed_into_few_inputs() {
    let product = product(grammar(LISTS), Vec::new(), 0, None);
    let (suite, mut goals) = (suite(&product, 3, None), Goals::new(3));
    assert_eq!(suite.inputs.len(), 1);
    let judge = Judge::new(&product, &Limits::default()).unwrap();
    let tree = judge.parser().tree(&suite.inputs[0].text).unwrap().unwrap();
    assert!(goals.of_tree(&product.source, &tree).len() + 1 >= suite.goals.len());
}

#[test]
fn a_long_exact_length_is_met() {
    let product = product(grammar("s -> ( s ) | aa | bbb"), Vec::new(), 1000, Some(1000));
    let suite = suite(&product, 2, None);
    assert!(suite.inputs.iter().all(|input| input.text.len() == 1000));
    let impossible = standing(&suite, Standing::Impossible);
    let impossible: Vec<_> = impossible.iter().map(|goal| goal.describe(&product.source)).collect();
    assert_eq!(impossible, ["s: \"bbb\""]);
}

#[test]
fn empty_rules_of_a_grammar_with_a_lexer_are_covered() {
    let limits = Limits::default();
    let mut rules =
        grammar("s -> if mark s | /[a-z]+/ end \n mark -> none | ! \n none -> \n end -> | ;");
    rules.rules[3].helper = true;
    let source = lexer::with_skip(rules, &matching(" ", &limits).unwrap(), &limits).unwrap();
    let product = product(source, Vec::new(), 0, None);
    let suite = suite(&product, 3, None);
    assert_eq!(standing(&suite, Standing::Covered).len(), suite.goals.len());
}

#[test]
fn boundary_values_are_in_the_lexeme_and_at_its_edges() {
    let values = |pattern: &str| {
        let values = boundary_values(&matching(pattern, &Limits::default()).unwrap());
        assert!(values.iter().all(|value| reference_regex(pattern).is_match(value)), "{pattern}");
        values.iter().map(|value| String::from_utf8_lossy(value).into_owned()).collect::<Vec<_>>()
    };
    (0..100).for_each(|seed| assert!(!values(&random_regex(&mut seeded(seed))).is_empty()));
    let has = |pattern, wanted: &[&str]| {
        let values = values(pattern);
        assert!(wanted.iter().all(|one| values.contains(&one.to_string())), "{values:?}");
    };
    has("-?(0|[1-9][0-9]*)", &["0", "-0", "9", "2147483648", "-9223372036854775808"]);
    has("[b-y]{2,5}", &["bb", "yy", "bbbbb", "yyyyy"]);
    has("\"[^\"]*\"", &["\"\"", "\"\0\"", "\"\u{7f}\"", &format!("\"{}\"", "a".repeat(254))]);
}

#[test]
fn near_misses_are_outside_the_grammar_and_within_the_regexes() {
    let mut found = 0;
    for seed in 0..60 {
        let rng = &mut seeded(seed);
        let (source, banned) = (random_grammar(rng), random_regex(rng));
        let (language, regex) = (brute_force(&source, 6), reference_regex(&banned));
        let product = product(source, vec![Constraint::NotMatch(banned)], 1, Some(6));
        let judge = Judge::new(&product, &Limits::default()).unwrap();
        let valid: Vec<&[u8]> = language.iter().map(Vec::as_slice).collect();
        let misses = near_misses(&judge, &valid, &[b"cab".to_vec()], 30, rng, &|| {}).unwrap();
        assert_eq!(
            misses.iter().map(|miss| &miss.text).collect::<BTreeSet<_>>().len(),
            misses.len()
        );
        for Miss { text, parent, edit } in &misses {
            assert!(!language.contains(text) && !regex.is_match(text), "seed {seed}");
            assert!((1..=6).contains(&text.len()));
            let (before, rest) = valid[*parent].split_at(edit.at);
            let after = rest.strip_prefix(&edit.removed[..]).unwrap();
            assert_eq!(*text, [before, &edit.inserted, after].concat());
        }
        found += misses.len();
    }
    assert!(found > 1000, "{found}");
}

#[test]
fn an_update_keeps_what_it_is_given_and_meets_every_goal_that_some_short_string_does() {
    let mut added = 0;
    for seed in 0..80 {
        let (rng, limits) = (&mut seeded(seed), Limits::default());
        let source = random_grammar(rng);
        let truth = brute_force_goals(&source, 2, 5);
        let judge = Judge::new(&product(source, Vec::new(), 0, Some(5)), &limits).unwrap();
        let order = Order { depth: 2, size: 100, ..Order::default() };
        let mut update =
            |kept| Suite::new(&judge, order, kept, rng, &limits, &|| {}).unwrap().inputs;
        let kept =
            truth.keys().step_by(3).take(2).map(|text| Input::new(text.clone(), Purpose::Sample));
        let kept: Vec<Input> = kept.collect();
        let first = update(kept.clone());
        assert!(kept.iter().zip(&first).all(|(old, new)| old.text == new.text), "seed {seed}");
        let met: BTreeSet<_> = first.iter().flat_map(|input| &truth[&input.text]).collect();
        assert_eq!(met, truth.values().flatten().collect(), "seed {seed}");
        assert_eq!(update(first.clone()), first, "seed {seed}");
        added += first.len() - kept.len();
    }
    assert!(added > 20, "{added}");
}
