//! The map feedback. It decides as LibAFL's `AflMapFeedback` does and keeps the same metadata, but
//! reads the map in blocks: with thousands of finds a minute, a byte at a time costs a twentieth of
//! a campaign.

use std::borrow::Cow;

use libafl::corpus::Testcase;
use libafl::executors::ExitKind;
use libafl::feedbacks::{Feedback, MapFeedbackMetadata, StateInitializer};
use libafl::{Error, HasNamedMetadata};
use libafl_bolts::Named;

use crate::executor::EdgeObserver;
use crate::maps::unseen;

type History = MapFeedbackMetadata<u8>;

pub struct EdgeFeedback {
    name: Cow<'static, str>,
    map_len: usize,
}

impl EdgeFeedback {
    pub fn new(edges: &EdgeObserver) -> EdgeFeedback {
        EdgeFeedback { name: edges.name().clone(), map_len: edges.len() }
    }
}

impl Named for EdgeFeedback {
    fn name(&self) -> &Cow<'static, str> {
        &self.name
    }
}

impl<S: HasNamedMetadata> StateInitializer<S> for EdgeFeedback {
    fn init_state(&mut self, state: &mut S) -> Result<(), Error> {
        state.add_named_metadata_checked(&self.name, History::new(self.map_len))
    }
}

impl<EM, I, S: HasNamedMetadata> Feedback<EM, I, (EdgeObserver, ()), S> for EdgeFeedback {
    fn is_interesting(
        &mut self,
        state: &mut S,
        _: &mut EM,
        _: &I,
        (edges, ()): &(EdgeObserver, ()),
        _: &ExitKind,
    ) -> Result<bool, Error> {
        let history: &History = state.named_metadata(&self.name)?;
        Ok(unseen(edges, &history.history_map).next().is_some())
    }

    fn append_metadata(
        &mut self,
        state: &mut S,
        _: &mut EM,
        (edges, ()): &(EdgeObserver, ()),
        _: &mut Testcase<I>,
    ) -> Result<(), Error> {
        let (history, coverage): (&mut History, &[u8]) =
            (state.named_metadata_mut(&self.name)?, edges);
        for edge in unseen(coverage, &history.history_map).collect::<Vec<_>>() {
            history.num_covered_map_indexes += usize::from(history.history_map[edge] == 0);
            history.history_map[edge] |= coverage[edge];
        }
        Ok(())
    }
}
