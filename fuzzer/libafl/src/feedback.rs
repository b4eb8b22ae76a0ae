//! Learning from the inputs that enter the corpus.

use std::borrow::Cow;
use std::sync::Arc;

use libafl::corpus::Testcase;
use libafl::feedbacks::{Feedback, StateInitializer};
use libafl::inputs::HasMutatorBytes;
use libafl::{Error, HasMetadata};
use libafl_bolts::Named;
use serde::{Deserialize, Serialize};
use vennfuzz_mutate::Input;

use crate::context::GrammarContext;

/// The derivation tree of a test case.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TreeMetadata(#[doc(hidden)] pub Arc<Input>);
libafl_bolts::impl_serdeany!(TreeMetadata);

impl TreeMetadata {
    /// Whether the test case is in the constrained language. If not, it has no tree.
    pub fn is_parsed(&self) -> bool {
        self.0.has_tree()
    }
}

/// What a stage knows already of the next input to enter the corpus.
#[doc(hidden)]
#[derive(Default)]
pub enum Lesson {
    #[default]
    Unknown,
    Tree {
        input: Arc<Input>,
        is_discoverer: bool,
    },
    /// The stage will have it parsed when there is time.
    Later,
}

/// Learns from each input that enters the corpus: its subtrees and words go into later mutations,
/// and the operator that made it gets more work. The test case gets a [`TreeMetadata`].
///
/// It finds no input interesting itself, so join it to a map feedback with `feedback_or!`.
pub struct LearningFeedback {
    context: GrammarContext,
    #[doc(hidden)]
    pub next: Lesson,
}

impl LearningFeedback {
    /// A feedback that teaches the other parts of `context`.
    pub fn new(context: &GrammarContext) -> LearningFeedback {
        LearningFeedback { context: context.clone(), next: Lesson::Unknown }
    }
}

impl Named for LearningFeedback {
    fn name(&self) -> &Cow<'static, str> {
        &Cow::Borrowed("vennfuzz learning")
    }
}

impl<S> StateInitializer<S> for LearningFeedback {}

impl<EM, I: HasMutatorBytes, OT, S> Feedback<EM, I, OT, S> for LearningFeedback {
    fn append_metadata(
        &mut self,
        _: &mut S,
        _: &mut EM,
        _: &OT,
        testcase: &mut Testcase<I>,
    ) -> Result<(), Error> {
        let tree = match (std::mem::take(&mut self.next), testcase.input()) {
            (Lesson::Tree { input, is_discoverer }, _) => {
                self.context.core().learn(&input, is_discoverer);
                input
            }
            (Lesson::Unknown, Some(input)) => self.context.guest().learn(input.mutator_bytes()),
            (Lesson::Later, _) | (_, None) => return Ok(()),
        };
        testcase.add_metadata(TreeMetadata(tree));
        Ok(())
    }
}
