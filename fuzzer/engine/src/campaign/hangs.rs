//! Spends little time on runs that do not end.
//!
//! Where the clock may matter, runs are cut off after a short timeout, taken from how long the
//! others last. A run that is cut off is only suspect. It gets the full timeout, and so the chance
//! to be saved, kept or to crash, if it reached something new and a budget of time allows.

use std::time::Duration;

use crate::executor::Cost;
use crate::maps::reached;

const SHORTEST: Duration = Duration::from_millis(10);
/// The short timeout is this many mean runs, and a second look is this many short timeouts.
const MARGIN: u32 = 10;
/// Roughly how many runs the mean remembers.
const REMEMBERED: u64 = 1 << 16;
/// Load alone does not hold a run up for this long, so such a hang needs no second run.
const CERTAIN: Duration = Duration::from_secs(1);

/// Shares of the campaign's time: for the full timeout on a run with edges that nothing else has
/// reached, for the full timeout on any other, and for a second look short of that.
const SHARE_FOR_NEW: f64 = 0.02;
const SHARE_FOR_OTHERS: f64 = 0.005;
const SHARE_FOR_LOOKS: f64 = 0.03;

/// The furthest that any cut-off run through an edge has been followed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Followed {
    Never,
    Briefly,
    Fully,
    Saved,
}

/// What to do about a run that was cut off.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Suspect {
    Ignore,
    Save,
    /// Run it again under this timeout.
    Retry(Duration),
}

pub struct Hangs {
    pub full: Duration,
    adaptive: bool,
    runs: u64,
    nanos: u64,
    /// The number of queue entries, and their time together.
    kept: (u64, u64),
    followed: Vec<Followed>,
    any_saved: bool,
    spent_fully: Duration,
    spent_briefly: Duration,
}

impl Hangs {
    pub fn new(full: Duration, adaptive: bool, map_len: usize) -> Hangs {
        Hangs {
            full,
            adaptive,
            runs: 0,
            nanos: 0,
            kept: (0, 0),
            followed: vec![Followed::Never; map_len],
            any_saved: false,
            spent_fully: Duration::ZERO,
            spent_briefly: Duration::ZERO,
        }
    }

    /// Learns from runs that finished.
    pub fn measure(&mut self, costs: &[Cost]) {
        self.runs += costs.len() as u64;
        self.nanos += costs.iter().map(|cost| cost.nanos).sum::<u64>();
        if self.runs > REMEMBERED {
            (self.runs, self.nanos) = (self.runs / 2, self.nanos / 2);
        }
    }

    /// Learns from a queue entry. If the inputs worth keeping are slow, quick failures must not
    /// drag the timeout below them.
    pub fn measure_kept(&mut self, cost: Cost) {
        self.measure(&[cost]);
        self.kept = (self.kept.0 + 1, self.kept.1 + cost.nanos);
    }

    pub fn mean(&self) -> Option<Duration> {
        self.nanos.checked_div(self.runs).map(Duration::from_nanos)
    }

    /// The timeout for a draw, in whole milliseconds so that it seldom changes.
    pub fn short(&self) -> Duration {
        let Some(mean) = self.mean().filter(|_| self.adaptive) else { return self.full };
        let kept = Duration::from_nanos(self.kept.1 / self.kept.0.max(1));
        let wanted = (mean * MARGIN).max(kept * 3);
        Duration::from_millis(wanted.as_millis() as u64).max(SHORTEST).min(self.full)
    }

    /// Judges a run that was cut off after `timeout`, `elapsed` into the campaign.
    pub fn judge(
        &self,
        coverage: &[u8],
        seen: &[u8],
        timeout: Duration,
        elapsed: Duration,
    ) -> Suspect {
        let (mut least, mut least_unseen) = (Followed::Saved, Followed::Saved);
        for edge in reached(coverage) {
            least = least.min(self.followed[edge]);
            if seen[edge] == 0 {
                least_unseen = least_unseen.min(self.followed[edge]);
            }
        }
        if least == Followed::Saved && self.any_saved {
            return Suspect::Ignore;
        }
        if timeout >= self.full {
            return if timeout >= CERTAIN { Suspect::Save } else { Suspect::Retry(self.full) };
        }
        let allowed = match least_unseen < Followed::Fully || !self.any_saved {
            true => elapsed.mul_f64(SHARE_FOR_NEW) + self.full.mul_f64(1.5),
            false => elapsed.mul_f64(SHARE_FOR_OTHERS),
        };
        if self.spent_fully <= allowed {
            Suspect::Retry(self.full)
        } else if least_unseen == Followed::Never
            && self.spent_briefly <= elapsed.mul_f64(SHARE_FOR_LOOKS)
        {
            Suspect::Retry((timeout * MARGIN).min(self.full))
        } else {
            Suspect::Ignore
        }
    }

    /// Notes a retry under `timeout`, whatever came of it.
    pub fn retried(&mut self, coverage: &[u8], timeout: Duration, took: Duration) {
        let (followed, spent) = match timeout >= self.full {
            true => (Followed::Fully, &mut self.spent_fully),
            false => (Followed::Briefly, &mut self.spent_briefly),
        };
        *spent += took;
        reached(coverage).for_each(|edge| self.followed[edge] = self.followed[edge].max(followed));
    }

    pub fn saved(&mut self, edges: impl IntoIterator<Item = usize>) {
        self.any_saved = true;
        for edge in edges {
            self.followed
                .get_mut(edge)
                .into_iter()
                .for_each(|followed| *followed = Followed::Saved);
        }
    }

    pub fn saved_edges(&self) -> Vec<usize> {
        (0..self.followed.len()).filter(|&edge| self.followed[edge] == Followed::Saved).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FULL: Duration = Duration::from_secs(1);

    fn measured(adaptive: bool, micros: u64) -> Hangs {
        let mut hangs = Hangs::new(FULL, adaptive, 4);
        assert_eq!(hangs.short(), FULL);
        hangs.measure(&[Cost { nanos: micros * 1000, ..Cost::default() }; 100]);
        hangs
    }

    #[test]
    fn the_short_timeout_follows_the_runs_unless_the_clock_may_not_matter() {
        assert_eq!(measured(true, 20).short(), SHORTEST);
        assert_eq!(measured(true, 5_000).short(), Duration::from_millis(50));
        assert_eq!(measured(true, 500_000).short(), FULL);
        assert_eq!(measured(false, 20).short(), FULL);
        let mut hangs = measured(true, 20);
        hangs.measure_kept(Cost { nanos: 30_000_000, ..Cost::default() });
        assert_eq!(hangs.short(), Duration::from_millis(90));
    }

    #[test]
    fn suspects_are_followed_as_far_as_their_novelty_and_the_budget_allow() {
        let (mut hangs, seen, early) = (measured(true, 20), [1, 1, 0, 0], Duration::from_secs(5));
        let judge =
            |hangs: &Hangs, coverage: [u8; 4], at| hangs.judge(&coverage, &seen, SHORTEST, at);
        assert_eq!(judge(&hangs, [1, 0, 1, 0], early), Suspect::Retry(FULL));
        hangs.retried(&[1, 0, 1, 0], FULL, FULL * 2);
        hangs.saved([0, 2]);

        let late = Duration::from_secs(1000);
        assert_eq!(judge(&hangs, [1, 0, 1, 0], late), Suspect::Ignore, "the same hang");
        assert_eq!(judge(&hangs, [1, 1, 1, 0], early), Suspect::Ignore, "only a new way to it");
        assert_eq!(judge(&hangs, [1, 1, 1, 0], late), Suspect::Retry(FULL));
        assert_eq!(judge(&hangs, [1, 0, 0, 1], early), Suspect::Retry(SHORTEST * MARGIN));
        hangs.retried(&[1, 0, 0, 1], SHORTEST * MARGIN, SHORTEST * MARGIN);
        assert_eq!(judge(&hangs, [1, 0, 0, 1], early), Suspect::Ignore);
        assert_eq!(judge(&hangs, [1, 0, 0, 1], Duration::from_secs(60)), Suspect::Retry(FULL));
    }
}
