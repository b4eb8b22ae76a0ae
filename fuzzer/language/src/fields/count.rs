//! Counts a language with fields: by its stencils where they pair off with its inputs, and else a
//! length at a time, by filling in all the stencils or a random few.

use num_bigint::BigUint;
use num_traits::{ToPrimitive, Zero};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::stencils::Stencils;
use crate::error::{Error, Result};
use crate::exact::{Count, Route, Strings};

/// The most stencils that are all filled in.
const LISTED: u64 = 300_000;
/// The stencils that are drawn for an estimate: in all, and at least for each length.
const DRAWN: (usize, usize) = (40_000, 200);

/// The total, the count at each length that has inputs, and how they were found.
pub(crate) type Counted = (Count, Vec<(usize, Count)>, Route);

/// The language must be finite.
pub(crate) fn count(stencils: &Stencils, seed: impl FnOnce() -> u64) -> Result<Counted> {
    let strings = stencils.language.strings(stencils.lengths)?;
    if strings.exact_count().is_none() {
        let why = "the grammar is too ambiguous at these lengths to be counted with its fields";
        return Err(Error::Unsupported(format!("{why}; lower --max-len")));
    }
    let (total, by_length) = strings.count(&mut ChaCha8Rng::seed_from_u64(0))?;
    if stencils.pair_off(stencils.lengths.max) {
        return Ok((total, by_length, strings.route()));
    }
    let estimates = total.strings > LISTED.into();
    let mut rng = ChaCha8Rng::seed_from_u64(if estimates { seed() } else { 0 });
    let draws = (DRAWN.0 / by_length.len().max(1)).max(DRAWN.1);
    let (mut first, mut rows) = (BigUint::ZERO, Vec::new());
    for (length, Count { strings: size, .. }) in by_length {
        let ranks = Ranks { stencils, strings: &strings, first: &first, size: &size };
        let few = size.to_usize().filter(|&size| !estimates || size <= draws);
        let count = few.map_or_else(|| ranks.estimate(draws, &mut rng), |all| ranks.list(all))?;
        if !count.strings.is_zero() || count.interval.is_some() {
            rows.push((length, count));
        }
        first += size;
    }
    let bounds = |count: &Count| {
        count.interval.clone().unwrap_or_else(|| (count.strings.clone(), count.strings.clone()))
    };
    let counts = || rows.iter().map(|(_, count)| count);
    let interval = counts().any(|count| count.interval.is_some()).then(|| {
        (counts().map(|count| bounds(count).0).sum(), counts().map(|count| bounds(count).1).sum())
    });
    let route = if interval.is_some() { Route::Rejection } else { Route::Listed };
    Ok((Count { strings: counts().map(|count| &count.strings).sum(), interval }, rows, route))
}

/// With 64 bits to spare, the remainder's bias is far below the estimate's error.
fn below(end: &BigUint, rng: &mut impl Rng) -> BigUint {
    BigUint::new((0..end.bits() / 32 + 3).map(|_| rng.next_u32()).collect()) % end
}

/// The stencils of one length.
struct Ranks<'a> {
    stencils: &'a Stencils,
    strings: &'a Strings,
    first: &'a BigUint,
    size: &'a BigUint,
}

impl Ranks<'_> {
    fn inputs(&self, offset: BigUint) -> Result<Vec<Vec<u8>>> {
        let mut stencil = Vec::new();
        self.strings.unrank(&(self.first + offset), &mut stencil);
        self.stencils.inputs(&stencil)
    }

    fn list(&self, size: usize) -> Result<Count> {
        let mut all = FxHashSet::default();
        for offset in 0..size {
            all.extend(self.inputs(offset.into())?);
        }
        Ok(Count::exact(all.len().into()))
    }

    /// Each reading of an input counts for an equal share of it.
    fn estimate(&self, draws: usize, rng: &mut impl Rng) -> Result<Count> {
        let (mut sum, mut squares) = (0.0, 0.0);
        for _ in 0..draws {
            let mut share = 0.0;
            for input in self.inputs(below(self.size, rng))? {
                share += 1.0 / self.stencils.readings(&input)? as f64;
            }
            (sum, squares) = (sum + share, squares + share * share);
        }
        let (draws, mean) = (draws as f64, sum / draws as f64);
        // What was never drawn may still be a share of 3 in as many draws.
        let margin = 1.96 * ((squares / draws - mean * mean).max(0.0) / draws).sqrt() + 3.0 / draws;
        let scaled = |share: f64| (self.size * (share.max(0.0) * 2f64.powi(32)) as u64) >> 32;
        let interval = Some((scaled(mean - margin), scaled(mean + margin)));
        Ok(Count { strings: scaled(mean), interval })
    }
}
