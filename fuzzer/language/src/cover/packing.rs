//! Packs the goals into few inputs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::Rng;

use super::draft::{Built, Draft};
use super::graph::Measured;
use crate::error::Result;
use crate::limits::Limits;

/// When the cover must fit in fewer inputs, each may grow to this many bytes.
const LARGEST: u64 = 1 << 16;

/// Inputs of about `size` bytes for the goals that are not `met`, or longer ones if that brings
/// their number nearer to `count`.
pub fn cover_within(
    plan: &Measured,
    feasible: &[usize],
    met: &[bool],
    (count, mut size): (Option<usize>, u64),
    rng: &mut impl Rng,
    limits: &Limits,
) -> Result<Vec<Built>> {
    let mut best = cover(plan, feasible, met, size, rng, limits)?;
    while count.is_some_and(|count| 0 < count && count < best.len()) && size < LARGEST.min(plan.max)
    {
        size = (2 * size).max(32);
        let packed = cover(plan, feasible, met, size, rng, limits)?;
        if packed.len() < best.len() {
            best = packed;
        }
    }
    Ok(best)
}

/// Starts each input at the goal that is hardest to reach, and adds the nearest others.
fn cover(
    plan: &Measured,
    feasible: &[usize],
    met: &[bool],
    size: u64,
    rng: &mut impl Rng,
    limits: &Limits,
) -> Result<Vec<Built>> {
    let (mut wanted, mut openers) = (vec![false; met.len()], Vec::new());
    for &choice in feasible {
        for &goal in &plan.graph.choices[choice].goals {
            if !met[goal as usize] && !std::mem::replace(&mut wanted[goal as usize], true) {
                openers.push((goal, choice));
            }
        }
    }
    let mut inputs = Vec::new();
    for (goal, choice) in openers.into_iter().rev() {
        if !wanted[goal as usize] {
            continue;
        }
        let mut draft = Draft::through(plan, choice, None).expect("the choice is feasible");
        loop {
            draft.goals().for_each(|goal| wanted[goal as usize] = false);
            if !draft.grow(size, &wanted) {
                break;
            }
        }
        let input = draft.close(rng, limits)?;
        input.goals.iter().for_each(|&goal| wanted[goal as usize] = false);
        inputs.push(input);
    }
    // Later inputs may have met all the goals of an earlier one in passing.
    let mut holders: Vec<u32> = met.iter().map(|&met| met.into()).collect();
    inputs.iter().flat_map(|input| &input.goals).for_each(|&goal| holders[goal as usize] += 1);
    inputs.retain(|Built { goals, .. }| {
        let needed = goals.iter().any(|&goal| holders[goal as usize] == 1);
        goals.iter().filter(|_| !needed).for_each(|&goal| holders[goal as usize] -= 1);
        needed
    });
    Ok(inputs)
}

/// Takes out `count` of the inputs, each the one that adds most to those before it.
pub fn most_covering(inputs: &mut [Built], count: usize, goals: usize) -> Vec<Built> {
    let (mut met, mut kept) = (vec![false; goals], Vec::new());
    let mut offers: BinaryHeap<_> =
        inputs.iter().enumerate().map(|(at, input)| (input.goals.len(), Reverse(at))).collect();
    while let Some((promised, Reverse(at))) = offers.pop().filter(|_| kept.len() < count) {
        let gain = inputs[at].goals.iter().filter(|&&goal| !met[goal as usize]).count();
        if gain < promised {
            offers.push((gain, Reverse(at)));
        } else {
            inputs[at].goals.iter().for_each(|&goal| met[goal as usize] = true);
            kept.push(std::mem::take(&mut inputs[at]));
        }
    }
    kept
}
