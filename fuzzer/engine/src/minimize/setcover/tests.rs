use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;

const AMPLE: Duration = Duration::from_secs(600);

fn members(mask: u32) -> Set {
    // Far apart, so that gaps take several bytes.
    (0..32).filter(|bit| mask >> bit & 1 == 1).map(|bit| bit * bit * 20).collect()
}

/// The least count and weight of a cover, by trying every choice of sets.
fn brute_force(masks: &[u32], weights: &[u64]) -> (usize, u64) {
    let all = masks.iter().fold(0, |all, mask| all | mask);
    let choices = (0..1u32 << masks.len()).filter_map(|choice| {
        let chosen = || (0..masks.len()).filter(move |set| choice >> set & 1 == 1);
        let covers = chosen().fold(0, |union, set| union | masks[set]) == all;
        covers.then(|| (chosen().count(), chosen().map(|set| weights[set]).sum()))
    });
    choices.min().unwrap()
}

#[test]
fn covers_and_bounds_agree_with_brute_force() {
    let mut needed_the_solver = 0;
    for seed in 0..600 {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let (count, density) = (rng.random_range(0..=13), rng.random_range(0.1..0.5));
        let mut mask =
            || (0..16).fold(0, |mask, _| mask << 1 | u32::from(rng.random_bool(density)));
        let masks: Vec<u32> = (0..count).map(|_| mask()).collect();
        let weights: Vec<u64> = (0..count).map(|_| rng.random_range(0..9)).collect();
        let sets: Vec<Set> = masks.iter().map(|&mask| members(mask)).collect();
        let best = brute_force(&masks, &weights);
        for (time, common) in [(AMPLE, COMMON), (AMPLE, 2), (Duration::ZERO, COMMON)] {
            let cover = solve_rare_first(&sets, &weights, &|_| true, time, common);
            let union = |sets: &mut dyn Iterator<Item = usize>| sets.fold(0, |u, s| u | masks[s]);
            assert_eq!(union(&mut cover.chosen.iter().copied()), union(&mut (0..count)));
            let found = (cover.chosen.len(), cover.chosen.iter().map(|&set| weights[set]).sum());
            assert!(cover.bound <= best.0, "seed {seed}");
            if cover.is_fewest() && cover.lightest {
                assert_eq!(found, best, "seed {seed}");
            } else {
                assert!(time.is_zero(), "seed {seed}");
                needed_the_solver += 1;
            }
        }
    }
    assert!(needed_the_solver > 50, "{needed_the_solver}");
}

#[test]
fn unwanted_elements_need_no_set() {
    let sets = [members(0b011), members(0b110)];
    assert_eq!(solve(&sets, &[1, 1], |element| element > 0, AMPLE).chosen, [1]);
}

#[test]
fn a_hard_problem_ends_with_a_cover_and_a_gap() {
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let mut set = || (0..400).filter(|_| rng.random_bool(0.03)).collect();
    let sets: Vec<Set> = (0..1500).map(|_| set()).collect();
    let cover = solve(&sets, &[1; 1500], |_| true, Duration::from_millis(100));
    let covered = tally(cover.chosen.iter().map(|&set| &sets[set]));
    assert!(covered.len() == 400 && !covered.contains(&0));
    assert!(20 <= cover.bound && cover.bound < cover.chosen.len(), "{cover:?}");
}
