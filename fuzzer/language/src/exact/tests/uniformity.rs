//! Chi-square tests of each route's draws, and what the other measures promise.

use super::*;
use crate::exact::*;
use crate::testing::{brute_force, grammar, random_grammar, seeded};

/// Whether some draws pass for uniform over `all`. A uniform sampler fails once in 30,000 seeds.
fn looks_uniform(all: &[Vec<u8>], mut draw: impl FnMut(&mut Vec<u8>)) -> bool {
    const EACH: usize = 60;
    let mut seen: BTreeMap<&[u8], f64> = all.iter().map(|text| (&text[..], 0.0)).collect();
    for _ in 0..EACH * all.len() {
        let mut text = Vec::new();
        draw(&mut text);
        *seen.get_mut(&text[..]).expect("it is in the language") += 1.0;
    }
    let statistic: f64 = seen.values().map(|n| (n - EACH as f64).powi(2) / EACH as f64).sum();
    // Wilson and Hilferty: the cube root of the statistic over its freedom is close to normal.
    let freedom = (all.len() - 1) as f64;
    let variance = 2.0 / (9.0 * freedom);
    ((statistic / freedom).cbrt() - (1.0 - variance)) / variance.sqrt() < 4.0
}

#[test]
fn each_route_draws_uniformly_and_a_draw_of_derivations_does_not() {
    let signed = "s -> - digits | - /[1-3]/ digits \n digits -> /[0-3]/ | /[0-3]/ digits";
    for (text, min, max) in
        [("s -> s s | ( s ) | ( )", 4, 12), (signed, 2, 4), ("e -> e + e | - e | /[ab]/", 0, 6)]
    {
        let (source, rng) = (grammar(text), &mut seeded(7));
        let all: Vec<_> =
            brute_force(&source, max).into_iter().filter(|s| s.len() >= min).collect();
        let mut starved = Limits::default();
        starved.set(DERIVATIVE_STEPS, 10);
        let within = |language: Language| language.strings(between(min, max)).unwrap();
        for (route, strings) in [
            (Route::Unambiguous, within(language(&source))),
            (Route::Determinized, within(untidied(&source, &Limits::default()))),
            (Route::Listed, within(untidied(&source, &starved))),
            (Route::Rejection, by_rejection(untidied(&source, &Limits::default()), min, max)),
        ] {
            assert_eq!(strings.route(), route);
            let mut sampler = strings.sampler();
            assert!(
                looks_uniform(&all, |text| sampler.sample(rng, text).unwrap()),
                "{route}: {text}"
            );
        }
        let mut biased = Derivations::new(&source, between(min, max), &Limits::default()).unwrap();
        assert!(!looks_uniform(&all, |text| biased.sample(rng, text).unwrap()), "{text}");
    }
}

#[test]
fn draws_with_big_counts_are_uniform_in_each_part() {
    let source = grammar("s -> /[a-z]{40}/ t /[a-z]{40}/ \n t -> ( t ) t |");
    let (strings, rng) = (language(&source).strings(between(90, 90)).unwrap(), &mut seeded(1));
    let dyck = brute_force(&grammar("t -> ( t ) t |"), 10).into_iter().filter(|s| s.len() == 10);
    let letters: Vec<_> = (b'a'..=b'z').map(|letter| vec![letter]).collect();
    let mut shuffled = strings.shuffled(u64::MAX, rng).unwrap();
    for (part, all) in [(0..1, letters.clone()), (40..50, dyck.collect()), (89..90, letters)] {
        let cut = |text: &mut Vec<u8>| *text = text[part.clone()].to_vec();
        assert!(looks_uniform(&all, |text| strings.sample(rng, text).map(|()| cut(text)).unwrap()));
        assert!(looks_uniform(&all, |text| shuffled.next(rng, text).map(|_| cut(text)).unwrap()));
    }
}

fn shuffle(strings: &Strings, wanted: u64, seed: u64) -> Vec<Vec<u8>> {
    let rng = &mut seeded(seed);
    let mut shuffled = strings.shuffled(wanted, rng).unwrap();
    let next = || {
        let mut text = Vec::new();
        shuffled.next(rng, &mut text).unwrap().then_some(text)
    };
    std::iter::from_fn(next).take(wanted as usize).collect()
}

#[test]
fn shuffles_never_repeat_and_end_when_all_are_given() {
    let digits = language(&grammar("s -> /[0-9]{5}/")).strings(between(0, 9)).unwrap();
    let brackets = by_rejection(untidied(&grammar(HIDDEN_BRACKETS), &Limits::default()), 12, 12);
    for (strings, count, asked) in
        [(digits, 100_000, [500, 99_999, 200_000]), (brackets, 132, [60, 131, 500])]
    {
        for wanted in asked {
            let drawn = shuffle(&strings, wanted, wanted);
            assert!(drawn.len() as u64 == wanted.min(count) && !drawn.is_sorted());
            assert_eq!(crate::testing::Strings::from_iter(drawn.clone()).len(), drawn.len());
        }
    }
}

#[test]
fn every_order_of_a_shuffle_is_equally_likely() {
    let strings = language(&grammar("s -> /[abcd]/")).strings(Lengths::default()).unwrap();
    let mut orders: Vec<_> = (0..500).map(|seed| shuffle(&strings, 4, seed).concat()).collect();
    orders.sort();
    orders.dedup();
    assert_eq!(orders.len(), 24);
    let mut seeds = 1000..;
    assert!(
        looks_uniform(&orders, |text| *text = shuffle(&strings, 4, seeds.next().unwrap()).concat())
    );
}

#[test]
fn a_chosen_bound_leaves_enough_strings() {
    let strings =
        language(&grammar("s -> a s |")).strings_to_draw(Lengths::default(), 500).unwrap();
    assert!(*strings.exact_count().unwrap() >= 500u32.into());
}

#[test]
fn top_down_choice_keeps_to_the_language_and_follows_the_weights() {
    for seed in 0..300 {
        let rng = &mut seeded(seed);
        let (source, min) = (random_grammar(rng), seed as usize % 5);
        let all = brute_force(&source, 5);
        let sampler = Ancestral::new(&source, min, 5, &Limits::default()).unwrap();
        assert_eq!(sampler.is_empty(), all.iter().all(|text| text.len() < min), "seed {seed}");
        for _ in (0..30).filter(|_| !sampler.is_empty()) {
            let mut text = Vec::new();
            sampler.sample(rng, &mut text);
            assert!(text.len() >= min && all.contains(&text), "seed {seed}");
        }
    }
    let mut source = grammar("s -> a b | /[a-z]/ /[a-z]/");
    for (weight, expected) in [(0.5, 900..1100), (0.9999, 1990..2001)] {
        source.rules[0].alternatives[0].weight = weight;
        source.rules[0].alternatives[1].weight = 1.0 - weight;
        let (sampler, rng) =
            (Ancestral::new(&source, 0, 9, &Limits::default()).unwrap(), &mut seeded(0));
        let mut text = Vec::new();
        (0..2000).for_each(|_| sampler.sample(rng, &mut text));
        assert!(expected.contains(&text.chunks(2).filter(|pair| pair == b"ab").count()));
    }
}
