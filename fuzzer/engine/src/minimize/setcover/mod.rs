//! Set cover: the fewest sets that hold every element, and among those the lightest.
//!
//! Reductions settle most of a real corpus. What is left falls into independent parts, each of
//! which gets a greedy cover, and then an integer program for as long as there is time.

mod exact;
mod greedy;
mod packed;
mod reduce;
#[cfg(test)]
mod tests;

use std::time::{Duration, Instant};

pub use packed::Set;
use reduce::Problem;

/// An element in more sets than this is nearly always covered by chance, so it is left out of the
/// problem until a solution misses it. That keeps the problem small however many sets there are.
const COMMON: u32 = 512;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Cover {
    /// The numbers of the sets, in order.
    pub chosen: Vec<usize>,
    /// No cover has fewer sets than this.
    pub bound: usize,
    /// Whether it is proved that no cover of as many sets weighs less.
    pub lightest: bool,
}

impl Cover {
    pub fn is_fewest(&self) -> bool {
        self.chosen.len() == self.bound
    }
}

/// Covers the elements of `sets` that are `wanted`. The solver gets at most `time`.
pub fn solve(sets: &[Set], weights: &[u64], wanted: impl Fn(u32) -> bool, time: Duration) -> Cover {
    solve_rare_first(sets, weights, &wanted, time, COMMON)
}

fn solve_rare_first(
    sets: &[Set],
    weights: &[u64],
    wanted: &dyn Fn(u32) -> bool,
    mut time: Duration,
    common: u32,
) -> Cover {
    let mut holders = tally(sets);
    (0..).zip(&mut holders).filter(|(element, _)| !wanted(*element)).for_each(|(_, n)| *n = 0);
    let mut posed: Vec<bool> = holders.iter().map(|&n| 0 < n && n <= common).collect();
    for round in 0.. {
        let columns = sets.iter().map(|set| set.iter().filter(|&e| posed[e as usize]).collect());
        let cover = solve_posed(Problem::new(columns.collect(), weights.to_vec()), &mut time);
        let covered = tally(cover.chosen.iter().map(|&set| &sets[set]));
        let missed = |&e: &usize| holders[e] > 0 && covered.get(e).is_none_or(|&n| n == 0);
        let missed: Vec<usize> = (0..holders.len()).filter(missed).collect();
        // The best cover of some of the elements, if it covers all, is the best cover of all.
        if missed.is_empty() {
            return cover;
        }
        missed.into_iter().for_each(|element| posed[element] = true);
        if round == 2 {
            posed = holders.iter().map(|&n| n > 0).collect();
        }
    }
    unreachable!("once every element is posed, none is missed")
}

/// How many of the sets hold each element.
pub fn tally<'a>(sets: impl IntoIterator<Item = &'a Set>) -> Vec<u32> {
    let mut holders = Vec::new();
    for element in sets.into_iter().flat_map(Set::iter) {
        if holders.len() <= element as usize {
            holders.resize(element as usize + 1, 0);
        }
        holders[element as usize] += 1;
    }
    holders
}

fn solve_posed(problem: Problem, time: &mut Duration) -> Cover {
    let (forced, rest) = problem.reduced();
    let parts = rest.parts();
    let (mut covers, floors): (Vec<_>, Vec<_>) = parts.iter().map(greedy::cover).unzip();
    let (began, allowed) = (Instant::now(), *time);
    // The count matters more than the weight, so every part has its turn at that first.
    for ((part, floors), cover) in parts.iter().zip(&floors).zip(&mut covers) {
        exact::fewest(part, floors, cover, allowed.saturating_sub(began.elapsed()));
    }
    // The weight gets half of what is left, in case the count must be solved again.
    let until = began.elapsed() + allowed.saturating_sub(began.elapsed()) / 2;
    for ((part, floors), cover) in parts.iter().zip(&floors).zip(&mut covers) {
        exact::lightest(part, floors, cover, until.saturating_sub(began.elapsed()));
    }
    *time = allowed.saturating_sub(began.elapsed());
    let mut whole = Cover { bound: forced.len(), chosen: forced, lightest: true };
    for (part, cover) in parts.iter().zip(covers) {
        whole.chosen.extend(cover.chosen.iter().map(|&column| part.names[column]));
        whole.bound += cover.bound;
        whole.lightest &= cover.lightest;
    }
    whole.chosen.sort_unstable();
    whole
}
