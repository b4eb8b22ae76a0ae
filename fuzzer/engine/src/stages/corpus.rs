//! What LibAFL's corpus holds.

use libafl::corpus::InMemoryCorpus;
use libafl::inputs::HasMutatorBytes;
use libafl::state::StdState;
use libafl_bolts::HasLen;
use serde::{Deserialize, Serialize};
use vennfuzz_mutate::Rng;

pub type State = StdState<InMemoryCorpus<Input>, Input, Rng, InMemoryCorpus<Input>>;

/// An input before and after the rewriting that the user asked for.
#[derive(Debug, Clone, Hash, Serialize, Deserialize)]
pub struct Input {
    /// The bytes that the grammar and the constraints are about.
    pub drawn: Vec<u8>,
    /// What the target reads, if that differs. A peer does its own rewriting.
    #[serde(skip)]
    pub rewritten: Option<Vec<u8>>,
}

impl Input {
    pub fn new(drawn: &[u8], sent: &[u8]) -> Input {
        Input { drawn: drawn.to_vec(), rewritten: (drawn != sent).then(|| sent.to_vec()) }
    }

    pub fn sent(&self) -> &[u8] {
        self.rewritten.as_deref().unwrap_or(&self.drawn)
    }
}

impl libafl::inputs::Input for Input {}

impl HasLen for Input {
    fn len(&self) -> usize {
        self.drawn.len()
    }
}

impl HasMutatorBytes for Input {
    fn mutator_bytes(&self) -> &[u8] {
        &self.drawn
    }

    fn mutator_bytes_mut(&mut self) -> &mut [u8] {
        &mut self.drawn
    }
}
