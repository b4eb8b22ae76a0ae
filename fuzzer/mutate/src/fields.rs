//! Keeps computed fields, such as lengths and checksums, right after a mutation.

use vennfuzz_language::fields::Solver;

use crate::input::{Input, LOOSE};
use crate::random::Rng;

/// The input with every field computed again, or `None` if no values fit. A tree with parts that
/// have no derivation is given up, and the text is mended instead.
pub fn computed(solver: &Solver, mut input: Input, rng: &mut Rng) -> Option<Input> {
    if input.has_tree() && input.tree.nodes.iter().all(|node| node.alternative != LOOSE) {
        return solver.fix(&mut input.text, &mut input.tree, rng).then_some(input);
    }
    Some(Input::unparsed(&solver.mend(&input.text).ok()??))
}
