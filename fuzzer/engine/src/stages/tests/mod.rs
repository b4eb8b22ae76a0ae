//! The steering against targets that are plain functions, so that every input can be checked.

mod intersect;
mod mock;

use std::collections::HashSet;

use mock::{Trace, Trial};
use vennfuzz_language::{Constraint, Constraints, Lengths};

use vennfuzz_mutate::{edits, families};

use super::runner::Record;
use super::standings::{Learned, standings};

/// Rewards almost any change, so that every family gets inputs saved.
fn pairs_of_bytes(input: &[u8], trace: &mut Trace) {
    input
        .windows(2)
        .take(200)
        .for_each(|pair| trace.edge(usize::from(pair[0]) * 131 + usize::from(pair[1])));
    trace.edge(3000 + (input.len() + 1).ilog2() as usize);
    for word in words(input).take(8) {
        trace.same(word, b"secret");
    }
}

fn words(input: &[u8]) -> impl Iterator<Item = &[u8]> {
    input.split(|byte| !byte.is_ascii_alphanumeric()).filter(|word| !word.is_empty())
}

/// The same language twice: with regexes for its tokens, and spelled a character at a time.
const CALLS: [&str; 2] = [
    "rules:\n  list: ['<call>;', '<call>;<list>']\n  call: ['<name>(<value>)', 'let <name>=<value>']\n  value: [<name>, <number>, '[<value>]']\n  name: {regex: '[a-z]+'}\n  number: {regex: '[0-9]+'}\n",
    "rules:\n  list: ['<call>;', '<call>;<list>']\n  call: ['<name>(<value>)', 'let <name>=<value>']\n  value: [<name>, <number>, '[<value>]']\n  name: [<letter>, <letter><name>]\n  number: <digit+>\n  digit: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]\n  letter: [a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w, x, y, z]\n",
];

#[test]
fn every_record_is_true() {
    let mut families_seen = HashSet::new();
    for grammar in ["lua", "json", CALLS[1]] {
        let (mock, fuzzer) = Trial { budget: 30_000, ..Trial::on(grammar) }.run(pairs_of_bytes);
        for (input, record) in &mock.saved {
            assert_eq!(record.valid, fuzzer.is_valid(input), "{record:?}");
            match &record.regex {
                Some(regex) => assert!(
                    regex::bytes::Regex::new(&format!("^(?:{regex})$")).unwrap().is_match(input),
                    "{record:?}"
                ),
                None => assert_eq!(
                    record.distance,
                    Some(edits::distance(
                        &mock.saved[record.parent.as_ref().unwrap().parse::<usize>().unwrap()].0,
                        input
                    ))
                ),
            }
            families_seen.insert(record.family.clone());
        }
    }
    // `avoid` makes no inputs, and `intersect` has tests of its own.
    let mut wanted =
        families().into_iter().filter(|family| !["avoid", "intersect"].contains(family));
    assert!(wanted.all(|family| families_seen.contains(family)), "{families_seen:?}");
}

#[test]
fn nothing_that_breaks_a_constraint_reaches_the_target() {
    let list = vec![Constraint::Contains(r"\[[0-9]".into()), Constraint::Avoid("let|e".into())];
    let (contains, avoid) =
        (regex::bytes::Regex::new(r"\[[0-9]").unwrap(), regex::bytes::Regex::new("let|e").unwrap());
    for (min, max) in [(0, None), (0, Some(24)), (30, Some(60)), (40, Some(40))] {
        for (grammar, valid_only) in [(CALLS[0], true), (CALLS[1], false), ("lua", true)] {
            let lengths = Lengths { min, max };
            let mut trial = Trial {
                constraints: Constraints { list: list.clone(), lengths },
                budget: 2000,
                ..Trial::on(grammar)
            };
            trial.options.valid_only = valid_only;
            let (mock, fuzzer) = trial.run(pairs_of_bytes);
            for input in &mock.reached {
                assert!(
                    contains.is_match(input)
                        && !avoid.is_match(input)
                        && lengths.contains(input.len())
                );
                assert!(!valid_only || fuzzer.is_valid(input), "{}", input.escape_ascii());
            }
        }
    }
}

#[test]
fn a_rule_that_is_ruled_out_is_not_reached_by_a_near_miss_either() {
    let constraints =
        Constraints { list: vec![Constraint::Without("number".into())], ..Constraints::default() };
    let (mock, fuzzer) =
        Trial { constraints, budget: 10_000, ..Trial::on(CALLS[0]) }.run(pairs_of_bytes);
    let with_digits: Vec<_> =
        mock.reached.iter().filter(|input| input.iter().any(u8::is_ascii_digit)).collect();
    assert!(!with_digits.is_empty() && with_digits.iter().all(|input| !fuzzer.is_valid(input)));
}

#[test]
fn a_finite_language_is_used_up_and_nothing_is_drafted_twice() {
    for off in [false, true] {
        let mut trial =
            Trial::on("rules:\n  s: ['<d><d><d>', '1<d>0', x]\n  d: {regex: '[0-9]'}\n");
        (trial.options.off, trial.options.valid_only) = (off, true);
        let (mock, fuzzer) = trial.run(|_, _| {});
        assert_eq!(fuzzer.used_up(), Some(1001));
        assert_eq!(mock.reached.iter().collect::<HashSet<_>>().len(), 1001);
        // Only the one find is run again, and a few cuts of it.
        assert!(mock.reached.len() <= 1008, "{}", mock.reached.len());
    }
}

#[test]
fn a_thin_infinite_language_keeps_growing() {
    let mut trial = Trial { budget: 600, ..Trial::on("rules:\n  s: ['', 'a<s>']\n") };
    trial.options.off = true;
    let (mock, fuzzer) = trial.run(|_, _| {});
    assert!(fuzzer.used_up().is_none() && mock.reached.iter().any(|input| input.len() > 500));
}

#[track_caller]
fn falls(target: fn(&[u8], &mut Trace), strings: &[&str]) {
    for grammar in CALLS {
        let mut trial = Trial::on(grammar);
        trial.options.strings = strings.iter().map(|text| text.as_bytes().to_vec()).collect();
        trial.options.valid_only = true;
        assert!(trial.run(target).0.crashes > 0, "{grammar}");
    }
}

#[test]
fn a_magic_word_and_then_a_magic_number_fall() {
    falls(
        |input, trace| {
            let words: Vec<_> = words(input).collect();
            for pair in words.windows(2) {
                if trace.same(pair[0], b"xylophone") {
                    let number = str::from_utf8(pair[1]).unwrap().parse();
                    trace.edge(1 + usize::from(number.is_ok()));
                    trace.crashed |= number.is_ok_and(|number| trace.equal(number, 918_273_645));
                }
            }
        },
        &[],
    );
}

#[test]
fn a_word_compared_a_byte_at_a_time_falls_with_no_edge_to_show_the_way() {
    falls(
        |input, trace| {
            for word in words(input) {
                let mut bytes = word.iter().chain(&[0]).zip(b"marmalade\0");
                trace.crashed |= bytes.all(|(&a, &b)| trace.equal(a.into(), b.into()));
            }
        },
        &[],
    );
}

#[test]
fn a_word_found_through_a_hash_falls_to_the_strings_of_the_binary() {
    falls(
        |input, trace| trace.crashed = words(input).any(|word| word == b"quokka"),
        &["usage: %s", "wombat", "quokka"],
    );
}

#[test]
fn every_member_of_a_module_is_tried_once_one_is_known() {
    let mut trial = Trial { budget: 12_000, stop_on_crash: false, ..Trial::on(CALLS[0]) };
    let name = |number: usize| format!("{number:03}").bytes().map(|digit| digit + 49).collect();
    trial.options.strings = (0..600).map(name).collect();
    trial.options.valid_only = true;
    // The module is `aaa`, and each tenth name is a member of it.
    let (_, fuzzer) = trial.run(|input, trace| {
        if let [b"aaa", member] = words(input).collect::<Vec<_>>()[..] {
            trace.edge(1);
            if let [a @ b'a'..=b'f', b @ b'a'..=b'j', b'j'] = *member {
                trace.edge(100 + usize::from(a - b'a') * 10 + usize::from(b - b'a'));
            }
        }
        words(input).take(1).for_each(|word| _ = trace.same(word, b"aaa"));
    });
    assert_eq!(crate::maps::reached(&fuzzer.novelty().seen()[100..]).count(), 60);
}

#[test]
fn depth_and_length_fall() {
    falls(
        |input, trace| {
            trace.edge(usize::from(input.contains(&b'[')));
            trace.crashed = memchr::memmem::find(input, &[b'['; 700]).is_some();
        },
        &[],
    );
    falls(|input, trace| trace.crashed = words(input).any(|word| word.len() > 3000), &[]);
}

#[test]
fn a_fault_two_changes_away_falls_with_no_edge_between_them() {
    falls(
        |input, trace| {
            for call in input.split(|&byte| byte == b';') {
                if words(call).next().is_some_and(|name| trace.same(name, b"flatten")) {
                    trace.edge(1);
                    trace.crashed |= memchr::memmem::find(call, &[b'['; 30]).is_some();
                }
            }
        },
        &[],
    );
}

#[test]
fn a_list_that_no_kept_input_has_begun_is_pumped() {
    let grammar = "rules:\n  s: <name>(<more*>)\n  more: ',<name>'\n  name: {regex: '[a-z]+'}\n";
    let mut trial = Trial { budget: 20_000, ..Trial::on(grammar) };
    trial.options.valid_only = true;
    let (mock, ..) = trial.run(|input, trace| trace.crashed = words(input).count() > 150);
    assert!(mock.crashes > 0);
}

#[test]
fn a_constant_is_tried_where_no_token_holds_what_it_is_compared_with() {
    falls(
        |input, trace| {
            if let Some(value) = input.strip_prefix(b"let k=") {
                trace.edge(1);
                // A name counts as 0, and so is all that trimming leaves.
                let digits = words(value).next().map_or("", |word| str::from_utf8(word).unwrap());
                trace.crashed = trace.equal(digits.parse().unwrap_or(0), 86_753_091);
            }
        },
        &[],
    );
}

#[test]
fn syntax_that_the_grammar_lacks_is_followed_from_one_stray_to_the_next() {
    let (mock, ..) = Trial::on(CALLS[0]).run(|input, trace| {
        let wanted = b"@{%~}";
        let longest = (0..=wanted.len())
            .rfind(|&length| memchr::memmem::find(input, &wanted[..length]).is_some())
            .unwrap();
        trace.edge(longest);
        trace.crashed = longest == wanted.len();
    });
    assert!(mock.crashes > 0);
    let mut strays = mock.saved.iter().filter(|(_, record)| !record.valid);
    assert!(strays.all(|(input, _)| input.len() <= 6), "they are trimmed");
}

#[test]
fn new_hit_counts_fill_the_queue_only_once_edges_have_stopped_coming() {
    fn counts(input: &[u8], trace: &mut Trace) {
        let hash = xxhash_rust::xxh3::xxh3_64(input) as usize;
        (3000..3100).for_each(|edge| trace.edge(edge));
        trace.map[3000 + hash % 100] = 1 << ((hash >> 32) % 8);
    }
    let run = |target| Trial { budget: 20_000, ..Trial::on(CALLS[0]) }.run(target);
    let (flowing, fuzzer) = run(|input, trace| {
        counts(input, trace);
        let hash = xxhash_rust::xxh3::xxh3_64(input) as usize;
        trace.edge(if hash.is_multiple_of(64) { hash / 64 % 3000 } else { 0 });
    });
    let edges = crate::maps::reached(&fuzzer.novelty().seen()[..3000]).count();
    assert!(
        fuzzer.novelty().seen()[3000..3100].iter().filter(|&&buckets| buckets == u8::MAX).count()
            > 90
    );
    assert!(edges > 100 && flowing.saved.len() < edges + 200, "{edges}, {}", flowing.saved.len());
    assert!(run(counts).0.saved.len() > 690, "of 701");
}

#[test]
fn dear_runs_are_shared_by_several_drafts_and_each_find_is_kept_alone() {
    let grammar = "rules:\n  s: [<line>, <line><s>]\n  line: {regex: '[a-z]{5};'}\n";
    let mut trial = Trial { budget: 15_000, set_up: 100_000, ..Trial::on(grammar) };
    trial.options.without = vec!["near miss", "pump"];
    let (mock, fuzzer) = trial.run(|input, trace| {
        let hashes = words(input).map(|word| xxhash_rust::xxh3::xxh3_64(word) as usize);
        hashes.filter(|hash| hash % 64 == 0).for_each(|hash| trace.edge(hash / 64));
    });
    assert!(fuzzer.joining.earned() > 0.6);
    assert!(mock.reached.iter().all(|input| fuzzer.is_valid(input)));
    let alone = mock.saved.iter().filter(|(input, _)| input.len() <= 12).count();
    assert!(alone * 10 > mock.saved.len() * 9, "{alone} of {}", mock.saved.len());
}

#[test]
fn a_long_name_that_is_defined_and_then_used_falls() {
    falls(
        |input, trace| {
            let mut defined = Vec::new();
            for call in input.split(|&byte| byte == b';') {
                match words(call).collect::<Vec<_>>()[..] {
                    [b"let", name, _] if name.len() >= 6 => {
                        trace.edge(1);
                        defined.push(name);
                    }
                    [_, name] => trace.crashed |= defined.contains(&name),
                    _ => {}
                }
            }
        },
        &[],
    );
}

#[test]
fn a_fault_just_outside_the_grammar_falls_unless_only_valid_inputs_are_wanted() {
    for valid_only in [false, true] {
        let mut trial = Trial { budget: 40_000, ..Trial::on(CALLS[0]) };
        trial.options.valid_only = valid_only;
        let (mock, ..) =
            trial.run(|input, trace| trace.crashed = input.windows(2).any(|pair| pair == b"()"));
        assert_eq!(mock.crashes > 0, !valid_only);
    }
}

#[test]
fn a_word_that_only_repeats_a_known_crash_is_avoided() {
    let crashes = |without: &[&'static str], seed| {
        let mut trial =
            Trial { budget: 150_000, stop_on_crash: false, seed, ..Trial::on(CALLS[0]) };
        trial.options.without = without.to_vec();
        let (mock, ..) = trial.run(|input, trace| {
            pairs_of_bytes(input, trace);
            trace.crashed = input.windows(4).any(|part| part == b"let ");
        });
        // It takes the crashes of a few steps to tell which word they share.
        let later = mock.reached[30_000..]
            .iter()
            .filter(|input| memchr::memmem::find(input, b"let ").is_some());
        let is_recorded = |record: &Record| record.avoid.iter().any(|regex| regex == "(?-u)let");
        (later.count(), mock.saved.iter().any(|(_, record)| is_recorded(record)))
    };
    // A tenth of the work ignores what is avoided, and how many crashes that meets varies much by seed.
    let (mut avoiding, mut heedless) = (0, 0);
    for seed in 1..=8 {
        let (count, recorded) = crashes(&[], seed);
        assert!(recorded, "seed {seed}");
        avoiding += count;
        heedless += crashes(&["avoid"], seed).0;
    }
    assert!(avoiding * 3 < heedless * 2, "{avoiding} and {heedless}");
}

#[test]
fn with_no_edges_rule_paths_fill_the_queue() {
    let mut trial = Trial { budget: 1500, ..Trial::on("lua") };
    trial.black_box = true;
    let (mock, fuzzer) = trial.run(|_, _| {});
    let uses = fuzzer.rule_uses.0;
    assert!(
        mock.saved.len() > 50
            && uses.iter().filter(|&&uses| uses > 0).count() * 10 > uses.len() * 8
    );
}

#[test]
fn a_seed_repeats_a_campaign_and_what_was_learned_survives_json() {
    let [(first, mut fuzzer), (second, ..)] =
        [(); 2].map(|()| Trial { budget: 5000, ..Trial::on("lua") }.run(pairs_of_bytes));
    assert!(first.reached == second.reached);
    let (stored, before) =
        (serde_json::to_string(&fuzzer.learned()).unwrap(), standings(&fuzzer.grammar.core()));
    fuzzer.restore(Learned::default());
    assert_ne!(standings(&fuzzer.grammar.core()), before);
    fuzzer.restore(serde_json::from_str(&stored).unwrap());
    assert_eq!(standings(&fuzzer.grammar.core()), before);
}
