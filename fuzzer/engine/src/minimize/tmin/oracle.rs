//! What decides whether a candidate will do.

use anyhow::Result;

/// Edges that a candidate has shown the input to hit too, though their counters had wrapped to 0.
pub type Wrapped = Vec<usize>;

pub trait Oracle: Sync {
    /// What one job needs of its own.
    type Worker: Send;

    fn holds(
        &self,
        worker: &mut Self::Worker,
        text: &[u8],
        is_interrupted: &dyn Fn() -> bool,
    ) -> Result<Option<Wrapped>>;

    /// Whether another run of a candidate that failed could pass.
    fn may_be_flaky(&self) -> bool {
        true
    }

    /// Takes note of what a candidate showed, once it has become the best so far.
    fn admit(&mut self, _wrapped: Wrapped) {}
}
