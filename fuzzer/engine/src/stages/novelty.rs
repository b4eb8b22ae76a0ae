//! The map feedback: the one place that knows what is new.
//!
//! It decides as LibAFL's `AflMapFeedback` does, but reads the map in blocks: with thousands of
//! finds a minute, a byte at a time costs a twentieth of a campaign.

use std::borrow::Cow;

use libafl::Error;
use libafl::corpus::Testcase;
use libafl::executors::ExitKind;
use libafl::feedbacks::{Feedback, StateInitializer};
use libafl::observers::StdMapObserver;
use libafl_bolts::Named;

use crate::maps::unseen;

/// For each edge, 0 or the one bit of its hit-count bucket.
pub type Observers = (StdMapObserver<'static, u8, false>, ());

pub struct EdgeFeedback {
    /// For each edge, the buckets that kept inputs have reached, and those that were only marked.
    seen: Vec<u8>,
    marked: Vec<(usize, u8)>,
    zeros: Vec<u8>,
    edges: usize,
    /// What was new in the last run that was judged.
    novelties: Vec<usize>,
}

impl EdgeFeedback {
    pub fn new(map_len: usize) -> EdgeFeedback {
        EdgeFeedback {
            seen: vec![0; map_len],
            zeros: vec![0; map_len],
            marked: Vec::new(),
            edges: 0,
            novelties: Vec::new(),
        }
    }

    pub fn seen(&self) -> &[u8] {
        &self.seen
    }

    pub fn nothing_seen(&self) -> &[u8] {
        &self.zeros
    }

    /// How many edges the queue reaches.
    pub fn edges(&self) -> usize {
        self.edges
    }

    /// The edges of a run that no kept input reaches, in order.
    pub fn new_edges<'a>(&'a self, coverage: &'a [u8]) -> impl Iterator<Item = usize> + 'a {
        unseen(coverage, &self.seen).filter(|&edge| self.seen[edge] == 0)
    }

    /// Takes the hit counts of a run with no new edge for known, though nothing is kept for them.
    pub fn mark_as_seen(&mut self, coverage: &[u8]) {
        let from = self.marked.len();
        self.marked.extend(unseen(coverage, &self.seen).map(|edge| (edge, coverage[edge])));
        self.marked[from..].iter().for_each(|&(edge, bucket)| self.seen[edge] |= bucket);
    }

    /// Makes the hit counts that were only marked new again.
    pub fn forget_marks(&mut self) {
        self.marked.drain(..).for_each(|(edge, bucket)| self.seen[edge] &= !bucket);
    }
}

impl Named for EdgeFeedback {
    fn name(&self) -> &Cow<'static, str> {
        &Cow::Borrowed("edges")
    }
}

impl<S> StateInitializer<S> for EdgeFeedback {}

impl<EM, I, S> Feedback<EM, I, Observers, S> for EdgeFeedback {
    fn is_interesting(
        &mut self,
        _: &mut S,
        _: &mut EM,
        _: &I,
        (coverage, ()): &Observers,
        _: &ExitKind,
    ) -> Result<bool, Error> {
        self.novelties = unseen(coverage, &self.seen).collect();
        Ok(!self.novelties.is_empty())
    }

    fn append_metadata(
        &mut self,
        _: &mut S,
        _: &mut EM,
        (coverage, ()): &Observers,
        _: &mut Testcase<I>,
    ) -> Result<(), Error> {
        let coverage: &[u8] = coverage;
        for edge in self.novelties.drain(..) {
            self.edges += usize::from(self.seen[edge] == 0);
            self.seen[edge] |= coverage[edge];
        }
        Ok(())
    }
}
