//! Caps on repetition. If repeating a symbol N times faults, later inputs mostly repeat it less.

use rand::RngExt;
use rustc_hash::FxHashMap;
use vennfuzz_language::grammar::Symbol;

use crate::random::Rng;
use crate::tuning::pump::{CAP_MEMORY, LEAST_CAP_IGNORED, LOWEST_CAP};

/// For each symbol, about how many copies of it a pump can make before the target faults.
#[derive(Default)]
pub struct RepetitionCaps(FxHashMap<Symbol, Cap>);

struct Cap {
    copies: usize,
    /// The share of the latest pumps above it that did not fault.
    sound: f64,
}

impl RepetitionCaps {
    /// A cap may hold only in some places. The more often passing it is safe, the more often
    /// there is none.
    pub fn of(&self, symbol: Symbol, rng: &mut Rng) -> usize {
        let holds = |cap: &&Cap| !rng.random_bool(cap.sound.powi(2).max(LEAST_CAP_IGNORED));
        self.0.get(&symbol).filter(holds).map_or(usize::MAX, |cap| cap.copies)
    }

    pub fn note(&mut self, symbol: Symbol, copies: usize, faulted: bool) {
        if faulted {
            let cap = self.0.entry(symbol).or_insert(Cap { copies, sound: 0.5 });
            cap.copies = cap.copies.min(copies - 1).max(LOWEST_CAP);
        }
        if let Some(cap) = self.0.get_mut(&symbol).filter(|cap| copies > cap.copies) {
            cap.sound += (f64::from(!faulted) - cap.sound) / CAP_MEMORY;
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use vennfuzz_language::grammar::LexemeId;

    use super::*;

    /// The share of 4,000 pumps that may make 100 copies, if one in `one_in` of those then faults.
    fn share_let_through(one_in: u32) -> f64 {
        let (mut caps, symbol) = (RepetitionCaps::default(), Symbol::Lexeme(LexemeId(0)));
        let rng = &mut Rng::seed_from_u64(1);
        let mut through = 0;
        for _ in 0..4000 {
            let copies = caps.of(symbol, rng).min(100);
            through += u32::from(copies == 100);
            caps.note(symbol, copies, copies == 100 && rng.random_ratio(1, one_in));
        }
        f64::from(through) / 4000.0
    }

    #[test]
    fn a_cap_holds_only_as_far_as_passing_it_faults() {
        let (always, seldom) = (share_let_through(1), share_let_through(8));
        assert!((0.01..0.06).contains(&always) && seldom > 0.6, "{always} {seldom}");
    }
}
