use super::*;
use crate::product::{Constraint, Constraints, Product};

const SCRIPT: &str = "script -> command ; | command ; script
    command -> get name | set name = sum | stop | { script }
    sum -> term | term + sum
    term -> name | number | ( sum )
    name -> /[a-z]+/
    number -> /-?[0-9]+/";

fn pin(rule: &str, regex: &str) -> Constraint {
    Constraint::Where { rule: rule.into(), regex: regex.into() }
}

fn product(source: &Grammar, list: &[Constraint]) -> Grammar {
    let constraints = Constraints { list: list.to_vec(), ..Constraints::default() };
    Product::new(source.clone(), &constraints, &Limits::default()).unwrap().grammar
}

/// For each of 1,000 samples, the texts of a rule.
fn uses(source: &Grammar, list: &[Constraint], lengths: Lengths, rule: &str) -> Vec<Vec<String>> {
    let (grammar, rng) = (product(source, list), &mut seeded(1));
    let balanced = Balanced::new(&grammar, lengths, &Limits::default()).unwrap();
    let rule = source.rule_named(rule).ok();
    let draw = |_| {
        let (mut text, mut nodes) = (Vec::new(), Vec::new());
        balanced.sample_tree(rng, &mut text, &mut nodes);
        nodes.retain(|node| node.symbol.rule().is_some_and(|id| grammar[id].origin == rule));
        nodes.iter().map(|node| String::from_utf8_lossy(&text[node.span()]).into()).collect()
    };
    (0..1000).map(draw).collect()
}

fn share<T>(all: &[T], wanted: impl Fn(&T) -> bool) -> f64 {
    all.iter().filter(|one| wanted(one)).count() as f64 / all.len() as f64
}

#[test]
fn a_pinned_rule_is_used_as_often_as_before_and_its_branches_alike() {
    let source = grammar(SCRIPT);
    let cases = [
        ("name", ["x", "customer", "anotherlongname"]),
        ("number", ["0", "-65536", "4294967296"]),
        ("sum", ["1", "b", "xyzzy"]),
    ];
    for lengths in [Lengths::default(), Lengths { min: 100, max: None }] {
        for (rule, texts) in cases {
            let before = uses(&source, &[], lengths, rule);
            let after = uses(&source, &[pin(rule, &texts.join("|"))], lengths, rule);
            let [before, used] = [&before, &after].map(|all| share(all, |uses| !uses.is_empty()));
            assert!((used / before - 1.0).abs() < 0.25, "{rule} {lengths:?}: {before} {used}");
            for text in texts {
                let share = share(&after.concat(), |one| one == text);
                assert!((0.2..0.5).contains(&share), "{text} {lengths:?}: {share}");
            }
        }
    }
}

#[test]
fn pins_inside_pins_and_beside_other_constraints_stay_fair() {
    let list = [
        pin("command", "get[a-z]+|set[a-z]+=[0-9]"),
        pin("name", "a|lengthy"),
        Constraint::Contains("=7".into()),
    ];
    let names = uses(&grammar(SCRIPT), &list, Lengths::default(), "name").concat();
    assert!((share(&names, |name| name == "lengthy") - 0.5).abs() < 0.05);
}

#[test]
fn each_branch_of_a_regex_on_the_text_has_a_like_share() {
    let source = grammar(SCRIPT);
    let drawn = |one: Constraint| samples(&product(&source, &[one]), Lengths::default(), 1000);
    let starts = drawn(Constraint::Match(r"(stop|\{\{|get(unlikely)?;|never).*".into()));
    // `get;` and `never` are not in the grammar.
    for start in ["stop", "{{", "getunlikely;"] {
        let share = share(&starts, |text| text.starts_with(start.as_bytes()));
        assert!((0.27..0.4).contains(&share), "{start}: {share}");
    }
    let parts = drawn(Constraint::Contains(r"stop|=\(\(|wombat".into()));
    for part in ["=((", "wombat"] {
        let share = share(&parts, |text| memchr::memmem::find(text, part.as_bytes()).is_some());
        assert!((0.28..0.6).contains(&share), "{part}: {share}");
    }
}

#[test]
fn too_many_combinations_are_still_even_at_each_fork() {
    let (mut limits, rng) = (Limits::default(), &mut seeded(1));
    limits.set(BRANCH_SIZE, 1000);
    let grammar =
        product(&grammar("s -> /[a-z,]+/"), &[Constraint::Match("(a|longer),".repeat(8))]);
    let balanced = Balanced::new(&grammar, Lengths::default(), &limits).unwrap();
    let mut text = Vec::new();
    (0..1000).for_each(|_| balanced.sample(rng, &mut text));
    let words: Vec<&[u8]> = text.split(|&byte| byte == b',').collect();
    for fork in 0..8 {
        let long = words[fork..].iter().step_by(8).filter(|word| word.len() > 1).count();
        assert!((300..500).contains(&long), "fork {fork}: {long}");
    }
}

#[test]
fn a_range_reaches_both_ends_and_every_number_of_digits() {
    let range = Constraint::Range { rule: "number".into(), low: -300, high: 65535 };
    let texts = uses(&grammar(SCRIPT), &[range], Lengths::default(), "number").concat();
    let numbers: Vec<i32> = texts.iter().map(|text| text.parse().unwrap()).collect();
    assert_eq!((numbers.iter().min(), numbers.iter().max()), (Some(&-300), Some(&65535)));
    for within in [-299..-99, -99..-9, -9..0, 0..10, 10..100, 100..1000, 1000..10000, 10000..65535]
    {
        assert!(share(&numbers, |number| within.contains(number)) > 0.05, "{within:?}");
    }
}

#[test]
fn fair_draws_are_derivations_of_the_product_and_miss_none_of_its_strings() {
    let mut telling = 0;
    for seed in 0..250 {
        let rng = &mut seeded(seed);
        let source = random_grammar(rng);
        let rule = &source.rules[rng.random_range(0..source.rules.len())].name;
        let list = [
            pin(rule, &format!("{}|[abc]?", random_regex(rng))),
            Constraint::Contains(format!("{}|b", random_regex(rng))),
        ];
        let grammar = product(&source, &list);
        let (min, max) = [(0, 3), (2, 3), (0, 40)][seed as usize % 3];
        let lengths = Lengths { min, max: Some(max) };
        let balanced = Balanced::new(&grammar, lengths, &Limits::default()).unwrap();
        let mut missed = brute_force(&grammar, if max == 3 { 3 } else { 0 });
        missed.retain(|text| text.len() >= min);
        let few = missed.len() <= 4;
        for draw in (0..2000).take_while(|_| !balanced.is_empty()) {
            let (mut text, mut alone, mut tree) = (Vec::new(), Vec::new(), Tree::default());
            balanced.sample(&mut rng.clone(), &mut alone);
            balanced.sample_tree(rng, &mut text, &mut tree.nodes);
            assert!(alone == text && lengths.contains(text.len()), "seed {seed}");
            check_tree(&grammar, &tree, &text);
            missed.remove(&text);
            if draw > 20 && (!few || missed.is_empty()) {
                break;
            }
        }
        assert!(!few || missed.is_empty(), "seed {seed}: {missed:?}");
        telling += usize::from(!balanced.is_empty());
    }
    assert!(telling > 80, "{telling}");
}
