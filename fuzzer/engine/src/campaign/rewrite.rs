//! The rewriting that the user asked for, between an input and the target.

use anyhow::{Result, ensure};
use vennfuzz_language::transduce::Transform;

use super::frames::Framer;
use super::plan::{Frames, Plan};
use crate::executor::PostProcessor;
use crate::stages::corpus::Input;

/// A rewriting that drops this many inputs in a row is taken to drop them all.
const MOST_DROPPED: u32 = 50_000;

/// `--transform`, then the frame, then `--post-process`.
pub struct Rewriter<'a> {
    transform: Option<&'a Transform>,
    pub framer: Framer,
    library: Option<PostProcessor>,
    transformed: Vec<u8>,
    dropped_in_a_row: u32,
}

impl<'a> Rewriter<'a> {
    pub fn new(plan: &'a Plan) -> Result<Rewriter<'a>> {
        let library = plan.post_process.as_ref().map(|path| PostProcessor::open(path, plan.seed));
        Ok(Rewriter {
            transform: plan.transform.as_ref(),
            framer: match &plan.frames {
                Frames::Given(framing) => Framer::given(framing.clone()),
                _ => Framer::default(),
            },
            library: library.transpose()?,
            transformed: Vec::new(),
            dropped_in_a_row: 0,
        })
    }

    pub fn is_identity(&self) -> bool {
        self.keeps_texts() && self.framer.current.is_empty()
    }

    /// Whether it adds a frame at most.
    pub fn keeps_texts(&self) -> bool {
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
        let mut changed = None;
        if let Some(transform) = self.transform {
            let Some(transformed) = transform.apply(drawn) else { return Ok(None) };
            changed = Some(transformed);
        }
        let mut bytes = drawn;
        if let Some(changed) = self.framer.wrap(changed.as_deref().unwrap_or(drawn)).or(changed) {
            self.transformed = changed;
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
