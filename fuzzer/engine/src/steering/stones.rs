//! Stepping stones: drafts that found nothing, and yet stand in for their parent for a step.
//!
//! Some faults are two changes away, with no edge to reward the first.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::drafts::{Draft, Shape};
use super::entry::Entry;
use super::{Steering, choose};

const MOST_LEADS: usize = 256;
/// About three seconds without a find.
const LONG_STALL: u32 = 5;

#[derive(Clone)]
pub struct Stone {
    /// The number of the queue entry that it comes from.
    pub parent: usize,
    pub entry: Entry,
    /// Whether it met a comparison. Any other stone is one of very many, and gets a short step.
    pub is_lead: bool,
}

/// Drafts that met a comparison. The compiler may have joined it with the next one, so that only
/// meeting both shows as an edge.
#[derive(Default)]
pub struct Leads {
    stones: Vec<Stone>,
    added: usize,
}

impl Steering {
    pub(super) fn note_leads(&mut self, parent: usize) {
        for draft in 0..self.notes.drafts.list.len() {
            if let Draft {
                is_lead: true,
                faulted: false,
                role: Some(role),
                shape: Shape::Tree { at: Some(token), .. },
                ..
            } = self.notes.drafts.list[draft]
            {
                let (stone, leads) = (self.stone_of(draft, parent), &mut self.leads);
                self.notes.words.note_met(role, stone.entry.text_of(token));
                match leads.stones.get_mut(leads.added % MOST_LEADS) {
                    Some(oldest) => *oldest = stone,
                    None => leads.stones.push(stone),
                }
                leads.added += 1;
            }
        }
    }

    /// What to work on after a step that found nothing: the longer the stall, the more often a stone.
    pub(super) fn next_stone(&self, parent: usize, rng: &mut ChaCha8Rng) -> Option<Stone> {
        (rng.random_range(0..4) < self.stall().min(3)).then_some(())?;
        let in_four = if self.stall() < LONG_STALL { 1 } else { 2 };
        if self.stone.is_none() && rng.random_ratio(in_four, 4) {
            return choose(&self.leads.stones, rng).cloned();
        }
        let drafts = &self.notes.drafts;
        let few = [(); 3].map(|()| rng.random_range(0..drafts.list.len().max(1)));
        let before = self.base(parent).text.len();
        let grew = |&draft: &usize| {
            let sound = drafts.list.get(draft).filter(|draft| !draft.faulted);
            sound.is_some_and(|draft| matches!(draft.shape, Shape::Tree { at: Some(_), .. }))
                && (before..before + 100).contains(&drafts.batch.get(draft).len())
        };
        Some(self.stone_of(few.into_iter().find(grew)?, parent))
    }

    fn stone_of(&self, draft: usize, parent: usize) -> Stone {
        let find = self.unpack(draft, Some(parent));
        let (text, tree) = (find.text, find.tree);
        let entry = Entry { text, tree, operands_read: true, ..Entry::default() };
        Stone { parent, entry, is_lead: self.notes.drafts.list[draft].is_lead }
    }

    /// What this step's drafts were made from.
    pub(super) fn base(&self, parent: usize) -> &Entry {
        self.stone.as_ref().map_or(&self.queue[parent], |stone| &stone.entry)
    }
}
