//! The intersect stage, on a toy interpreter that stops at its first error.

use std::collections::BTreeMap;

use vennfuzz_language::{Constraint, Constraints, Count, Language};

use super::mock::{Mock, Trace, Trial};
use crate::stages::regexes::RegexLine;

const GRAMMAR: &str = "rules:
  program: [<statement>, <statement><program>]
  statement: [{text: '<value>;', weight: 6}, 'guard{<statement>}', 'skip{<statement>}']
  value: [{text: <name>, weight: 2}, <number>, '[<value>]', '-<value>', '<value>.<name>', {text: '<value>(<value>)', weight: 2}]
  name: {regex: '[a-z]+'}
  number: {regex: '[0-9]+'}
";

/// The names of the binary. The first 12 are objects, and each has 4 of the others as its methods.
fn names() -> Vec<Vec<u8>> {
    let name = |number: usize| format!("{number:03}").bytes().map(|digit| digit + 49).collect();
    (0..60).map(name).collect()
}

fn number_of(name: &[u8]) -> Option<usize> {
    let digits: Vec<u8> = name.iter().map(|letter| letter.wrapping_sub(49)).collect();
    str::from_utf8(&digits).ok()?.parse().ok().filter(|&number| name.len() == 3 && number < 60)
}

/// Runs one value, and tells whether that went well. Each pair of characters has an edge.
fn evaluate(value: &[u8], trace: &mut Trace) -> bool {
    let class = |byte: u8| if byte.is_ascii_lowercase() { b'a' } else { byte };
    value.windows(2).for_each(|pair| {
        trace.edge(1000 + (usize::from(class(pair[0])) * 31 + usize::from(class(pair[1]))) % 2000)
    });
    let end = value.iter().position(|byte| b".(".contains(byte)).unwrap_or(value.len());
    let (head, rest) = value.split_at(end);
    if !head.first().is_some_and(u8::is_ascii_lowercase) {
        trace.edge(3000 + xxhash_rust::xxh3::xxh3_64(head) as usize % 200);
        return rest.is_empty();
    }
    let Some(object) = number_of(head).filter(|&object| object < 12) else { return false };
    trace.edge(10);
    match rest {
        [] => true,
        [b'.', a, b, c, b'(', ..] => {
            let method = number_of(&[*a, *b, *c]).filter(|method| method / 4 == object + 3);
            method.inspect(|method| trace.edge(100 + method)).is_some()
        }
        [first, ..] => {
            trace.edge(11 + usize::from(*first == b'.'));
            false
        }
    }
}

fn interpreter(mut input: &[u8], trace: &mut Trace) {
    while let Some(end) = input.iter().position(|&byte| byte == b';') {
        let start = input[..end].iter().rposition(|&byte| byte == b'{').map_or(0, |at| at + 1);
        let holds = |word: &[u8]| memchr::memmem::find(&input[..start], word).is_some();
        if holds(b"skip") {
            trace.edge(1);
        } else if !evaluate(&input[start..end], trace) {
            trace.edge(2 + usize::from(holds(b"guard")));
            if !holds(b"guard") {
                return;
            }
        }
        input = &input[end + 1..];
        input = &input[input.iter().take_while(|&&byte| byte == b'}').count()..];
    }
}

fn run(grammar: &'static str, constraints: Constraints, without: &[&'static str]) -> (Mock, usize) {
    let mut trial = Trial { constraints, budget: 20_000, set_up: 100_000, ..Trial::on(grammar) };
    (trial.options.strings, trial.options.valid_only) = (names(), true);
    trial.options.without = without.to_vec();
    let (mock, fuzzer) = trial.run(interpreter);
    assert!(mock.reached.iter().all(|input| fuzzer.is_valid(input)));
    (mock, crate::maps::reached(&fuzzer.novelty().seen()[100..200]).count())
}

#[test]
fn most_of_48_methods_are_found_and_far_sooner_than_by_mutation() {
    let [(mock, with), (_, without)] =
        [&[][..], &["intersect"]].map(|without| run(GRAMMAR, Constraints::default(), without));
    assert!(with >= 36 && without * 2 < with, "{with} and {without}");
    let guards = |input: &Vec<u8>| memchr::memmem::find_iter(input, b"guard{").count();
    assert!(
        mock.reached.iter().filter(|input| guards(input) >= 20).count() > 100,
        "shielded bundles"
    );
}

#[test]
fn each_regex_is_recorded_before_its_draws_and_counted_as_the_exact_counter_does() {
    let constraints =
        Constraints { list: vec![Constraint::Avoid("7|--".into())], ..Constraints::default() };
    let with_records = GRAMMAR.replace("'-<value>',", "'-<value>', '({<pairs>})',")
        + "  pairs: ['<name>:<value>', '<name>:<value>,<pairs>']\n";
    let with_records: &str = with_records.leak();
    let (mock, _) = run(with_records, constraints.clone(), &[]);
    assert!(
        mock.reached
            .iter()
            .all(|input| !input.contains(&b'7') && !input.windows(2).any(|two| two == b"--"))
    );
    let grammar =
        vennfuzz_formats::read(with_records.as_bytes(), &Default::default()).unwrap().grammar;
    let (mut opened, mut checked, mut cut_short) = (BTreeMap::new(), BTreeMap::new(), 0);
    for (runs_before, line) in &mock.regexes {
        match line {
            RegexLine::Opened { id, reason, regex, strings, order, .. } => {
                opened.insert(*id, (*runs_before, regex, strings.parse::<u64>().unwrap(), order));
                let times = checked.entry(reason.as_str()).or_insert(0);
                if *times < 3 {
                    *times += 1;
                    let mut constraints = constraints.clone();
                    constraints.list.push(Constraint::Match(regex.clone()));
                    let counts =
                        Language::new(grammar.clone(), &constraints).unwrap().count(0).unwrap();
                    let Count { strings: counted, interval, .. } = counts.unwrap().total;
                    assert_eq!((&counted.to_string(), interval), (strings, None), "{regex}");
                }
            }
            RegexLine::Retired { id, drawn, exhausted, finds, .. } => {
                let (_, _, strings, order) = opened[id];
                assert!(*drawn <= strings && *exhausted == (*drawn == strings));
                cut_short += usize::from(order == "enumerated" && !exhausted);
                let saved = mock.saved.iter().filter(|(_, record)| record.regex_id == Some(*id));
                assert_eq!(saved.count() as u64, *finds);
            }
        }
    }
    assert!(cut_short * 10 < opened.len(), "{cut_short} of {} lists", opened.len());
    assert_eq!(checked.len(), vennfuzz_mutate::Op::REASONS.len(), "{checked:?}");
    let drawn = mock.saved.iter().filter(|(_, record)| record.family == "intersect");
    assert!(drawn.clone().count() > 10);
    for (input, record) in drawn {
        let (runs_before, regex, ..) = opened[&record.regex_id.unwrap()];
        assert!(regex::bytes::Regex::new(&format!("^(?:{regex})$")).unwrap().is_match(input));
        assert!(mock.reached[runs_before..].contains(input));
    }
}

/// Every name has a value, as in Lua, so an object shows only in what `x.y()` does not fail on.
fn lenient(input: &[u8], trace: &mut Trace) {
    for statement in input.split_inclusive(|&byte| byte == b';') {
        let parts: Vec<&[u8]> = statement.split(|byte| b".(),;".contains(byte)).collect();
        let marks: Vec<u8> =
            statement.iter().copied().filter(|byte| b".(),;".contains(byte)).collect();
        trace.edge(1000 + xxhash_rust::xxh3::xxh3_64(&marks[..marks.len().min(4)]) as usize % 1000);
        parts
            .iter()
            .for_each(|part| trace.edge(3000 + xxhash_rust::xxh3::xxh3_64(part) as usize % 100));
        if !marks.starts_with(b".") {
            continue;
        }
        let Some(object) = number_of(parts[0]).filter(|&object| object < 12) else {
            return (20..25).for_each(|edge| trace.edge(edge));
        };
        let method = number_of(parts[1]).filter(|method| method / 4 == object + 3);
        if let (Some(method), true) = (method, marks.starts_with(b".(")) {
            trace.edge(100 + method);
        }
    }
}

#[test]
fn methods_are_found_where_an_unknown_name_is_no_error() {
    let grammar = "rules:
  program: [<statement>, <statement><program>]
  statement: '<value>;'
  value: [{text: <name>, weight: 2}, <number>, '<value>.<name>', '<value>()', '<value>(<values>)']
  values: [{text: <value>, weight: 9}, '<values>,<value>']
  name: {regex: '[a-z]+'}
  number: {regex: '[0-9]+'}
";
    let [with, without] = [&[][..], &["intersect"]].map(|without| {
        let mut trial = Trial { budget: 15_000, set_up: 100_000, ..Trial::on(grammar) };
        (trial.options.strings, trial.options.without) = (names(), without.to_vec());
        let (_, fuzzer) = trial.run(lenient);
        crate::maps::reached(&fuzzer.novelty().seen()[100..200]).count()
    });
    assert!(with >= 44 && without * 3 < with * 2, "{with} and {without}");
}

#[test]
fn a_construct_that_never_compiles_gets_few_runs() {
    let old = |input: &[u8], trace: &mut Trace| match input.iter().any(|byte| b"-)".contains(byte))
    {
        true => trace.edge(5),
        false => interpreter(input, trace),
    };
    let [with, without] = [&[][..], &["intersect"]].map(|without| {
        let mut trial = Trial { budget: 20_000, set_up: 100_000, ..Trial::on(GRAMMAR) };
        trial.options.without = [without, &["near miss"]].concat();
        let (mock, _) = trial.run(old);
        mock.reached[10_000..].iter().filter(|input| input.contains(&b'-')).count()
    });
    assert!(with > 0 && with * 4 < without, "{with} and {without}");
}

#[test]
fn a_name_that_a_closed_list_lacks_is_found_and_its_arguments_are_then_mutated() {
    let grammar = "rules:\n  call: <name>(<value>)\n  name: [abs, cos, exp, log, sin, tan]\n  value: ['1', '[<value>]']\n";
    for valid_only in [false, true] {
        let mut trial = Trial { budget: 20_000, ..Trial::on(grammar) };
        (trial.options.strings, trial.options.valid_only) = (vec![b"hypot".to_vec()], valid_only);
        let (mock, fuzzer) = trial.run(|input, trace| {
            trace.edge(usize::from(input.starts_with(b"hypot(") && input.ends_with(b")")));
            let deep = [&b"hypot("[..], &[b'['; 9], b"1", &[b']'; 9], b")"].concat();
            trace.crashed = input == deep;
        });
        assert_eq!(mock.crashes > 0, !valid_only);
        assert!(mock.saved.iter().all(|(input, record)| record.valid == fuzzer.is_valid(input)));
    }
}
