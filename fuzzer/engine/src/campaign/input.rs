//! An input before and after the rewriting that the user asked for.

use anyhow::{Result, ensure};
use libafl::inputs::HasTargetBytes;
use libafl_bolts::ownedref::OwnedSlice;
use serde::{Deserialize, Serialize};
use vennfuzz_language::transduce::Transform;

use super::Plan;
use crate::executor::PostProcessor;

/// A rewriting that drops this many inputs in a row is taken to drop them all.
const MOST_DROPPED: u32 = 50_000;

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

impl HasTargetBytes for Input {
    fn target_bytes(&self) -> OwnedSlice<'_, u8> {
        self.sent().into()
    }
}

/// `--transform`, then `--post-process`.
pub struct Rewriter<'a> {
    transform: Option<&'a Transform>,
    library: Option<PostProcessor>,
    transformed: Vec<u8>,
    dropped_in_a_row: u32,
}

impl<'a> Rewriter<'a> {
    pub fn new(plan: &'a Plan) -> Result<Rewriter<'a>> {
        let library = plan.post_process.as_ref().map(|path| PostProcessor::open(path, plan.seed));
        Ok(Rewriter {
            transform: plan.transform.as_ref(),
            library: library.transpose()?,
            transformed: Vec::new(),
            dropped_in_a_row: 0,
        })
    }

    pub fn is_identity(&self) -> bool {
        self.transform.is_none() && self.library.is_none()
    }

    /// What the target should read, or `None` if the input is dropped.
    pub fn apply<'b>(&'b mut self, drawn: &'b [u8]) -> Result<Option<&'b [u8]>> {
        ensure!(
            self.dropped_in_a_row < MOST_DROPPED,
            "--transform or --post-process rejected {MOST_DROPPED} inputs in a row, so nothing \
             reaches the target; try it on the output of `vennfuzz sample`"
        );
        self.dropped_in_a_row += 1;
        let mut bytes = drawn;
        if let Some(transform) = self.transform {
            let Some(transformed) = transform.apply(bytes) else { return Ok(None) };
            self.transformed = transformed;
            bytes = &self.transformed;
        }
        if let Some(library) = &mut self.library {
            let Some(processed) = library.apply(bytes) else { return Ok(None) };
            bytes = processed;
        }
        self.dropped_in_a_row = 0;
        Ok(Some(bytes))
    }

    pub fn input(&mut self, drawn: &[u8]) -> Result<Option<Input>> {
        Ok(self.apply(drawn)?.map(|sent| Input::new(drawn, sent)))
    }
}
