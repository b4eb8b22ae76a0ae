//! Lists the language, shortest first, once drawing from it mostly repeats itself.
//!
//! That is how a campaign can say that it has tried every input of a finite language, and how it
//! goes on in an infinite one that is too thin for fresh draws.

use anyhow::Result;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use vennfuzz_language::Limits;
use vennfuzz_language::exact::{Language, Listing};

use super::drafts::Draft;
use super::families::{FRESH, Notes};
use super::space::Space;
use super::template::Template;

pub struct Lister {
    state: State,
    /// How many inputs have been listed and run.
    pub listed: u64,
    /// The recent share of fresh draws that had been run before.
    repeats: f64,
}

enum State {
    Unopened,
    Open(Box<Listing>),
    UsedUp,
    /// Past a limit. Drawing goes on without it.
    Refused,
}

impl Lister {
    pub fn new(listed: u64) -> Lister {
        Lister { state: State::Unopened, listed, repeats: 0.0 }
    }

    #[inline]
    pub fn note_fresh_draw(&mut self, repeated: bool) {
        self.repeats += (f64::from(repeated) - self.repeats) / 64.0;
    }

    pub fn is_due(&self, rng: &mut ChaCha8Rng) -> bool {
        !self.is_refused() && self.repeats > 0.6 && rng.random_bool(0.5 * self.repeats)
    }

    pub fn is_used_up(&self) -> bool {
        matches!(self.state, State::UsedUp)
    }

    pub fn is_refused(&self) -> bool {
        matches!(self.state, State::Refused)
    }

    /// Drafts those of the next `count` inputs that have not been run, and says how many it listed.
    pub fn draft(
        &mut self,
        space: &Space,
        notes: &mut Notes,
        count: usize,
        limits: &Limits,
    ) -> u64 {
        self.try_draft(space, notes, count, limits).unwrap_or_else(|_| {
            self.state = State::Refused;
            0
        })
    }

    fn try_draft(
        &mut self,
        space: &Space,
        notes: &mut Notes,
        count: usize,
        limits: &Limits,
    ) -> Result<u64> {
        if let State::Unopened = self.state {
            let mut listing =
                Language::of_product(&space.product, limits)?.list(space.product.filter.lengths);
            for _ in 0..self.listed {
                listing.advance()?;
            }
            self.state = State::Open(Box::new(listing));
        }
        let mut listed = 0;
        while let (State::Open(listing), true) =
            (&mut self.state, notes.drafts.list.len() < count && listed < 4096)
        {
            let Some(input) = listing.advance()? else {
                self.state = State::UsedUp;
                break;
            };
            anyhow::ensure!(input.len() <= space.max_len, "the rest of the language is too long");
            listed += 1;
            if notes.tried.insert(input) {
                let template = Template::hole(0..input.len(), &[]);
                notes.drafts.push(input, Draft::of_text(FRESH, Some(template)));
            }
        }
        Ok(listed)
    }
}
