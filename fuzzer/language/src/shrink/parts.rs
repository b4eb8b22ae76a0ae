//! Shrinks an invalid input on the derivations of those parts of it that parse.

use super::search::{Search, Step};
use super::structure;
use super::text::deletions;

/// Drops whole parts by halves, and then works within those that are left.
pub fn shrink_parts(search: &mut Search) -> Step {
    if !search.read_in_parts(true) {
        return Ok(());
    }
    let tree = &search.now.tree;
    let roots = std::iter::successors(Some(0), |&at| Some(at + tree.nodes.get(at)?.size as usize));
    let parts = roots.filter_map(|at| Some(tree.nodes.get(at)?.span()));
    let parts = deletions(parts.filter(|span| !span.is_empty()));
    search.most_of(&parts)?;
    structure::drop_items(search)?;
    structure::drop_levels(search)?;
    structure::hoist_children(search)?;
    structure::replace_by_shortest(search)?;
    search.read_in_parts(false);
    Ok(())
}
