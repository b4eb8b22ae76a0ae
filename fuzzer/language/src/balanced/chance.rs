//! Weights as floats, and choosing by them.

use rand::{Rng, RngExt};

/// Keeps a positive weight positive, and the product of two within a float's range.
#[inline]
pub(super) fn clamp(weight: f64) -> f64 {
    if weight > 0.0 { weight.clamp(1e-150, 1e150) } else { 0.0 }
}

/// The clamped weight whose logarithm is given. Only an impossible one is 0.
pub(super) fn from_log(log: f64) -> f64 {
    if log == f64::NEG_INFINITY { 0.0 } else { log.clamp(-345.0, 345.0).exp() }
}

/// The logarithm of the sum of some weights, from theirs.
pub(super) fn log_sum(logs: impl Iterator<Item = f64> + Clone) -> f64 {
    let most = logs.clone().fold(f64::NEG_INFINITY, f64::max);
    if most.is_finite() {
        most + logs.map(|log| (log - most).exp()).sum::<f64>().ln()
    } else {
        most
    }
}

#[inline]
pub(super) fn fraction(rng: &mut impl Rng) -> f64 {
    f64::from(rng.random::<u32>()) / (1u64 << 32) as f64
}

/// The item at which the running total of weights passes `goal`. If rounding or clamping keeps it
/// from doing so, the last item that is possible.
#[inline]
pub(super) fn pick<T>(weighted: impl Iterator<Item = (T, f64)>, mut goal: f64) -> Option<T> {
    let mut last = None;
    for (item, weight) in weighted.filter(|&(_, weight)| weight > 0.0) {
        goal -= weight;
        if goal < 0.0 {
            return Some(item);
        }
        last = Some(item);
    }
    last
}

/// One item, by weight. `None` if none is possible.
#[inline]
pub(super) fn choose<T>(
    weighted: impl Iterator<Item = (T, f64)> + Clone,
    rng: &mut impl Rng,
) -> Option<T> {
    let total: f64 = weighted.clone().map(|(_, weight)| weight).sum();
    pick(weighted, total * fraction(rng))
}

/// How a row of weights is guessed to go on past its end: its last steps come round again.
#[derive(Debug, Clone, Copy)]
pub(super) struct Onward {
    /// 0 if the row shows no pattern.
    period: usize,
    /// No greater excess is possible.
    most: usize,
}

impl Onward {
    pub fn new(row: &[f64], most: usize) -> Onward {
        let end = &row[row.len() / 2..];
        let repeats =
            |&by: &usize| end.iter().zip(&end[by..]).all(|(a, b)| (*a > 0.0) == (*b > 0.0));
        Onward { period: (1..=end.len() / 2).find(repeats).unwrap_or(0), most }
    }

    pub fn most(self) -> usize {
        self.most
    }

    /// The weight that stands for any excess.
    #[inline]
    pub fn weight(self, row: &[f64], excess: usize) -> f64 {
        match excess.checked_sub(row.len()) {
            None => row[excess],
            Some(_) if excess > self.most || self.period == 0 => 0.0,
            Some(past) => row[row.len() - self.period + past % self.period],
        }
    }
}
