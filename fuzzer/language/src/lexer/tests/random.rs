//! Random lexers and grammars, against a lexer that tries every rule on every prefix.

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::super::*;
use crate::automata::{Dfa, regex};
use crate::grammar::{Builder, Grammar, Lexeme, LexemeId, Symbol};
use crate::limits::Limits;
use crate::parse::Parser;
use crate::testing::{Strings, all_strings, brute_force, reference_regex, seeded};

const TOKENS: u32 = 3;
const LONGEST: usize = 6;

struct Case {
    /// The grammar of token sequences, in which token `n` is the byte `n`.
    sequences: Grammar,
    rules: Vec<(::regex::bytes::Regex, TokenRule)>,
    grammar: Grammar,
}

/// With `spaced`, `c` is skipped and is in no token. Otherwise nothing is skipped.
fn random_case(rng: &mut ChaCha8Rng, spaced: bool) -> Case {
    const PLAIN: [&str; 8] = ["a", "b", "ab", "a+", "[ab]", "ab*a", "[ab]+", "ba?"];
    const WITH_C: [&str; 5] = ["c", "c", "[bc]", "a[ab]*c", "c+b"];
    const SWITCHES: [Switch; 5] =
        [Switch::Push(0), Switch::Push(1), Switch::Set(1), Switch::Pop, Switch::Pop];
    let limits = Limits::default();
    let modes = rng.random_range(1..=2);
    let mut rules = Vec::new();
    for rank in 0..3 * modes + 1 {
        let from: &[&str] = if spaced || rng.random_bool(0.6) { &PLAIN } else { &WITH_C };
        let pattern = from.choose(rng).unwrap();
        let more = !spaced && rng.random_bool(0.1);
        let action = if more { Action::More } else { Action::Emit(LexemeId(rank % TOKENS)) };
        let mut rule = TokenRule::new(regex::matching(pattern, &limits).unwrap(), action);
        (rule.rank, rule.mode) = (rank.into(), rank % modes);
        if modes > 1 && rng.random_bool(0.5) {
            rule.switches.extend(SWITCHES.choose(rng));
        }
        rules.push((reference_regex(pattern), rule));
    }
    for mode in (0..modes).filter(|_| spaced) {
        let skip = TokenRule { mode, ..TokenRule::new(Dfa::literal(b"c"), Action::Skip) };
        rules.push((reference_regex("c"), skip));
    }

    let mut builder = Builder::default();
    (0..TOKENS).for_each(|n| _ = builder.lexeme(Lexeme::new(Dfa::literal(&[n as u8]))));
    let ids: Vec<_> = ["s", "t", "u"].iter().map(|name| builder.rule(name)).collect();
    for &rule in &ids {
        for _ in 0..rng.random_range(2..=3) {
            let symbols = (0..rng.random_range(0..=3)).map(|_| match rng.random_bool(0.4) {
                true => Symbol::Rule(*ids.choose(rng).unwrap()),
                false => Symbol::Lexeme(LexemeId(rng.random_range(0..TOKENS))),
            });
            let symbols = symbols.collect();
            builder.add(rule, symbols, rng.random_range(1.0..4.0));
        }
    }
    let sequences = builder.finish(ids[0]);
    let spec =
        Spec { matching: Matching::Longest, rules: rules.iter().map(|r| r.1.clone()).collect() };
    Case { grammar: spec.attach(sequences.clone(), &limits).unwrap(), sequences, rules }
}

impl Case {
    fn lex<'t>(&self, text: &'t [u8]) -> Option<Vec<(LexemeId, &'t [u8])>> {
        let (mut tokens, mut modes, mut start, mut at) = (Vec::new(), vec![0], 0, 0);
        while at < text.len() {
            let (end, rule) = (at + 1..=text.len()).rev().find_map(|end| {
                let active = self.rules.iter().filter(|(_, rule)| modes.last() == Some(&rule.mode));
                let matching = active.filter(|(regex, _)| regex.is_match(&text[at..end]));
                Some((end, matching.map(|(_, rule)| rule).max_by_key(|rule| rule.rank)?))
            })?;
            for switch in &rule.switches {
                match *switch {
                    Switch::Set(mode) => *modes.last_mut()? = mode,
                    Switch::Push(mode) => modes.push(mode),
                    Switch::Pop if modes.len() == 1 => return None,
                    Switch::Pop | Switch::PopTo(_) => _ = modes.pop(),
                }
            }
            if let Action::Emit(lexeme) = rule.action {
                tokens.push((lexeme, &text[start..end]));
            }
            at = end;
            start = if rule.action == Action::More { start } else { end };
        }
        (start == at).then_some(tokens)
    }
}

/// Returns how many strings were generated.
fn check(seed: u64, spaced: bool) -> usize {
    let case = random_case(&mut seeded(seed), spaced);
    let limits = Limits::default();
    let sequences = brute_force(&case.sequences, LONGEST);
    let (parser, speller) =
        (Parser::new(&case.grammar, &limits), Speller::new(&case.grammar, &limits));
    let speller = speller.unwrap();
    let generated = brute_force(&speller.grammar, LONGEST);
    let mut expected = Strings::new();
    for text in all_strings(LONGEST) {
        let tokens = case.lex(&text).filter(|tokens| {
            sequences.contains(&tokens.iter().map(|(id, _)| id.0 as u8).collect::<Vec<_>>())
        });
        assert_eq!(parser.accepts(&text).unwrap(), tokens.is_some(), "seed {seed}: {text:?}");
        let Some(tokens) = tokens else { continue };
        let texts: Vec<&[u8]> = tokens.iter().map(|&(_, text)| text).collect();
        let spelling = texts.join(if spaced { &b"c"[..] } else { b"" });
        if generated.contains(&spelling) {
            assert_eq!(speller.respell(tokens).as_ref(), Some(&spelling), "seed {seed}");
        }
        expected.extend((spelling == text).then_some(text));
    }
    assert!(generated.is_subset(&expected), "seed {seed}");
    assert!(speller.abridged || generated == expected, "seed {seed}");

    let mut hurried = limits;
    hurried.set(SPELLING_EFFORT, 0);
    let fewer = brute_force(&spell(&case.grammar, &hurried).unwrap(), LONGEST);
    assert!(fewer.is_subset(&expected), "seed {seed}");
    generated.len()
}

#[test]
fn with_nothing_skipped_exactly_the_accepted_texts_are_generated() {
    assert!((0..120).map(|seed| check(seed, false)).sum::<usize>() > 500);
}

#[test]
fn with_a_separator_each_token_sequence_is_generated_with_one_between() {
    assert!((0..80).map(|seed| check(seed, true)).sum::<usize>() > 200);
}

/// The chance that a grammar's derivation ends at all. Spelling must not change it.
fn mass(grammar: &Grammar) -> f64 {
    let mut masses = vec![0.0; grammar.rules.len()];
    for _ in 0..3000 {
        for (number, rule) in grammar.rules.iter().enumerate() {
            let each = rule.alternatives.iter().map(|one| {
                let children = one.symbols.iter().filter_map(|symbol| symbol.rule());
                one.weight * children.map(|child| masses[child.index()]).product::<f64>()
            });
            masses[number] = each.sum();
        }
    }
    masses[grammar.start.index()]
}

#[test]
fn spelling_keeps_the_weights() {
    let limits = Limits::default();
    for seed in 0..60 {
        let plain = random_case(&mut seeded(seed), true).sequences;
        let grammar = with_skip(plain.clone(), &Dfa::literal(b" "), &limits).unwrap();
        let spelled = spell(&grammar, &limits).unwrap();
        assert!((mass(&plain) - mass(&spelled)).abs() < 0.01, "seed {seed}");
    }
}
