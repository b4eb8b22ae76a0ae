//! The sightings that wait for triage. One lax rule can make half of all inputs disagree, so only
//! some can be looked into: those least like the earlier ones.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::answer::{Answer, Contrast};
use super::panel::Sighting;
use crate::minimize::causes::Marks;
use crate::stages::corpus::Input;

/// How many wait, of those with new marks, of the others, and of the suspects made from both.
const WAITING: usize = 256;

/// Sightings that nothing is known of yet. The latest are kept.
#[derive(Default)]
pub struct Inbox([VecDeque<(Input, Sighting)>; 2]);

impl Inbox {
    pub fn push(&mut self, input: Input, sighting: Sighting) {
        let queue = &mut self.0[usize::from(!sighting.is_new)];
        if queue.len() == WAITING {
            queue.pop_front();
        }
        queue.push_back((input, sighting));
    }

    pub fn pop(&mut self) -> Option<(Input, Sighting)> {
        self.0.iter_mut().find_map(VecDeque::pop_front)
    }
}

/// A sighting, as far as two of the targets go.
pub struct Suspect {
    pub input: Input,
    pub contrast: Contrast,
    pub answers: [Option<Answer>; 2],
    pub marks: [Marks; 2],
    pub is_new: bool,
    /// As `Causes::first_impression` gives it.
    pub impression: (u64, bool),
}

#[derive(Default)]
pub struct Backlog {
    suspects: Vec<Suspect>,
    /// How often each impression has been looked into.
    tries: FxHashMap<u64, u32>,
    /// The same for each contrast, among valid and among invalid inputs.
    turns: FxHashMap<(Contrast, bool), u64>,
}

impl Backlog {
    /// The lower, the sooner.
    fn rank(&self, suspect: &Suspect) -> (u32, u64, bool, usize) {
        let Suspect { impression: (impression, is_valid), is_new, .. } = *suspect;
        let tries = self.tries.get(&impression).copied().filter(|_| !is_new).unwrap_or(0);
        let turns = self.turns.get(&(suspect.contrast, is_valid)).copied().unwrap_or(0);
        (tries, turns, !is_new, suspect.input.drawn.len())
    }

    pub fn push(&mut self, suspect: Suspect) {
        self.suspects.push(suspect);
        if self.suspects.len() == 2 * WAITING {
            // Each kind keeps its best, so that a common one cannot crowd out the others.
            let mut suspects = std::mem::take(&mut self.suspects);
            suspects.sort_by_cached_key(|suspect| self.rank(suspect));
            let mut counts = FxHashMap::<_, usize>::default();
            suspects.sort_by_cached_key(|suspect| {
                let count = counts.entry((suspect.contrast, suspect.impression.1)).or_default();
                *count += 1;
                *count
            });
            suspects.truncate(WAITING);
            self.suspects = suspects;
        }
    }

    /// Takes the most promising, if `is_wanted`, which is told whether it is unlike all before.
    pub fn pop_if(&mut self, is_wanted: impl Fn(&Suspect, bool) -> bool) -> Option<Suspect> {
        let wanted = self.suspects.iter().enumerate().map(|(at, suspect)| (self.rank(suspect), at));
        let (_, at) =
            wanted.filter(|&(rank, at)| is_wanted(&self.suspects[at], rank.0 == 0)).min()?;
        let suspect = self.suspects.swap_remove(at);
        *self.tries.entry(suspect.impression.0).or_default() += 1;
        *self.turns.entry((suspect.contrast, suspect.impression.1)).or_default() += 1;
        Some(suspect)
    }
}
