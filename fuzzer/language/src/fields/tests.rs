//! Random grammars with fields, against every derivation judged by the manual's own words.

use std::collections::BTreeSet;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::checksum::Checksum;
use super::{FIELD_WASTE, Fault, Solver, attach};
use crate::automata::regex;
use crate::grammar::field::{Field, Function, Kind};
use crate::grammar::number::{Encoding, Number};
use crate::grammar::{Builder, Grammar, RuleId, Symbol};
use crate::testing::{Strings, dfa_strings, seeded};
use crate::{Constraint, Constraints, Language, Lengths, Limits, Measure};

const LONGEST: usize = 5;

/// Rules `r0` to `r3` are ordinary, and never empty or cyclic, so derivations are few.
fn random_grammar(rng: &mut ChaCha8Rng) -> Option<Grammar> {
    let (mut builder, limits) = (Builder::default(), Limits::default());
    let rules: Vec<RuleId> = (0..6).map(|n| builder.rule(&format!("r{n}"))).collect();
    for (at, &rule) in rules[..4].iter().enumerate() {
        for _ in 0..rng.random_range(1..=3) {
            let length = rng.random_range(1..=3) - usize::from(at == 3 && rng.random());
            let usable = if length > 1 { &rules[..] } else { &rules[at + 1..4] };
            let symbols = (0..length.max(1)).map(|_| match usable.choose(rng) {
                Some(&rule) if rng.random_ratio(if at < 2 { 4 } else { 2 }, 5) => {
                    Symbol::Rule(rule)
                }
                _ => builder
                    .regex(["a", "[ab]", "[a1]b?", "1"].choose(rng).unwrap(), &limits)
                    .unwrap(),
            });
            let symbols = symbols.collect();
            builder.add(rule, symbols, 1.0);
        }
    }
    let list = rules[4..].iter().map(|&rule| {
        let number = Number { encoding: Encoding::Decimal, plus: 0, complement: false };
        let within = rules[..3].choose(rng).copied().filter(|_| rng.random());
        let kinds = [
            Kind::Computed(Function::Length, number),
            Kind::Computed(Function::Count, number),
            Kind::Same,
            Kind::Earlier { within },
            Kind::Unique { within },
        ];
        let kind = kinds.choose(rng).unwrap().clone();
        let mut targets = vec![*rules[1..4].choose(rng).unwrap()];
        if let Kind::Computed(..) = kind {
            let digit = builder.regex("[0-3]", &limits).unwrap();
            builder.add(rule, vec![digit], 1.0);
            targets.extend(
                rules[1..].choose(rng).filter(|r| **r != targets[0] && rng.random_ratio(1, 4)),
            );
        }
        Field { rule, name: format!("r{}", rule.0).into(), kind, targets }
    });
    let list: Vec<Field> = list.collect();
    let mut grammar = builder.finish(rules[0]);
    let remarks = attach(&mut grammar, list);
    // An empty copy could make derivations endless.
    let usable =
        remarks.iter().all(|remark| !remark.is_error) && !grammar.nullable().contains(&true);
    (usable && grammar.trimmed().computes()).then_some(grammar)
}

#[derive(Clone)]
struct Node {
    rule: Option<RuleId>,
    text: Vec<u8>,
    children: Vec<Node>,
}

fn derivations(grammar: &Grammar, symbol: Symbol, room: usize) -> Vec<Node> {
    let rule = match symbol {
        Symbol::Rule(rule) => rule,
        Symbol::Lexeme(id) => {
            let leaf = |text| Node { rule: None, text, children: Vec::new() };
            return dfa_strings(&grammar[id].dfa, room).into_iter().map(leaf).collect();
        }
    };
    let mut all = Vec::new();
    for alternative in grammar[rule].alternatives.iter().filter(|a| a.symbols.len() <= room) {
        let mut heads = vec![Node { rule: Some(rule), text: Vec::new(), children: Vec::new() }];
        for (at, &symbol) in alternative.symbols.iter().enumerate() {
            let room = room - (alternative.symbols.len() - at - 1);
            let tails = derivations(grammar, symbol, room - at);
            let pairs = heads.iter().flat_map(|head| tails.iter().map(move |tail| (head, tail)));
            let pairs = pairs.filter(|(head, tail)| head.text.len() + tail.text.len() <= room);
            heads = (pairs.map(|(head, tail)| Node {
                rule: head.rule,
                text: [&head.text[..], &tail.text].concat(),
                children: [&head.children[..], std::slice::from_ref(tail)].concat(),
            }))
            .collect();
        }
        all.extend(heads);
    }
    all
}

/// Each node outside copies as the path that leads to it, in the order in which they end.
fn paths<'a>(grammar: &Grammar, path: &[&'a Node], all: &mut Vec<Vec<&'a Node>>) {
    let node = path[path.len() - 1];
    if !node.rule.is_some_and(|rule| grammar.is_copy(rule)) {
        node.children.iter().for_each(|child| paths(grammar, &[path, &[child]].concat(), all));
    }
    all.push(path.to_vec());
}

fn derives_below(grammar: &Grammar, from: RuleId, wanted: RuleId) -> bool {
    let mut seen = BTreeSet::from_iter(grammar.children(from));
    for _ in 0..grammar.rules.len() {
        let open = seen.clone().into_iter().filter(|&rule| !grammar.is_copy(rule));
        seen.extend(open.flat_map(|rule| grammar.children(rule)));
    }
    seen.contains(&wanted)
}

fn holds(grammar: &Grammar, root: &Node) -> bool {
    let mut all = Vec::new();
    paths(grammar, &[root], &mut all);
    let last = |path: &[&Node]| (path[path.len() - 1].rule, path[path.len() - 1].text.clone());
    let nearest = |path: &[&Node], scope: Option<RuleId>| {
        let found =
            path[..path.len() - 1].iter().rev().find(|n| scope.is_some() && n.rule == scope);
        found.map(|&node| std::ptr::from_ref(node))
    };
    all.iter().enumerate().all(|(at, path)| {
        let (rule, text) = last(path);
        let Some(field) = rule.and_then(|rule| grammar.field(rule)) else { return true };
        let derives = |node: &Node, target| {
            node.rule == Some(target) || derives_below(grammar, node.rule.unwrap(), target)
        };
        let ancestors = &path[..path.len() - 1];
        let depth = ancestors.iter().rposition(|n| field.targets.iter().all(|&t| derives(n, t)));
        let found = |&target: &RuleId| -> Vec<Vec<u8>> {
            let Some(depth) = depth else { return Vec::new() };
            let anchor = path[depth];
            if !derives_below(grammar, anchor.rule.unwrap(), target) {
                return vec![anchor.text.clone()];
            }
            let counts = |other: &&Vec<&Node>| {
                other.len() > depth + 1
                    && std::ptr::eq(other[depth], anchor)
                    && last(other).0 == Some(target)
                    && (other[depth + 1..other.len() - 1].iter())
                        .all(|between| between.rule != Some(target) && between.rule != anchor.rule)
            };
            all.iter().filter(counts).map(|other| last(other).1).collect()
        };
        let texts = || field.targets.iter().flat_map(found);
        let mut before = all[..at].iter();
        match field.kind {
            Kind::Computed(Function::Count, _) => text == texts().count().to_string().as_bytes(),
            Kind::Computed(..) => text == texts().flatten().count().to_string().as_bytes(),
            Kind::Same => texts().flatten().eq(text),
            Kind::Earlier { within } => before.any(|other| {
                let encloses = |scope| ancestors.iter().any(|&node| std::ptr::eq(node, scope));
                last(other) == (Some(field.targets[0]), text.clone())
                    && nearest(other, within).is_none_or(encloses)
            }),
            Kind::Unique { within } => !before.any(|other| {
                last(other) == last(path) && nearest(other, within) == nearest(path, within)
            }),
            _ => unreachable!(),
        }
    })
}

/// Each grammar with its valid strings, and the strings of its placeholders.
fn cases(count: usize) -> impl Iterator<Item = (u64, Grammar, Strings, Strings)> {
    let case = |seed| {
        let grammar = random_grammar(&mut seeded(seed))?;
        let trees = derivations(&grammar, Symbol::Rule(grammar.start), LONGEST);
        let valid: Strings =
            trees.iter().filter(|t| holds(&grammar, t)).map(|t| t.text.clone()).collect();
        let all: Strings = trees.into_iter().map(|tree| tree.text).collect();
        (valid.len() < all.len()).then_some((seed, grammar, valid, all))
    };
    (0..).filter_map(case).take(count)
}

#[test]
fn an_input_is_valid_if_some_derivation_satisfies_its_fields() {
    for (seed, grammar, valid, all) in cases(100) {
        let solver = Solver::new(&grammar, &Limits::default()).unwrap();
        for text in all.iter().step_by(all.len() / 60 + 1).chain(valid.iter().take(60)) {
            let (tree, shown) = (solver.parse(text).unwrap(), text.escape_ascii());
            assert_eq!(tree.is_some(), valid.contains(text), "seed {seed}: {shown}");
            match tree {
                Some(tree) => assert_eq!(solver.wrong(text, &tree), [], "seed {seed}: {shown}"),
                None => assert!(
                    matches!(solver.fault(text), Ok(Some(Fault::Field(_)))),
                    "seed {seed}: {shown}"
                ),
            }
        }
    }
}

#[test]
fn listing_counting_and_sampling_give_the_valid_strings_under_constraints() {
    let mut limits = Limits::default();
    limits.set(FIELD_WASTE, 200_000);
    for (seed, grammar, mut valid, _) in cases(60) {
        let lengths = Lengths { min: 0, max: Some(LONGEST) };
        let mut constraints = Constraints { list: Vec::new(), lengths };
        if seed % 2 == 0 {
            constraints.list.push(Constraint::Avoid("1a".into()));
            valid.retain(|text| !text.windows(2).any(|pair| pair == b"1a"));
        }
        let language = Language::with_limits(grammar, &constraints, &limits).unwrap();
        let listed: Vec<_> = language.list().unwrap().map(Result::unwrap).collect();
        assert!(listed.is_sorted_by_key(Vec::len) && listed.len() == valid.len(), "seed {seed}");
        assert_eq!(Strings::from_iter(listed), valid, "seed {seed}");
        let total = language.count(0).unwrap().unwrap().total;
        assert_eq!((total.strings, total.interval), (valid.len().into(), None), "seed {seed}");
        for measure in [Measure::Uniform, Measure::Balanced, Measure::Ancestral] {
            let drawn: Vec<_> = language.samples(measure, 1).unwrap().take(8).collect();
            assert_eq!(drawn.is_empty(), valid.is_empty(), "seed {seed}");
            assert!(drawn.into_iter().all(|text| valid.contains(&text.unwrap())), "seed {seed}");
        }
    }
}

#[test]
fn spoiling_breaks_one_field_and_fixing_mends_it() {
    let (mut spoiled, mut mended) = (0, 0);
    for (seed, grammar, valid, _) in cases(80) {
        let (solver, rng) = (Solver::new(&grammar, &Limits::default()).unwrap(), &mut seeded(seed));
        for mut text in valid.into_iter().rev().take(4) {
            let mut tree = solver.parse(&text).unwrap().unwrap();
            let Some(name) = solver.spoil(&mut text, &mut tree, rng) else { continue };
            let wrong: Vec<_> = solver.wrong(&text, &tree).into_iter().map(|w| w.name).collect();
            assert_eq!(wrong, [name], "seed {seed}");
            spoiled += 1;
            if solver.fix(&mut text, &mut tree, rng) {
                assert!(solver.parse(&text).unwrap().is_some(), "seed {seed}");
                assert_eq!(
                    (solver.wrong(&text, &tree), tree.nodes[0].span()),
                    (vec![], 0..text.len())
                );
                mended += 1;
            }
        }
    }
    assert!(spoiled > 30 && 10 * mended > 8 * spoiled, "{mended} of {spoiled}");
}

#[test]
fn the_patterns_of_a_range_match_each_of_its_values_once() {
    let rng = &mut seeded(1);
    for (_, encoding) in Encoding::NAMED {
        for scale in [3, 9, 17, 40, 64] {
            let mut ends = [(); 2].map(|()| rng.random_range(-(1i128 << scale) / 2..1 << scale));
            ends.sort_unstable();
            let patterns = encoding.patterns(ends[0]..=ends[1]);
            let dfas = patterns.iter().map(|p| regex::matching(p, &Limits::default()).unwrap());
            let dfas: Vec<_> = dfas.collect();
            let powers = (0..64).flat_map(|n| [1 << n, 10i128.pow(n / 4), -(1 << n)]);
            for value in powers.chain(ends).flat_map(|near| near - 2..near + 3) {
                let Some(text) = encoding.encode(value) else { continue };
                assert_eq!(encoding.decode(&text), Some(value));
                let matches = dfas.iter().filter(|dfa| dfa.accepts(&text)).count();
                let inside = (ends[0]..=ends[1]).contains(&value);
                assert_eq!(matches, usize::from(inside), "{value} in {ends:?} as {encoding:?}");
            }
        }
    }
}

#[test]
fn checksums_have_their_published_check_values() {
    let of = |function, text: &[u8]| {
        let mut sum = Checksum::new(function);
        text.chunks(7000).for_each(|part| sum.add(part));
        sum.value
    };
    assert_eq!(of(Function::Crc32, b"123456789"), 0xCBF4_3926);
    assert_eq!(of(Function::Adler32, b"123456789"), 0x091E_01DE);
    // n bytes of 255 give 1 + 255n, and n + 255n(n + 1)/2.
    let (low, high) = ((1 + 255 * 20_000u64) % 65521, (20_000 + 255 * 10_000 * 20_001u64) % 65521);
    assert_eq!(u64::from(of(Function::Adler32, &[255; 20_000])), high << 16 | low);
}
