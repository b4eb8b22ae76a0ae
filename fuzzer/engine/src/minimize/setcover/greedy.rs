//! A good cover and a true bound, in time near the problem's size, with no clock.
//!
//! Subgradient steps put a price on each element. Any prices give a lower bound (the Lagrangian
//! relaxation), and good ones also tell the greedy choice which elements are hard to cover.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Cover;
use super::reduce::Problem;

const MOST_STEPS: usize = 400;
/// A very large problem gets fewer steps, so that this many entries are visited in all.
const MOST_WORK: usize = 400_000_000;

pub fn weight(problem: &Problem, chosen: &[usize]) -> u64 {
    chosen.iter().map(|&column| problem.weights[column]).sum()
}

/// Keeps the better of two covers.
pub fn offer(problem: &Problem, cover: &mut Cover, chosen: Vec<usize>) {
    let rank = |chosen: &[usize]| (chosen.len(), weight(problem, chosen));
    if rank(&chosen) < rank(&cover.chosen) {
        cover.chosen = chosen;
    }
}

/// A cover, and for each column a bound on the size of the covers that hold it.
pub fn cover(problem: &Problem) -> (Cover, Vec<f64>) {
    let share = |&column: &u32| 1.0 / problem.columns[column as usize].len() as f64;
    let mut prices: Vec<f64> =
        problem.rows.iter().map(|row| row.iter().map(share).fold(1.0, f64::min)).collect();
    let mut cover = Cover { chosen: by_price(problem, &prices), bound: 1, lightest: false };
    let entries: usize = problem.columns.iter().map(Vec::len).sum();
    let (mut best, mut stride, mut stalled) = (0.0, 1.0, 0);
    let mut best_prices = vec![0.0; prices.len()];
    for step in 1..=(MOST_WORK / entries).clamp(20, MOST_STEPS) {
        let (bound, slack) = relaxation(problem, &prices);
        // The margin is far above the rounding error of the sums.
        cover.bound = cover.bound.max((bound - 1e-4).ceil() as usize);
        stalled += 1;
        if bound > best {
            (best, stalled) = (bound, 0);
            best_prices.clone_from(&prices);
        }
        if stalled == 10 {
            (stride, stalled) = (stride / 2.0, 0);
        }
        if step % 20 == 0 {
            offer(problem, &mut cover, by_price(problem, &prices));
        }
        let norm: f64 = slack.iter().map(|slack| slack * slack).sum();
        if cover.is_fewest() || norm == 0.0 {
            break;
        }
        let length = stride * (cover.chosen.len() as f64 - bound) / norm;
        prices.iter_mut().zip(slack).for_each(|(price, s)| *price = (*price + length * s).max(0.0));
    }
    let floors = problem.columns.iter().map(|column| best + loss(column, &best_prices).max(0.0));
    (cover, floors.collect())
}

/// What a column costs, less what its rows are worth.
fn loss(column: &[u32], prices: &[f64]) -> f64 {
    1.0 - column.iter().map(|&row| prices[row as usize]).sum::<f64>()
}

/// The bound at these prices, and for each row how far the relaxed solution is from covering it.
fn relaxation(problem: &Problem, prices: &[f64]) -> (f64, Vec<f64>) {
    let (mut bound, mut slack) = (prices.iter().sum::<f64>(), vec![1.0f64; prices.len()]);
    for column in &problem.columns {
        let loss = loss(column, prices);
        if loss < 0.0 {
            bound += loss;
            column.iter().for_each(|&row| slack[row as usize] -= 1.0);
        }
    }
    // A price cannot fall below nothing.
    slack.iter_mut().zip(prices).filter(|(_, p)| **p == 0.0).for_each(|(s, _)| *s = s.max(0.0));
    (bound, slack)
}

/// Takes the set whose uncovered elements are worth most, then drops the sets that others cover.
fn by_price(problem: &Problem, prices: &[f64]) -> Vec<usize> {
    let mut holders = vec![0u32; problem.rows.len()];
    let worth = |column: usize, holders: &[u32]| -> u64 {
        let open = problem.columns[column].iter().filter(|&&row| holders[row as usize] == 0);
        open.map(|&row| 1000 + (prices[row as usize].min(1.0) * 1e6) as u64).sum()
    };
    let mut offers: BinaryHeap<_> =
        (0..problem.columns.len()).map(|c| (worth(c, &holders), Reverse(c))).collect();
    let mut chosen = Vec::new();
    while let Some((promised, Reverse(column))) = offers.pop() {
        match worth(column, &holders) {
            0 => {}
            now if now < promised => offers.push((now, Reverse(column))),
            _ => {
                problem.columns[column].iter().for_each(|&row| holders[row as usize] += 1);
                chosen.push(column);
            }
        }
    }
    // Heavier columns have higher numbers.
    chosen.sort_unstable_by_key(|&column| Reverse(column));
    chosen.retain(|&column| {
        let rows = &problem.columns[column];
        let needed = rows.iter().any(|&row| holders[row as usize] == 1);
        rows.iter().filter(|_| !needed).for_each(|&row| holders[row as usize] -= 1);
        needed
    });
    chosen
}
