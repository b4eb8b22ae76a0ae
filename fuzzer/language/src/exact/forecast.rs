//! Foresees the cost of a count table from how the cost of one length has grown.

/// Lengths are taken this many at a time, since a language may have only every second or third.
const WINDOW: usize = 12;

/// The steps of multiplying big numbers, as a running total after each length.
#[derive(Default)]
pub(super) struct Forecast {
    /// The fixed part, which grows with the number of splits, and the part that is digits.
    totals: Vec<[u64; 2]>,
}

impl Forecast {
    /// Notes the totals after one more length, and says about what `more` lengths will cost.
    /// It errs on the low side, and is 0 until the numbers have long been big.
    pub fn note(&mut self, totals: [u64; 2], more: usize) -> usize {
        self.totals.push(totals);
        let done = self.totals.len();
        if !done.is_multiple_of(4 * WINDOW) || done < 8 * WINDOW {
            return 0;
        }
        let each = |end: usize, kind: usize| {
            (self.totals[end - 1][kind] - self.totals[end - 1 - WINDOW][kind]) as f64
                / WINDOW as f64
        };
        if each(done / 4, 1) == 0.0 {
            return 0;
        }
        // Splits grow with the length at most, and so do the digits of both factors.
        let costs = [1.0, 3.0].into_iter().enumerate().map(|(kind, steepest)| {
            let power =
                (each(done, kind) / each(done / 2, kind).max(1.0)).log2().clamp(0.0, steepest)
                    + 1.0;
            each(done, kind) * done as f64 / power
                * ((1.0 + more as f64 / done as f64).powf(power) - 1.0)
        });
        (0.8 * costs.sum::<f64>()) as usize
    }
}
