//! The steering against targets that are plain functions, so that every input can be checked.

use std::collections::HashSet;

use rand::SeedableRng;
use vennfuzz_language::{Constraint, Constraints, Lengths};

use super::*;
use crate::maps::reached;
use crate::target::{Batch, Comparison, Crash, Outcome};

/// What a mock target reports of one run.
#[derive(Default)]
struct Trace {
    map: Vec<u8>,
    compared: Vec<Comparison>,
    crashed: bool,
}

impl Trace {
    fn edge(&mut self, edge: usize) {
        self.map[edge % 4096] = 1;
    }

    fn equal(&mut self, left: u64, right: u64) -> bool {
        self.compared.push(Comparison::Integers { width: 8, left, right, constant: true });
        left == right
    }

    fn same(&mut self, left: &[u8], right: &[u8]) -> bool {
        self.compared.push(Comparison::Bytes { left: left.to_vec(), right: right.to_vec() });
        left == right
    }
}

struct Mock {
    target: fn(&[u8], &mut Trace),
    trace: Trace,
    seen: Vec<u8>,
    /// Every input that reached the target.
    reached: Vec<Vec<u8>>,
    saved: Vec<(Vec<u8>, Record)>,
    crashes: usize,
    budget: usize,
    stop_on_crash: bool,
}

impl Mock {
    fn run(&mut self, input: &[u8]) -> Result<Outcome> {
        self.trace = Trace { map: vec![0; 4096], ..Trace::default() };
        self.trace.edge(0);
        (self.target)(input, &mut self.trace);
        self.reached.push(input.to_vec());
        let crash = || Crash {
            signal: Some(6),
            kind: "SIGABRT".into(),
            place: String::new(),
            message: String::new(),
        };
        Ok(if self.trace.crashed { Outcome::Crash(crash().into()) } else { Outcome::Exited(0) })
    }

    fn new_edges(&self) -> usize {
        reached(&self.trace.map).filter(|&at| self.seen[at] == 0).count()
    }
}

impl Runner for Mock {
    fn screen(
        &mut self,
        batch: &Batch,
        from: usize,
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>> {
        for index in from..batch.len() {
            let outcome = self.run(batch.get(index))?;
            costs.push(Cost { hits: 1000 + 10 * batch.get(index).len() as u32, ..Cost::default() });
            if self.trace.crashed || self.new_edges() > 0 {
                return Ok(Some((index, outcome)));
            }
        }
        Ok(None)
    }

    fn coverage(&self) -> &[u8] {
        &self.trace.map
    }

    fn seen(&self) -> &[u8] {
        &self.seen
    }

    fn submit(&mut self, input: &[u8], record: Record, force: bool) -> Result<Verdict> {
        self.run(input)?;
        let new_edges = self.new_edges();
        if self.trace.crashed {
            self.crashes += 1;
            return Ok(Verdict::Fault { new: self.crashes == 1 });
        } else if new_edges == 0 && !force {
            return Ok(Verdict::Nothing);
        }
        reached(&self.trace.map).for_each(|at| self.seen[at] = 1);
        self.saved.push((input.to_vec(), record));
        Ok(Verdict::Kept { new_edges })
    }

    fn comparisons(&mut self, input: &[u8]) -> Result<Vec<Comparison>> {
        self.run(input)?;
        Ok(std::mem::take(&mut self.trace.compared))
    }

    fn is_over(&self) -> bool {
        self.reached.len() >= self.budget || (self.stop_on_crash && self.crashes > 0)
    }
}

struct Trial {
    grammar: &'static str,
    constraints: Constraints,
    options: Options,
    budget: usize,
    stop_on_crash: bool,
}

impl Trial {
    fn on(grammar: &'static str) -> Trial {
        let options = Options { repeatable: true, ..Options::default() };
        Trial {
            grammar,
            constraints: Constraints::default(),
            options,
            budget: 300_000,
            stop_on_crash: true,
        }
    }

    fn run(self, target: fn(&[u8], &mut Trace)) -> (Mock, Steering, Progress) {
        let limits = Limits::default();
        let source = match self.grammar.contains('\n') {
            true => vennfuzz_formats::read(self.grammar.as_bytes(), &Default::default()),
            false => vennfuzz_formats::load(self.grammar.as_ref(), &Default::default()),
        };
        let product = Product::new(source.unwrap().grammar, &self.constraints, &limits).unwrap();
        let mut steering = Steering::new(product.into(), self.options, &limits).unwrap();
        let mut mock = Mock {
            target,
            trace: Trace::default(),
            seen: vec![0; 4096],
            reached: Vec::new(),
            saved: Vec::new(),
            crashes: 0,
            budget: self.budget,
            stop_on_crash: self.stop_on_crash,
        };
        let (rng, mut progress) = (&mut ChaCha8Rng::seed_from_u64(7), Progress::Going);
        while progress == Progress::Going && !mock.is_over() {
            let parent = steering.choose_parent(rng);
            progress = steering.step(parent, rng, &mut mock).unwrap();
        }
        (mock, steering, progress)
    }
}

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
        let (mock, steering, _) =
            Trial { budget: 30_000, ..Trial::on(grammar) }.run(pairs_of_bytes);
        for (input, record) in &mock.saved {
            assert_eq!(record.valid, steering.is_valid(input), "{record:?}");
            match &record.regex {
                Some(regex) => assert!(
                    regex::bytes::Regex::new(&format!("^(?:{regex})$")).unwrap().is_match(input),
                    "{record:?}"
                ),
                None => assert_eq!(
                    record.distance,
                    Some(text::distance(&mock.saved[record.parent.unwrap()].0, input))
                ),
            }
            families_seen.insert(record.family.clone());
        }
    }
    assert_eq!(families_seen.len(), families().len() - 1, "all but `avoid`, not {families_seen:?}");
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
            let (mock, steering, _) = trial.run(pairs_of_bytes);
            for input in &mock.reached {
                assert!(
                    contains.is_match(input)
                        && !avoid.is_match(input)
                        && lengths.contains(input.len())
                );
                assert!(!valid_only || steering.is_valid(input), "{}", input.escape_ascii());
            }
        }
    }
}

#[test]
fn a_rule_that_is_ruled_out_is_not_reached_by_a_near_miss_either() {
    let constraints =
        Constraints { list: vec![Constraint::Without("number".into())], ..Constraints::default() };
    let (mock, steering, _) =
        Trial { constraints, budget: 10_000, ..Trial::on(CALLS[0]) }.run(pairs_of_bytes);
    let with_digits: Vec<_> =
        mock.reached.iter().filter(|input| input.iter().any(u8::is_ascii_digit)).collect();
    assert!(!with_digits.is_empty() && with_digits.iter().all(|input| !steering.is_valid(input)));
}

#[test]
fn a_finite_language_is_used_up_and_nothing_is_drafted_twice() {
    for off in [false, true] {
        let mut trial =
            Trial::on("rules:\n  s: ['<d><d><d>', '1<d>0', x]\n  d: {regex: '[0-9]'}\n");
        (trial.options.off, trial.options.valid_only) = (off, true);
        let (mock, _, progress) = trial.run(|_, _| {});
        assert_eq!(progress, Progress::UsedUp { inputs: 1001 });
        assert_eq!(mock.reached.iter().collect::<HashSet<_>>().len(), 1001);
        // Only the one find is run again, and a cut or two of it.
        assert!(mock.reached.len() <= 1004, "{}", mock.reached.len());
    }
}

#[test]
fn a_thin_infinite_language_keeps_growing() {
    let mut trial = Trial { budget: 600, ..Trial::on("rules:\n  s: ['', 'a<s>']\n") };
    trial.options.off = true;
    let (mock, _, progress) = trial.run(|_, _| {});
    assert!(progress == Progress::Going && mock.reached.iter().any(|input| input.len() > 500));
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
    let crashes = |without: &[&str]| {
        let mut trial = Trial { budget: 150_000, stop_on_crash: false, ..Trial::on(CALLS[0]) };
        trial.options.without = without.iter().map(|name| name.to_string()).collect();
        let (mock, ..) = trial.run(|input, trace| {
            pairs_of_bytes(input, trace);
            trace.crashed = input.windows(4).any(|part| part == b"let ");
        });
        // The first batch is drawn before any crash is known.
        let later = mock.reached[5000..]
            .iter()
            .filter(|input| memchr::memmem::find(input, b"let ").is_some());
        (later.count(), mock.saved.iter().any(|(_, record)| record.avoid == ["(?-u)let"]))
    };
    let ((avoiding, recorded), (heedless, _)) = (crashes(&[]), crashes(&["avoid"]));
    assert!(recorded && avoiding * 2 < heedless, "{avoiding} and {heedless}");
}

#[test]
fn with_no_edges_rule_paths_fill_the_queue() {
    let mut trial = Trial { budget: 1500, ..Trial::on("lua") };
    trial.options.blind = true;
    let (mock, steering, _) = trial.run(|_, _| {});
    let uses = steering.rule_uses();
    assert!(
        mock.saved.len() > 50
            && uses.iter().filter(|&&uses| uses > 0).count() * 10 > uses.len() * 8
    );
}

#[test]
fn a_seed_repeats_a_campaign_and_what_was_learned_survives_json() {
    let [(first, mut steering, _), (second, ..)] =
        [(); 2].map(|()| Trial { budget: 5000, ..Trial::on("lua") }.run(pairs_of_bytes));
    assert!(first.reached == second.reached);
    let (stored, before) =
        (serde_json::to_string(&steering.learned()).unwrap(), steering.standings());
    steering.restore(Learned::default());
    assert_ne!(steering.standings(), before);
    steering.restore(serde_json::from_str(&stored).unwrap());
    assert_eq!(steering.standings(), before);
}
